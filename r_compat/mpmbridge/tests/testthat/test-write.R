test_that("R's own columns come back the same", {
  metadata <- data.frame(
    text = c("\u685c ", NA), empty = "", none = NA_character_, real = c(NA, 1e30),
    integer = c(NA, -2147483647L), logical = c(NA, TRUE), factor = factor(c("b", NA), c("z", "b")),
    date = as.Date(c("1850-01-02", NA)), time = .POSIXct(c(1.6e9 + 0.25, NA), "Europe/Oslo"),
    span = as.difftime(c(1.5, NA), units = "secs")
  )
  metadata$list <- list(
    list(a = 0.1 + 0.2, b = 2, c = matrix(1:6, 2), d = c(NA, Inf), e = factor("x"), f = 1i),
    data.frame(n = 1:2, word = c("a", NA), row.names = c("p", "q"))
  )
  version <- list(Version = "1", counts = 1:2)
  found <- through_file(list(mat = list(leslie, diag(3)), metadata = metadata, version = version))
  expect_identical(found$metadata, metadata)
  expect_identical(c(found$version), version)
  expect_identical(found$mat[[1]]$matA, leslie)
})

test_that("A is the sum of its parts, and a split is never guessed", {
  split <- list(matU = leslie * lower.tri(leslie), matF = leslie * upper.tri(leslie))
  found <- through_file(list(split, leslie))
  expect_identical(found$mat[[1]]$matA, leslie)
  expect_identical(found$mat[[1]]$matC, 0 * leslie)
  expect_true(all(is.na(found$mat[[2]]$matU)))
  expect_identical(model_facts(found)$split_known, c(TRUE, FALSE))
  expect_named(through_file(leslie)$mat[[1]], "matA")
})

test_that("stage tables may differ in their columns", {
  tables <- list(data.frame(kind = factor(c("a", "b"))), data.frame(n = 1:2, kind = "c"))
  found <- through_file(list(mat = list(leslie, leslie), matrixClass = tables))$matrixClass
  expected <- data.frame(kind = c("a", "b", "c", "c"), n = c(NA, NA, 1:2))
  expect_identical(do.call(rbind, found), expected)
})

test_that("very uneven texts are kept", {
  texts <- c(strrep("\u00e9", 1e5), 1:100)
  found <- through_file(list(mat = rep(list(leslie), 101), metadata = data.frame(texts)))
  expect_identical(found$metadata$texts, texts)
})

test_that("bad input is refused, and the old file stays", {
  path <- write_stack(leslie, tempfile())
  refused <- function(x, message) {
    expect_error(write_stack(x, path), message, class = "mpmbridge_error")
  }
  refused(list(leslie, matrix(1:6, 2)), "matA of model 2 must be a square")
  refused(list(matU = leslie), "both matU and matF")
  refused(data.frame(leslie), "Give a CompadreDB")
  refused(list(mat = list(leslie), metadata = data.frame(n = 1:2)), "2 rows of metadata")
  refused(list(mat = list(leslie), matrixClass = list(data.frame(n = 1))), "a row for each stage")
  refused(list(mat = list(leslie), metadata = data.frame(z = 1i)), "column 'z'")
  expect_identical(read_stack(path, "list")$mat[[1]]$matA, leslie)
})

test_that("a written file is sealed against damage", {
  expect_identical(crc32(charToRaw("123456789")), "cbf43926")
  path <- write_stack(leslie, tempfile())
  bytes <- read_bytes(path)
  bytes[500] <- xor(bytes[500], as.raw(1))
  writeBin(bytes, path)
  expect_error(read_stack(path), "checksum")
})

test_that("text with NUL is refused rather than cut short", {
  expect_error(parse_json('["a\\u0000b"]'), "NUL")
  expect_identical(parse_json('["a\\\\u0000b"]'), list("a\\u0000b"))
})

test_that("Rcompadre works on what was read, and its own data can be written", {
  skip_if_not_installed("Rcompadre")
  original <- Rcompadre::Compadre
  db <- through_file(original, "CompadreDB")
  expect_identical(Rcompadre::matF(db), Rcompadre::matF(original))
  expect_identical(c(db@data[-1]), c(original@data[-1]))
  both <- through_file(Rcompadre::cdb_rbind(db[5:6, ], db[1, ]), "CompadreDB")
  expect_identical(Rcompadre::matA(both), Rcompadre::matA(original)[c(5, 6, 1)])
})

test_that("without Rcompadre, the result is a list", {
  skip_if(requireNamespace("Rcompadre", quietly = TRUE), "Rcompadre is installed")
  expect_named(through_file(leslie, "auto"), c("metadata", "matrixClass", "mat", "version"))
  expect_error(through_file(leslie, "CompadreDB"), "needs Rcompadre")
})

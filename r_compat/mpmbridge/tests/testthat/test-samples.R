# Those of both versions, with paths from the folder of the first.
manifest <- list()
for (version in c("v1", "v2")) {
  own <- jsonlite::read_json(sample_file("manifest.json", version))
  for (kind in names(own)) {
    paths <- file.path("..", version, names(own[[kind]]))
    manifest[[kind]] <- c(manifest[[kind]], with_names(own[[kind]], paths))
  }
}

listed <- function(values) lapply(unname(values), function(x) if (!is.na(x)) x)

expect_columns <- function(table, expected) {
  testthat::expect_identical(as.character(names(table)), vapply(expected, `[[`, "", "name"))
  for (i in seq_along(expected)) {
    x <- table[[i]]
    column <- expected[[i]]
    found <- switch(column$column_type,
      real = as.list(bits(x)), # nolint: object_usage_linter.
      factor = listed(as.character(x)),
      date = listed(as.numeric(x)),
      time = ,
      duration = listed(round(as.numeric(x) * c(s = 1, us = 1e6)[[column$time_unit]])),
      list = lapply(x, function(cell) jsonlite::parse_json(to_tagged(cell))),
      listed(x)
    )
    testthat::expect_equal(found, column$values, tolerance = 0, label = column$name)
    testthat::expect_identical(as.list(levels(x)), as.list(column$levels))
    testthat::expect_identical(is.ordered(x), isTRUE(column$ordered))
    testthat::expect_identical(attr(x, "tzone"), column$time_zone)
  }
}

expect_sample <- function(x, expected) {
  facts <- model_facts(x)
  testthat::expect_identical(as.list(lengths(facts$stages)), expected$n_stages)
  testthat::expect_identical(listed(unlist(facts$stages)), expected$stage_name)
  for (fact in c("projection_interval", "split_known", "fecundity_known")) {
    testthat::expect_identical(listed(facts[[fact]]), expected[[fact]])
  }
  for (model in x$mat) testthat::expect_named(model, paste0("mat", names(expected$matrices)))
  for (part in names(expected$matrices)) {
    cells <- unlist(lapply(x$mat, function(model) t(as.matrix(model[[paste0("mat", part)]]))))
    found <- as.list(bits(cells)) # nolint: object_usage_linter.
    testthat::expect_identical(found, expected$matrices[[part]])
  }
  expect_columns(x$metadata, expected$metadata)
  expect_columns(do.call(rbind, x$matrixClass), expected$stage_table)
  testthat::expect_identical(as.list(names(x$version)), expected$version_record$names)
  testthat::expect_identical(unname(c(x$version)), expected$version_record$values)
  testthat::expect_identical(record_of(x$version)$provenance$source_file, expected$source_file)
}

for (name in names(manifest$valid)) {
  test_that(paste(name, "has the values of the manifest, also once rewritten"), {
    x <- read_stack(sample_file(name), "list")
    expect_sample(x, manifest$valid[[name]])
    expect_sample(through_file(x), manifest$valid[[name]])
  })
  test_that(paste(name, "makes a valid CompadreDB that loses nothing"), {
    skip_if_not_installed("Rcompadre")
    db <- read_stack(sample_file(name), "CompadreDB")
    for (object in c(db, db@data$mat)) expect_true(methods::validObject(object))
    expect_sample(through_file(db), manifest$valid[[name]])
  })
}

for (name in names(manifest$invalid)) {
  test_that(paste(name, "is refused for its fault"), {
    error <- expect_error(read_stack(sample_file(name), "list"), class = "mpmbridge_error")
    expect_identical(error$fault, manifest$invalid[[name]]$fault)
    expect_match(conditionMessage(error), basename(name), fixed = TRUE)
  })
}

test_that("facts follow their models, and give way to a changed column", {
  x <- read_stack(sample_file("valid/every_type.nc"), "list")
  x[1:3] <- list(x$metadata[2:1, ], x$matrixClass[2:1], x$mat[2:1])
  facts <- model_facts(through_file(x))
  expect_identical(facts$projection_interval, c(0.5, 1))
  expect_identical(facts$stages[[1]], c("", "NA"))
  x$metadata$ProjectionInterval <- c(NA, 5)
  dimnames(x$mat[[1]]$matA) <- list(c("x", "y"), NULL)
  facts <- model_facts(through_file(x))
  expect_identical(facts$projection_interval, c(0.5, NA))
  expect_identical(facts$stages[[1]], c("x", "y"))
})

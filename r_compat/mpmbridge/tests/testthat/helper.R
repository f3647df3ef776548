# The samples are those of mpm-bridge itself, outside the package.
sample_file <- function(name, version = "v1") {
  folder <- Sys.getenv("MPM_BRIDGE_SAMPLES", testthat::test_path("../../../../schemas/samples/v1"))
  testthat::skip_if_not(dir.exists(folder), "MPM_BRIDGE_SAMPLES does not name schemas/samples/v1")
  file.path(folder, "..", version, name)
}

through_file <- function(x, as = "list") {
  path <- tempfile(fileext = ".nc")
  on.exit(unlink(path))
  read_stack(write_stack(x, path), as)
}

bits <- function(x) {
  vapply(x, function(value) paste(writeBin(value, raw(), endian = "big"), collapse = ""), "")
}

leslie <- rbind(c(0, 4), c(0.5, 0))

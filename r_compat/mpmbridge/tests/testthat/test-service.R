# The tests of mpm-bridge itself run this client against a real service.

test_that("options are escaped and repeated", {
  skip_if_not_installed("curl")
  options <- list(sheet = "a&b \u00e9", layout = NULL, add = c("x", "y"))
  expect_identical(query_string(options), "sheet=a%26b%20%C3%A9&add=x&add=y")
  expect_error(query_string(list("a")), "need names")
})

test_that("a bad call is refused before anything is sent", {
  skip_if_not_installed("curl")
  expect_error(service_info(leslie, url = "no address"), "must begin with http")
  expect_error(service_convert("same.nc", "same.nc", url = "no address"), "the input file")
})

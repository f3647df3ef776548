skip_if_not_installed("Matrix")

test_that("a large sparse model stays sparse, beside dense and unsplit ones", {
  n <- 100000L
  survival <- Matrix::sparseMatrix(2:n, 1:(n - 1), x = 0.5, dims = c(n, n))
  births <- Matrix::sparseMatrix(1, n, x = 3, dims = c(n, n))
  x <- through_file(list(list(matU = survival, matF = births), leslie, survival), "auto")
  expect_identical(x$mat[[1]]$matA, survival + births)
  expect_identical(x$mat[[1]]$matF, births)
  expect_identical(as.matrix(x$mat[[2]]$matA), leslie)
  expect_identical(x$mat[[2]]$matU, matrix(NA_real_, 2, 2))
  expect_true(all(is.na(Matrix::diag(x$mat[[3]]$matU))))
  expect_identical(model_facts(x)$split_known, c(TRUE, FALSE, FALSE))
  expect_error(through_file(survival, "CompadreDB"), class = "mpmbridge_error")
})

test_that("what a class of sparse matrix implies is written too", {
  symmetric <- Matrix::sparseMatrix(1, 2, x = 0.5, dims = c(2, 2), symmetric = TRUE)
  for (given in list(symmetric, Matrix::Diagonal(2), Matrix::Matrix(0, 2, 2, sparse = TRUE))) {
    expect_identical(as.matrix(through_file(given)$mat[[1]]$matA), unname(as.matrix(given)))
  }
})

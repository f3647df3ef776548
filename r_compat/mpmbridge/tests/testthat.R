library(testthat)
library(mpmbridge)

test_check("mpmbridge")

# lefko3's LTREs and density-dependent projections, of three invented patches in four years.
# From the project's root:
#   Rscript r_compat/lefko3.R r_compat/fixtures/r_files/lefko3.RData > r_compat/recorded/lefko3.json
# The argument is a file for some results as lefko3 returns them.
suppressPackageStartupMessages(library(lefko3))
source("r_compat/json.R")

set.seed(1)
stages <- sf_create(
  sizes = 1:3, stagenames = c("seed", "small", "large"), repstatus = c(0, 1, 1),
  immstatus = c(1, 0, 0), matstatus = c(0, 1, 1), binhalfwidth = rep(0.5, 3)
)
U <- matrix(c(0.1, 0.3, 0, 0, 0.4, 0.25, 0, 0.1, 0.6), 3)
F <- matrix(c(0, 0, 0, 0.8, 0, 0, 3, 0, 0), 3)
A <- lapply(1:12, function(i) round((U + F) * exp(runif(9, -0.25, 0.25) * (1 + i %/% 5) / 2), 3))
as_lefko <- function(A, patch, year) {
  create_lM(A, stages, entrystage = 1, patchorder = patch, yearorder = year)
}
all <- as_lefko(A, rep(c("a", "b", "c"), each = 4), rep(1:4, 3))
first <- as_lefko(A[1:4], rep("a", 4), 1:4)
one <- as_lefko(A[1], "a", 1)

# All cells are better in the same years, so no correlation is negative.
alike <- lapply(0:11, function(i) {
  round(A[[1 + i %/% 4]] * exp(c(-2, 1, -1, 2)[1 + i %% 4] * runif(9, 1, 2) * (1 + i %/% 4) / 40), 4)
})

contributions <- function(A, ...) {
  all <- as_lefko(A, rep(c("a", "b", "c"), each = 4), rep(1:4, 3))
  found <- suppressMessages(ltre3(all, refmats = as_lefko(A[1:4], rep("a", 4), 1:4), ...))
  lapply(found[startsWith(names(found), "cont_")], lapply, as.matrix)
}
projected <- function(style, alpha, beta, delay = 1, weights = c(1, 1, 1)) {
  rule <- density_input(
    one, stage3 = c("seed", "seed", "small"), stage2 = c("small", "large", "seed"),
    style = style, alpha = alpha, beta = beta, time_delay = delay, type = c(2, 2, 1)
  )
  projection3(
    one, times = 12, start_vec = c(20, 10, 5), density = rule, stage_weights = weights, quiet = TRUE
  )$projection[[1]][[1]]
}
answers <- list(
  A = A,
  alike = alike,
  stochastic = contributions(A, stochastic = TRUE, times = 100000, seed = 1),
  small_noise = contributions(alike, stochastic = TRUE, sna_ltre = TRUE),
  ricker = projected(1, 1.2, 0.01),
  beverton_holt = projected(2, 1.2, 0.01),
  usher = projected(3, 0.02, -2),
  logistic = projected(4, 200, 1),
  weighted = projected(1, 1.2, 0.01, weights = c(0.1, 0.5, 2)),
  delayed = projected(1, exp(0.35), 0.01, delay = 3)
)
if (length(commandArgs(TRUE))) suppressMessages({
  models <- all
  elasticities <- elasticity3(all)
  sensitivities <- sensitivity3(all)
  historical <- elasticity3(hist_null(first))
  fixed <- ltre3(all, refmats = one)
  noise <- ltre3(all, refmats = first, stochastic = TRUE, sna_ltre = TRUE)
  projection <- projection3(all, times = 4, nreps = 2, start_vec = c(20, 10, 5))
  pairs <- hist_null(first)
  save(
    models, pairs, elasticities, sensitivities, historical, fixed, noise, projection,
    file = commandArgs(TRUE)[1]
  )
})
cat(json(c(list(versions = versions("lefko3")), answers)), "\n")

# What popbio and exactLTRE answer, with the matrices that they were given. From the project's root:
#   Rscript r_compat/ltre.R > r_compat/recorded/ltre.json
# With the argument "own", the matrices are those of the packages' examples, which are not recorded.
source("r_compat/json.R")
rows <- function(...) matrix(c(...), sqrt(length(c(...))), byrow = TRUE)

if (identical(commandArgs(TRUE), "own")) {
  data(calathea, hudsonia, monkeyflower, package = "popbio")
  flowers <- subset(monkeyflower, species == "cardinalis" & year == "pooled")
  sets <- list(
    calathea = calathea[c(17, 1:4)], hudsonia = hudsonia,
    monkeyflower = lapply(1:nrow(flowers), function(i) rows(unlist(flowers[i, 4:19]))),
    exactLTRE = list(
      rows(0, 0, 5, .8, 0, 0, 0, .7, .2), rows(0, 0, 4, .9, 0, 0, 0, .5, .3),
      rows(0, 0, 6, .4, 0, 0, 0, .6, .25)))
} else {
  vary <- function(A, count) {
    lapply(1:count, function(k) signif(A * (1 + sin(k * seq_along(A)^2) / 5), 3))
  }
  sets <- list(
    three_stage = vary(rows(0, 0, 5, .5, .2, 0, 0, .7, .2), 4),
    trillium = vary(rows(0, 0, 0, 5.13, .451, .643, 0, 0, 0, .021, .8, 0, 0, 0, .08, .981), 3),
    killer_whale = vary(rows(0, 0, .113, 0, .978, .911, 0, 0, 0, .074, .953, 0, 0, 0, .045, .7), 6))
}

# Each term's cells count down the columns from 1. The first term is the empty one.
terms <- function(x) list(cells = x$varying.indices.list[-1], values = c(x$epsilons)[-1])

answers <- lapply(sets, function(A) {
  A <- unname(lapply(A, function(M) unname(as.matrix(M))))
  order <- if (sum(Reduce(`+`, A) > 0) > 8) 2 else "all"
  list(
    A = A, order = if (order == "all") NA else order,
    popbio = unname(popbio::LTRE(A[-1], A[[1]])),
    fixed = exactLTRE::classicalLTRE(A[1:2], "fixed"),
    random = exactLTRE::classicalLTRE(A, "random"),
    midpoint = terms(exactLTRE::exactLTRE(A[1:2], "fixed", order)),
    reference = terms(exactLTRE::exactLTRE(A[1:2], "fixed", order, fixed.directional = TRUE)),
    exact_random = terms(exactLTRE::exactLTRE(A, "random", order)))
})
cat(json(list(versions = versions("popbio", "exactLTRE"), sets = answers)), "\n", sep = "")

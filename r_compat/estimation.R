# popbio's estimates, with their inputs, as JSON. To record them:
#   Rscript r_compat/estimation.R invented > r_compat/recorded/estimation.json
# With "popbio" in place of "invented", the inputs are popbio's own data.
suppressMessages(library(popbio))
set.seed(20)

if (commandArgs(TRUE)[1] == "invented") {
  stages <- c("seedling", "small", "large")
  fates <- cbind(c(0, .4, .05, .55), c(0, .45, .3, .25), c(0, .1, .8, .1))
  from <- sample(3, 120, replace = TRUE)
  steps <- data.frame(
    year = rep(2020:2021, each = 60),
    stage = ordered(stages[from], stages),
    fate = ordered(
      sapply(from, function(j) sample(c(stages, "dead"), 1, prob = fates[, j])), c(stages, "dead")
    ),
    seedling = rpois(120, c(0, .3, 1.5)[from])
  )
  series <- cbind(c(40, 10, 5), c(21, 22, 9), c(30, 19, 17), c(55, 21, 24), c(70, 38, 33))
  rates <- data.frame(
    rate = rep(c("young", "old"), each = 6), year = 1:6,
    start = c(30, 45, 20, 60, 38, 25, 50, 52, 47, 61, 40, 55),
    surv = c(6, 27, 9, 14, 25, 8, 41, 33, 42, 40, 35, 37)
  )
} else {
  stages <- levels(aq.trans$stage)[-1]
  steps <- subset(aq.trans, year %in% c(1996, 1998, 1999), c(year, stage, fate, fruits))
  steps$stage <- ordered(steps$stage, stages)
  steps$fate <- ordered(steps$fate, c(stages, "dead"))
  names(steps)[4] <- stages[1]
  series <- nematode
  rates <- woodpecker
}

moments <- function(x) list(mean = colMeans(x), sd = apply(x, 2, sd), draws = nrow(x))
boot <- function(by_stage) {
  drawn <- boot.transitions(steps, 1500, by.stage.counts = by_stage)
  moments(cbind(drawn$matrix, drawn$lambda))
}
split_of <- function(x) lapply(projection.matrix(x, TF = TRUE), function(m) matrix(m, nrow(m)))
whole <- split_of(steps)
sizes <- as.vector(table(steps$stage))
limits <- rbind(-diag(6), c(1, 1, 0, 0, 0, 0), c(0, 0, 1, 1, 0, 0), c(0, 0, 0, 0, 0, 1))
invisible(capture.output(kendall <- suppressWarnings(suppressMessages(Kendall(rates, 500)))))

cat(jsonlite::toJSON(digits = NA, auto_unbox = TRUE, dataframe = "columns", list(
  versions = list(R = as.character(getRversion()), popbio = as.character(packageVersion("popbio"))),
  stages = stages, steps = steps, series = t(series), rates = rates,
  projection.matrix = lapply(split(steps, steps$year), split_of),
  boot.transitions = list(by_stage = boot(TRUE), pooled = boot(FALSE)),
  resample = moments(t(replicate(4000, c(resample(whole$T + whole$F, sizes, fvar = 0.02))))),
  QPmat = QPmat(series, limits, c(rep(0, 6), 1, 1, 1), c(1, 2, 5, 6, 7, 9)),
  varEst = list(weighted = unname(as.matrix(varEst(rates, 1))), unweighted = unname(as.matrix(varEst(rates, 0)))),
  Kendall = lapply(kendall, function(x) unname(as.matrix(x)))
)), "\n", sep = "")

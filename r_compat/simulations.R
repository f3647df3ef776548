# What the R packages' simulations give, as JSON, each with its inputs.
#
#   Rscript r_compat/simulations.R > r_compat/recorded/simulations.json   the project's own models
#   Rscript r_compat/simulations.R packages                               the packages' data sets

theirs <- identical(commandArgs(TRUE), "packages")
set.seed(1)
pdf(NULL)

json <- function(x) {
  join <- function(items, open, close) paste0(open, paste(items, collapse = ","), close)
  if (is.list(x) && !is.null(names(x))) {
    return(join(paste0('"', names(x), '":', vapply(x, json, "")), "{", "}"))
  }
  if (is.matrix(x)) x <- lapply(seq_len(nrow(x)), function(i) as.list(unname(x[i, ])))
  if (is.list(x) || length(x) != 1) return(join(vapply(x, json, ""), "[", "]"))
  if (is.character(x)) paste0('"', x, '"') else if (is.na(x)) "NaN" else sprintf("%.15g", x)
}
data_set <- function(name, package) get(data(list = name, package = package))
rows <- function(...) matrix(c(...), sqrt(length(c(...))), byrow = TRUE)
# Runs are in rows.
moments <- function(x) list(runs = nrow(x), mean = colMeans(x), sd = apply(x, 2, sd))
invented <- list(
  rows(0, 0.4, 3.1, 0.3, 0.35, 0.05, 0, 0.2, 0.7),
  rows(0, 0.1, 0.9, 0.15, 0.3, 0.1, 0, 0.1, 0.55),
  rows(0, 0.8, 4.2, 0.35, 0.4, 0, 0.02, 0.25, 0.8)
)
akamine <- list(rows(0.1, 3, 0.2, 0), rows(0.2, 0.2, 1, 0))
out <- list(versions = list())
for (package in c("popbio", "popdemo", "Rage", "Rramas")) {
  out$versions[[package]] <- as.character(packageVersion(package))
}
out$versions$R <- as.character(getRversion())

# popbio: whole matrices
A <- unname(if (theirs) popbio::hudsonia else invented)
n0 <- if (theirs) c(4264, 3, 30, 16, 25, 5) else c(60, 25, 15)
weights <- seq_along(A) / sum(seq_along(A))
counted <- c(0, rep(1, length(n0) - 1))
limit <- if (theirs) 45 else 25
runs <- if (theirs) 1000 else 10000
out$growth <- c(
  list(A = A, weights = weights),
  popbio::stoch.growth.rate(A, prob = weights, maxt = 20 * runs, verbose = FALSE)
)
out$projection <- c(
  list(A = A, weights = weights, initial = n0, capacity = sum(n0[-1])),
  moments(popbio::stoch.projection(A, n0, 20, runs, weights, sum(n0[-1]), counted))
)
out$extinction <- list(
  A = A, weights = weights, initial = n0, threshold = limit, runs = runs,
  risk = c(popbio::stoch.quasi.ext(A, n0, limit, 20, 1, runs, weights, counted, FALSE))
)
each <- replicate(20, unlist(lapply(popbio::stoch.sens(A, runs / 4), t)))
out$sensitivity <- c(list(A = A), moments(t(each)))

# popdemo
A <- unname(if (theirs) data_set("Pbear", "popdemo") else invented)
k <- length(A)
n0 <- seq_len(nrow(A[[1]]))
order <- sample(k, 40, replace = TRUE)
# Powers of two, since popdemo wants the columns to sum to 1 exactly.
chain <- diag(k) * 5 / 8 + diag(k)[c(k, 1:(k - 1)), ] / 4 + (seq_len(k) == 1) / 8
path <- function(...) as.numeric(popdemo::project(A, vector = n0, ...))
long <- replicate(if (theirs) 30 else 300, log(path(Aseq = chain, time = 300)[c(51, 301)]))
out$popdemo <- c(
  list(A = A, initial = n0, sequence = order - 1, abundance = path(Aseq = order)),
  popdemo::stoch(A, Aseq = order, vector = n0, iterations = 40, discard = 1),
  list(transitions = chain, markov = moments(t(diff(long) / 250)))
)
out$akamine <- popdemo::stoch(akamine, vector = c(1, 1), iterations = 3000, discard = 100)$lambda

# Rage
if (theirs) {
  m <- data_set("mpm1", "Rage")
  A <- lapply(1:4, function(i) m$matU * runif(25, 0.7, 1) + m$matF * runif(1, 0, 2))
}
order <- c(1, 2, 3, 3, 1, 2, 2, length(A))
vectors <- Rage::pop_vectors(A[order])
out$rage <- c(
  list(A = A, sequence = order - 1, vectors = do.call(rbind, vectors)),
  Rage::perturb_stochastic(A[order], vectors)
)

# popbio: individuals
U <- if (theirs) popbio::whale else invented[[1]]
births <- U * (row(U) == 1)
U <- U - births
n0 <- 40 + 10 * seq_len(nrow(U))
step <- function(births, variance = NULL) {
  moments(t(replicate(runs, popbio::multiresultm(n0, U, births, variance)[, 1])))
}
out$individuals <- list(
  U = U, initial = n0, F = births / 4, single = step(births / 4), dispersed = step(births, 2 * births)
)

# popbio: vital rates
p <- c(0.01, 0.2, 0.5, 0.9, 0.99)
out$rates <- list(
  p = p,
  beta = sapply(p, function(x) popbio::betaval(0.3, 0.1, x)),
  exact_beta = qbeta(p, 6, 14),
  stretched = sapply(p, function(x) popbio::stretchbetaval(3, 1, 1, 8, x)),
  lognormal = quantile(popbio::lnorms(1e5, 2, 1.5), p)
)
vital <- if (theirs) {
  list(
    mean = popbio::hudvrs$mean, variance = popbio::hudvrs$var, type = rep(c(1, 3, 1), c(13, 5, 6)),
    # hudcorrs$corrout cannot hold together with corrin, and the two programs mend that differently.
    within = popbio::hudcorrs$corrin, serial = diag(0, 13), maximum = numeric(24),
    initial = c(4264, 3, 30, 16, 25, 5), threshold = 500, steps = 50, runs = 150
  )
} else {
  list(
    mean = c(0.3, 0.7, 1), variance = c(0.01, 0.01, 0.09), type = c(1, 1, 2),
    within = rows(1, 0.4, 0, 0.4, 1, 0, 0, 0, 1), serial = rows(0, 0, 0, 0.5, 0, 0, 0, 0, 0),
    maximum = c(0, 0, 4), initial = c(50, 50), threshold = 60, steps = 30, runs = 3000
  )
}
build <- if (theirs) popbio::hudmxdef else function(r) rows(0, r[3], r[1], r[2])
found <- with(vital, suppressMessages(popbio::vitalsim(
  mean, variance, within, serial, build, initial, 20, threshold, steps, runs, type, 0 * mean, maximum
)))
probe <- vital$mean * seq(0.9, 1, length.out = length(vital$mean))
out$vitalsim <- c(vital, list(
  probe = probe, A = build(probe), lambda = found$detLambda, risk = found$CDFExt,
  growth = moments(cbind(found$logLambdas))
))

# popbio: counts
counts <- if (theirs) popbio::grizzly$N[1:39] else c(120, 96, 110, 84, 90, 71, 88, 93, 70, 66, 75)
change <- diff(log(counts))
now <- tail(counts, 1)
out$counts <- c(
  list(counts = counts, risk = popbio::extCDF(mean(change), var(change), now, 20)),
  popbio::countCDFxt(mean(change), var(change), length(change), now, 20, plot = FALSE),
  list(steep = popbio::extCDF(-0.5, 0.001, 1000, 1, 16))
)

# Rramas
A <- if (theirs) data_set("coryphanthaA", "Rramas") else invented[[1]]
n0 <- c(300, 120, 80)
project <- function(...) Rramas::projectn(n0, Rramas::as.tmatrix(A), time = 8, ...)
totals <- function(x) t(sapply(x$vn, colSums))
curve <- function(x) x$cf.obs[unique(round(seq(1, nrow(x$cf.obs), length.out = 12))), ]
together <- project(matsd = A / 5, estamb = TRUE, nrep = runs / 4, round = FALSE)
managed <- project(management = c(-40, 5, -2), round = FALSE)
out$rramas <- list(
  A = A, initial = n0,
  managed = t(managed$vn[[1]]), harvested = t(managed$harvest[[1]]),
  together = moments(totals(together)),
  apart = moments(totals(
    project(matsd = A / 5, estamb = TRUE, equalsign = FALSE, nrep = runs / 4, round = FALSE)
  )),
  demographic = moments(totals(project(estdem = TRUE, nrep = runs / 4))),
  decline = curve(Rramas::decline(together, 1)),
  explosion = curve(Rramas::explosion(together, 1)),
  most_of_100 = max(replicate(200, sum(unlist(
    Rramas::estdemo(c(100, 0), rows(0.5, 0, 0.5, 0), fecundity1 = FALSE)
  ))))
)
cat("{\n", paste0('"', names(out), '":', vapply(out, json, ""), collapse = ",\n"), "\n}\n", sep = "")

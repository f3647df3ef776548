# The analyses of the vignettes of Rage and Rcompadre, each by those packages and by mpm_ functions.
# Run it with mpmbridge attached. It stops if any pair differs.

verdicts <- list()
same <- function(what, theirs, ours, tolerance = 1e-8) {
  flat <- function(x) as.numeric(unlist(x, use.names = FALSE))
  quiet <- function(x) flat(suppressMessages(suppressWarnings(x)))
  verdicts[[what]] <<- tryCatch(
    if (length(quiet(theirs))) all.equal(quiet(theirs), quiet(ours), tolerance) else "nothing",
    error = conditionMessage
  )
}
suppressMessages({
  library(Rcompadre)
  library(dplyr)
})

# Rage: getting started -------------------------------------------------------------------------
plant <- Rage::mpm1
U <- plant$matU
R <- plant$matF
A <- U + R
by_stage <- mpm_vital_rates(plant, by = "stage")
same("lambda", popdemo::eigs(A, "lambda"), mpm_growth_rate(A))
same("stable stage", popdemo::eigs(A, "ss"), mpm_stable_stage(A))
same("survival by stage", Rage::vr_vec_survival(U), by_stage$survival)
same("stasis by stage", Rage::vr_vec_stasis(U), by_stage$stasis)
same(
  "survival without seeds", Rage::vr_survival(U, exclude_col = 1),
  mpm_vital_rates(plant, exclude_from = 1)$survival
)
theirs <- Rage::mpm_to_table(U, R)
ours <- mpm_life_table(plant)
same("ages", theirs$x, ours$age)
for (column in c("lx", "mx", "lxmx")) same(column, theirs[[column]], ours[[column]])
# Rage's table ends with a row that it cannot fill.
for (column in c("dx", "qx", "px")) {
  same(column, head(theirs[[column]], -1), head(ours[[column]], -1))
}
same("hazard", head(Rage::lx_to_hx(theirs$lx), -1), head(ours$hx, -1))
same(
  "cohort", popdemo::vec(popdemo::project(U, c(0, 1, 0, 0, 0), time = 10)),
  mpm_project(U, start = 2, steps = 10)
)
# Rage gives the row of the life table, whose first is age 0.
same(
  "quasi-stationary age", theirs$x[Rage::qsd_converge(U, start = "small")],
  mpm_quasi_stationary_age(plant, start = "small")
)
# Rage takes finite differences.
same("sensitivity", Rage::perturb_matrix(A, type = "sensitivity"), mpm_sensitivity(A), 1e-5)
theirs <- Rage::perturb_vr(U, R, type = "sensitivity")
ours <- mpm_sensitivity(plant, to = "vital_rates")
same("to vital rates", theirs[c("survival", "growth", "shrinkage", "fecundity")],
  ours[c("survival", "growth", "shrinkage", "fecundity")], 1e-5)
theirs <- Rage::perturb_trans(U, R, type = "sensitivity")
ours <- mpm_sensitivity(plant, to = "transitions")
same("to transitions", theirs[1:4], ours[c("stasis", "shrinkage", "growth", "fecundity")], 1e-5)
same(
  "R0 of a seed", Rage::net_repro_rate(U, R, start = "seed", method = "start"),
  mpm_net_reproductive_rate(plant, start = "seed", method = "start")
)
theirs <- Rage::mpm_collapse(U, R, collapse = list(1, 2:4, 5))
ours <- mpm_collapse(plant, list(1, 2:4, 5))
same("collapsed", theirs[c("matA", "matU", "matF")], ours[c("matA", "matU", "matF")])
same("collapsed R0", Rage::net_repro_rate(theirs$matU, theirs$matF), mpm_net_reproductive_rate(ours))
stopifnot(identical(
  dimnames(Rage::name_stages(theirs, prefix = "class_")$matU),
  dimnames(mpm_name_stages(ours, prefix = "class_")$matU)
))

# Rage: vital rates, on a plant whose fourth stage is dormant -----------------------------------
moves <- cbind(c(0.8, 0.15, 0.05, 0), c(0, 0.45, 0.45, 0.1), c(0, 0, 0.78, 0.22), c(0, 0, 0.5, 0.5))
alive <- diag(c(0.2, 0.4, 0.5, 0.3))
herb <- list(matU = moves %*% alive, matF = rbind(c(0, 0.4, 1.1, 0), 0, 0, 0) %*% alive)
rates <- function(...) mpm_vital_rates(herb, by = "stage", ...)
cells <- mpm_vital_rates(herb, by = "cell")
same("growth", Rage::vr_vec_growth(herb$matU), rates()$growth)
same("growth awake", Rage::vr_vec_growth(herb$matU, exclude_row = 4), rates(exclude_to = 4)$growth)
same("shrinkage", Rage::vr_vec_shrinkage(herb$matU), rates()$shrinkage)
same(
  "shrinkage awake", Rage::vr_vec_shrinkage(herb$matU, exclude_col = 4),
  rates(exclude_from = 4)$shrinkage
)
same("stasis", Rage::vr_vec_stasis(herb$matU), rates()$stasis)
same("asleep", Rage::vr_vec_dorm_enter(herb$matU, dorm_stages = 4), rates(dormant = 4)$dormancy_entry)
same("waking", Rage::vr_vec_dorm_exit(herb$matU, dorm_stages = 4), rates(dormant = 4)$dormancy_exit)
same("births", Rage::vr_vec_reproduction(herb$matU, herb$matF), rates()$reproduction)
same("moves by cell", Rage::vr_mat_U(herb$matU), cells$transition)
same("births by cell", Rage::vr_mat_R(herb$matU, herb$matF), cells$reproduction)
same(
  "mean growth", Rage::vr_growth(herb$matU, exclude_row = 4),
  mpm_vital_rates(herb, exclude_to = 4)$growth
)
w <- mpm_stable_stage(herb)
same(
  "weighted growth", Rage::vr_growth(herb$matU, exclude_row = 4, weights_col = w),
  mpm_vital_rates(herb, exclude_to = 4, weights = w)$growth
)
possible <- replace(herb$matU > 0, cbind(2, 3), TRUE)
same(
  "possible shrinkage", Rage::vr_shrinkage(herb$matU, posU = possible),
  mpm_vital_rates(herb, possible = possible)$shrinkage
)

# Rage: life history traits ---------------------------------------------------------------------
for (i in 1:2) {
  same(paste("life", i), Rage::life_expect_mean(U, start = i), mpm_life_expectancy(plant, i))
}
same("its variance", Rage::life_expect_var(U, start = 1), mpm_life_expectancy_variance(plant))
mix <- c(0, 0.4, 0.6, 0, 0)
same("mixed", Rage::life_expect_mean(U, mix, start = NULL), mpm_life_expectancy(plant, mix))
same(
  "longevity", sapply(1:5, function(i) Rage::longevity(U, i, lx_crit = 0.05)),
  mpm_longevity(plant, start = NULL, threshold = 0.05)
)
same("R0", Rage::net_repro_rate(U, R), mpm_net_reproductive_rate(plant))
same("generation time", Rage::gen_time(U, R), mpm_generation_time(plant))
same("age at maturity", Rage::mature_age(U, R, start = 2), mpm_age_at_maturity(plant, 2))
same("maturing", Rage::mature_prob(U, R, start = 2), mpm_maturity_probability(plant, 2))
breeding <- c(FALSE, FALSE, TRUE, TRUE, FALSE)
first <- Rage::mature_distrib(U, start = 1L, repro_stages = breeding)
same("first breeding", first, mpm_maturity_distribution(plant, stages = breeding))
same(
  "adult life", Rage::life_expect_mean(U, c(first), start = NULL),
  mpm_life_expectancy(plant, mpm_maturity_distribution(plant))
)
lx <- Rage::mpm_to_lx(U, start = "small")
mx <- Rage::mpm_to_mx(U, R, start = "small")
same("schedules", list(lx, mx), mpm_life_table(plant, start = "small")[c("lx", "mx")])
same("Demetrius", Rage::entropy_d(lx, mx), mpm_demetrius_entropy(plant, "small"))
same("life table elasticity", Rage::life_elas(lx), mpm_life_table_elasticity(plant, "small"))
same("the same from lx", Rage::life_elas(lx), mpm_life_table_elasticity(lx))
# Rage starts from all stages alike.
same("Keyfitz by stage", Rage::entropy_k_stage(U), mpm_keyfitz_entropy(plant, rep(1, 5)))
same(
  "Keyfitz by age", Rage::entropy_k_age(Rage::leslie_mpm1$matU),
  mpm_keyfitz_entropy(Rage::leslie_mpm1)
)
same("survival shape", Rage::shape_surv(lx), mpm_survival_shape(plant, "small"))
same("reproduction shape", Rage::shape_rep(mx), mpm_reproduction_shape(plant, "small"))

# Rage: age from stage, for the trees of Rcompadre's sample --------------------------------------
db <- Rcompadre::Compadre
flagged <- suppressWarnings(cdb_flag(db))
trees <- subset(flagged, OrganismType == "Tree" & !check_NA_U & ProjectionInterval == 1)
trees$id <- cdb_id_stages(trees)
theirs <- cdb_collapse(trees, "id")
ours <- suppressWarnings(mpm_collapse_models(trees, by = "id"))
ours <- ours[match(theirs$id, ours$id), ]
same("mean trees", matU(theirs), matU(ours))
same(
  "their survivorship",
  Map(function(u, i) Rage::mpm_to_lx(unname(u), i, xmax = 40), matU(theirs), mpm_first_active(theirs)),
  lapply(mpm_life_table(ours, start = "first_active", max_age = 40), `[[`, "lx")
)

# Rcompadre: getting started, the tidyverse, and vectorising -------------------------------------
flags <- mpm_flags(db)
same("missing A", flagged$check_NA_A, flags$missing_A)
same("missing U", flagged$check_NA_U, flags$missing_U)
same("zero U", flagged$check_zero_U, flags$zero_U)
wanted <- c("Succisa pratensis", "Onodrim ent", "Aster amellus")
same("species", cdb_check_species(db, wanted)$in_db, mpm_find_species(db, wanted)$found)
same("first active", mpm_first_active(db), sapply(mpm_stage_classes(db), `[[`, "first_active"))
studies <- cdb_id_studies(db)
same("studies", match(studies, unique(studies)), mpm_group_ids(db, by = "study"))
usable <- subset(flagged, !check_NA_A & check_ergodic & MatrixFec == "Yes")
same("ergodic", usable$check_ergodic, mpm_is_ergodic(usable))
theirs <- suppressWarnings(sapply(matA(usable), popdemo::eigs, what = "lambda"))
same("lambda of a database", theirs, mpm_growth_rate(usable))
same("lambda of matrices", theirs, mpm_growth_rate(matA(usable)))
same("lambda in mutate", theirs, mutate(usable, l = mpm_growth_rate(mat))$l)
same("the column is the database", mpm_growth_rate(db), mutate(db, l = mpm_growth_rate(mat))$l)
same(
  "lambda by group", theirs,
  ungroup(mutate(group_by(usable, OrganismType), l = mpm_growth_rate(mat)))$l
)
same(
  "a list column", lapply(matA(usable), popdemo::eigs, what = "ss"),
  mutate(usable, w = mpm_stable_stage(mat))$w, 1e-6
)
mortal <- subset(usable, !check_NA_U & !check_singular_U & MatrixSplit == "Divided")
mortal <- mortal[sapply(matU(mortal), function(u) max(colSums(u)) <= 1 && all(colSums(u) > 0)), ]
same(
  "survival of a database", lapply(matU(mortal), colSums),
  lapply(mpm_vital_rates(mortal, by = "stage"), `[[`, "survival")
)
steps_lived <- function(u, i) sum(solve(diag(nrow(u)) - u)[, i])
theirs <- mapply(steps_lived, matU(mortal), mpm_first_active(mortal))
same("life of a database", theirs, mpm_life_expectancy(mortal, start = "first_active"))
same(
  "life with a column of starts", theirs,
  mutate(mortal, first = mpm_first_active(mortal), life = mpm_life_expectancy(mat, first))$life
)

# Rcompadre: your own data -----------------------------------------------------------------------
own <- lapply(1:4, function(i) rbind(c(0.1, i), c(0.5, 0.2)))
about <- data.frame(id = 1:4)
same(
  "own database", matA(cdb_build_cdb(mat_a = own, metadata = about)),
  matA(mpm_build_database(own, metadata = about))
)

differ <- Filter(Negate(isTRUE), verdicts)
if (length(differ)) stop(paste0("\n", names(differ), ": ", sapply(differ, toString), collapse = ""))
cat(length(verdicts), "analyses agree\n")

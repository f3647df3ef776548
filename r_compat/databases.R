# What Rcompadre answers. From the project's root, on invented models:
#   Rscript r_compat/databases.R > r_compat/recorded/databases.json
# and its flags for every STEP-th model of some releases, as runs of true, false and NA:
#   Rscript r_compat/databases.R 1 COMADRE_v.4.23.3.1.RData COMPADRE_v.6.23.5.0.RData \
#     > r_compat/recorded/release_flags.json
source("r_compat/json.R")
suppressMessages(library(Rcompadre))
checks <- function(db) as.list(cdb_flag(db)@data[-seq_along(db@data)])

release_flags <- function(path, step) {
  place <- new.env()
  release <- get(load(path, place)[1], place)
  chosen <- seq(1, nrow(release$metadata), step)
  release$metadata <- release$metadata[chosen, ]
  for (part in c("mat", "matrixClass")) release[[part]] <- release[[part]][chosen]
  lapply(checks(as_cdb(release)), function(x) {
    runs <- rle(ifelse(is.na(x), "N", ifelse(x, "T", "F")))
    paste0(runs$lengths, runs$values, collapse = "")
  })
}

rows <- function(...) matrix(as.numeric(c(...)), sqrt(length(c(...))), byrow = TRUE)
parts <- function(db) list(A = matA(db), U = matU(db), F = matF(db), C = matC(db))
one <- function(m) list(A = m@matA, U = m@matU, F = m@matF, C = m@matC)

awkward <- function() {
  U <- list(
    rows(.1, 0, .5, .5), rows(.1, 0, .5, 1), rows(.6, 0, .6, .5), rows(.5, .5, .5, .5),
    rows(0, 0, .5, 0), rows(0, 0, 0, 0), rows(NA, NA, NA, NA), rows(NA, 0, 1, .5),
    rows(NA, 0, .5, .5), rows(.1, 0, -.1, .5), rows(.1, 0, 0, .5), rows(1.1))
  F <- c(rep(list(rows(0, 2, 0, 0)), 11), list(rows(0)))
  db <- cdb_build_cdb(mat_u = U, mat_f = F, metadata = data.frame(SpeciesAccepted = letters[1:12]))
  more <- db[rep(1, 7), ]
  more@data$mat[[1]]@matA[1, 1] <- .1 + 1e-9
  more@data$mat[[2]]@matA[1, 1] <- .1 + 1e-8
  more@data$mat[[3]]@matF[1, 2] <- NA
  more@data$mat[[4]]@matC[2, 2] <- NA
  more@data$mat[[5]]@matU[] <- more@data$mat[[5]]@matF[] <- 0
  more@data$mat[[6]]@matC[2, 2] <- .3
  more@data$mat[[7]]@matA[2, 2] <- NA
  db <- cdb_rbind(db, more)
  c(parts(db), list(flags = checks(db)))
}

studies <- function() {
  metadata <- data.frame(
    SpeciesAccepted = rep(c("Herba ficta", "Arbor ficta"), c(5, 2)),
    SpeciesAuthor = rep(c("Herba_ficta", "Arbor_ficta"), c(5, 2)),
    MatrixPopulation = c("b", "b", "b", "a", "a", "a", "c"),
    Authors = c("X", "X", "X", "Y", "Y", "Y", "Y"), Journal = "J",
    YearPublication = c(2001, 2001, 2001, 2005, 2005, 2005, 2006), DOI_ISBN = NA_character_,
    MatrixStartYear = c(1990, 1991, 1991, 2000, NA, 2000, 2001), MatrixComposite = "Individual",
    ProjectionInterval = 1, MatrixDimension = 3, Lat = c(1, 2, 6, 3, 4, 5, 6), Lon = 11:17,
    SurvivalIssue = 0)
  draw <- function(A) lapply(1:7, function(k) signif(A * (1 + sin(k * 1:9) / 5), 3))
  classes <- rep(list(c("prop", "active", "dorm"), c("active", "active", "active")), c(3, 4))
  stages <- lapply(classes, function(x) {
    data.frame(MatrixClassOrganized = x, MatrixClassAuthor = paste(x, 1:3))
  })
  db <- cdb_build_cdb(
    mat_u = draw(rows(.1, 0, 0, .3, .4, .1, 0, .2, .6)), mat_f = draw(rows(0, 1, 4, rep(0, 6))),
    mat_c = draw(rows(rep(0, 5), .2, 0, 0, 0)), stages = stages, metadata = metadata)
  collapsed <- cdb_collapse(db, c("SpeciesAuthor", "MatrixPopulation"))
  first <- db$mat[1:3]
  c(parts(db), list(
    metadata = as.list(metadata), classes = classes, names = MatrixClassAuthor(db),
    mean = one(mpm_mean(first)), median = one(mpm_median(first)), sd = one(mpm_sd(first)),
    max = one(mpm_elementwise_apply(first, max)),
    mean_list = getFromNamespace("mean.list", "popbio")(matA(first)),
    var2 = popbio::var2(matA(first)),
    collapsed = c(lapply(parts(collapsed), unname), list(metadata = as.list(cdb_metadata(collapsed)))),
    mean_F = unname(cdb_mean_matF(db)),
    ids = list(
      population = cdb_id(db, c("SpeciesAuthor", "MatrixPopulation")), study = cdb_id_studies(db),
      stage_names = cdb_id_stages(db), stage_classes = cdb_id_stages(db, "MatrixClassOrganized")),
    first_active = mpm_first_active(db), has_propagule = mpm_has_prop(db),
    has_active = mpm_has_active(db), has_dormant = mpm_has_dorm(db),
    found = cdb_check_species(db, c("Herba_ficta", "Arbor ficta", "Herba nulla"))[[2]]))
}

given <- commandArgs(TRUE)
answers <- if (length(given)) {
  found <- lapply(given[-1], release_flags, as.integer(given[1]))
  setNames(found, sub("[.]RData$", "", basename(given[-1])))
} else {
  list(awkward = awkward(), studies = studies())
}
cat(json(c(list(versions = versions("Rcompadre", "popdemo", "popbio")), answers)), "\n", sep = "")

# Five historical models of 5,929 stages by lefko3, for its orchids classed by three sizes.
# The inputs and the models go to the folder named. With "inputs" as well, nothing is built.
suppressMessages(library(lefko3))
out <- function(name) file.path(commandArgs(TRUE)[1], paste0(name, ".rds"))
most <- c(12, 9:2, 1, 0)  # vegetative stems, by the number that bear one flower
adults <- rbind(
  data.frame(a = unlist(lapply(most, seq, from = 0)), b = rep(0:10, most + 1), c = 0),
  data.frame(a = c(0, 0, 1, 0), b = c(0, 1, 1, 2), c = 1)
)
young <- c("DS", "P1", "P2", "P3", "Sdl")
grown <- c("Dorm", sprintf("V%d I%d D%d", adults$a, adults$b, adults$c)[-1])
after <- function(first, values) c(rep_len(first, 5), rep_len(values, 72))
stages <- sf_create(
  sizes = after(0, adults$a), sizesb = after(0, adults$b), sizesc = after(0, adults$c),
  stagenames = c(young, grown), repstatus = after(0, +(adults$b + adults$c > 0)),
  obsstatus = after(0, +(grown != "Dorm")), propstatus = after(+(young == "DS"), 0),
  immstatus = after(+(young != "DS"), 0), matstatus = after(0, 1), indataset = after(0, 1),
  binhalfwidth = after(0, 0.5), binhalfwidthb = after(0, 0.5), binhalfwidthc = after(0, 0.5)
)
data(cypdata)
steps <- verticalize3(
  cypdata, noyears = 6, firstyear = 2004, individcol = "plantid", blocksize = 4,
  sizeacol = "Veg.04", sizebcol = "Inf.04", sizeccol = "Inf2.04", repstracol = "Inf.04",
  repstrbcol = "Inf2.04", fecacol = "Pod.04", stageassign = stages, stagesize = "sizeabc",
  NAas0 = TRUE
)

rule <- function(stage1, stage2, stage3, givenrate = NA, like3 = NA, like2 = NA, times = 1, type = 1) {
  data.frame(
    stage3, stage2, stage1, eststage3 = like3, eststage2 = like2,
    eststage1 = ifelse(is.na(like2), NA, grown[2]), givenrate, multiplier = times, type,
    type_t12 = 1 + (stage1 == "rep")
  )
}
rules <- rbind(
  rule("DS", "DS", young[1:2], c(0.1, 0.2)), rule("rep", "DS", young[1:2], c(0.1, 0.2)),
  rule(c("DS", "rep"), "P1", "P2", 0.2),
  rule(young[2:5], young[c(3:5, 5)], young[c(4, 5, 5, 5)], c(0.2, 0.25, 0.4, 0.4)),
  rule(rep(young[4:5], each = 4), "Sdl", grown[1:4], like3 = grown[1:4], like2 = grown[2]),
  rule("Sdl", grown[1:4], "mat", like3 = "mat", like2 = grown[1:4]),
  rule("mat", "rep", young[1:2], times = 2500, type = 3)
)
known <- do.call(supplemental, c(rules, list(stageframe = stages, historical = TRUE)))

seen <- subset(steps, obsstatus3 == 1)
fits <- list(
  survival = glm(alive3 ~ sizea2 + sizeb2, binomial, steps),
  observation = glm(obsstatus3 ~ sizeb2 + sizec1 + as.factor(year2), binomial, subset(steps, alive3 == 1)),
  growth = MASS::glm.nb(sizea3 ~ sizea2 + sizea1 + sizeb1, seen),
  growth_b = glm(
    sizeb3 ~ sizea2 + sizeb2 + sizec1 + repstatus2 + repstatus1 + as.factor(year2), poisson, seen
  ),
  growth_c = glm(sizec3 ~ sizea1 + repstatus2, poisson, seen),
  reproduction = glm(repstatus3 ~ sizea2 + sizeb2 + repstatus2 + as.factor(year2), binomial, seen),
  fecundity = glm(feca2 ~ sizeb2 + as.factor(year2), poisson, subset(steps, repstatus2 == 1))
)
for (name in c("stages", "known", "fits")) saveRDS(get(name), out(name))
# What lefko3 takes for the theta of glm.nb: the sd of the working residuals.
cat(format(sqrt(sum(fits$growth$residuals^2) / (nrow(seen) - 2)), digits = 15), "\n")
if (is.na(commandArgs(TRUE)[2])) {
  names(fits) <- paste0(c("surv", "obs", "size", "sizeb", "sizec", "repst", "fec"), "_model")
  others <- list(
    stageframe = stages, supplement = known, data = steps, sparse_output = TRUE,
    paramnames = create_pm(name_terms = TRUE)
  )
  time <- system.time(models <- do.call(flefko3, c(fits, others)))
  cat(time[[1]] + time[[2]], "\n")
  saveRDS(models, out("models"), compress = FALSE)
}

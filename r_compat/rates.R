# glmmTMB's fits, with their inputs, as JSON. To record them:
#   Rscript r_compat/rates.R invented > r_compat/recorded/rates.json
# With "packages" in place of "invented", the inputs are the data of glmmTMB, lme4 and lefko3.
suppressMessages(library(glmmTMB))
source("r_compat/json.R")
source("r_compat/fixtures/plants.R")

families <- list(
  binomial = binomial(), gaussian = gaussian(), gamma = Gamma("log"), poisson = poisson(),
  negative_binomial = nbinom2(), zero_truncated_poisson = truncated_poisson(),
  zero_truncated_negative_binomial = truncated_nbinom2(), zero_inflated_poisson = poisson(),
  zero_inflated_negative_binomial = nbinom2()
)
case <- function(table, formula, family, zero = if (grepl("inflated", family)) "~1" else "~0",
                 reml = FALSE) {
  fit <- suppressWarnings(glmmTMB(
    as.formula(formula), tables[[table]], families[[family]], ziformula = as.formula(zero), REML = reml
  ))
  beta <- fixef(fit)$cond
  list(
    table = table, formula = formula, family = family, zero = zero, reml = reml,
    names = names(beta),
    coefficients = unname(beta), errors = unname(sqrt(diag(vcov(fit)$cond))),
    zero_coefficients = unname(fixef(fit)$zi), dispersion = sigma(fit),
    log_likelihood = -fit$fit$objective, parameters = length(fit$fit$par) + reml * length(beta),
    predictions = head(predict(fit, type = "response"), 5)
  )
}

if (commandArgs(TRUE)[1] == "invented") {
  tables <- list(plants = plants)
  cases <- list(
    case("plants", "alive ~ log(size) * soil + (1|year) + (1|plant)", "binomial"),
    case("plants", "cbind(ripe, 6 - ripe) ~ poly(size, 2) + factor(year) + (1|plot)", "binomial"),
    case("plants", "height ~ size + I(size^2) + (1|plot/plant) + (1|year)", "gaussian"),
    case("plants", "height ~ scale(size) + shaded + (size|plot)", "gaussian"),
    case("plants", "height ~ size + soil + (size|plot) + (1|year)", "gaussian", reml = TRUE),
    case("plants", "height ~ size", "gaussian", reml = TRUE),
    case("plants", "mass ~ soil/size + (1|year) + (0 + size|year)", "gamma"),
    case("plants", "seeds ~ 0 + soil + sqrt(size) + offset(log(area)) + (1|year:plot)", "poisson"),
    case("plants", "seeds ~ (size + soil + shaded)^2 + (1|year)", "negative_binomial"),
    case("plants", "stems ~ log(size+1) + (1|year) + (1|plant)", "zero_truncated_poisson"),
    case("plants", "stems ~ size + (1|year)", "zero_truncated_negative_binomial"),
    case("plants", "pods ~ size + (1|year) + (1|plot)", "zero_inflated_poisson", "~size"),
    case("plants", "pods ~ size + (1|year)", "zero_inflated_negative_binomial")
  )
} else {
  data(cbpp, sleepstudy, Penicillin, Pastes, grouseticks, package = "lme4")
  lath <- as.data.frame(readRDS(commandArgs(TRUE)[2]))
  lath <- lath[c("individ", "patchid", "year2", "sizea1", "sizea2", "sizea3", "alive3", "feca2")]
  lath$feca2 <- round(lath$feca2)
  tables <- list(
    salamanders = Salamanders, present = subset(Salamanders, count > 0), cbpp = cbpp,
    owls = Owls[c("Nest", "FoodTreatment", "SexParent", "SiblingNegotiation", "BroodSize")],
    sleep = sleepstudy, penicillin = Penicillin, pastes = Pastes, ticks = grouseticks,
    lath = lath, seen = subset(lath, sizea3 > 0)
  )
  cases <- list(
    case("salamanders", "count ~ spp + mined + (1|site)", "zero_inflated_negative_binomial", "~mined"),
    case("salamanders", "count ~ spp * mined + (1|site)", "poisson"),
    case("present", "count ~ spp + mined + (1|site)", "zero_truncated_negative_binomial"),
    case("owls", "SiblingNegotiation ~ FoodTreatment * SexParent + offset(log(BroodSize)) + (1|Nest)",
         "zero_inflated_poisson"),
    case("cbpp", "cbind(incidence, size - incidence) ~ period + (1|herd)", "binomial"),
    case("sleep", "Reaction ~ Days + (Days|Subject)", "gaussian"),
    case("sleep", "Reaction ~ Days + (Days||Subject)", "gamma"),
    case("penicillin", "diameter ~ 1 + (1|plate) + (1|sample)", "gaussian"),
    case("pastes", "strength ~ 1 + (1|batch/cask)", "gaussian"),
    case("ticks", "TICKS ~ YEAR + scale(HEIGHT) + (1|LOCATION/BROOD/INDEX)", "poisson"),
    case("lath", "alive3 ~ log(sizea2 + 1) + (1|year2) + (1|patchid) + (1|individ)", "binomial"),
    case("lath", "feca2 ~ log(sizea2 + 1) + (1|year2) + (1|individ)", "zero_inflated_negative_binomial",
         "~log(sizea2 + 1)"),
    case("seen", "log(sizea3) ~ log(sizea2 + 1) + log(sizea1 + 1) + (1|year2) + (1|individ)", "gaussian"),
    case("seen", "sizea3 ~ log(sizea2 + 1) + (1|year2) + (1|individ)", "gamma")
  )
}

plain <- function(column) if (is.factor(column)) as.character(column) else column
cat(json(list(
  versions = versions("glmmTMB"), cases = cases,
  tables = lapply(tables, function(table) lapply(table, plain)),
  levels = lapply(tables, function(table) lapply(table, function(x) as.character(levels(x))))
)), "\n")

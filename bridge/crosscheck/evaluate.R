# Evaluates R expressions on every model. Takes and returns serialized bytes.
function(bytes) {
  request <- unserialize(bytes)
  present <- vapply(request$packages, function(name) {
    suppressMessages(requireNamespace(name, quietly = TRUE))
  }, logical(1))
  if (!all(present)) {
    return(serialize(list(missing = request$packages[!present]), NULL))
  }

  ends <- cumsum(as.numeric(request$sizes)^2)
  models <- lapply(seq_along(ends), function(i) {
    n <- request$sizes[i]
    cells <- seq(to = ends[i], length.out = n^2)
    model <- lapply(request$matrices, function(x) matrix(x[cells], n, n, byrow = TRUE))
    model$R <- model[["F"]] + model[["C"]]
    model
  })

  # Matrices go back row by row. An error is that model's outcome.
  flatten <- function(x) as.numeric(if (is.matrix(x)) t(x) else unlist(x))
  evaluate <- function(text) {
    call <- str2lang(text)
    outcomes <- suppressMessages(suppressWarnings(lapply(models, function(model) {
      tryCatch(flatten(eval(call, model, globalenv())), error = conditionMessage)
    })))
    failed <- vapply(outcomes, is.character, logical(1))
    errors <- rep(NA_character_, length(outcomes))
    errors[failed] <- enc2utf8(vapply(outcomes[failed], paste, "", collapse = " "))
    outcomes[failed] <- list(numeric(0))
    list(values = as.numeric(unlist(outcomes)), lengths = lengths(outcomes), errors = errors)
  }

  sink(nullfile())
  on.exit(sink())
  versions <- vapply(request$packages, function(name) {
    utils::packageDescription(name)$Version
  }, "")
  serialize(list(
    versions = c(R = as.character(getRversion()), versions),
    results = lapply(request$expressions, evaluate)
  ), NULL)
}

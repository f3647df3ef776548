# Evaluates expressions on models, job after job, until it is ended from outside.
# Each answer is written at once, so that a crash or a hang costs only the one in progress.
local({
  folder <- Sys.getenv("MPM_BRIDGE_R_FOLDER")
  inside <- function(name) file.path(folder, name)
  sink(nullfile())
  # popbio::vitalsens makes a function for each cell, and compiling them costs more than the call.
  compiler::enableJIT(0)

  wanted <- readRDS(inside("wanted"))
  present <- Filter(function(name) {
    suppressMessages(requireNamespace(name, quietly = TRUE))
  }, wanted$packages)
  versions <- vapply(present, function(name) utils::packageDescription(name)$Version, "")
  absent <- Filter(function(name) {
    inherits(try(eval(str2lang(name)), silent = TRUE), "try-error")
  }, wanted$functions)
  found <- list(versions = c(R = as.character(getRversion()), versions), absent = absent)
  saveRDS(found, inside("starting"), compress = FALSE)
  file.rename(inside("starting"), inside("ready"))

  # Matrices go back row by row.
  flatten <- function(x) as.numeric(if (is.matrix(x)) t(x) else unlist(x))

  answer <- function(job, out) {
    ends <- cumsum(as.numeric(job$sizes)^2)
    models <- lapply(seq_along(ends), function(i) {
      n <- job$sizes[i]
      cells <- seq(to = ends[i], length.out = n^2)
      model <- lapply(job$matrices, function(x) matrix(x[cells], n, n, byrow = TRUE))
      model$R <- model[["F"]] + model[["C"]]
      model
    })
    calls <- lapply(job$expressions, str2lang)
    for (i in seq_along(job$model)) {
      x <- tryCatch(
        flatten(eval(calls[[job$expression[i]]], models[[job$model[i]]], globalenv())),
        error = function(e) charToRaw(enc2utf8(paste(conditionMessage(e), collapse = " ")))
      )
      # Whether it is a message, its length, and its bytes or doubles.
      writeBin(c(is.raw(x), length(x)), out, endian = "little")
      writeBin(x, out, endian = "little")
      flush(out)
    }
  }

  number <- 1L
  while (dir.exists(folder)) {
    path <- inside(paste0("job", number))
    if (file.exists(path)) {
      job <- readRDS(path)
      out <- file(inside(paste0("answers", number)), "ab")
      suppressMessages(suppressWarnings(answer(job, out)))
      close(out)
      number <- number + 1L
    } else {
      Sys.sleep(0.01)
    }
  }
})

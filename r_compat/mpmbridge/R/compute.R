# What every mpm_ function does: send x and the options, and make R's objects of the answer.

service_url <- function() Sys.getenv("MPM_BRIDGE_URL")

# The value of the answer. Its warnings and its error become R's.
ask <- function(name, x, options) {
  request <- serialize(list(name = name, x = x, options = options), NULL)
  reply <- unserialize(
    if (nzchar(service_url())) send("r", "", request, NULL, NULL) else ask_privately(request)
  )
  for (text in reply$warnings) warning(warningCondition(text, class = "mpmbridge_warning"))
  if (!is.null(reply$error)) refuse(reply$error)
  reply$value
}

# So that R says in which function a refusal arose.
in_function <- function(name, code) {
  tryCatch(code, mpmbridge_error = function(error) {
    error$call <- call(paste0("mpm_", name))
    stop(error)
  })
}

# Called by the generated functions, whose arguments it takes from their frame. Only those that
# were given are sent, so that the defaults are decided in one place.
compute <- function(name, input = "models", first = NULL) {
  frame <- parent.frame()
  caller <- parent.frame(2)
  fun <- sys.function(sys.parent())
  call <- sys.call(sys.parent())
  matched <- match.call(fun, call, expand.dots = FALSE, envir = caller)
  given <- as.character(names(matched)[-1])
  if ("..." %in% names(formals(fun)) && is_for_rage(name, given, frame)) {
    call[[1]] <- getExportedValue("Rage", paste0("mpm_", name))
    return(eval(call, caller))
  }
  options <- lapply(mget(setdiff(given, "x"), frame), option_value)
  # So that set.seed works as it does for R's own functions.
  if ("rng" %in% names(formals(fun)) && is.null(options[["rng"]])) {
    options$rng <- sample.int(.Machine$integer.max, 1)
  }
  x <- if ("x" %in% given) frame$x
  if (input == "table" && is_values(x)) {
    if (first %in% given) refuse("x is ", first, ", which is given twice. Give it once.")
    options[[first]] <- option_value(x)
    x <- NULL
  }
  held <- in_function(name, holding(x, input, caller))
  received(in_function(name, ask(name, held$sent, options)), held)
}

is_values <- function(x) !is.null(x) && !is.data.frame(x) && !is_string(x)

received <- function(value, held) {
  if (is.list(value) && !is.object(value) && inherits(value[1][[1]], "mpmbridge_models")) {
    return(lapply(value, received_models, held))
  }
  if (inherits(value, "mpmbridge_models")) received_models(value, held) else value
}

# Rage has four functions of the same names, and attaching this package must not break their calls.
is_for_rage <- function(name, given, frame) {
  second <- setdiff(given, "x")[1]
  in_its_form <- !"x" %in% given || "..." %in% given ||
    (is.matrix(frame$x) && (if (name == "split") is.na(second) else is.matrix(frame[[second]])))
  if (in_its_form && "package:Rage" %in% search()) {
    return(TRUE)
  }
  if ("..." %in% given) {
    refuse("mpm_", name, " has no such argument: see ?mpmbridge::mpm_", name, ".")
  }
  FALSE
}

option_value <- function(value) {
  if (is.function(value)) {
    names <- grep("^mpm_", getNamespaceExports(topenv()), value = TRUE)
    value <- Find(function(name) identical(get(name, topenv()), value), names) %||%
      refuse("R code cannot be an option. Give an mpm_ function, such as mpm_life_expectancy.")
    return(sub("^mpm_", "", value))
  }
  if (is.data.frame(value)) sent_table(value) else utf8_deep(value)
}

utf8_deep <- function(x) {
  if (is.list(x) && !is.object(x)) x[] <- lapply(x, utf8_deep)
  if (is.character(x)) {
    distinct <- unique(as.vector(x))
    x[] <- as_utf8(distinct)[match(x, distinct)]
  }
  if (is.factor(x)) levels(x) <- as_utf8(levels(x))
  if (!is.null(names(x))) names(x) <- as_utf8(names(x))
  if (is.array(x) && !is.null(dimnames(x))) dimnames(x) <- utf8_deep(dimnames(x))
  x
}

mpm_read <- function(path, as = c("auto", "CompadreDB", "list"), object = NULL, sheet = NULL,
                     range = NULL, encoding = NULL, delimiter = NULL, decimal = NULL,
                     labels = NULL, orientation = NULL, blank = NULL) {
  check_path(path)
  as <- match.arg(as)
  as_database(as)
  reading <- Filter(Negate(is.null), mget(names(formals(mpm_read))[-(1:2)], environment()))
  for (name in names(reading)) {
    if (!is_string(reading[[name]])) refuse(name, " must be one text, in quotes.")
  }
  sent <- c(sent_file(path), list(reading = utf8_deep(reading)))
  value <- in_function("read", ask("read", sent, list()))
  if (is.data.frame(value)) value else received_models(value, list(as = as))
}

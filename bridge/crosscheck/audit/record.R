# Read as the user's profile, so that Rscript then runs the script itself, as it always does.
# Each call of the script to an audited package is saved, in batches, for Python to check.
local(envir = new.env(parent = baseenv()), {
  folder <- Sys.getenv("MPM_BRIDGE_R_FOLDER")
  wanted <- readRDS(file.path(folder, "wanted"))
  main <- Sys.getpid()
  state <- list2env(list(
    top = 1L, sites = list(), size = 0, sent = 0L, pid = main, named = list(),
    versions = c(R = as.character(getRversion())), namespaces = list()
  ))
  held <- list()
  sys.source(wanted$places, environment(), keep.source = FALSE, keep.parse.data = TRUE)

  send <- function(ended = NULL) {
    state$sent <- state$sent + 1L
    path <- file.path(folder, sprintf("%09d-%d", state$sent, state$pid))
    batch <- list(calls = held, versions = state$versions, ended = ended)
    saveRDS(batch, path, compress = FALSE)
    file.rename(path, paste0(path, ".rds"))
    held <<- list()
    state$size <- 0
  }

  hold <- function(record, size) {
    if (Sys.getpid() != state$pid) { # a fork, which ends without notice
      state$pid <- Sys.getpid()
      held <<- list()
    }
    held[[length(held) + 1L]] <<- record
    state$size <- state$size + size + 500
    if (state$size > 5e5 || state$pid != main) send()
  }

  # Roughly, in numbers. object.size is too slow for every call of a loop.
  size_of <- function(x) {
    if (isS4(x)) {
      return(as.numeric(utils::object.size(x)) / 8)
    }
    size <- length(x)
    if (is.list(x)) for (part in unclass(x)) size <- size + size_of(part)
    size
  }

  has_numbers <- function(x) {
    is.numeric(x) || is.logical(x) || is.complex(x) ||
      (is.list(x) && any(vapply(unclass(x), has_numbers, NA)))
  }

  # Functions go by name, and expressions as nested lists.
  portable <- function(x) {
    if (is.function(x)) {
      known <- c(state$named, mget(c("mean", "sum", "min", "max"), baseenv()))
      known <- c(known, median = stats::median, sd = stats::sd, variance = stats::var)
      c(names(Filter(function(f) identical(f, x), known)), "a function of the script")[1L]
    } else if (is.symbol(x)) {
      as.character(x)
    } else if (is.language(x)) {
      lapply(as.list(x), portable)
    } else if (isS4(x) && inherits(x, "Matrix")) {
      as.matrix(x)
    } else if (!is.environment(x)) {
      x
    }
  }

  # An argument that the function never used is first evaluated here. It must draw no numbers.
  arguments_in <- function(frame, call, quoted) {
    seed <- globalenv()$.Random.seed
    dots <- match("...", names(call)[-1L], 0L)
    values <- tryCatch(
      if (dots == 0L && is.null(quoted)) {
        mget(names(call)[-1L], frame)
      } else {
        given <- as.list(call)[-1L]
        if (dots > 0L) given <- c(given[-dots], dots_in(frame, quoted))
        first <- eval(given[[1L]], frame)
        columns <- as.list(structure(seq_along(names(first)), names = names(first)))
        Map(function(x, name) eval(x, if (name %in% quoted) columns, frame), given, names(given))
      },
      error = function(e) NULL
    )
    if (!identical(seed, globalenv()$.Random.seed)) {
      assign(".Random.seed", seed, globalenv())
      if (is.null(seed)) rm(".Random.seed", envir = globalenv())
    }
    values
  }

  dots_in <- function(frame, quoted) {
    dots <- as.list(eval(quote(substitute(list(...))), frame))[-1L]
    if (is.null(names(dots))) names(dots) <- character(length(dots))
    for (i in which(!names(dots) %in% quoted)) dots[[i]] <- as.name(paste0("..", i))
    dots
  }

  # Going up from the caller, past the likes of sapply, the script comes before any package.
  is_the_scripts <- function() {
    for (up in 3:1000) {
      home <- topenv(parent.frame(up), NULL)
      if (identical(home, globalenv())) break
      for (namespace in state$namespaces) if (identical(home, namespace)) return(FALSE)
    }
    TRUE
  }

  # The stand-in has the same arguments, and hands them on unevaluated.
  stand_in <- function(original, package, name) {
    full <- paste0(package, "::", name)
    checked <- full %in% wanted$checked
    quoted <- wanted$quoted[[full]]
    formal <- names(formals(original))
    onward <- structure(lapply(formal, as.name), names = formal)
    # Under its own name, for the sake of error messages.
    callee <- if (name %in% formal) ".original" else name
    last <- list(names = NA)
    relay <- function(matched) {
      frame <- parent.frame()
      frame[[callee]] <- original
      if (!identical(names(matched), last$names)) {
        handed <- onward[formal %in% c(names(matched), "...")]
        last <<- list(names = names(matched), call = as.call(c(as.name(callee), handed)))
      }
      call <- last$call
      if (!is.null(quoted)) { # these name columns, or else variables of the caller
        for (x in intersect(quoted, names(call))) {
          call[x] <- list(eval(call("substitute", as.name(x)), frame))
        }
        parent.env(frame) <- parent.frame(2L)
      }
      if (!is_the_scripts()) {
        return(eval(call, frame))
      }
      site <- c(full, place_of(name, sys.call(sys.parent()), sys.calls()))
      on.exit(hold(list(site, "failed"), 0))
      result <- withVisible(eval(call, frame))
      on.exit()
      value <- result$value
      if (checked && !is.null(given <- arguments_in(frame, call, quoted))) {
        for (i in seq_along(given)) {
          if (!is.atomic(given[[i]])) given[i] <- list(portable(given[[i]]))
        }
        hold(list(site, given, value), size_of(given) + size_of(value))
      } else {
        hold(list(site, if (has_numbers(value)) "numbers" else "other"), 0)
      }
      if (result$visible) value else invisible(value)
    }
    body <- as.call(list(relay, quote(base::match.call())))
    made <- as.function(c(formals(original), body), environment(original))
    if (isS4(original)) {
      attributes(made) <- attributes(original)
      made <- asS4(made)
    }
    state$named[[full]] <- made
    made
  }

  replace <- function(name, value, where) {
    locked <- bindingIsLocked(name, where)
    unlockBinding(name, where)
    assign(name, value, where)
    if (locked) lockBinding(name, where)
  }

  watch <- function(package, ...) {
    namespace <- asNamespace(package)
    state$namespaces[[package]] <- namespace
    state$versions[[package]] <- as.character(getNamespaceVersion(namespace))
    prefix <- paste0(package, "::")
    checked <- substring(wanted$checked[startsWith(wanted$checked, prefix)], nchar(prefix) + 1L)
    methods <- baseenv()[[".__S3MethodsTable__."]]
    for (name in union(getNamespaceExports(namespace), checked)) {
      original <- namespace[[name]]
      # Other S4 generics only hand back or draw what an object holds.
      if (typeof(original) != "closure" || (isS4(original) && !name %in% checked)) next
      made <- stand_in(original, package, name)
      replace(name, made, namespace)
      if (identical(methods[[name]], original)) replace(name, made, methods)
    }
  }

  for (package in wanted$packages) {
    if (isNamespaceLoaded(package)) watch(package)
    setHook(packageEvent(package, "onLoad"), watch)
  }
  addTaskCallback(function(...) {
    if (length(held) > 0L) send()
    state$top <- state$top + 1L
    state$sites <- list()
    TRUE
  })
  reg.finalizer(globalenv(), onexit = TRUE, function(...) {
    if (Sys.getpid() == main) send(list(line = top_line(), error = geterrmessage()))
  })
  options(keep.source = TRUE, device = function(...) grDevices::pdf(NULL))

  # The profile that R would have read. An R that the script starts reads it too.
  Sys.unsetenv("R_PROFILE_USER")
  if (nzchar(wanted$profile)) Sys.setenv(R_PROFILE_USER = wanted$profile)
  profiles <- if (nzchar(wanted$profile)) wanted$profile else c(".Rprofile", "~/.Rprofile")
  for (profile in utils::head(Filter(file.exists, profiles), 1L)) source(profile)
})

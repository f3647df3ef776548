# The private mpm-bridge of this R session: finding, installing, starting and ending it.

# By process id, since a fork, as of mclapply, must not speak on its parent's pipe.
helpers <- new.env(parent = emptyenv())

own_key <- function() as.character(Sys.getpid())

environment_folder <- function() file.path(tools::R_user_dir("mpmbridge", "data"), "environment")

environment_program <- function(name) {
  if (.Platform$OS.type == "windows") {
    return(file.path(environment_folder(), "Scripts", paste0(name, ".exe")))
  }
  file.path(environment_folder(), "bin", name)
}

find_command <- function() {
  found <- c(environment_program("mpm-bridge"), Sys.which("mpm-bridge"))
  found <- found[file.exists(found)]
  if (!length(found)) {
    refuse(
      "mpm-bridge is not installed, or not on the PATH. Run mpm_install(\"its folder or git ",
      "address\") once, or set MPM_BRIDGE_URL to the address of a service.",
      fault = "not_installed"
    )
  }
  unname(found[1])
}

# R puts the system's libraries first, and a Python of another build then loads the wrong libpython.
python_variables <- function(...) {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  usual <- grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$", folders) | !nzchar(folders)
  now <- c(..., LD_LIBRARY_PATH = paste(folders[!usual], collapse = ":"))
  before <- unclass(Sys.getenv())
  c(before[!names(before) %in% names(now)], now)
}

run_python <- function(program, ...) {
  processx::run(
    program, c(...),
    error_on_status = FALSE, stderr_to_stdout = TRUE, env = python_variables()
  )
}

find_python <- function(python) {
  names <- python %||% c("python3", "python", paste0("python3.", 15:11), "py")
  recent <- c("-c", "import sys; sys.exit(sys.version_info < (3, 11))")
  for (found in Filter(nzchar, Sys.which(path.expand(names)))) {
    if (run_python(found, recent)$status == 0) {
      return(found)
    }
  }
  refuse("mpm-bridge needs Python 3.11 or later. Install it, or give its path as `python`.")
}

# What pip calls this source, with the extras.
requirement <- function(from, extras) {
  extras <- if (length(extras)) paste0("[", paste(extras, collapse = ","), "]")
  if (file.exists(from)) {
    return(paste0(normalizePath(from), extras))
  }
  address <- sub("^([^/@:]+@[^/:]+):", "ssh://\\1/", sub("^git[+]", "", from))
  if (!grepl("^(https?|ssh|git|file)://", address)) {
    refuse(from, ": There is no such folder, and it is no git address. Check the name.")
  }
  paste0("mpm-bridge", extras, " @ git+", address)
}

mpm_install <- function(from, extras = c("excel", "matlab", "parquet"), python = NULL) {
  if (missing(from) || !is_string(from)) {
    refuse("Say where mpm-bridge is, as a folder or a git address: mpm_install(\"~/mpm-bridge\").")
  }
  wanted <- requirement(from, extras)
  python <- find_python(python)
  step <- function(program, ...) {
    done <- run_python(program, ...)
    if (done$status != 0) {
      # R would cut a long error short, and the cause comes last.
      message(last_lines(strsplit(done$stdout, "\n")[[1]]))
      refuse("mpm-bridge could not be installed. The lines above say why.")
    }
  }
  mpm_stop()
  message("Installing mpm-bridge in ", environment_folder(), ". This takes a few minutes.")
  # An environment that works stays as it is until the new version is ready.
  works <- file.exists(environment_program("mpm-bridge")) &&
    file.exists(environment_program("python"))
  if (!works) step(python, "-m", "venv", "--clear", environment_folder())
  pip <- function(...) step(environment_program("python"), "-m", "pip", "install", ..., wanted)
  pip()
  # From git, pip leaves a package alone whose version number has not changed.
  if (works) pip("--force-reinstall", "--no-deps")
  invisible(environment_program("mpm-bridge"))
}

last_lines <- function(lines) paste(utils::tail(lines, 12), collapse = "\n")

mpm_stop <- function() {
  helper <- helpers[[own_key()]]
  if (!is.null(helper)) {
    rm(list = own_key(), envir = helpers)
    helper$process$kill()
    unlink(helper$folder, recursive = TRUE)
  }
  invisible()
}

.onUnload <- function(libpath) mpm_stop()

running_helper <- function() {
  helper <- helpers[[own_key()]]
  if (!is.null(helper) && helper$process$is_alive() && dir.exists(helper$folder)) {
    return(helper)
  }
  mpm_stop()
  command <- find_command()
  folder <- tempfile("mpm-bridge-", tempdir(check = TRUE))
  dir.create(folder, mode = "0700")
  # processx names each process with R's random numbers, which set.seed has promised to the user.
  seed <- globalenv()[[".Random.seed"]]
  if (!is.null(seed)) on.exit(assign(".Random.seed", seed, envir = globalenv()))
  process <- processx::process$new(
    command, c("r-session", folder),
    stdin = "|", stdout = "|", stderr = file.path(folder, "log"),
    env = python_variables(TMPDIR = folder), windows_hide_window = TRUE
  )
  assign(own_key(), list(process = process, folder = folder), envir = helpers)
}

# Whether the process answered, and did not die.
exchange <- function(process) {
  if (is.null(tryCatch(process$write_input("\n"), error = function(error) NULL))) {
    return(FALSE)
  }
  repeat {
    process$poll_io(200)
    if (length(process$read_output_lines())) {
      return(TRUE)
    }
    if (!process$is_incomplete_output()) {
      return(FALSE)
    }
  }
}

ask_privately <- function(request) {
  # After Ctrl-C the work must stop, and its late answer must not pass for the next one.
  answered <- FALSE
  on.exit(if (!answered) mpm_stop())
  # A call changes nothing, so it can be made again if the process has just died.
  for (attempt in 1:2) {
    helper <- running_helper()
    paths <- file.path(helper$folder, c("request", "reply", "log"))
    writeBin(request, paths[1])
    answered <- exchange(helper$process)
    if (answered) {
      reply <- read_bytes(paths[2])
      unlink(paths[1:2])
      return(reply)
    }
    said <- last_lines(readLines(paths[3], warn = FALSE))
    mpm_stop()
  }
  refuse(
    find_command(), " ended without an answer. It may have run out of memory, or be older than ",
    "this package: then run mpm_install.\n", said,
    fault = "service"
  )
}

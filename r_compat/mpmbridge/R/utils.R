`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# Every refusal has the class mpmbridge_error, and a `fault` that programs can test.
refuse <- function(..., fault = "input") {
  stop(errorCondition(paste0(...), fault = fault, class = "mpmbridge_error"))
}

invalid <- function(...) {
  refuse(
    "This is not a valid stack file: ", ..., ". Convert it again from its source.",
    fault = "invalid"
  )
}

# Put a place before the message of any refusal.
at <- function(place, code) {
  tryCatch(code, mpmbridge_error = function(error) {
    refuse(place, ": ", conditionMessage(error), fault = error$fault)
  })
}

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

check_path <- function(path) {
  if (!is_string(path) || !nzchar(path)) refuse("The path must be one text.")
}

existing_file <- function(path) {
  if (!utils::file_test("-f", path)) refuse("There is no such file. Check the name.")
  normalizePath(path)
}

# An existing file is replaced only once `write` has made the new one whole.
replacing <- function(path, write) {
  if (file.exists(path)) path <- normalizePath(path)
  if (dir.exists(path) || file.access(dirname(path), 2) != 0) {
    refuse("A file cannot be written here. Check the name and the permissions.")
  }
  temporary <- tempfile(".mpm-bridge-", normalizePath(dirname(path)), ".tmp")
  on.exit(unlink(temporary))
  write(temporary)
  if (file.exists(path)) Sys.chmod(temporary, file.mode(path), use_umask = FALSE)
  if (!file.rename(temporary, path)) refuse("The file could not be replaced. Is it open?")
}

# Text marked as UTF-8, whatever the locale.
as_utf8 <- function(texts) {
  # The C locale gives bytes beyond ASCII no meaning, so conversion would garble them.
  unmarked <- Encoding(texts) == "unknown" & is.na(iconv(texts, "", "UTF-8"))
  if (any(unmarked)) Encoding(texts)[unmarked] <- "UTF-8"
  if (!all(validUTF8(texts[unmarked]), validUTF8(texts <- enc2utf8(texts)))) {
    refuse("Some text is not valid in its encoding. Convert it with iconv().")
  }
  texts
}

# data.frame() would mend names and spread list columns.
new_frame <- function(columns, rows, class = "data.frame") {
  names <- names(columns) %||% character()
  attributes(columns) <- list(names = names, row.names = .set_row_names(rows), class = class)
  columns
}

# `x` cut into consecutive pieces.
pieces <- function(x, sizes) {
  owner <- rep.int(seq_along(sizes), sizes)
  attributes(owner) <- list(levels = as.character(seq_along(sizes)), class = "factor")
  unname(split(x, owner))
}

# What the file says and R's objects have no place for rides along in this attribute.
with_record <- function(x, record) {
  class(record) <- "mpmbridge_record"
  attr(x, "mpmbridge") <- record
  x
}

record_of <- function(x) unclass(attr(x, "mpmbridge", exact = TRUE))

print.mpmbridge_record <- function(x, ...) {
  cat("<kept for write_stack>\n")
  invisible(x)
}

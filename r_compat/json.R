# JSON from base R alone. Matrices go by rows; vectors are always arrays.
json <- function(x) {
  if (is.matrix(x)) x <- lapply(seq_len(nrow(x)), function(i) unname(x[i, ]))
  if (is.list(x)) {
    items <- vapply(x, json, "")
    if (is.null(names(x))) return(paste0("[", paste(items, collapse = ","), "]"))
    return(paste0("{", paste0('"', names(x), '":', items, collapse = ",\n"), "}"))
  }
  text <- if (is.character(x)) paste0('"', x, '"') else sprintf("%.17g", as.numeric(x))
  paste0("[", paste(ifelse(is.na(x), "null", text), collapse = ","), "]")
}

versions <- function(...) {
  c(list(R = as.character(getRversion())),
    sapply(c(...), function(name) as.character(packageVersion(name)), simplify = FALSE))
}

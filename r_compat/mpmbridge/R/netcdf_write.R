# Describing variables, then writing them all: ncdf4 must know each before it creates the file.

most_padding <- 2^24

# `dims` are named lengths, in ncdf4's order.
new_variable <- function(name, dims, values, type, attrs = list()) {
  list(list(name = name, dims = dims, values = values, type = type, attrs = attrs))
}

number_variable <- function(name, dim, values, attrs = list()) {
  type <- switch(typeof(values), logical = "byte", integer = "integer", "double")
  if (is.logical(values)) values <- as.integer(values)
  new_variable(name, structure(length(values), names = dim), values, type, attrs)
}

text_variable <- function(name, texts, attrs = list()) {
  texts <- as_utf8(texts)
  bytes <- nchar(texts, "bytes")
  dims <- c(chars = max(bytes, 1), items = length(texts))
  if (!length(texts) || prod(dims) - sum(bytes) > most_padding) {
    texts <- to_json(as.list(texts))
    dims <- c(chars = nchar(texts, "bytes"))
  }
  names(dims) <- sprintf("%s_%d", names(dims), dims)
  new_variable(name, dims, texts, "char", c(attrs, list(`_Encoding` = "utf-8")))
}

column_variables <- function(name, dim, column) {
  if (is.null(column$levels)) {
    return(number_variable(name, dim, column$values, column$attrs))
  }
  levels <- paste0(name, "_levels")
  c(
    number_variable(name, dim, column$values, c(column$attrs, levels = levels)),
    text_variable(levels, column$levels)
  )
}

# Unmarked, text reaches the library as its own bytes. Otherwise R converts it to the locale's.
unmarked <- function(values) {
  if (is.character(values)) Encoding(values) <- "unknown"
  values
}

write_netcdf <- function(path, variables, attrs) {
  lengths <- unlist(lapply(variables, `[[`, "dims"))
  lengths <- lengths[!duplicated(names(lengths))]
  dims <- Map(function(name, n) {
    ncdf4::ncdim_def(name, "", seq_len(max(n, 1)), unlim = n == 0, create_dimvar = FALSE)
  }, names(lengths), lengths)
  defined <- lapply(variables, function(variable) {
    ncdf4::ncvar_def(
      variable$name, "", unname(dims[names(variable$dims)]),
      prec = variable$type, compression = 4
    )
  })
  nc <- ncdf4::nc_create(path, defined, force_v4 = TRUE)
  on.exit(ncdf4::nc_close(nc))
  put_attributes <- function(owner, attrs) {
    for (name in names(attrs)) {
      type <- if (is.character(attrs[[name]])) "text" else "int"
      ncdf4::ncatt_put(nc, owner, name, unmarked(attrs[[name]]), prec = type, definemode = TRUE)
    }
  }
  ncdf4::nc_redef(nc)
  put_attributes(0, attrs)
  for (variable in variables) put_attributes(variable$name, variable$attrs)
  ncdf4::nc_enddef(nc)
  for (variable in variables) {
    if (length(variable$values)) ncdf4::ncvar_put(nc, variable$name, unmarked(variable$values))
  }
}

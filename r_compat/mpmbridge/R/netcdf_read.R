# Taking checked numbers, texts and columns out of a NetCDF-4 file.

type_bytes <- c(byte = 1, char = 1, int = 4, double = 8)

# ncdf4 prints the library's complaint, then raises an error that says little.
quietly <- function(code, fail) {
  result <- NULL
  said <- utils::capture.output(result <- tryCatch(list(code), error = identity))
  if (inherits(result, "mpmbridge_error")) stop(result)
  if (inherits(result, "error")) fail(c(said, conditionMessage(result))[1])
  result[[1]]
}

# The result of `read(file)`.
reading <- function(path, read) {
  verify(path)
  file <- new.env()
  file$bytes <- 0
  on.exit(if (!is.null(file$nc)) ncdf4::nc_close(file$nc))
  damaged <- function(cause) {
    refuse("The file is damaged (", cause, "). ", again, fault = "damaged")
  }
  file$nc <- quietly(ncdf4::nc_open(path, suppress_dimvals = TRUE), damaged)
  quietly(read(file), damaged)
}

has_variable <- function(file, name) name %in% names(file$nc$var)

attributes_of <- function(file, name) {
  lapply(ncdf4::ncatt_get(file$nc, name), function(value) {
    if (is.character(value)) checked_utf8(value, "an attribute") else value
  })
}

checked_utf8 <- function(texts, place) {
  if (!all(validUTF8(texts))) invalid(place, " is not UTF-8")
  if (length(texts)) Encoding(texts) <- "UTF-8"
  texts
}

dimension_length <- function(file, name) {
  (file$nc$dim[[name]] %||% invalid("it has no dimension ", name))$len
}

find_variable <- function(file, name, types) {
  if (!is_string(name) || !has_variable(file, name)) invalid("it has no variable ", name)
  variable <- file$nc$var[[name]]
  if (!variable$prec %in% types) {
    invalid("the variable ", name, " must be of type ", paste(types, collapse = " or "))
  }
  variable
}

stored_values <- function(file, variable) {
  shape <- vapply(variable$dim, function(dim) as.numeric(dim$len), 0)
  # ncdf4 keeps lengths in 32 bits. Past that they wrap, to 0 among others, which is otherwise
  # the length of unlimited dimensions alone.
  wrapped <- shape < 0 | (shape == 0 & !vapply(variable$dim, `[[`, NA, "unlim"))
  file$bytes <- file$bytes + if (any(wrapped)) Inf else prod(shape) * type_bytes[[variable$prec]]
  check_size(file$bytes)
  if (any(shape == 0)) {
    return(vector(switch(variable$prec, double = "double", char = "character", "integer")))
  }
  as.vector(ncdf4::ncvar_get(file$nc, variable, raw_datavals = TRUE))
}

read_numbers <- function(file, name, dim, types) {
  variable <- find_variable(file, name, types)
  if (!identical(vapply(variable$dim, `[[`, "", "name"), dim)) {
    invalid("the variable ", name, " must have the one dimension ", dim)
  }
  attrs <- attributes_of(file, name)
  for (packing in intersect(c("scale_factor", "add_offset"), names(attrs))) {
    invalid("the variable ", name, " has the attribute ", packing)
  }
  for (fill in unlist(attrs[c("_FillValue", "missing_value")])) {
    if (!is.na(fill) && !(variable$prec == "int" && fill == -2^31)) {
      invalid("the variable ", name, " marks missing values by ", fill)
    }
  }
  stored_values(file, variable)
}

read_texts <- function(file, name) {
  variable <- find_variable(file, name, "char")
  if (!variable$ndims %in% 1:2) invalid("the variable ", name, " must have one or two dimensions")
  texts <- checked_utf8(stored_values(file, variable), paste("the variable", name))
  if (variable$ndims == 2) {
    return(texts)
  }
  texts <- in_variable(name, parse_json(texts))
  if (!is.list(texts) || !is.null(names(texts)) || !all(vapply(texts, is_string, NA))) {
    invalid("the variable ", name, " must be an array of texts")
  }
  as.character(texts)
}

# A column as stored: its attributes, its values and, if it is coded, its levels.
read_column <- function(file, name, dim) {
  values <- read_numbers(file, name, dim, c("int", "double"))
  attrs <- attributes_of(file, name)
  levels <- if (!is.null(attrs[["levels"]])) read_texts(file, attrs[["levels"]])
  stored_column(attrs[intersect(column_attributes, names(attrs))], values, levels)
}

# Decoding raises plain errors when parts do not fit. This names the variable.
in_variable <- function(name, code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "mpmbridge_error")) at(paste("The variable", name), stop(error))
    invalid("in the variable ", name, ", ", conditionMessage(error))
  })
}

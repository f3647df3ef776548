# Tagged JSON, in which list columns and the version record are stored.

parse_json <- function(text) {
  # jsonlite would cut the text short there, without a word.
  if (grepl("(?<!\\\\)(\\\\\\\\)*\\\\u0000", text, perl = TRUE)) {
    refuse("A text holds the character NUL, which R cannot. Remove it in Python.")
  }
  jsonlite::parse_json(text, bigint_as_char = TRUE)
}

to_json <- function(value) {
  json <- jsonlite::toJSON(value, auto_unbox = TRUE, null = "null", json_verbatim = TRUE)
  as_utf8(as.character(json))
}

from_tagged <- function(text) untag(parse_json(text))

untag <- function(node) {
  if (!is.list(node)) {
    return(node)
  }
  if (is.null(names(node))) {
    return(lapply(node, untag))
  }
  if (!is_string(node[["type"]])) stop("a tag has no type")
  values <- untag(node[["values"]])
  switch(node[["type"]],
    real = readBin(from_hex(node[["bits"]]), "double", endian = "big"),
    dict = with_names(values, untag(node[["names"]])),
    array = untag_array(values, node[["dtype"]], as.numeric(node[["shape"]])),
    vector = untag_vector(values, node),
    index = values %||% untag_range(as.numeric(node[["range"]])),
    table = untag_table(values, node),
    series = if (is_plain(node[["index"]])) values else with_names(values, untag(node[["index"]])),
    scalar = untag(node[["value"]]),
    masked = replace(values[[1]], values[[2]], NA),
    complex = complex(real = values[[1]], imaginary = values[[2]]),
    bytes = from_hex(node[["hex"]]),
    date = as.Date(node[["value"]], "%Y-%m-%d"),
    tuple = values,
    `NA` = NA,
    NaT = NA,
    stop("the tag ", node[["type"]], " is unknown")
  )
}

from_hex <- function(hex) {
  if (!grepl("^([0-9a-fA-F]{2})*$", hex)) stop("a tag has digits that are not hexadecimal")
  as.raw(strtoi(regmatches(hex, gregexpr("..", hex))[[1]], 16))
}

with_names <- function(values, names) {
  if (length(values) != length(names)) stop("names and values differ in number")
  structure(values, names = as.character(names))
}

untag_range <- function(range) {
  range[1] + range[3] * (seq_len(max(0, ceiling((range[2] - range[1]) / range[3]))) - 1)
}

# Whether an index only counts from 0.
is_plain <- function(index) identical(as.numeric(index[["range"]])[-2], c(0, 1))

untag_table <- function(columns, node) {
  rows <- untag(node[["index"]])
  if (any(lengths(columns) != length(rows))) stop("the columns of a table differ in length")
  table <- new_frame(with_names(columns, untag(node[["names"]])), length(rows))
  if (!is_plain(node[["index"]])) row.names(table) <- make.unique(paste(rows))
  table
}

untag_array <- function(values, dtype, shape) {
  if (length(values) != prod(shape)) stop("an array does not have the size of its shape")
  if (grepl("64\\[", dtype)) {
    values <- untag_times(as.numeric(values), dtype)
  } else if (dtype != "object") {
    modes <- c(bool = "logical", str = "character", float = "double", complex = "complex")
    mode <- c(modes, int = "integer", uint = "integer")[[sub("[0-9]+$", "", dtype)]]
    values <- unlist(c(list(vector(mode)), values))
  }
  if (length(shape) < 2) {
    return(values)
  }
  order <- aperm(array(seq_along(values), rev(shape)))
  structure(values[order], dim = shape)
}

untag_times <- function(counts, dtype) {
  counts[counts == -2^63] <- NA
  unit <- gsub(".*\\[|\\]", "", dtype)
  span <- c(W = 604800, D = 86400, h = 3600, m = 60, 1 / ticks_per_second)[unit]
  if (is.na(span)) refuse("R has no times in the unit ", unit, ". Convert them in Python.")
  seconds <- counts * unname(span)
  if (startsWith(dtype, "date")) .POSIXct(seconds, "UTC") else .difftime(seconds, "secs")
}

untag_vector <- function(cells, node) {
  if (identical(node[["column_type"]], "list")) {
    return(cells)
  }
  cells[lengths(cells) == 0] <- NA_integer_
  values <- unlist(c(list(integer()), cells))
  if (identical(node[["column_type"]], "real")) values <- as.double(values)
  levels <- if (!is.null(node[["levels"]])) as.character(node[["levels"]])
  decode_column(stored_column(node[intersect(column_attributes, names(node))], values, levels))
}

to_tagged <- function(x) to_json(tag(x))

tag <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  if (is.data.frame(x)) {
    return(tag_table(x))
  }
  if (is.raw(x)) {
    return(list(type = "bytes", hex = paste(x, collapse = "")))
  }
  if (length(dim(x)) > 1) {
    return(tag_array(x))
  }
  if (!is.null(names(x))) {
    return(list(type = "dict", names = tag_each(names(x)), values = tag_each(x)))
  }
  if (is.object(x) || !is.vector(c(x))) {
    return(tag_vector(x))
  }
  if (is.list(x)) tag_each(x) else if (length(x) == 1) tag_scalar(x) else tag_vector(x)
}

tag_each <- function(x) lapply(unname(as.list(x)), tag)

tag_scalar <- function(x) {
  if (is.complex(x)) {
    return(list(type = "complex", values = tag_each(c(Re(x), Im(x)))))
  }
  if (!is.double(x)) {
    return(if (is.na(x)) NULL else if (is.character(x)) as_utf8(x) else x)
  }
  if (!is.finite(x)) {
    return(list(type = "real", bits = paste(writeBin(x, raw(), endian = "big"), collapse = "")))
  }
  # jsonlite keeps 15 digits, and writes 2 for 2.0, which would come back an integer.
  structure(sprintf("%.16e", x), class = "json")
}

tag_array <- function(x) {
  dtypes <- c(double = "float64", integer = "int32", logical = "bool", character = "str")
  dtype <- unname(dtypes[typeof(x)])
  if (is.na(dtype) || (!is.double(x) && anyNA(x))) dtype <- "object"
  list(type = "array", dtype = dtype, shape = as.list(dim(x)), values = tag_each(c(aperm(x))))
}

tag_vector <- function(x) {
  if (is.list(x) && !inherits(x, "POSIXlt")) {
    return(list(type = "vector", column_type = "list", values = tag_each(unclass(x))))
  }
  column <- encode_column(x)
  levels <- if (!is.null(column$levels)) list(levels = as.list(column$levels))
  c(type = "vector", column$attrs, levels, list(values = tag_each(column$values)))
}

tag_table <- function(x) {
  index <- function(...) list(type = "index", name = NULL, ...)
  rows <- if (.row_names_info(x) > 0) {
    index(values = tag_vector(row.names(x)))
  } else {
    index(range = list(0L, nrow(x), 1L))
  }
  columns <- lapply(unname(as.list(x)), tag_vector)
  list(type = "table", names = index(values = tag_vector(names(x))), index = rows, values = columns)
}

# A column of a table, to and from plain numbers and the texts that they stand for.

column_attributes <- c("column_type", "python_type", "ordered", "time_unit", "time_zone")
ticks_per_second <- c(s = 1, ms = 1e3, us = 1e6, ns = 1e9)
integer_types <- paste0(c("Int", "int", "UInt", "uint"), rep(c(8, 16, 32, 64), each = 4))
python_types <- list(
  real = c("float64", "float32", "Float64", "Float32"),
  integer = integer_types,
  logical = c("boolean", "bool"),
  text = c("str", "string", "object", "object-nan"),
  factor = c("str", "string", "object", "bool", "float64", "float32", integer_types),
  date = "datetime64",
  time = "datetime64",
  duration = "timedelta64",
  list = c("object", "complex128")
)

stored_column <- function(attrs, values, levels = NULL) {
  list(attrs = attrs, values = values, levels = levels)
}

decode_column <- function(column) {
  attrs <- column$attrs
  type <- attrs[["column_type"]]
  if (!is_string(type) || !type %in% names(python_types)) stop("its column_type is unknown")
  if (!all(attrs[["python_type"]] %in% python_types[[type]])) stop("its python_type is unknown")
  x <- switch(type,
    real = decode_real(column),
    integer = whole_numbers(column),
    logical = decode_logical(column),
    text = column$levels[positions(column)],
    factor = decode_factor(column),
    date = .Date(as.numeric(whole_numbers(column))),
    time = .POSIXct(seconds(column), r_zone(attrs[["time_zone"]] %||% "UTC")),
    duration = .difftime(seconds(column), "secs"),
    list = lapply(column$levels, from_tagged)[positions(column)]
  )
  if (!fits(x, type, attrs[["python_type"]])) stop("its values do not fit its python_type")
  x
}

positions <- function(column) {
  if (is.null(column$levels) || !is.integer(column$values)) {
    stop("it must be of type int and have levels")
  }
  if (any(column$values < 0 | column$values >= length(column$levels), na.rm = TRUE)) {
    stop("it has a code outside its ", length(column$levels), " levels")
  }
  column$values + 1L
}

decode_real <- function(column) {
  if (!is.double(column$values) || !is.null(column$levels)) {
    stop("it must be of type double, without levels")
  }
  column$values
}

is_whole <- function(x) all(abs(x) <= 2^53 & x == round(x), na.rm = TRUE)

is_digits <- function(x) all(is.na(x) | grepl("^-?[0-9]+$", x))

# Integers if they fit, else doubles if those are exact, else the digits as text.
whole_numbers <- function(column) {
  x <- column$values
  if (!is.null(column$levels)) {
    x <- column$levels[positions(column)]
    if (!is_digits(x)) stop("it must hold whole numbers")
    if (any(abs(as.numeric(x)) >= 2^53, na.rm = TRUE)) {
      return(x)
    }
    x <- as.numeric(x)
  }
  if (!is_whole(x)) stop("it must hold whole numbers")
  if (all(abs(x) < 2^31, na.rm = TRUE)) as.integer(x) else replace(x, is.na(x), NA)
}

decode_logical <- function(column) {
  x <- whole_numbers(column)
  if (!all(x %in% c(0, 1, NA))) stop("it must hold only 0 and 1")
  x == 1
}

decode_factor <- function(column) {
  ordered <- column$attrs[["ordered"]] %||% "false"
  if (!ordered %in% c("true", "false")) stop("its attribute ordered must be true or false")
  if (anyDuplicated(column$levels)) stop("its levels must be unique")
  class <- c(if (ordered == "true") "ordered", "factor")
  structure(positions(column), levels = column$levels, class = class)
}

seconds <- function(column) {
  unit <- column$attrs[["time_unit"]]
  if (!isTRUE(unit %in% names(ticks_per_second))) stop("its time_unit is unknown")
  as.numeric(whole_numbers(column)) / ticks_per_second[[unit]]
}

# R takes an offset as a POSIX rule, in which the sign is reversed.
r_zone <- function(zone) {
  if (grepl("^[+-][0-9]{2}:[0-9]{2}$", zone)) {
    return(paste0("<", sub(":", "", zone), ">", chartr("+-", "-+", zone)))
  }
  if (!grepl("^[A-Za-z][A-Za-z0-9_+/-]*$", zone)) stop("its time_zone is unknown")
  zone
}

# Whether Python could give these values this type.
fits <- function(x, type, python_type) {
  if (is.null(python_type)) {
    return(type != "integer" || is.integer(x))
  }
  if (type == "real" && endsWith(python_type, "32")) {
    single <- readBin(writeBin(as.vector(x), raw(), size = 4), "double", length(x), size = 4)
    return(all(single == x, na.rm = TRUE))
  }
  if (type == "integer") {
    return(fits_integer(x, python_type))
  }
  !(type == "logical" && python_type == "bool" && anyNA(x))
}

fits_integer <- function(x, python_type) {
  bits <- as.numeric(sub("[A-Za-z]+", "", python_type))
  range <- if (grepl("^[Uu]", python_type)) c(0, 2^bits) else c(-1, 1) * 2^(bits - 1)
  numbers <- as.numeric(x)
  # As doubles, the largest integers of 64 bits round up to the bound.
  below <- if (bits == 64) numbers <= range[2] else numbers < range[2]
  all(numbers >= range[1] & below, na.rm = TRUE) && !(grepl("^[iu]", python_type) && anyNA(x))
}

# What writing needs in order to store a column as it was. R's times and lists say less than the
# file's, so those are kept whole.
column_record <- function(column, x) {
  type <- column$attrs[["column_type"]]
  whole <- type %in% c("time", "duration", "list")
  list(
    attrs = column$attrs, mode = typeof(x), levels = levels(x),
    zone = attr(x, "tzone"), stored = if (whole) column, read = if (whole) x
  )
}

encode_column <- function(x, record = NULL) {
  if (!is.null(record[["stored"]]) && identical(x, record[["read"]])) {
    return(record[["stored"]])
  }
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "AsIs")) oldClass(x) <- setdiff(oldClass(x), "AsIs")
  if (length(dim(x)) > 1) refuse("It is a matrix or a table. Make it several columns.")
  type <- column_type(x, record)
  column <- switch(type,
    real = stored_column(list(), as.vector(x)),
    integer = if (is.character(x)) coded(x) else whole_column(x),
    logical = whole_column(x),
    text = coded(x),
    factor = encode_factor(x),
    date = whole_column(floor(as.numeric(x))),
    time = encode_time(as.numeric(x), record, time_zone(x, record)),
    duration = encode_time(as.numeric(x, units = "secs"), record, NULL),
    list = coded(replace(vapply(x, to_tagged, ""), vapply(x, is.null, NA), NA))
  )
  column$attrs <- c(list(column_type = type), column$attrs)
  column$attrs$python_type <- python_type(x, type, record)
  column
}

column_type <- function(x, record) {
  classes <- c(factor = "factor", date = "Date", time = "POSIXct", duration = "difftime")
  known <- names(classes)[inherits(x, classes, which = TRUE) > 0]
  if (length(known)) {
    return(known[1])
  }
  modes <- c(double = "real", integer = "integer", logical = "logical", character = "text")
  type <- c(modes, list = "list")[typeof(x)]
  if (is.object(x) || is.na(type)) {
    refuse("Its class, ", class(x)[1], ", cannot be stored. Make it numbers, text or dates.")
  }
  if (is_wide_integer(x, record)) "integer" else unname(type)
}

# Whether these doubles or texts stand for integers that were too large for R's.
is_wide_integer <- function(x, record) {
  identical(record$attrs[["column_type"]], "integer") && identical(typeof(x), record$mode) &&
    (if (is.character(x)) is_digits(x) else is_whole(x)) &&
    fits(x, "integer", record$attrs[["python_type"]])
}

# The type that the column had in Python, unless changes in R have outgrown it.
python_type <- function(x, type, record) {
  before <- record$attrs[["python_type"]]
  same <- identical(record$attrs[["column_type"]], type) && type != "list"
  if (same && all(levels(x) %in% record$levels) && fits(x, type, before)) before
}

coded <- function(texts) {
  texts <- as_utf8(as.vector(texts))
  levels <- unique(texts[!is.na(texts)])
  stored_column(list(), match(texts, levels) - 1L, levels)
}

whole_column <- function(x) {
  x <- as.numeric(x)
  if (any(is.infinite(x))) refuse("It holds an infinite date or time. Make that NA.")
  if (!is_whole(x)) {
    return(coded(ifelse(is.na(x), NA_character_, sprintf("%.0f", x))))
  }
  stored_column(list(), if (all(abs(x) < 2^31, na.rm = TRUE)) as.integer(x) else x)
}

encode_factor <- function(x) {
  if (anyNA(levels(x))) refuse("NA is one of its levels. Give that level a name.")
  attrs <- if (is.ordered(x)) list(ordered = "true")
  stored_column(attrs, as.integer(x) - 1L, as_utf8(as.character(levels(x))))
}

time_zone <- function(x, record) {
  zone <- attr(x, "tzone")[1]
  if (!is.null(zone) && identical(zone, record$zone)) {
    return(record$attrs[["time_zone"]])
  }
  if (isTRUE(zone %in% OlsonNames())) zone else "UTC"
}

encode_time <- function(seconds, record, zone) {
  unit <- record$attrs[["time_unit"]] %||% "s"
  if (unit != "ns" && !is_whole(seconds * ticks_per_second[[unit]])) unit <- "us"
  column <- whole_column(round(seconds * ticks_per_second[[unit]]))
  column$attrs <- c(list(time_unit = unit), if (!is.null(zone)) list(time_zone = zone))
  column
}

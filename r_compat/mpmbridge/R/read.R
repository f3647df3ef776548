# Which variables make up a stack file, and how they must agree.

stack_format <- "mpm-bridge stack"
# All but sparse models are written in the first version, which more programs read.
stack_version <- 1L
sparse_version <- 2L
provenance_names <- c("source_file", "source_sha256", "database_version")
table_dimensions <- c(metadata = "model", stage_table = "stage")

read_stack <- function(path, as = c("auto", "CompadreDB", "list")) {
  check_path(path)
  as <- match.arg(as)
  database <- as_database(as)
  flat <- at(path, reading(existing_file(path), read_flat))
  if (!is.null(flat$places)) {
    return(if (as == "CompadreDB") to_database(at(path, spelled_out(flat))) else to_lists(flat))
  }
  if (database) to_database(flat) else to_lists(flat)
}

as_database <- function(as) {
  possible <- as != "list" && requireNamespace("Rcompadre", quietly = TRUE)
  if (as == "CompadreDB" && !possible) {
    refuse("A CompadreDB needs Rcompadre. Install it, or read with as = \"list\".")
  }
  possible
}

# The content of a file, with the models still end to end.
read_flat <- function(file) {
  attrs <- attributes_of(file, 0)
  check_format(attrs)
  sparse <- attrs[["format_version"]] == sparse_version
  sizes <- read_sizes(file, sparse)
  split <- any(has_variable(file, c("U", "F", "C")))
  parts <- c("A", if (split) c("U", "F", "C"))
  stage_name <- read_column(file, "stage_name", "stage")
  list(
    sizes = sizes,
    cells = Map(function(part) read_numbers(file, part, "cell", "double"), parts),
    places = if (sparse) read_places(file, sizes, parts),
    stage_name = in_variable("stage_name", stage_name$levels[positions(stage_name)]),
    facts = read_facts(file),
    metadata = read_table(file, "metadata"),
    stage_table = read_table(file, "stage_table"),
    version = read_version(file),
    provenance = attrs[intersect(provenance_names, names(attrs))]
  )
}

check_format <- function(attrs) {
  if (!identical(attrs[["format"]], stack_format)) foreign()
  version <- attrs[["format_version"]]
  if (!is.integer(version) || !isTRUE(version >= 1)) {
    invalid("its format_version must be a whole number from 1")
  }
  if (version > sparse_version) {
    refuse(
      "The file is too new: it has stack format ", version, ", and this mpmbridge reads up to ",
      "format ", sparse_version, ". Upgrade mpmbridge.",
      fault = "too_new"
    )
  }
}

read_sizes <- function(file, sparse) {
  sizes <- read_numbers(file, "n_stages", "model", "int")
  cells <- read_numbers(file, "n_cells", "model", "int")
  if (!isTRUE(all(sizes >= 1))) invalid("n_stages is below 1")
  fits <- if (sparse) cells >= 0 & cells <= sizes^2 else cells == sizes^2
  if (!isTRUE(all(fits))) invalid("n_cells does not fit the square of n_stages")
  needed <- c(stage = sum(as.numeric(sizes)), cell = sum(as.numeric(cells)))
  for (dim in names(needed)) {
    found <- dimension_length(file, dim)
    if (found != needed[[dim]]) {
      invalid("the dimension ", dim, " has length ", found, ", but the models need ", needed[[dim]])
    }
  }
  sizes
}

read_facts <- function(file) {
  years <- read_numbers(file, "projection_interval", "model", "double")
  if (!all(is.na(years) | (is.finite(years) & years > 0))) {
    invalid("the variable projection_interval must be positive and finite, or NaN")
  }
  flags <- Map(function(name) {
    values <- read_numbers(file, name, "model", "byte")
    if (!all(values %in% 0:1)) invalid("the variable ", name, " must hold only 0 and 1")
    values == 1
  }, c("split_known", "fecundity_known"))
  c(list(projection_interval = years), flags)
}

# The columns of a table, and a record of how each was stored.
read_table <- function(file, table) {
  listing <- paste0(table, "_columns")
  if (!has_variable(file, listing)) {
    return(list(columns = list(), records = list()))
  }
  names <- read_texts(file, listing)
  listed <- paste(attributes_of(file, listing)[["variables"]], collapse = " ")
  variables <- strsplit(trimws(listed), "[[:space:]]+")[[1]]
  if (length(names) != length(variables)) {
    invalid(listing, " has ", length(names), " names, but lists ", length(variables), " variables")
  }
  stored <- lapply(variables, read_column, file = file, dim = table_dimensions[[table]])
  columns <- Map(function(column, name) in_variable(name, decode_column(column)), stored, variables)
  list(
    columns = with_names(columns, names),
    records = with_names(Map(column_record, stored, columns), column_keys(names))
  )
}

# Names can be empty or repeat.
column_keys <- function(names) make.unique(sprintf("_%s", names), sep = "\r")

read_version <- function(file) {
  if (!has_variable(file, "version_record")) {
    return(list(read = list()))
  }
  text <- read_texts(file, "version_record")
  in_variable("version_record", {
    if (length(text) != 1 || !identical(as.list(parse_json(text))[["type"]], "dict")) {
      stop("there must be exactly one dict")
    }
    list(read = lapply(from_tagged(text), simplified), stored = text)
  })
}

# The version record holds R's vectors as lists.
simplified <- function(value) {
  alike <- is.list(value) && is.null(names(value)) && all(lengths(value) == 1) &&
    length(unique(lapply(value, class))) == 1 && is.atomic(value[[1]]) && !is.object(value[[1]])
  if (alike) unlist(value) else value
}

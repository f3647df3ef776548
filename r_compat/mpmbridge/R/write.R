write_stack <- function(x, path) {
  check_path(path)
  at(path, {
    parts <- take_apart(x)
    variables <- stack_variables(parts)
    version <- if (parts$sparse) sparse_version else stack_version
    attrs <- c(
      list(format = stack_format, format_version = version),
      writer = paste("mpmbridge", utils::packageVersion("mpmbridge")),
      parts$record$provenance
    )
    replacing(path, function(temporary) {
      quietly(write_netcdf(temporary, variables, attrs), function(cause) {
        refuse("The file could not be written (", cause, "). Check the free space.")
      })
      seal(temporary)
    })
  })
  warn_of_ending(path)
  invisible(path)
}

# The file is written all the same, since scripts may read it back with read_stack.
warn_of_ending <- function(path) {
  others <- "[.](rds|rdata|rda|csv|tsv|txt|xlsx?|ods|json|mat|parquet|zarr)$"
  if (grepl(others, path, ignore.case = TRUE)) {
    warning(warningCondition(class = "mpmbridge_warning", paste0(
      path, " was written as a NetCDF stack file, whatever its ending says: only read_stack and ",
      "mpm-bridge open it. End the name in .nc, or use saveRDS or save for R's own formats."
    )))
  }
}

stack_variables <- function(parts) {
  sizes <- parts$sizes
  matrices <- if (parts$split) parts$matrices else parts$matrices["A"]
  facts <- current_facts(parts)
  stage_name <- at("The stage names", encode_column(as.character(unlist(current_stages(parts)))))
  metadata <- as.list(parts$metadata)
  names(metadata)[names(metadata) %in% parts$record$renamed] <- "mat"
  c(
    number_variable("n_stages", "model", sizes, list(sample_dimension = "stage")),
    if (parts$sparse) sparse_variables(matrices, sizes) else dense_variables(matrices, sizes),
    flattened(Map(number_variable, names(facts), "model", facts)),
    column_variables("stage_name", "stage", stage_name),
    table_variables("metadata", metadata, parts$record$metadata),
    table_variables("stage_table", own_stage_columns(parts), parts$record$stage_table),
    at("The version record", text_variable("version_record", version_text(parts)))
  )
}

dense_variables <- function(matrices, sizes) {
  cells <- lapply(matrices, function(each) as.double(unlist(lapply(each, t), use.names = FALSE)))
  c(
    number_variable("n_cells", "model", sizes * sizes, list(sample_dimension = "cell")),
    flattened(Map(number_variable, names(cells), "cell", cells))
  )
}

flattened <- function(lists) do.call(c, unname(lists))

# Without the columns that were added for Rcompadre's sake, unless they have been changed.
own_stage_columns <- function(parts) {
  columns <- stage_columns(parts$tables, parts$sizes)
  stage_name <- as.character(unlist(lapply(parts$records, `[[`, "stages")))
  required <- required_columns(parts$sizes, stage_name)
  is_unchanged <- function(name) identical(columns[[name]], required[[name]])
  columns[!names(columns) %in% Filter(is_unchanged, parts$record$added)]
}

table_variables <- function(table, columns, records) {
  if (!length(columns)) {
    return(list())
  }
  names <- names(columns)
  if (anyNA(names)) refuse("A column of the ", table, " has NA for a name. Name it.")
  # The number keeps each apart from the others, from their levels and from the format's own.
  stems <- substr(gsub("[^A-Za-z0-9]", "_", names, useBytes = TRUE), 1, 64)
  variables <- sprintf("%s%d_%s", table_dimensions[[table]], seq_along(names), stems)
  stored <- Map(function(x, name, key, variable) {
    at(paste0("The ", table, " column '", name, "'"), {
      column_variables(variable, table_dimensions[[table]], encode_column(x, records[[key]]))
    })
  }, columns, names, column_keys(names), variables)
  listed <- list(variables = paste(variables, collapse = " "))
  c(flattened(stored), text_variable(paste0(table, "_columns"), names, listed))
}

version_text <- function(parts) {
  version <- as.list(parts$version)
  attr(version, "mpmbridge") <- NULL
  before <- parts$record$version
  if (!is.null(before[["stored"]]) && identical(version, before[["read"]])) {
    return(before[["stored"]])
  }
  if (length(version) && is.null(names(version))) version <- list(Version = parts$version)
  values <- lapply(version, function(x) if (is.vector(x) && length(x) != 1) as.list(x) else x)
  to_json(list(type = "dict", names = tag_each(names(version)), values = tag_each(values)))
}

# Taking apart whatever holds models: a CompadreDB, a release's list, models or matrices.

matrix_names <- c(A = "matA", U = "matU", F = "matF", C = "matC")

take_apart <- function(x) {
  whole <- as_release(x)
  models <- unname(whole[["mat"]])
  metadata <- whole[["metadata"]] %||% new_frame(list(), length(models))
  if (!is.data.frame(metadata)) refuse("The metadata must be a data frame.")
  fields <- lapply(models, model_fields)
  tables <- unname(whole[["matrixClass"]]) %||% lapply(fields, `[[`, "matrixClass")
  if (nrow(metadata) != length(models) || length(tables) != length(models)) {
    refuse(
      "There are ", length(models), " models, ", nrow(metadata), " rows of metadata and ",
      length(tables), " stage tables. Subset mat, metadata and matrixClass alike."
    )
  }
  given <- lapply(matrix_names, function(name) lapply(fields, `[[`, name))
  sparse <- any(vapply(Filter(isS4, flattened(given)), is_sparse, NA))
  completed <- fields
  rows <- which(!are_complete(given, tables))
  completed[rows] <- lapply(rows, function(i) complete_model(fields[[i]], tables[[i]], i, sparse))
  matrices <- lapply(matrix_names, function(name) lapply(completed, `[[`, name))
  record <- record_of(whole[["version"]])
  unsplit <- vapply(fields, function(own) is.null(own[["matU"]]), NA)
  # A CompadreMat holds A alone by having NA in the rest.
  blank <- all(vapply(flattened(matrices[-1]), function(x) !is_sparse(x) && all(is.na(x)), NA))
  declared <- record$split %||% ("MatrixSplit" %in% names(metadata))
  list(
    sizes = vapply(matrices$A, nrow, 0L), matrices = matrices, unsplit = unsplit, sparse = sparse,
    split = !blank || (declared && !(length(models) && all(unsplit))),
    metadata = metadata, tables = tables, records = lapply(models, record_of),
    version = whole[["version"]], record = record
  )
}

as_release <- function(x) {
  if (isS4(x) && inherits(x, "CompadreDB")) {
    columns <- as.list(x@data)
    metadata <- new_frame(columns[names(columns) != "mat"], length(columns[["mat"]]))
    return(list(mat = columns[["mat"]], metadata = metadata, version = x@version))
  }
  if (isS4(x) || is.matrix(x) || any(matrix_names %in% names(x))) {
    return(list(mat = list(x)))
  }
  if (!is.list(x) || is.data.frame(x)) {
    refuse("Give a CompadreDB, a list as read_stack returns it, a list of models or a matrix.")
  }
  if (is.list(x[["mat"]])) {
    return(x)
  }
  list(mat = x, metadata = if (!is.null(names(x))) new_frame(list(name = names(x)), length(x)))
}

model_fields <- function(model) {
  if (isS4(model) && !is_matrix_object(model)) {
    return(attributes(model))
  }
  if (is.list(model)) model else list(matA = model)
}

# Which models need no completing and no complaint. A database has too many to ask one by one.
are_complete <- function(given, tables) {
  order <- function(x) if (is.double(x) && is.matrix(x) && dim(x)[1] == dim(x)[2]) dim(x)[1] else 0L
  sizes <- lapply(given, vapply, order, 0L)
  rows <- vapply(tables, function(x) if (is.data.frame(x)) .row_names_info(x, 2L) else -1L, 0L)
  Reduce(`&`, lapply(sizes, `==`, sizes$A), sizes$A > 0 & (lengths(tables) == 0 | rows == sizes$A))
}

# All four matrices. C defaults to zero and A to the sum; the split is never guessed.
complete_model <- function(fields, table, row, sparse) {
  given <- fields[intersect(matrix_names, names(fields))]
  given <- given[!vapply(given, is.null, NA)]
  given <- lapply(given, function(x) if (is_matrix_object(x) && !is_sparse(x)) as.matrix(x) else x)
  check_model(given, table, row)
  n <- nrow(given[[1]])
  if (is.null(given[["matU"]])) {
    given[matrix_names[-1]] <- list(if (sparse) NA_real_ else matrix(NA_real_, n, n))
  }
  given[["matC"]] <- given[["matC"]] %||% zero_matrix(n, sparse)
  given[["matA"]] <- given[["matA"]] %||% (given[["matU"]] + given[["matF"]] + given[["matC"]])
  if (!is_sparse(given[["matA"]])) given[["matA"]] <- as.matrix(given[["matA"]])
  given
}

zero_matrix <- function(n, sparse) {
  if (sparse) Matrix::Matrix(0, n, n, sparse = TRUE, doDiag = FALSE) else matrix(0, n, n)
}

check_model <- function(given, table, row) {
  if (!identical(names(given), "matA") && !all(c("matU", "matF") %in% names(given))) {
    refuse("Model ", row, " needs matA alone, or both matU and matF.")
  }
  n <- NROW(given[[1]])
  for (name in names(given)) {
    if (!is_square(given[[name]], n)) {
      refuse(name, " of model ", row, " must be a square matrix of numbers, as large as the rest.")
    }
  }
  if (length(table) && !(is.data.frame(table) && nrow(table) == n)) {
    refuse("The matrixClass of model ", row, " must be a data frame with a row for each stage.")
  }
}

is_square <- function(x, n) {
  numbers <- is.numeric(x) || is_sparse(x) || (is.logical(x) && all(is.na(x)))
  n > 0 && identical(dim(x), c(n, n)) && numbers
}

# The columns of all stage tables, end to end. A model that lacks a column has NA there.
stage_columns <- function(tables, sizes) {
  headers <- lapply(tables, function(table) as.character(names(table)))
  distinct <- unique(headers)
  keys <- lapply(distinct, column_keys)
  kind <- if (length(distinct) == 1) rep(1L, length(tables)) else match(headers, distinct)
  first <- !duplicated(unlist(keys))
  columns <- Map(function(key, name) {
    places <- vapply(keys, function(own) match(key, own), 0L)[kind]
    parts <- Map(function(table, place) if (!is.na(place)) .subset2(table, place), tables, places)
    at(paste0("The stage table column '", name, "'"), joined(parts, sizes))
  }, unlist(keys)[first], unlist(distinct)[first])
  with_names(columns, unlist(distinct)[first])
}

joined <- function(parts, sizes) {
  absent <- vapply(parts, function(x) is.null(x) || (is.logical(x) && all(is.na(x))), NA)
  if (all(absent)) {
    return(rep(NA, sum(sizes)))
  }
  parts <- parts[!absent]
  if (length(unique(lapply(parts, oldClass))) > 1) {
    parts <- lapply(parts, function(x) if (is.factor(x)) as.character(x) else x)
    if (any(vapply(parts, is.object, NA))) refuse("Its class differs between models. Choose one.")
  }
  known <- rep(!absent, sizes)
  values <- do.call(c, parts)
  if (length(values) != sum(known)) refuse("It is a matrix or a table. Make it several columns.")
  values[replace(cumsum(known), !known, NA)]
}

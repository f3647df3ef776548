# The `x` of an mpm_ function as it is sent, and models that come back in the form that it had.

# `sent`, and what is needed to give models back: `form`, `as`, `names` and `dropped`.
holding <- function(x, input, caller) {
  if (is.null(x)) {
    if (input != "table") refuse("Give the models as the first argument, x.")
    return(list())
  }
  if (is_string(x)) {
    return(list(sent = sent_file(x)))
  }
  if (is.data.frame(x) && input != "models" && !any(c("mat", matrix_names) %in% names(x))) {
    return(list(sent = list(table = sent_table(x))))
  }
  if (input == "models_or_table" && is.numeric(x) && is.null(dim(x))) {
    return(list(sent = list(table = data.frame(lx = unname(x)))))
  }
  if (inherits(x, "lefkoMat")) {
    return(list(sent = through_temporary(x, ".rds", saveRDS)))
  }
  holding_models(in_usual_form(x), caller)
}

holding_models <- function(x, caller) {
  form <- form_of(x)
  whole <- as_release(x)
  if (form == "list") whole$metadata <- with_facts_beside(whole$metadata, x, caller)
  named <- form == "list" && !is.null(names(x)) && !anyDuplicated(names(x)) &&
    all(nzchar(names(x)) & !is.na(names(x)))
  kept <- vapply(whole$metadata, is_plain_column, NA)
  list(
    sent = c(sent_models(whole, named), single = form == "one"), form = form,
    as = if (form == "release") "list", names = if (form == "list") names(x),
    compadre = form %in% c("one", "list") && inherits(whole$mat[1][[1]], "CompadreMat"),
    dropped = names(kept)[!kept]
  )
}

form_of <- function(x) {
  if (inherits(x, "CompadreDB")) {
    return("database")
  }
  if (isS4(x) || is.matrix(x) || any(matrix_names %in% names(x))) {
    return("one")
  }
  if (!is.list(x)) {
    refuse("x must be a matrix, a list of matU and matF, a list of those, or a CompadreDB.")
  }
  if (is.list(x[["mat"]])) "release" else "list"
}

# Other ways in which R users hold models, as those that as_release knows.
in_usual_form <- function(x) {
  if (is.array(x) && length(dim(x)) == 3) {
    slice <- function(i) array(x[, , i], dim(x)[1:2], dimnames(x)[1:2])
    return(structure(lapply(seq_len(dim(x)[3]), slice), names = dimnames(x)[[3]]))
  }
  if (isS4(x) || !is.list(x)) {
    return(x)
  }
  x <- with_part_names(x)
  parts <- intersect(matrix_names, names(x))
  in_columns <- length(parts) && is.list(x[[parts[1]]]) && !is.data.frame(x[[parts[1]]])
  if (is.data.frame(x) && (in_columns || is.list(x[["mat"]]))) {
    mat <- x[["mat"]] %||% .mapply(list, as.list(x)[parts], NULL)
    return(list(mat = mat, metadata = as.data.frame(x)[setdiff(names(x), c("mat", parts))]))
  }
  if (in_columns) {
    if (length(unique(lengths(x[parts]))) > 1) refuse("The lists of matrices differ in length.")
    return(structure(.mapply(list, x[parts], NULL), names = names(x[[parts[1]]])))
  }
  if (is.data.frame(x)) as.matrix(x) else x
}

# list(U = , F = ) is one model and not two, and Rage also calls reproduction matR.
with_part_names <- function(model) {
  own <- names(model)
  if ("U" %in% own && all(own %in% names(matrix_names))) names(model) <- matrix_names[own]
  if ("matR" %in% own && !"matF" %in% own) names(model)[own == "matR"] <- "matF"
  model
}

# Inside mutate or with, the column `mat` has the others beside it. Two of them say which zeros
# were never measured, without which the numbers would differ from those of the database.
with_facts_beside <- function(metadata, x, caller) {
  if (!length(x) || !inherits(x[[1]], "CompadreMat") || !identical(get0("mat", caller), x)) {
    return(metadata)
  }
  beside <- Map(get0, c(fact_columns$split_known, fact_columns$fecundity_known), list(caller))
  beside <- Filter(function(column) is.atomic(column) && length(column) == length(x), beside)
  new_frame(c(as.list(metadata), beside), length(x))
}

is_plain_column <- function(column) is.atomic(column) && length(dim(column)) < 2

sent_table <- function(table, rows = nrow(table)) {
  sent <- new_frame(utf8_deep(Filter(is_plain_column, as.list(table))), rows)
  labels <- attr(table, "row.names")
  if (is.character(labels)) row.names(sent) <- as_utf8(labels)
  sent
}

sent_file <- function(path) {
  if (!nzchar(service_url()) && file.exists(path)) {
    return(list(path = as_utf8(normalizePath(path))))
  }
  list(bytes = read_bytes(at(path, existing_file(path))), name = as_utf8(basename(path)))
}

through_temporary <- function(x, ending, write) {
  path <- tempfile(fileext = ending)
  on.exit(unlink(path))
  write(x, path)
  list(bytes = read_bytes(path), name = paste0("x", ending))
}

given_parts <- function(model) {
  given <- if (is.list(model)) model[names(model) %in% matrix_names] else list(matA = model)
  given[lengths(given) > 0]
}

# Whether a model is more than numbers in place: its labels may have to be lined up, or its parts
# completed. mpm-bridge does both, as it does for Python.
is_irregular <- function(model) {
  given <- given_parts(model)
  if (!length(given) || !all(vapply(given, is_square, NA, NROW(given[[1]])))) {
    return(FALSE) # take_apart says what is wrong
  }
  sides <- unlist(lapply(unname(given), dimnames), recursive = FALSE)
  complete <- identical(names(given), "matA") || all(c("matU", "matF") %in% names(given))
  !complete || any(nzchar(names(sides))) || anyDuplicated(unlist(lapply(unique(sides), unique))) > 0
}

as_matrices <- function(model) {
  if (is.data.frame(model)) {
    return(as.matrix(model))
  }
  if (!is.list(model)) {
    return(model)
  }
  model <- with_part_names(model)
  for (name in matrix_names) {
    if (is.data.frame(model[[name]])) model[[name]] <- as.matrix(model[[name]])
  }
  model
}

sent_models <- function(whole, named) {
  plain <- which(!vapply(whole$mat, isS4, NA))
  whole$mat[plain] <- lapply(whole$mat[plain], as_matrices)
  rows <- plain[vapply(whole$mat[plain], is_irregular, NA)]
  irregular <- lapply(whole$mat[rows], given_parts)
  whole$mat[rows] <- lapply(irregular, function(model) unname(0 * as.matrix(model[[1]])))
  parts <- take_apart(whole)
  metadata <- sent_table(parts$metadata)
  if (parts$sparse) {
    if (length(rows)) {
      refuse("Sparse models need matA, or matU and matF, with the stages in one order.")
    }
    whole$metadata <- metadata
    if (named) whole$metadata$model_label <- metadata$name
    return(through_temporary(whole, ".nc", write_stack))
  }
  has_split <- function(model) !identical(names(model), "matA")
  parts$split <- parts$split || any(vapply(irregular, has_split, NA))
  matrices <- if (parts$split) parts$matrices else parts$matrices["A"]
  list(
    sizes = parts$sizes,
    cells = lapply(matrices, function(each) as.double(unlist(each, use.names = FALSE))),
    stage_name = utf8_deep(as.character(unlist(current_stages(parts)))),
    facts = current_facts(parts), irregular = with_names(utf8_deep(irregular), rows),
    metadata = metadata, stage_table = sent_table(own_stage_columns(parts), sum(parts$sizes)),
    version = utf8_deep(Filter(is.atomic, c(as.list(parts$version)))), named = named
  )
}

received_models <- function(value, held) {
  form <- if (value$form == "as_given") held$form %||% "database" else value$form
  if (length(held$dropped) && value$form != "one") {
    warning(warningCondition(class = "mpmbridge_warning", paste0(
      "The list columns ", toString(held$dropped), " were left out of the new models."
    )))
  }
  whole <- form %in% c("database", "release")
  as <- if (whole) held$as %||% "auto" else if (isTRUE(held$compadre)) "CompadreDB" else "list"
  models <- built_models(value, as)
  if (whole) {
    return(models)
  }
  models <- if (isS4(models)) models@data$mat else Map(alone, models$mat, models$matrixClass)
  if (form == "one") models[[1]] else structure(models, names = held$names)
}

built_models <- function(value, as) {
  if (!is.null(value[["file"]])) {
    path <- tempfile(fileext = ".nc")
    on.exit(unlink(path))
    writeBin(value$file, path)
    return(read_stack(path, as))
  }
  for (table in c("metadata", "stage_table")) value[[table]] <- list(columns = c(value[[table]]))
  value$version <- list(read = lapply(value$version, simplified))
  if (as_database(as)) to_database(value) else to_lists(value)
}

# A model outside a database: a bare matrix, or a list. It keeps its record only if that says more.
alone <- function(model, table) {
  record <- record_of(model)
  plain <- is.na(record$projection_interval) && record$split_known && record$fecundity_known
  model <- c(model, if (length(table)) list(matrixClass = table))
  if (length(model) == 1) model <- model$matA
  if (plain) model else with_record(model, record)
}

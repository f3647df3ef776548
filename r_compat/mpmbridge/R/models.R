# Models as R users hold them, made from the flat content of a file.

# COMPADRE's columns from which mpm-bridge takes each fact, where a file does not state it.
fact_columns <- list(
  projection_interval = c("ProjectionInterval", "AnnualPeriodicity"),
  split_known = "MatrixSplit",
  fecundity_known = "MatrixFec"
)
unstated_facts <- list(projection_interval = NaN, split_known = TRUE, fecundity_known = TRUE)

to_lists <- function(flat) {
  tables <- stage_tables(flat$stage_table$columns, flat$sizes)
  matrices <- model_matrices(flat, flat$cells)
  records <- model_records(flat, matrices$matA, tables)
  list(
    metadata = new_frame(flat$metadata$columns, length(flat$sizes)),
    matrixClass = tables,
    mat = Map(with_record, .mapply(list, matrices, NULL), records),
    version = version_with_record(flat)
  )
}

to_database <- function(flat) {
  # A CompadreMat must have all four matrices, and three columns in its stage table.
  cells <- flat$cells
  if (length(cells) == 1) cells[c("U", "F", "C")] <- list(rep(NA_real_, length(cells$A)))
  required <- required_columns(flat$sizes, flat$stage_name)
  added <- setdiff(names(required), names(flat$stage_table$columns))
  tables <- stage_tables(c(required[added], flat$stage_table$columns), flat$sizes)
  matrices <- model_matrices(flat, cells)
  records <- model_records(flat, matrices$matA, tables)

  # new() for each model would take most of the time, in checking what is known to hold.
  definition <- function(name) methods::getClass(name, where = asNamespace("Rcompadre"))
  model_class <- definition("CompadreMat")
  fill <- function(record, ...) {
    model <- model_class@prototype
    attributes(model) <- list(..., class = model_class@className)
    with_record(model, record)
  }
  mat <- .mapply(fill, c(list(record = records), matrices, list(matrixClass = tables)), NULL)

  columns <- flat$metadata$columns
  renamed <- utils::tail(make.unique(c(unique(names(columns)), "mat", "mat"), "_"), 1)
  names(columns)[names(columns) == "mat"] <- renamed
  data <- new_frame(c(list(mat = mat), columns), length(mat), c("tbl_df", "tbl", "data.frame"))
  renamed <- intersect(renamed, names(columns))
  version <- version_with_record(flat, added = added, renamed = renamed)
  methods::new(definition("CompadreDB"), data = data, version = version)
}

required_columns <- function(sizes, stage_name) {
  list(
    MatrixClassOrganized = rep(NA_character_, sum(sizes)),
    MatrixClassAuthor = stage_name,
    MatrixClassNumber = as.numeric(sequence(sizes))
  )
}

# Subsetting a database keeps its version, so that carries what concerns the whole file.
version_with_record <- function(flat, ...) {
  with_record(flat$version$read, list(
    version = flat$version, provenance = flat$provenance, split = length(flat$cells) > 1,
    metadata = flat$metadata$records, stage_table = flat$stage_table$records, ...
  ))
}

stage_tables <- function(columns, sizes) {
  if (!length(columns)) {
    return(lapply(sizes, new_frame, columns = list()))
  }
  rows <- .mapply(list, unname(lapply(columns, pieces, sizes)), NULL)
  Map(function(own, n) new_frame(`names<-`(own, names(columns)), n), rows, sizes)
}

# For each of matA, matU and so on, a list of every model's matrix.
model_matrices <- function(flat, cells) {
  sizes <- flat$sizes
  ends <- cumsum(sizes^2)
  # The releases, which all point to a user agreement, call their columns A1, A2 and so on.
  is_release <- "Agreement" %in% names(flat$version$read)
  matrices <- Map(function(values, part) {
    if (is_release) {
      usual <- lapply(unique(sizes), function(n) list(NULL, paste0(part, seq_len(n))))
      labels <- usual[match(sizes, unique(sizes))]
    } else {
      labels <- lapply(pieces(flat$stage_name, sizes), function(x) if (!anyNA(x)) list(x, x))
    }
    lapply(seq_along(sizes), function(i) {
      n <- sizes[i]
      if (!is.null(flat$places)) {
        return(sparse_matrix(flat$places, values, part, i, n, labels[[i]]))
      }
      matrix(values[(ends[i] - n * n + 1):ends[i]], n, n, byrow = TRUE, dimnames = labels[[i]])
    })
  }, cells, names(cells))
  with_names(matrices, paste0("mat", names(cells)))
}

# Each model carries its own facts and stage names, so that they follow it when rows are chosen
# or reordered. Beside them is what R showed of the same things: if that changes, it wins.
model_records <- function(flat, matrices, tables) {
  shown <- fact_sources(flat$metadata$columns, length(matrices))
  .mapply(list, c(flat$facts, list(
    sources = lapply(seq_along(matrices), function(i) shown[i, ]),
    stages = pieces(flat$stage_name, flat$sizes),
    labels = Map(stage_labels, matrices, tables)
  )), NULL)
}

# A row for each model, with the text of each of `fact_columns`.
fact_sources <- function(metadata, count) {
  names <- unlist(fact_columns, use.names = FALSE)
  texts <- lapply(names, function(name) as.character(metadata[[name]] %||% rep(NA, count)))
  matrix(unlist(texts), count, length(names))
}

# The author's stage names, or else those on the matrix.
stage_labels <- function(matrix, table) {
  authors <- as.character(.subset2(table, "MatrixClassAuthor"))
  if (!all(is.na(authors))) {
    return(authors)
  }
  dimnames(matrix)[[1]] %||% dimnames(matrix)[[2]] %||% rep(NA_character_, nrow(matrix))
}

model_facts <- function(x) {
  parts <- take_apart(x)
  facts <- current_facts(parts)
  facts$projection_interval[is.na(facts$projection_interval)] <- NA
  new_frame(c(facts, list(stages = current_stages(parts))), length(parts$sizes))
}

current_facts <- function(parts) {
  count <- length(parts$sizes)
  names <- unlist(fact_columns, use.names = FALSE)
  now <- fact_sources(parts$metadata, count)
  then <- t(vapply(parts$records, function(own) own$sources %||% rep(NA_character_, 4), names))
  changed <- is.na(now) != is.na(then) | (!is.na(now) & !is.na(then) & now != then)
  facts <- Map(function(fact, unstated) {
    values <- vapply(parts$records, function(own) own[[fact]] %||% unstated, unstated)
    # A column that was dropped contradicts nothing.
    watched <- names %in% intersect(fact_columns[[fact]], names(parts$metadata))
    replace(values, rowSums(changed[, watched, drop = FALSE]) > 0, unstated)
  }, names(unstated_facts), unstated_facts)
  if (parts$split) facts$split_known[parts$unsplit] <- FALSE
  facts
}

current_stages <- function(parts) {
  Map(function(matrix, table, record) {
    labels <- stage_labels(matrix, table)
    if (identical(labels, record$labels)) record$stages else labels
  }, parts$matrices$A, parts$tables, parts$records)
}

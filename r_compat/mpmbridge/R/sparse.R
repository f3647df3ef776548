# Sparse models: the cells of format 2, and the matrices of the Matrix package.

# A matrix that is unknown as a whole is dense NA up to this size, and above it has an NA diagonal.
most_unknown <- 1e6

is_sparse <- function(x) isS4(x) && inherits(x, "sparseMatrix")

is_matrix_object <- function(x) isS4(x) && inherits(x, "Matrix")

# Where the stored cells are, and the value of the rest of each matrix.
read_places <- function(file, sizes, parts) {
  counts <- read_numbers(file, "n_cells", "model", "int")
  model <- rep(seq_along(sizes), counts)
  sides <- Map(function(name) {
    index <- read_numbers(file, name, "cell", "int")
    if (!isTRUE(all(index >= 0 & index < sizes[model]))) invalid(name, " is outside the stages")
    index
  }, c("cell_row", "cell_column"))
  down <- diff(sides$cell_row)
  if (any(diff(model) == 0 & (down < 0 | (down == 0 & diff(sides$cell_column) <= 0)))) {
    invalid("the cells of a model repeat or are out of order")
  }
  rest <- Map(function(part) {
    values <- read_numbers(file, paste0(part, "_rest"), "model", "double")
    if (!all(is.na(values) | values == 0)) invalid(part, "_rest must hold only 0 and NaN")
    values
  }, parts)
  if (!requireNamespace("Matrix", quietly = TRUE)) {
    refuse("Sparse models need the package Matrix. Install it.")
  }
  list(
    counts = counts, ends = cumsum(counts), rest = rest,
    row = sides$cell_row + 1L, column = sides$cell_column + 1L
  )
}

sparse_matrix <- function(places, values, part, model, n, labels) {
  own <- places$ends[model] - places$counts[model] + seq_len(places$counts[model])
  rest <- places$rest[[part]][model]
  at <- cbind(places$row[own], places$column[own])
  x <- values[own]
  if (is.na(rest) && n^2 <= most_unknown) {
    return(replace(matrix(rest, n, n, dimnames = labels), at, x))
  }
  if (is.na(rest)) {
    absent <- setdiff(seq_len(n), at[at[, 1] == at[, 2], 1])
    at <- rbind(at, cbind(absent, absent))
    x <- c(x, rep(rest, length(absent)))
  }
  kept <- is.na(x) | x != 0 | 1 / x < 0
  Matrix::sparseMatrix(
    at[kept, 1], at[kept, 2],
    x = x[kept], dims = c(n, n), dimnames = labels %||% list(NULL, NULL)
  )
}

# The cells that a file stores of any matrix: places counted row by row from 0, and their values.
stored_cells <- function(x, n) {
  if (is_sparse(x)) {
    x <- methods::as(methods::as(methods::as(x, "dMatrix"), "generalMatrix"), "CsparseMatrix")
    places <- x@i * as.numeric(n) + rep(seq_len(n) - 1, diff(x@p))
    return(list(places = places, values = x@x, rest = 0))
  }
  values <- as.double(t(x))
  if (all(is.na(values)) && length(unique(is.nan(values))) == 1) {
    return(list(places = numeric(), values = numeric(), rest = values[1]))
  }
  kept <- which(is.na(values) | values != 0 | 1 / values < 0)
  list(places = kept - 1, values = values[kept], rest = 0)
}

sparse_variables <- function(matrices, sizes) {
  models <- lapply(seq_along(sizes), function(i) {
    held <- lapply(matrices, function(each) stored_cells(each[[i]], sizes[i]))
    places <- sort(unique(unlist(lapply(held, `[[`, "places"), use.names = FALSE)))
    values <- lapply(held, function(own) {
      replace(rep(own$rest, length(places)), match(own$places, places), own$values)
    })
    rest <- lapply(held, `[[`, "rest")
    list(row = places %/% sizes[i], column = places %% sizes[i], values = values, rest = rest)
  })
  all_of <- function(...) unlist(lapply(models, `[[`, c(...)))
  counts <- lengths(lapply(models, `[[`, "row"))
  c(
    number_variable("n_cells", "model", counts, list(sample_dimension = "cell")),
    number_variable("cell_row", "cell", as.integer(all_of("row"))),
    number_variable("cell_column", "cell", as.integer(all_of("column"))),
    flattened(lapply(names(matrices), function(part) {
      c(
        number_variable(part, "cell", as.double(all_of("values", part))),
        number_variable(paste0(part, "_rest"), "model", all_of("rest", part))
      )
    }))
  )
}

# A CompadreMat holds only ordinary matrices.
spelled_out <- function(flat) {
  check_size(8 * length(matrix_names) * sum(flat$sizes^2))
  places <- flat$places
  model <- rep(seq_along(flat$sizes), places$counts)
  at <- cumsum(c(0, flat$sizes^2))[model] + (places$row - 1) * flat$sizes[model] + places$column
  flat$cells <- Map(function(values, rest) {
    replace(rep(rest, flat$sizes^2), at, values)
  }, flat$cells, places$rest)
  flat$places <- NULL
  flat
}

# Writes a small stack file with ncdf4 alone: Rscript write_sample.R OUT.nc
library(ncdf4)

dimension <- function(name, n) ncdim_def(name, "", seq_len(n), create_dimvar = FALSE)
variable <- function(name, dims, prec) ncvar_def(name, "", dims, prec = prec, compression = 4)
model <- dimension("model", 1)
stage <- dimension("stage", 2)
cell <- dimension("cell", 4)
one <- dimension("one", 1)
chars <- dimension("chars", 5)

a <- rbind(c(0, 4), c(0.5, 0))
contents <- list(
  list(variable("n_stages", model, "integer"), 2L, sample_dimension = "stage"),
  list(variable("n_cells", model, "integer"), 4L, sample_dimension = "cell"),
  list(variable("A", cell, "double"), as.vector(t(a))),
  list(variable("stage_name", stage, "integer"), 0:1, column_type = "text", levels = "names"),
  list(variable("names", list(chars, stage), "char"), c("young", "old")),
  list(variable("projection_interval", model, "double"), 1),
  list(variable("split_known", model, "byte"), 1L),
  list(variable("fecundity_known", model, "byte"), 1L),
  list(variable("metadata_columns", list(chars, one), "char"), "site", variables = "site"),
  list(variable("site", model, "integer"), 0L, column_type = "text", levels = "site_levels"),
  list(variable("site_levels", list(chars, one), "char"), "north")
)

file <- nc_create(commandArgs(TRUE)[1], lapply(contents, `[[`, 1), force_v4 = TRUE)
ncatt_put(file, 0, "format", "mpm-bridge stack")
ncatt_put(file, 0, "format_version", 1L, prec = "int")
for (item in contents) {
  ncvar_put(file, item[[1]], item[[2]])
  for (name in names(item)[-(1:2)]) ncatt_put(file, item[[1]], name, item[[name]])
}
nc_close(file)

# Records what the R packages export: Rscript r_compat/exports.R
packages <- c("popbio", "popdemo", "Rage", "Rcompadre", "lefko3")
recorded <- lapply(setNames(nm = packages), function(package) {
  exports <- sort(getNamespaceExports(package), method = "radix")
  list(
    version = jsonlite::unbox(utils::packageDescription(package)$Version),
    # Names that start with a dot are S4's own tables.
    exports = exports[!startsWith(exports, ".")]
  )
})
jsonlite::write_json(recorded, "r_compat/recorded/exports.json", pretty = TRUE)

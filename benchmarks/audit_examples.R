# Rscript audit_examples.R OUT SOURCE...: each package's examples and vignettes as one script.
# Every statement is tried by itself, and those that would download something are left out.
arguments <- commandArgs(TRUE)
save_script <- function(package, name, code) {
  statements <- vapply(parse(code), function(x) paste(deparse(x), collapse = "\n"), "")
  statements <- statements[!grepl("https?://|cdb_fetch|cr_cn|install[.]", statements)]
  start <- sprintf("rm(list = ls()); library(%s); set.seed(1) # %s", package, name)
  script <- file.path(arguments[1], paste0(package, ".R"))
  cat(start, sprintf("try({%s})", statements), sep = "\n", file = script, append = TRUE)
}
for (source in arguments[-1]) {
  package <- read.dcf(file.path(source, "DESCRIPTION"), "Package")[1]
  for (page in list.files(file.path(source, "man"), "[.]Rd$", full.names = TRUE)) {
    code <- tempfile()
    tools::Rd2ex(page, code, commentDonttest = FALSE)
    if (file.exists(code)) save_script(package, sub("[.]Rd$", "", basename(page)), code)
  }
  for (code in list.files(file.path(source, "inst", "doc"), "[.]R$", full.names = TRUE)) {
    save_script(package, paste0("vignette-", sub("[.]R$", "", basename(code))), code)
  }
}

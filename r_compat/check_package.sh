#!/usr/bin/env bash
# R CMD check and lintr on the R package. A warning, a note or a lint fails.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

export MPM_BRIDGE_SAMPLES=$root/schemas/samples/v1
# The tests and the vignette call mpm-bridge, which must be this one.
export PATH=$root/.venv/bin:$PATH R_USER_DATA_DIR=$scratch
unset MPM_BRIDGE_URL
command -v mpm-bridge
export _R_CHECK_FORCE_SUGGESTS_=false
# The check would otherwise fetch the index of CRAN, to look for circular dependencies.
mkdir -p src/contrib && touch src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$scratch'))" > profile.R
export R_PROFILE_USER=$scratch/profile.R

R CMD build "$root/r_compat/mpmbridge"
R CMD check --no-manual mpmbridge_*.tar.gz
grep '^\[ FAIL' mpmbridge.Rcheck/tests/testthat.Rout | tail -n 1
# Where Rcompadre is missing, R notes that.
if grep -E '(WARNING|NOTE)$' mpmbridge.Rcheck/00check.log | grep -vE '^Status|package dependencies'; then
  exit 1
fi

R_LIBS=$scratch/mpmbridge.Rcheck${R_LIBS:+:$R_LIBS} Rscript -e '
  lints <- lintr::lint_package(commandArgs(TRUE))
  print(as.data.frame(lints)[c("filename", "line_number", "message")])
  quit(status = as.integer(length(lints) > 0))' "$root/r_compat/mpmbridge"

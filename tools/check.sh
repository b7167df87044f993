#!/usr/bin/env bash
# Builds the tarball with its vignettes and runs R CMD check --as-cran on it,
# without the checks that need the network. Any error, warning or finding of the
# code analysis fails.
set -euo pipefail
package=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export MAKEFLAGS=${MAKEFLAGS:--j2}

Rscript -e 'setwd(commandArgs(TRUE)); source("tools/dependencies.R")' \
  -e 'install_missing(declared("Suggests"))' "$package"
R CMD build "$package"
# Expect one note, on the installed size. It is debug symbols from R's default
# -g, which CRAN forbids a package to strip.
_R_CHECK_CRAN_INCOMING_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual latentts_*.tar.gz
log=latentts.Rcheck/00check.log
if grep -E '^Status:.*(ERROR|WARNING)|possible problems.*NOTE' "$log"; then
  exit 1
fi

#!/usr/bin/env bash
# Builds the tarball with its vignettes and runs R CMD check --as-cran on it,
# without the checks that need the network. Any error, warning or note fails.
set -euo pipefail
package=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export MAKEFLAGS=${MAKEFLAGS:--j2}

Rscript -e 'setwd(commandArgs(TRUE)); source("tools/dependencies.R")' \
  -e 'install_missing(declared("Suggests"))' "$package"
R CMD build "$package"
# R's default -g makes Armadillo's debug symbols most of the installed size, and
# CRAN forbids a package to strip them itself.
_R_SHLIB_STRIP_=true _R_CHECK_CRAN_INCOMING_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual latentts_*.tar.gz
grep -x 'Status: OK' latentts.Rcheck/00check.log

#!/usr/bin/env bash
# Builds the tarball with its vignettes and runs R CMD check on it. Any error,
# warning or finding of the code analysis fails.
set -euo pipefail
package=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export MAKEFLAGS=${MAKEFLAGS:--j2}

Rscript -e 'setwd(commandArgs(TRUE)); source("tools/dependencies.R")' \
  -e 'install_missing(declared("Suggests"))' "$package"
R CMD build "$package"
R CMD check --no-manual latentts_*.tar.gz
log=latentts.Rcheck/00check.log
if grep -E '^Status:.*(ERROR|WARNING)|possible problems.*NOTE' "$log"; then
  exit 1
fi

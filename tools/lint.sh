#!/usr/bin/env bash
# Runs lintr, clang-format, clang-tidy and the compiler's warnings, all as
# errors. Needs the package installed, as tools/test.R leaves it.
set -euo pipefail
cd "$(dirname "$0")/.."

Rscript tools/lint.R

clang-format --dry-run --Werror $(ls src/*.cpp | grep -v RcppExports) \
  src/*.h src/*/*.h
sources=$(ls src/*.cpp | grep -v 'RcppExports\|/unit_')

libraries=$(Rscript -e 'cat(paste("-isystem", c(R.home("include"),
  vapply(c("Rcpp", "RcppArmadillo"), \(p) system.file("include", package = p), ""))))')
defines=$(sed -n 's/^PKG_CPPFLAGS = -I\. //p' src/Makevars)
flags="-std=c++17 -DNDEBUG -Isrc $defines $libraries"

echo "$sources" | xargs -P 2 -I {} \
  g++ $flags -fopenmp -fsyntax-only -Wall -Wextra -Wpedantic -Wshadow -Werror {}
echo "$sources" | xargs -P 2 -I {} clang-tidy --quiet {} -- $flags
echo "Linters passed."

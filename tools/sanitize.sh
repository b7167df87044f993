#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UBSan, on Linux, in a scratch
# library. Any report fails. Needs the packages that tools/test.R installs.
#   tools/sanitize.sh [gcc] [clang]
# The gcc build has OpenMP and the clang one doesn't. Debian keeps clang's
# runtimes in libclang-rt-dev.
set -euo pipefail
package=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[ $# -gt 0 ] || set -- gcc clang

for build in "$@"; do
  flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
  case $build in
    gcc)
      compiler=g++ openmp=-fopenmp debug=-g1
      runtime=$(g++ -print-file-name=libasan.so)
      ;;
    clang)
      # With line numbers, clang takes over ten minutes on the unrolled kernels.
      compiler=clang++ openmp= debug=-g0
      # R calls entry points through pointers of another type.
      flags="$flags -fno-sanitize=function -shared-libasan"
      runtime=$(clang++ -print-file-name="libclang_rt.asan-$(uname -m).so")
      ;;
    *) echo "Unknown build: $build" >&2 && exit 2 ;;
  esac
  mkdir "$scratch/$build" && cd "$scratch/$build"
  mkdir library latentts
  cp -r "$package"/{DESCRIPTION,NAMESPACE,R,src,tests} latentts
  cat >Makevars <<END
CXX17 = $compiler $flags
CXX17FLAGS = -O1 $debug -fno-omit-frame-pointer
SHLIB_OPENMP_CXXFLAGS = $openmp
END
  R_MAKEVARS_USER=$PWD/Makevars \
    R CMD INSTALL --preclean --no-test-load --library=library latentts

  # R itself is not instrumented, so the runtime must load first, and with it
  # the C++ library whose exceptions it intercepts. R never frees its heap.
  LD_PRELOAD="$runtime $($compiler -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 \
    R_LIBS="$PWD/library${R_LIBS:+:$R_LIBS}" NOT_CRAN=true \
    Rscript -e 'testthat::test_dir("latentts/tests/testthat",
      package = "latentts", load_package = "installed", reporter = "summary")'
  echo "The $build build is clean."
done

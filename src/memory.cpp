// The look-up behind R/base-memory.R. A shelf is a list of keys and values by
// turns, the latest first.
#include "bridge.h"

namespace {

// Takes the size of `x` off `room`, and says whether it is plain data that fits.
bool fits_plainly(SEXP x, R_xlen_t& room) {
  if (x == R_NilValue) return true;
  if (Rf_isVector(x) == FALSE || TYPEOF(x) == EXPRSXP) return false;
  room -= 1 + Rf_xlength(x);
  if (room < 0) return false;
  for (SEXP at = ATTRIB(x); at != R_NilValue; at = CDR(at)) {
    if (!fits_plainly(CAR(at), room)) return false;
  }
  for (R_xlen_t i = 0; TYPEOF(x) == VECSXP && i < Rf_xlength(x); ++i) {
    if (!fits_plainly(VECTOR_ELT(x, i), room)) return false;
  }
  return true;
}

}  // namespace

// The value of a key that is the same bit for bit, or NULL.
// [[Rcpp::export(rng = false)]]
SEXP cpp_look_up(SEXP shelf, SEXP key) {
  // As identical() with none of its allowances.
  constexpr int kExactly = 1 | 2 | 4 | 8 | 16;
  if (TYPEOF(shelf) != VECSXP) return R_NilValue;
  for (R_xlen_t i = 0; i + 1 < Rf_xlength(shelf); i += 2) {
    if (R_compute_identical(VECTOR_ELT(shelf, i), key, kExactly) != FALSE)
      return VECTOR_ELT(shelf, i + 1);
  }
  return R_NilValue;
}

// Whether `x` holds so many values at most, and no code or environment.
// [[Rcpp::export(rng = false)]]
bool cpp_is_small(SEXP x, int most) {
  R_xlen_t room = most;
  return fits_plainly(x, room);
}

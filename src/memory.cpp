// The look-up behind R/base-memory.R. A shelf is a list of keys and values by
// turns, the latest first.
#include "bridge.h"

namespace {

// Takes the size of `x` off `room`, and says whether it fits. A function, or an
// environment that could be freed, may hold any amount.
bool fits(SEXP x, R_xlen_t& room) {
  if (x == R_NilValue || TYPEOF(x) == SYMSXP) return true;
  if (TYPEOF(x) == ENVSXP) return x == R_GlobalEnv || x == R_BaseEnv;
  const bool is_pair = TYPEOF(x) == LANGSXP || TYPEOF(x) == LISTSXP;
  if (!is_pair && Rf_isVector(x) == FALSE) return false;
  room -= is_pair ? 1 : 1 + Rf_xlength(x);
  if (room < 0 || !fits(ATTRIB(x), room)) return false;
  if (is_pair) return fits(CAR(x), room) && fits(CDR(x), room);
  for (R_xlen_t i = 0; Rf_isVectorList(x) != FALSE && i < Rf_xlength(x); ++i) {
    if (!fits(VECTOR_ELT(x, i), room)) return false;
  }
  return true;
}

}  // namespace

// The value of a key that is the same bit for bit, or NULL. It moves to the
// front.
// [[Rcpp::export(rng = false)]]
SEXP cpp_look_up(SEXP shelf, SEXP key) {
  // As identical() with none of its allowances.
  constexpr int kExactly = 1 | 2 | 4 | 8 | 16;
  if (TYPEOF(shelf) != VECSXP) return R_NilValue;
  for (R_xlen_t i = 0; i + 1 < Rf_xlength(shelf); i += 2) {
    if (R_compute_identical(VECTOR_ELT(shelf, i), key, kExactly) == FALSE)
      continue;
    for (R_xlen_t at = i + 1; at >= 2; --at) {
      SEXP earlier = VECTOR_ELT(shelf, at - 2);
      SET_VECTOR_ELT(shelf, at - 2, VECTOR_ELT(shelf, at));
      SET_VECTOR_ELT(shelf, at, earlier);
    }
    return VECTOR_ELT(shelf, 1);
  }
  return R_NilValue;
}

// Whether `x` holds so many values at most.
// [[Rcpp::export(rng = false)]]
bool cpp_is_small(SEXP x, int most) {
  R_xlen_t room = most;
  return fits(x, room);
}

// A copy that shares no vector with `x`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_deep_copy(SEXP x) { return Rf_duplicate(x); }

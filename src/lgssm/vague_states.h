// How the states that the data leave undetermined are reported.
#ifndef LATENTTS_LGSSM_VAGUE_STATES_H
#define LATENTTS_LGSSM_VAGUE_STATES_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// Undetermined `shifts` of a state, without the entries that are only rounding
// beside the rest of their column. The state's spread gives their units.
inline arma::mat vague_shifts(arma::mat shifts, const arma::mat& lower,
                              const arma::mat& variances) {
  if (shifts.n_cols == 0) return shifts;
  const arma::vec sd = arma::sqrt(arma::square(lower) * variances);
  for (Index j = 0; j < shifts.n_cols; ++j) {
    arma::vec sizes = arma::abs(shifts.col(j)) / sd;
    sizes(arma::find(sd == 0)).zeros();
    shifts.col(j) %= arma::conv_to<arma::vec>::from(sizes > 1e-9 * sizes.max());
  }
  return shifts;
}

// Marks as infinite the covariances between two states that the same
// undetermined directions shift, by `left` and by `right`. A finite covariance
// with such a state means nothing, and becomes zero.
inline void mark_vague(arma::mat left, arma::mat right, arma::mat& cov) {
  if (left.n_cols == 0) return;
  left = arma::normalise(left, 2, 1);
  right = arma::normalise(right, 2, 1);
  cov.rows(arma::find(arma::any(left, 1))).zeros();
  cov.cols(arma::find(arma::any(right, 1))).zeros();
  const arma::mat shared = left * right.t();
  for (Index i = 0; i < cov.n_elem; ++i) {
    if (std::abs(shared[i]) > 1e-9)
      cov[i] = std::copysign(kInfinity, shared[i]);
  }
}

inline void mark_vague(const arma::mat& shifts, arma::mat& cov) {
  mark_vague(shifts, shifts, cov);
}

}  // namespace latentts

#endif

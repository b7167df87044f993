// What a diffuse start adds to a predicted state, in terms of its factors z.
#ifndef LATENTTS_LGSSM_START_LAW_H
#define LATENTTS_LGSSM_START_LAW_H

#include "lgssm/unseen_directions.h"

namespace latentts {

// The z that shift the state by the columns of `shifts`.
inline arma::mat z_of_shifts(const arma::mat& lower, arma::mat shifts) {
  for (Index k = 0; k < shifts.n_cols; ++k) {
    double* z = shifts.colptr(k);
    for (Index i = 0; i < shifts.n_rows; ++i) {
      double size = std::abs(z[i]);
      for (Index j = 0; j < i; ++j) {
        z[i] -= lower.at(i, j) * z[j];
        size += std::abs(lower.at(i, j) * z[j]);
      }
      z[i] = unless_rounding(z[i], size);
    }
  }
  return shifts;
}

// What the start adds to the law of a predicted z.
struct StartLaw {
  arma::vec mean;
  // A root of the added covariance, which may dwarf the filter's own.
  arma::mat wide;
  // Shifts of the state, not of z, about which the data say nothing.
  arma::mat vague;
};

// How many times z's own `variances` the covariance with the root `wide` is.
inline double variance_ratio(const arma::mat& wide,
                             const arma::mat& variances) {
  double ratio = 0;
  for (Index i = 0; i < wide.n_rows; ++i) {
    if (variances[i] == 0) continue;
    ratio += arma::dot(wide.row(i), wide.row(i)) / variances[i];
  }
  return ratio;
}

}  // namespace latentts

#endif

// The score of normal noise whose covariance may be singular.
#ifndef LATENTTS_CORE_COVARIANCE_SCORE_H
#define LATENTTS_CORE_COVARIANCE_SCORE_H

#include "core/types.h"

namespace latentts {

// The inverse over the directions that have noise, and zero along the others.
// It is taken on the scale of correlations, so that units don't matter.
inline arma::mat noisy_inverse(const arma::mat& covariance) {
  // A smaller eigenvalue of a correlation matrix is rounding.
  constexpr double kLeastEigenvalue = 1e-13;
  arma::vec scale = covariance.diag();
  for (double& x : scale) x = x > 0 ? 1 / std::sqrt(x) : 0;
  const arma::mat scales = scale * scale.t();
  const arma::mat correlation = arma::symmatl(covariance % scales);
  arma::vec values;
  arma::mat vectors;
  if (!arma::eig_sym(values, vectors, correlation, "std")) return kNaN * scales;
  for (Index j = 0; j < values.n_elem; ++j) {
    vectors.col(j) *=
        values[j] > kLeastEigenvalue ? 1 / std::sqrt(values[j]) : 0;
  }
  return (vectors * vectors.t()) % scales;
}

// The slope in each entry of V, (V^-1 S V^-1 - n V^-1) / 2, where S is the sum
// of the `products` of n residuals.
inline arma::mat covariance_score(const arma::mat& inverse,
                                  const arma::mat& products, double count) {
  const arma::mat half = inverse * products;
  return (half * inverse - count * inverse) / 2;
}

}  // namespace latentts

#endif

// When a state's covariance matrix is too narrow to be believed.
#ifndef LATENTTS_EMISSION_NARROW_COVARIANCE_H
#define LATENTTS_EMISSION_NARROW_COVARIANCE_H

#include "core/small_algebra.h"
#include "emission/normal_noise.h"

namespace latentts {

// Whether it is flat in some direction, or nearly so on a handful of points for
// a mean with so many parameters. `scale` has each series' unit.
inline bool is_flat(const arma::mat& cov, const arma::vec& scale, double count,
                    Index mean_parameters) {
  // Least conditional variances, as shares of the data's own.
  constexpr double kSpikeVariance = 1e-3;
  constexpr double kFlatVariance = 1e-10;
  const bool few = count < handful(mean_parameters);
  return arma::min(Ldl(cov).pivots / arma::square(scale)) <
         (few ? kSpikeVariance : kFlatVariance);
}

// A state is as narrow as its narrowest direction, against the pooled matrix.
inline double narrowness_charge(const arma::mat& own, const arma::mat& pooled,
                                SmallState state) {
  if (!state.is_charged()) return 0;
  const arma::mat w = Ldl(own).whitener();
  const arma::mat whitened = arma::symmatl(w * pooled * w.t());
  arma::vec ratios;
  return whitened.is_finite() && arma::eig_sym(ratios, whitened)
             ? state.charge(std::sqrt(ratios.max()))
             : 0;
}

}  // namespace latentts

#endif

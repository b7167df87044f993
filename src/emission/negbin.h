// The negative binomial family: mean and size.
#ifndef LATENTTS_EMISSION_NEGBIN_H
#define LATENTTS_EMISSION_NEGBIN_H

#include "emission/poisson_mass.h"
#include "emission/scalar.h"

namespace latentts {

// f = Gamma(y + size) / (Gamma(size) y!) q^size (1 - q)^y, with
// q = size / (mean + size).
inline double negbin_density(double y, double /*trials*/, const double* p,
                             double* slopes) {
  const double mean = p[0];
  const double size = p[1];
  const double shrink = std::log1p(mean / size);
  slopes[0] = over(y, mean) - (y + size) / (mean + size);
  slopes[1] =
      digamma(y + size) - digamma(size) - shrink + (mean - y) / (mean + size);
  if (mean < 0) return kNaN;
  if (y + size > kLargeGamma) {
    return binomial_log_mass(size, y, size / (mean + size),
                             mean / (mean + size)) -
           std::log1p(y / size);
  }
  return std::lgamma(y + size) - std::lgamma(size) - std::lgamma(y + 1) -
         size * shrink + times_log(y, mean / (mean + size));
}

inline double negbin_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / (p[0] * (1 + p[0] / p[1]));
}

inline const Family negbin_family(
    "negbin", scalar_family({negbin_density, negbin_weight, {"log"}}));

}  // namespace latentts

#endif

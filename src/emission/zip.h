// The zero-inflated Poisson family: rate, and the chance of an extra zero.
#ifndef LATENTTS_EMISSION_ZIP_H
#define LATENTTS_EMISSION_ZIP_H

#include "emission/poisson.h"
#include "emission/scalar.h"

namespace latentts {

// f = zero [y = 0] + (1 - zero) Poisson(y; rate).
inline double zip_density(double y, double trials, const double* p,
                          double* slopes) {
  const double counted = poisson_density(y, trials, p, slopes);
  if (y > 0 || p[1] == 0) {
    slopes[1] = y > 0 ? -1 / (1 - p[1]) : std::expm1(std::min(p[0], 300.0));
    return std::log1p(-p[1]) + counted;
  }
  const double none = std::exp(counted);
  const double total = p[1] + (1 - p[1]) * none;
  slopes[0] = -(1 - p[1]) * none / total;
  slopes[1] = (1 - none) / total;
  return std::log(total);
}

inline double zip_weight(double y, double /*trials*/, const double* p) {
  const double counted = (1 - p[1]) * std::exp(-p[0]);
  return (y > 0 ? 1 : over(counted, p[1] + counted)) / p[0];
}

inline const Family zip_family(
    "zip", scalar_family({zip_density, zip_weight, {"logit"}}));

}  // namespace latentts

#endif

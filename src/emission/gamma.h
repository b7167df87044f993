// The gamma family: mean and shape.
#ifndef LATENTTS_EMISSION_GAMMA_H
#define LATENTTS_EMISSION_GAMMA_H

#include "emission/poisson_mass.h"
#include "emission/scalar.h"

namespace latentts {

// f = Poisson(shape; shape y / mean) shape / y, which keeps its digits when the
// shape is large.
inline double gamma_density(double y, double /*trials*/, const double* p,
                            double* slopes) {
  const double shape = p[1];
  const double ratio = y / p[0];
  const double log_scaled = std::log(shape * ratio);
  slopes[0] = shape * (ratio - 1) / p[0];
  slopes[1] = log_scaled + 1 - ratio - digamma(shape);
  return poisson_constant_term(shape) +
         poisson_rate_term(shape, shape * ratio, log_scaled) +
         std::log(shape / y);
}

inline double gamma_weight(double /*y*/, double /*trials*/, const double* p) {
  return p[1] / (p[0] * p[0]);
}

inline const Family gamma_family(
    "gamma",
    scalar_family({gamma_density, gamma_weight, {"log"}, Spread::kPrecision}));

}  // namespace latentts

#endif

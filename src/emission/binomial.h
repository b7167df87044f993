// The binomial family: the chance of a success.
#ifndef LATENTTS_EMISSION_BINOMIAL_H
#define LATENTTS_EMISSION_BINOMIAL_H

#include "emission/poisson_mass.h"
#include "emission/scalar.h"

namespace latentts {

// f = choose(trials, y) p^y (1 - p)^(trials - y).
inline double binomial_density(double y, double trials, const double* p,
                               double* slopes) {
  const double failures = trials - y;
  slopes[0] = over(y, p[0]) - over(failures, 1 - p[0]);
  if (p[0] < 0 || p[0] > 1) return kNaN;
  if (trials > kLargeGamma)
    return binomial_log_mass(y, failures, p[0], 1 - p[0]);
  const double ways = trials == 1
                          ? 0
                          : std::lgamma(trials + 1) - std::lgamma(y + 1) -
                                std::lgamma(failures + 1);
  return ways + times_log(y, p[0]) + times_log(failures, 1 - p[0]);
}

inline double binomial_weight(double /*y*/, double trials, const double* p) {
  return trials / (p[0] * (1 - p[0]));
}

inline const Family binomial_family(
    "binomial", scalar_family({binomial_density, binomial_weight, {}}));

}  // namespace latentts

#endif

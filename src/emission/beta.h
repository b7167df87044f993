// The beta family, by its mean and precision.
#ifndef LATENTTS_EMISSION_BETA_H
#define LATENTTS_EMISSION_BETA_H

#include "emission/poisson_mass.h"
#include "emission/scalar.h"

namespace latentts {

// f = y^(a - 1) (1 - y)^(b - 1) / B(a, b), with a = mean * precision and
// b = (1 - mean) * precision. Written through the binomial mass, it keeps its
// digits at a high precision.
inline double beta_density(double y, double /*trials*/, const double* p,
                           double* slopes) {
  const double a = p[0] * p[1];
  const double b = (1 - p[0]) * p[1];
  if (!(a > 0 && b > 0)) {
    slopes[0] = slopes[1] = 0;
    return kNaN;
  }
  const double log_y = std::log(y);
  const double log_rest = std::log1p(-y);
  const double along_a = log_y - digamma(a);
  const double along_b = log_rest - digamma(b);
  slopes[0] = p[1] * (along_a - along_b);
  slopes[1] = p[0] * along_a + (1 - p[0]) * along_b + digamma(p[1]);
  return binomial_log_mass(a, b, y, 1 - y) + std::log(a) + std::log1p(-p[0]) -
         log_y - log_rest;
}

// By its recurrence and asymptotic series, to about six digits.
inline double trigamma(double x) {
  double sum = 0;
  for (; x < 8; ++x) sum += 1 / (x * x);
  return sum + (1 + (0.5 + (1.0 / 6 - 1 / (30 * x * x)) / x) / x) / x;
}

inline double beta_weight(double /*y*/, double /*trials*/, const double* p) {
  return p[1] * p[1] * (trigamma(p[0] * p[1]) + trigamma((1 - p[0]) * p[1]));
}

// Tiny proportions need a high precision, even when they vary widely.
constexpr double kLargestPrecision = 1e10;

inline const Family beta_family("beta", scalar_family({beta_density,
                                                       beta_weight,
                                                       {"log"},
                                                       Spread::kPrecision,
                                                       kLargestPrecision}));

}  // namespace latentts

#endif

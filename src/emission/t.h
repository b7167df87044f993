// Student's t family: location, scale and degrees of freedom.
#ifndef LATENTTS_EMISSION_T_H
#define LATENTTS_EMISSION_T_H

#include "emission/scalar.h"

namespace latentts {

// f = Gamma((df + 1) / 2) / (Gamma(df / 2) sqrt(df pi) scale)
//     (1 + z^2 / df)^(-(df + 1) / 2), with z = (y - location) / scale.
inline double t_density(double y, double /*trials*/, const double* p,
                        double* slopes) {
  const double df = p[2];
  const double z = (y - p[0]) / p[1];
  const double pull = (df + 1) / (df + z * z);
  const double tail = std::log1p(z * z / df);
  slopes[0] = pull * z / p[1];
  slopes[1] = (pull * z * z - 1) / p[1];
  slopes[2] = (digamma((df + 1) / 2) - digamma(df / 2) - tail +
               (pull * z * z - 1) / df) /
              2;
  const double peak = df > kLargeGamma
                          ? -0.25 / df
                          : std::lgamma((df + 1) / 2) - std::lgamma(df / 2) -
                                std::log(df / 2) / 2;
  return peak - std::log(p[1]) - (kLogTwoPi + (df + 1) * tail) / 2;
}

inline double t_weight(double y, double /*trials*/, const double* p) {
  return (p[2] + 1) / (p[2] * p[1] * p[1] + (y - p[0]) * (y - p[0]));
}

inline const Family t_family(
    "t", scalar_family({t_density, t_weight, {"log", "log"}, Spread::kScale}));

}  // namespace latentts

#endif

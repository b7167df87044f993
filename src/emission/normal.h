// The normal family: mean and standard deviation.
#ifndef LATENTTS_EMISSION_NORMAL_H
#define LATENTTS_EMISSION_NORMAL_H

#include "emission/normal_kernel.h"
#include "emission/scalar.h"

namespace latentts {

// log f = -log(sd) - (z^2 + log(2 pi)) / 2, with z = (y - mean) / sd.
inline double normal_density(double y, double /*trials*/, const double* p,
                             double* slopes) {
  const double z = (y - p[0]) / p[1];
  slopes[0] = z / p[1];
  slopes[1] = (z * z - 1) / p[1];
  return -std::log(p[1]) - (z * z + kLogTwoPi) / 2;
}

inline double normal_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / (p[1] * p[1]);
}

inline const Family normal_family(
    "normal",
    scalar_family({normal_density, normal_weight, {"log"}, Spread::kScale},
                  Family::construct<NormalKernel>));

}  // namespace latentts

#endif

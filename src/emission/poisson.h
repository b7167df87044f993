// The Poisson family: a rate.
#ifndef LATENTTS_EMISSION_POISSON_H
#define LATENTTS_EMISSION_POISSON_H

#include "emission/poisson_kernel.h"
#include "emission/poisson_mass.h"
#include "emission/scalar.h"

namespace latentts {

// log f = y log(rate) - rate - log(y!).
inline double poisson_density(double y, double /*trials*/, const double* p,
                              double* slopes) {
  slopes[0] = over(y, p[0]) - 1;
  return p[0] < 0 ? kNaN : poisson_log_mass(y, p[0]);
}

inline double poisson_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / p[0];
}

inline const Family poisson_family(
    "poisson", scalar_family({poisson_density, poisson_weight, {}},
                             Family::construct<PoissonKernel>));

}  // namespace latentts

#endif

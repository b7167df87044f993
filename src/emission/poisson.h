// The Poisson family: a rate.
#ifndef LATENTTS_EMISSION_POISSON_H
#define LATENTTS_EMISSION_POISSON_H

#include "emission/lane_form.h"
#include "emission/poisson_kernel.h"
#include "emission/poisson_mass.h"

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

// The log mass is its value at rate = y, less a deviance.
struct PoissonForm : LaneForm<1, 2> {
  explicit PoissonForm(const double* /*p*/) {}
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = poisson_log_mass(y, y);
    out[1] = y == 0 ? 1 : 1 / y;
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto ratio = at.location * at.derived[1];
    const auto deviance = where_below(at.y, 1, at.location, at.y * (ratio - 1));
    const auto inverse = 1 / at.location;
    return {at.derived[0] + (at.y * logarithm(ratio) - deviance),
            inverse,
            {at.y * inverse - 1}};
  }
};

inline const Family poisson_family("poisson",
                                   scalar_family<FormEmission<PoissonForm>>(
                                       {poisson_density, poisson_weight, {}},
                                       Family::construct<PoissonKernel>));

}  // namespace latentts

#endif

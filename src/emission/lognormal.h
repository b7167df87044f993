// The log-normal family.
#ifndef LATENTTS_EMISSION_LOGNORMAL_H
#define LATENTTS_EMISSION_LOGNORMAL_H

#include "emission/lane_form.h"
#include "emission/normal.h"

namespace latentts {

// log f = -log(y sdlog) - (z^2 + log(2 pi)) / 2, z = (log y - meanlog) / sdlog
inline double lognormal_density(double y, double /*trials*/, const double* p,
                                double* slopes) {
  const double log_y = std::log(y);
  const double z = (log_y - p[0]) / p[1];
  slopes[0] = z / p[1];
  slopes[1] = (z * z - 1) / p[1];
  return -log_y - std::log(p[1]) - (z * z + kLogTwoPi) / 2;
}

inline double lognormal_weight(double /*y*/, double /*trials*/,
                               const double* p) {
  return 1 / (p[1] * p[1]);
}

struct LognormalForm : LaneForm<2, 1> {
  NormalForm of_logs;

  explicit LognormalForm(const double* p) : of_logs(p) {}
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = std::log(y);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    auto own = of_logs.terms(LanePoint<W>{at.derived[0], at.location, {}});
    own.log_density = own.log_density - at.derived[0];
    return own;
  }
};

inline const Family lognormal_family(
    "lognormal",
    scalar_family<FormEmission<LognormalForm>>(
        {lognormal_density, lognormal_weight, {"log"}, Spread::kScale}));

}  // namespace latentts

#endif

// The normal family: mean and standard deviation.
#ifndef LATENTTS_EMISSION_NORMAL_H
#define LATENTTS_EMISSION_NORMAL_H

#include "emission/lane_form.h"
#include "emission/normal_kernel.h"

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

struct NormalForm : LaneForm<2> {
  double precision, log_peak;

  explicit NormalForm(const double* p)
      : precision(1 / p[1]), log_peak(-std::log(p[1]) - kLogTwoPi / 2) {}

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto z = precision * (at.y - at.location);
    return {log_peak - 0.5 * z * z,
            Lanes<W>::all(precision * precision),
            {precision * z, precision * (z * z - 1)}};
  }
};

inline const Family normal_family(
    "normal", scalar_family<FormEmission<NormalForm>>(
                  {normal_density, normal_weight, {"log"}, Spread::kScale},
                  Family::construct<NormalKernel>));

}  // namespace latentts

#endif

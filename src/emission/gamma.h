// The gamma family: mean and shape.
#ifndef LATENTTS_EMISSION_GAMMA_H
#define LATENTTS_EMISSION_GAMMA_H

#include "emission/lane_form.h"
#include "emission/poisson_mass.h"
#include "emission/sufficient.h"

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

struct GammaForm : LaneForm<2, 1> {
  // The log density and its slopes where y and the mean are 1.
  double shape, log_unit, unit_slopes[2];
  // NaN unless the mean is constant, and the shape too small to magnify the
  // rounding in a difference of logarithms.
  double log_mean;

  explicit GammaForm(const double* p)
      : shape(p[1]), log_mean(shape < kLargeCount ? std::log(p[0]) : kNaN) {
    const double unit[] = {1, shape};
    log_unit = gamma_density(1, 1, unit, unit_slopes);
  }
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = std::log(y);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto inverse = 1 / at.location;
    const auto ratio = at.y * inverse;
    const auto excess = ratio - 1;
    const auto shortfall =
        (std::isnan(log_mean) ? logarithm(ratio) : at.derived[0] - log_mean) -
        excess;
    return {log_unit + shape * shortfall - at.derived[0],
            shape * inverse * inverse,
            {shape * excess * inverse, unit_slopes[1] + shortfall}};
  }
};

inline const Family gamma_family(
    "gamma", scalar_family<FormEmission<GammaForm>>(
                 {gamma_density, gamma_weight, {"log"}, Spread::kPrecision}));

// From the means of y and its logarithm. The shape solves log(shape) -
// digamma(shape) = gap, by Newton's steps in its inverse.
inline void fit_gamma(const double* means, const bool* free, double* p) {
  if (free[0]) p[0] = means[0];
  if (!free[1]) return;
  const double gap = std::max(means[0] / p[0] - 1 + std::log(p[0]) - means[1],
                              0.5 / kLargestShape);
  double shape = (3 - gap + std::sqrt((gap + 18) * gap + 9)) / (12 * gap);
  for (int step = 0; step < 3 && shape < 1e3; ++step) {
    const double misfit = std::log(shape) - digamma(shape) - gap;
    shape /= 1 + misfit / (1 - shape * trigamma(shape));
  }
  p[1] = shape;
}

inline const Family gamma_sums(
    "gamma_sums",
    sufficient_family({gamma_density, 2, 2,
                       [](double y, double /*trials*/, double* out) {
                         out[0] = y;
                         out[1] = std::log(y);
                       },
                       fit_gamma}));

}  // namespace latentts

#endif

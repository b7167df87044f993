// The wrapped Cauchy family: mean direction and concentration.
#ifndef LATENTTS_EMISSION_WRAPPED_CAUCHY_H
#define LATENTTS_EMISSION_WRAPPED_CAUCHY_H

#include "emission/turn_form.h"

namespace latentts {

// f = (1 - rho^2) / (2 pi (1 + rho^2 - 2 rho cos(y - mean))).
inline double wrapped_cauchy_density(double y, double /*trials*/,
                                     const double* p, double* slopes) {
  const double rho = p[1];
  const double rest = 1 - rho;
  const double fall = versine(y - p[0]);
  const double distance = rest * rest + 2 * rho * fall;
  slopes[0] = 2 * rho * std::sin(y - p[0]) / distance;
  slopes[1] = 2 * (rest - fall) / distance - 2 * rho / (rest * (1 + rho));
  return std::log(rest * (1 + rho) / distance) - kLogTwoPi;
}

// As for the von Mises family, it is kept up near zero.
inline double wrapped_cauchy_weight(double /*y*/, double /*trials*/,
                                    const double* p) {
  return 2 * p[1] * std::max(p[1], 0.15) / std::pow(1 - p[1] * p[1], 2);
}

struct WrappedCauchyForm : TurnForm {
  double rho, rest, weight, log_top, top_slope;

  explicit WrappedCauchyForm(const double* p)
      : TurnForm(p),
        rho(p[1]),
        rest(1 - rho),
        weight(wrapped_cauchy_weight(0, 1, p)),
        log_top(std::log(rest * (1 + rho)) - kLogTwoPi),
        top_slope(2 * rho / (rest * (1 + rho))) {}

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const Turn<W> gap = turn(at);
    const auto distance = rest * rest + 2 * rho * gap.versine;
    const auto twice = 2 / distance;
    return {log_top - logarithm(distance),
            Lanes<W>::all(weight),
            {rho * gap.sine * twice, (rest - gap.versine) * twice - top_slope}};
  }
};

inline const Family wrapped_cauchy_family(
    "wrapped_cauchy", scalar_family<FormEmission<WrappedCauchyForm>>(
                          {wrapped_cauchy_density,
                           wrapped_cauchy_weight,
                           {"logit"},
                           Spread::kPrecision,
                           1 - 1e-6,
                           [](double rho) { return std::pow(1 - rho, -2); }}));

}  // namespace latentts

#endif

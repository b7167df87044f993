// The beta family, by its mean and precision.
#ifndef LATENTTS_EMISSION_BETA_H
#define LATENTTS_EMISSION_BETA_H

#include "emission/lane_form.h"
#include "emission/poisson_mass.h"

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

inline double beta_weight(double /*y*/, double /*trials*/, const double* p) {
  return p[1] * p[1] * (trigamma(p[0] * p[1]) + trigamma((1 - p[0]) * p[1]));
}

// Tiny proportions need a high precision, even when they vary widely.
constexpr double kLargestPrecision = 1e10;

struct BetaForm : LaneForm<2, 2> {
  // The terms that the mean enters, but y doesn't.
  template <class Real>
  struct Shapes {
    Real log_gammas, digamma_a, digamma_b, trigammas;
  };
  double precision, log_gamma, precision_digamma;
  bool constant;
  Shapes<double> shapes{};

  explicit BetaForm(const double* p)
      : precision(p[1] > kLargeGamma ? kNaN : p[1]),
        log_gamma(std::lgamma(precision)),
        precision_digamma(digamma(precision)),
        constant(p[0] > 0 && p[0] < 1) {
    if (!constant) return;
    const double a = p[0] * precision;
    const double b = (1 - p[0]) * precision;
    shapes = {std::lgamma(a) + std::lgamma(b), digamma(a), digamma(b),
              trigamma(a) + trigamma(b)};
  }
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = std::log(y);
    out[1] = std::log1p(-y);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    using L = Lanes<W>;
    const L rest = 1 - at.location;
    const L a = precision * at.location;
    const L b = precision * rest;
    Shapes<L> own{L::all(shapes.log_gammas), L::all(shapes.digamma_a),
                  L::all(shapes.digamma_b), L::all(shapes.trigammas)};
    if (!constant) {
      const LogGamma<W> of_a(a), of_b(b);
      own = {of_a.value + of_b.value, of_a.digamma, of_b.digamma,
             of_a.trigamma + of_b.trigamma};
    }
    const L along_a = at.derived[0] - own.digamma_a;
    const L along_b = at.derived[1] - own.digamma_b;
    return {log_gamma - own.log_gammas + (a - 1) * at.derived[0] +
                (b - 1) * at.derived[1],
            precision * precision * own.trigammas,
            {precision * (along_a - along_b),
             precision_digamma + at.location * along_a + rest * along_b}};
  }
};

inline const Family beta_family(
    "beta", scalar_family<FormEmission<BetaForm>>({beta_density,
                                                   beta_weight,
                                                   {"log"},
                                                   Spread::kPrecision,
                                                   kLargestPrecision}));

}  // namespace latentts

#endif

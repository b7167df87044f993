// The negative binomial family: mean and size.
#ifndef LATENTTS_EMISSION_NEGBIN_H
#define LATENTTS_EMISSION_NEGBIN_H

#include "emission/lane_form.h"
#include "emission/poisson_mass.h"

namespace latentts {

// f = Gamma(y + size) / (Gamma(size) y!) q^size (1 - q)^y, with
// q = size / (mean + size).
inline double negbin_density(double y, double /*trials*/, const double* p,
                             double* slopes) {
  const double mean = p[0];
  const double size = p[1];
  const double shrink = std::log1p(mean / size);
  slopes[0] = over(y, mean) - (y + size) / (mean + size);
  slopes[1] =
      digamma(y + size) - digamma(size) - shrink + (mean - y) / (mean + size);
  if (mean < 0) return kNaN;
  if (y + size > kLargeGamma) {
    return binomial_log_mass(size, y, size / (mean + size),
                             mean / (mean + size)) -
           std::log1p(y / size);
  }
  return std::lgamma(y + size) - std::lgamma(size) - std::lgamma(y + 1) -
         size * shrink + times_log(y, mean / (mean + size));
}

inline double negbin_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / (p[0] * (1 + p[0] / p[1]));
}

struct NegbinForm : LaneForm<2, 1> {
  double size, log_size, log_gamma, size_digamma;

  explicit NegbinForm(const double* p)
      : size(p[1]),
        log_size(std::log(size)),
        log_gamma(std::lgamma(size)),
        size_digamma(digamma(size)) {}
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = std::lgamma(y + 1);
  }

  template <Index W>
  struct Rise {
    Lanes<W> value, slope;
  };

  // lgamma(size + y) - lgamma(size). For a large size that is the difference of
  // two Stirling series, taken term by term.
  template <Index W>
  LATENTTS_INLINE Rise<W> log_rise(const Lanes<W>& y) const {
    const auto both = size + y;
    if (size < 1000) {
      const LogGamma<W> own(both);
      return {own.value - log_gamma, own.digamma - size_digamma};
    }
    const double a = 1 / size;
    const auto b = 1 / both;
    const auto growth = log_one_plus(a * y);
    return {(both - 0.5) * growth + (log_size - 1) * y + 1.0 / 12 * (b - a) +
                1.0 / 360 * (a * a * a - b * b * b),
            growth + a * y * b * (0.5 + 1.0 / 12 * (a + b))};
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto& mean = at.location;
    const auto [rise, slope] = log_rise(only_below(at.y, kLargeGamma, at.y));
    const auto shrink = log_one_plus(1 / size * mean);
    const auto inverse = 1 / (size + mean);
    const auto weight = size * inverse / mean;
    return {
        rise - at.derived[0] - size * shrink + at.y * logarithm(mean * inverse),
        weight,
        {(at.y - mean) * weight, slope - shrink + (mean - at.y) * inverse}};
  }
};

inline const Family negbin_family(
    "negbin", scalar_family<FormEmission<NegbinForm>>(
                  {negbin_density, negbin_weight, {"log"}}));

}  // namespace latentts

#endif

// The binomial family: the chance of a success.
#ifndef LATENTTS_EMISSION_BINOMIAL_H
#define LATENTTS_EMISSION_BINOMIAL_H

#include "emission/lane_form.h"
#include "emission/poisson_mass.h"
#include "emission/sufficient.h"

namespace latentts {

inline double log_ways(double y, double trials) {
  if (trials == 1) return 0;
  return std::lgamma(trials + 1) - std::lgamma(y + 1) -
         std::lgamma(trials - y + 1);
}

// f = choose(trials, y) p^y (1 - p)^(trials - y).
inline double binomial_density(double y, double trials, const double* p,
                               double* slopes) {
  const double failures = trials - y;
  slopes[0] = over(y, p[0]) - over(failures, 1 - p[0]);
  if (p[0] < 0 || p[0] > 1) return kNaN;
  if (trials > kLargeGamma)
    return binomial_log_mass(y, failures, p[0], 1 - p[0]);
  return log_ways(y, trials) + times_log(y, p[0]) +
         times_log(failures, 1 - p[0]);
}

inline double binomial_weight(double /*y*/, double trials, const double* p) {
  return trials / (p[0] * (1 - p[0]));
}

struct BinomialForm : LaneForm<1, 2> {
  explicit BinomialForm(const double* /*p*/) {}
  static void derive(double y, double trials, double* out) {
    out[0] = trials - y;
    out[1] = trials > kLargeGamma ? kNaN : log_ways(y, trials);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto& failures = at.derived[0];
    const auto rest = 1 - at.location;
    const auto inverse = 1 / (at.location * rest);
    return {at.derived[1] + at.y * logarithm(at.location) +
                failures * logarithm(rest),
            (at.y + failures) * inverse,
            {(at.y * rest - failures * at.location) * inverse}};
  }
};

inline const Family binomial_family(
    "binomial", scalar_family<FormEmission<BinomialForm>>(
                    {binomial_density, binomial_weight, {}}));

inline const Family binomial_sums(
    "binomial_sums",
    sufficient_family({binomial_density, 1, 2,
                       [](double y, double trials, double* out) {
                         out[0] = y;
                         out[1] = trials;
                       },
                       [](const double* means, const bool* free, double* p) {
                         if (free[0] && means[1] > 0)
                           p[0] = possible_chance(means[0] / means[1]);
                       }}));

}  // namespace latentts

#endif

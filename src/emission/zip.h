// The zero-inflated Poisson family: rate, and the chance of an extra zero.
#ifndef LATENTTS_EMISSION_ZIP_H
#define LATENTTS_EMISSION_ZIP_H

#include "emission/lane_form.h"
#include "emission/poisson.h"

namespace latentts {

// f = zero [y = 0] + (1 - zero) Poisson(y; rate).
inline double zip_density(double y, double trials, const double* p,
                          double* slopes) {
  const double counted = poisson_density(y, trials, p, slopes);
  if (y > 0 || p[1] == 0) {
    slopes[1] = y > 0 ? -1 / (1 - p[1]) : std::expm1(std::min(p[0], 300.0));
    return std::log1p(-p[1]) + counted;
  }
  const double none = std::exp(counted);
  const double total = p[1] + (1 - p[1]) * none;
  slopes[0] = -(1 - p[1]) * none / total;
  slopes[1] = (1 - none) / total;
  return std::log(total);
}

inline double zip_weight(double y, double /*trials*/, const double* p) {
  const double counted = (1 - p[1]) * std::exp(-p[0]);
  return (y > 0 ? 1 : over(counted, p[1] + counted)) / p[0];
}

struct ZipForm : LaneForm<2, PoissonForm::kDerived> {
  PoissonForm poisson;
  double zero, log_rest;

  explicit ZipForm(const double* p)
      : poisson(p), zero(p[1]), log_rest(std::log1p(-zero)) {}
  static void derive(double y, double trials, double* out) {
    PoissonForm::derive(y, trials, out);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    using L = Lanes<W>;
    const auto if_zero =
        [&](const L& then, const L& otherwise)
            LATENTTS_KERNEL { return where_below(at.y, 1, then, otherwise); };
    const LaneTerms<W> counted = poisson.terms(at);
    const L none = exponential(-at.location);
    const L total = if_zero(zero + (1 - zero) * none, L::all(1));
    // Nearer to underflow, `none` may have lost digits that matter.
    const L inverse = only_below(-total, -1e-130, 1 / total);
    const L share = if_zero((1 - zero) * none * inverse, L::all(1));
    return {if_zero(logarithm(total), log_rest + counted.log_density),
            share * counted.weight,
            {share * counted.slopes[0],
             if_zero((1 - none) * inverse, L::all(-1 / (1 - zero)))}};
  }
};

inline const Family zip_family(
    "zip",
    scalar_family<FormEmission<ZipForm>>({zip_density, zip_weight, {"logit"}}));

}  // namespace latentts

#endif

// The gamma family with a mass at zero: mean, shape, and the chance of a zero.
#ifndef LATENTTS_EMISSION_ZIGAMMA_H
#define LATENTTS_EMISSION_ZIGAMMA_H

#include "emission/gamma.h"

namespace latentts {

// f = zero at y = 0, and otherwise (1 - zero) times the gamma density.
inline double zigamma_density(double y, double trials, const double* p,
                              double* slopes) {
  if (y > 0) {
    slopes[2] = -1 / (1 - p[2]);
    return std::log1p(-p[2]) + gamma_density(y, trials, p, slopes);
  }
  slopes[0] = slopes[1] = 0;
  slopes[2] = 1 / p[2];
  return std::log(p[2]);
}

inline double zigamma_weight(double y, double trials, const double* p) {
  return y > 0 ? gamma_weight(y, trials, p) : 0;
}

struct ZigammaForm : LaneForm<3, 2> {
  GammaForm gamma;
  double log_zero, log_rest, zero_slope, rest_slope;

  explicit ZigammaForm(const double* p)
      : gamma(p),
        log_zero(std::log(p[2])),
        log_rest(std::log1p(-p[2])),
        zero_slope(1 / p[2]),
        rest_slope(-1 / (1 - p[2])) {}
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = y > 0 ? std::log(y) : 0;
    out[1] = y > 0 ? 1 : 0;
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    using L = Lanes<W>;
    const auto if_zero = [&](double then, const L& otherwise) LATENTTS_KERNEL {
      return where_below(at.derived[1], 0.5, L::all(then), otherwise);
    };
    const LaneTerms<W> own = gamma.terms(at);
    return {if_zero(log_zero, log_rest + own.log_density),
            if_zero(0, own.weight),
            {if_zero(0, own.slopes[0]), if_zero(0, own.slopes[1]),
             if_zero(zero_slope, L::all(rest_slope))}};
  }
};

inline void fit_zigamma(const double* means, const bool* free, double* p) {
  const double positive = means[2];
  if (free[2]) p[2] = possible_chance(1 - positive);
  if (!(positive > 0)) return;
  const double among_positive[] = {means[0] / positive, means[1] / positive};
  fit_gamma(among_positive, free, p);
}

inline const Family zigamma_family(
    "zigamma", scalar_family<FormEmission<ZigammaForm>>({zigamma_density,
                                                         zigamma_weight,
                                                         {"log", "logit"},
                                                         Spread::kPrecision}));

inline const Family zigamma_sums(
    "zigamma_sums",
    sufficient_family({zigamma_density, 3, 3,
                       [](double y, double trials, double* out) {
                         out[0] = y;
                         ZigammaForm::derive(y, trials, out + 1);
                       },
                       fit_zigamma, true}));

}  // namespace latentts

#endif

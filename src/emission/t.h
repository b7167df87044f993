// Student's t family: location, scale and degrees of freedom.
#ifndef LATENTTS_EMISSION_T_H
#define LATENTTS_EMISSION_T_H

#include "emission/lane_form.h"

namespace latentts {

// f = Gamma((df + 1) / 2) / (Gamma(df / 2) sqrt(df pi) scale)
//     (1 + z^2 / df)^(-(df + 1) / 2), with z = (y - location) / scale.
inline double t_density(double y, double /*trials*/, const double* p,
                        double* slopes) {
  const double df = p[2];
  const double z = (y - p[0]) / p[1];
  const double pull = (df + 1) / (df + z * z);
  const double tail = std::log1p(z * z / df);
  slopes[0] = pull * z / p[1];
  slopes[1] = (pull * z * z - 1) / p[1];
  slopes[2] = (digamma((df + 1) / 2) - digamma(df / 2) - tail +
               (pull * z * z - 1) / df) /
              2;
  const double peak = df > kLargeGamma
                          ? -0.25 / df
                          : std::lgamma((df + 1) / 2) - std::lgamma(df / 2) -
                                std::log(df / 2) / 2;
  return peak - std::log(p[1]) - (kLogTwoPi + (df + 1) * tail) / 2;
}

inline double t_weight(double y, double /*trials*/, const double* p) {
  return (p[2] + 1) / (p[2] * p[1] * p[1] + (y - p[0]) * (y - p[0]));
}

struct TForm : LaneForm<3> {
  double precision, df, per_df, log_peak, peak_slopes[3];

  explicit TForm(const double* p)
      : precision(1 / p[1]), df(p[2]), per_df(1 / df) {
    const double centred[] = {0, p[1], df};
    log_peak = t_density(0, 1, centred, peak_slopes);
  }

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const auto z = precision * (at.y - at.location);
    const auto square = z * z;
    const auto pull = (df + 1) / (df + square);
    const auto tail = log_one_plus(per_df * square);
    return {log_peak - (df + 1) / 2 * tail,
            precision * precision * pull,
            {precision * z * pull, precision * (pull * square - 1),
             peak_slopes[2] + 0.5 * (per_df * pull * square - tail)}};
  }
};

inline const Family t_family(
    "t", scalar_family<FormEmission<TForm>>(
             {t_density, t_weight, {"log", "log"}, Spread::kScale}));

}  // namespace latentts

#endif

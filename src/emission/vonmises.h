// The von Mises family: mean direction and concentration.
#ifndef LATENTTS_EMISSION_VONMISES_H
#define LATENTTS_EMISSION_VONMISES_H

#include "emission/sufficient.h"
#include "emission/turn_form.h"

namespace latentts {

// What the Bessel functions I0 and I1 give at one concentration.
struct VonMisesTerms {
  // The log density at the mean, and 1 - I1 / I0, which is the mean versine.
  double log_peak, shortfall;

  explicit VonMisesTerms(double kappa) {
    // From here on the asymptotic series has all the digits.
    constexpr double kLarge = 22;
    const bool small = kappa < kLarge;
    double even = 1, odd = small ? kappa / 2 : 1;
    double sum = 1, gap = even - odd;
    for (int i = 1; i < 60 && even > 1e-18 * std::min(sum, gap); ++i) {
      const double j = i;
      if (small) {
        even *= kappa * kappa / (4 * j * j);
        odd = even * kappa / (2 * j + 2);
      } else if (j < 2 * kappa) {
        const double square = (2 * j - 1) * (2 * j - 1);
        even *= square / (8 * j * kappa);
        odd *= (square - 4) / (8 * j * kappa);
      } else {
        break;
      }
      sum += even;
      gap += even - odd;
    }
    log_peak = (small ? kappa - kLogTwoPi : (std::log(kappa) - kLogTwoPi) / 2) -
               std::log(sum);
    shortfall = gap / sum;
  }
};

// f = exp(kappa cos(y - mean)) / (2 pi I0(kappa)).
inline double vonmises_density(double y, double /*trials*/, const double* p,
                               double* slopes) {
  const VonMisesTerms own(p[1]);
  const double fall = versine(y - p[0]);
  slopes[0] = p[1] * std::sin(y - p[0]);
  slopes[1] = own.shortfall - fall;
  return own.log_peak - p[1] * fall;
}

// About kappa I1 / I0. It is kept up near zero, lest the mean spin round.
inline double vonmises_weight(double /*y*/, double /*trials*/,
                              const double* p) {
  return p[1] * std::max(p[1] / (0.5 + std::hypot(1.5, p[1])), 0.15);
}

struct VonMisesForm : TurnForm {
  double kappa, weight;
  VonMisesTerms own;

  explicit VonMisesForm(const double* p)
      : TurnForm(p),
        kappa(p[1]),
        weight(vonmises_weight(0, 1, p)),
        own(kappa) {}

  template <Index W>
  LATENTTS_INLINE LaneTerms<W> terms(const LanePoint<W>& at) const {
    const Turn<W> gap = turn(at);
    return {own.log_peak - kappa * gap.versine,
            Lanes<W>::all(weight),
            {kappa * gap.sine, own.shortfall - gap.versine}};
  }
};

// The mean turns the short way, so that a stream can average its iterates.
inline void fit_vonmises(const double* means, const bool* free, double* p) {
  if (free[0])
    p[0] += std::remainder(std::atan2(means[1], means[0]) - p[0], 2 * kPi);
  if (!free[1]) return;
  const double length = std::clamp(
      means[0] * std::cos(p[0]) + means[1] * std::sin(p[0]), 1e-4, 1 - 5e-7);
  p[1] = length * (2 - length * length) / (1 - length * length);
  for (int step = 0; step < 3 && p[1] < 1e4; ++step) {
    const double own = 1 - VonMisesTerms(p[1]).shortfall;
    p[1] += (length - own) / (1 - own * own - own / p[1]);
  }
}

inline const Family vonmises_family(
    "vonmises", scalar_family<FormEmission<VonMisesForm>>({vonmises_density,
                                                           vonmises_weight,
                                                           {"log"},
                                                           Spread::kPrecision,
                                                           kLargestShape,
                                                           [](double kappa) {
                                                             return kappa + 0.3;
                                                           }}));

inline const Family vonmises_sums(
    "vonmises_sums",
    sufficient_family({vonmises_density, 2, 2,
                       [](double y, double /*trials*/, double* out) {
                         out[0] = std::cos(y);
                         out[1] = std::sin(y);
                       },
                       fit_vonmises}));

}  // namespace latentts

#endif

// Functions that several densities share.
#ifndef LATENTTS_EMISSION_SPECIAL_FUNCTIONS_H
#define LATENTTS_EMISSION_SPECIAL_FUNCTIONS_H

#include <cmath>

namespace latentts {

inline double digamma(double x) {
  double sum = 0;
  while (x < 12) sum -= 1 / x++;
  const double r = 1 / (x * x);
  const double series = 1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132));
  return sum + std::log(x) - 0.5 / x - r * (1.0 / 12 - r * series);
}

// By its recurrence and asymptotic series, to about six digits.
inline double trigamma(double x) {
  double sum = 0;
  for (; x < 8; ++x) sum += 1 / (x * x);
  return sum + (1 + (0.5 + (1.0 / 6 - 1 / (30 * x * x)) / x) / x) / x;
}

// Beyond this, differences of lgamma() lose too many digits.
constexpr double kLargeGamma = 1e4;

// count * log(x), and its slope in x, with nothing from a zero count.
inline double times_log(double count, double x) {
  return count == 0 ? 0 : count * std::log(x);
}
inline double over(double count, double x) {
  return count == 0 ? 0 : count / x;
}

}  // namespace latentts

#endif

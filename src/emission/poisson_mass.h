// The Poisson log mass, which keeps its digits however large the count.
#ifndef LATENTTS_EMISSION_POISSON_MASS_H
#define LATENTTS_EMISSION_POISSON_MASS_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// From here on y log(rate) and log(y!) cancel too many digits, so the log mass
// is written as its value at rate = y, less a deviance.
constexpr double kLargeCount = 200;

// The log mass is the sum of these two. `y` need not be whole.
inline double poisson_constant_term(double y) {
  if (y < kLargeCount) return -std::lgamma(y + 1);
  const double stirling = (1.0 / 12 - 1 / (360 * y * y)) / y;
  return -(kLogTwoPi + std::log(y)) / 2 - stirling;
}

inline double poisson_rate_term(double y, double rate, double log_rate) {
  if (y == 0) return -rate;
  if (y < kLargeCount) return y * log_rate - rate;
  const double excess = rate - y;
  const double log_ratio =
      rate < y / 2 ? log_rate - std::log(y) : std::log1p(excess / y);
  return y * log_ratio - excess;
}

inline double poisson_log_mass(double y, double rate) {
  return poisson_constant_term(y) + poisson_rate_term(y, rate, std::log(rate));
}

// Two Poisson counts given their sum. The chances `p` and `q` add to one, and
// come apart so that the smaller keeps its digits.
inline double binomial_log_mass(double successes, double failures, double p,
                                double q) {
  const double trials = successes + failures;
  return poisson_log_mass(successes, trials * p) +
         poisson_log_mass(failures, trials * q) -
         poisson_log_mass(trials, trials);
}

}  // namespace latentts

#endif

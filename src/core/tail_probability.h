// The incomplete gamma and beta functions, for use off R's own thread.
#ifndef LATENTTS_CORE_TAIL_PROBABILITY_H
#define LATENTTS_CORE_TAIL_PROBABILITY_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// log(1 - exp(x)), for x <= 0.
inline double log_complement(double x) {
  return x > -kLogTwo ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x));
}

// The log probabilities that a gamma of unit scale lies below and above z. The
// smaller is summed, by its series or by Lentz's method for Legendre's
// fraction.
struct GammaTails {
  GammaTails(double shape, double z) {
    if (!(z > 0 && z < kInfinity)) {
      (z > 0 ? above : below) = -kInfinity;
      return;
    }
    const double front = shape * std::log(z) - z - std::lgamma(shape);
    if (z < shape + 1) {
      double term = 1 / shape;
      double sum = term;
      for (Index n = 1; term > kEpsilon * sum; ++n)
        sum += term *= z / (shape + static_cast<double>(n));
      below = std::min(front + std::log(sum), 0.0);
      above = log_complement(below);
      return;
    }
    double b = z + 1 - shape;
    double c = kInfinity;
    double d = 1 / b;
    double fraction = d;
    for (Index i = 1; i < kMostTerms; ++i) {
      const auto n = static_cast<double>(i);
      const double a = n * (shape - n);
      b += 2;
      d = 1 / (a * d + b);
      c = b + a / c;
      fraction *= c * d;
      if (std::abs(c * d - 1) <= 2 * kEpsilon) break;
    }
    above = std::min(front + std::log(fraction), 0.0);
    below = log_complement(above);
  }

  static constexpr Index kMostTerms = 100000;
  double below = 0, above = 0;
};

// The regularised incomplete beta function at x, over its leading factor
// x^a (1 - x)^b / (a B(a, b)). Quick for x below (a + 1) / (a + b + 2).
inline double beta_fraction(double a, double b, double x) {
  double c = kInfinity;
  double d = 1;
  double fraction = 1;
  const auto take = [&](double numerator) {
    d = 1 / (1 + numerator * d);
    c = 1 + numerator / c;
    fraction *= c * d;
    return std::abs(c * d - 1);
  };
  for (Index i = 0; i < GammaTails::kMostTerms; ++i) {
    const auto m = static_cast<double>(i);
    const double n = a + 2 * m;
    const double odd = take(-(a + m) * (a + b + m) * x / (n * (n + 1)));
    const double even = take((m + 1) * (b - m - 1) * x / ((n + 1) * (n + 2)));
    if (std::max(odd, even) <= 2 * kEpsilon) break;
  }
  return fraction;
}

}  // namespace latentts

#endif

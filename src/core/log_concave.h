// Integrals of a function whose logarithm is concave.
#ifndef LATENTTS_CORE_LOG_CONCAVE_H
#define LATENTTS_CORE_LOG_CONCAVE_H

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace latentts {

// The logarithm of the integral of exp(h), by the trapezoid rule, which for so
// smooth a function converges geometrically. `x` is a guess at its peak, and it
// has no feature narrower than `width`. Calls `visit(x, weight)` at each node,
// with weights in some proportion.
template <class H, class Visit>
double log_concave_integral(const H& h, double x, double width,
                            const Visit& visit) {
  constexpr int kMostRounds = 400;
  constexpr int kMostNodes = 20000;
  constexpr double kDepth = 26;
  double top = h(x), reach = width;
  for (int round = 0; round < kMostRounds; ++round) {
    const double up = h(x + reach), down = h(x - reach);
    if (std::max(up, down) > top + 1e-3) {
      x += up > down ? reach : -reach;
      top = std::max(up, down);
      reach *= 2;
    } else if (top - std::min(up, down) > 1) {
      reach /= 2;
    } else {
      break;
    }
  }
  if (!std::isfinite(top)) return top;
  const double step = std::min(reach, width) / 2;
  double sum = 1;
  visit(x, 1.0);
  for (const double side : {-step, step}) {
    for (int i = 1; i < kMostNodes; ++i) {
      const double node = x + i * side;
      const double fall = h(node) - top;
      if (!(fall > -kDepth)) break;
      const double weight = std::exp(std::min(fall, kDepth));
      sum += weight;
      visit(node, weight);
    }
  }
  return top + std::log(sum * step);
}

template <class H>
double log_concave_integral(const H& h, double x, double width) {
  return log_concave_integral(h, x, width, [](double, double) {});
}

}  // namespace latentts

#endif

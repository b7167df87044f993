// The charge by which a search tells a real narrow state from a chance one.
#ifndef LATENTTS_CORE_NARROWNESS_H
#define LATENTTS_CORE_NARROWNESS_H

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace latentts {

// A state on `count` observations, whose mean has so many parameters. Any data
// hold a few values that lie close by chance, and a state on those gains about
// the logarithm of its narrowness for each. The charge is the gain that chance
// seldom exceeds. The help page latentts-maxima states it.
class SmallState {
 public:
  SmallState(double count, Index mean_parameters)
      : size_(static_cast<double>(2 + mean_parameters) / 3),
        count_(count / size_) {}

  bool is_charged() const {
    return count_ > kNegligibleWeight && count_ < 2 * kFew;
  }

  // `narrowness` is the typical standard deviation over the state's own.
  double charge(double narrowness) const {
    if (!is_charged() || !(narrowness > kOrdinary)) return 0;
    const double most = 3 + 100 / count_;
    const double fading = std::min(2 - count_ / kFew, 1.0);
    return std::sqrt(size_) * fading *
           std::min(8 * std::log(narrowness / kOrdinary), most);
  }

 private:
  static constexpr double kFew = 50;
  static constexpr double kOrdinary = 1.25;

  // Both are relative to a state with a plain mean.
  double size_, count_;
};

// The geometric mean of `spread(k)` over the observations.
template <class Spread>
double typical_spread(Index states, const double* counts,
                      const Spread& spread) {
  double total = 0;
  double logs = 0;
  for (Index k = 0; k < states; ++k) {
    total += counts[k];
    logs += counts[k] * std::log(spread(k));
  }
  return std::exp(logs / total);
}

}  // namespace latentts

#endif

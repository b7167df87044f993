// A mixture of Gaussians, as the regime filters hold it.
#ifndef LATENTTS_REGIME_CLOUD_H
#define LATENTTS_REGIME_CLOUD_H

#include <vector>

#include "core/log_weight.h"

namespace latentts {

// a - b, for two of the filter's moments or log densities. Histories that agree
// in theory may differ in a few last digits, which far out would be worth more
// than any prior.
inline double gap_beyond_rounding(double a, double b) {
  return std::abs(a - b) < 64 * kEpsilon * std::abs(b) ? 0 : a - b;
}

// Flat Gaussians, end to end and `stride` apart. Their weights sum to one.
//
// A huge log weight is only the coarse term of a `LogWeight`. The fine term is
// in `remainders`, in case later data revive that history.
struct Cloud : std::vector<double> {
  // Empty, or an entry for each Gaussian.
  std::vector<double> remainders;
  // Each Gaussian's latest regime. It is empty if the next doesn't depend on
  // that, as at the start of a sequence.
  std::vector<Index> latest;

  LogWeight weight(Index g, Index stride) const {
    const double stored = (*this)[g * stride];
    if (!is_huge(stored)) return {0, stored};
    return {stored, g < remainders.size() ? remainders[g] : 0};
  }

  void set_weight(Index g, Index stride, LogWeight weight) {
    const bool apart = is_huge(weight.coarse) && is_huge(weight.value());
    (*this)[g * stride] = apart ? weight.coarse : weight.value();
    remainders.resize(size() / stride);
    remainders[g] = apart ? weight.fine : 0;
  }

  // Makes it one Gaussian of zeros, and returns that.
  double* reset(Index stride) {
    assign(stride, 0);
    remainders.clear();
    latest.clear();
    return data();
  }

  void swap(Cloud& other) {
    std::vector<double>::swap(other);
    remainders.swap(other.remainders);
    latest.swap(other.latest);
  }
};

}  // namespace latentts

#endif

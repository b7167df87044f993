// The sufficient statistics of the Poisson and normal families.
#ifndef LATENTTS_EMISSION_WEIGHTED_MOMENTS_H
#define LATENTTS_EMISSION_WEIGHTED_MOMENTS_H

#include <cmath>

#include "core/lanes.h"

namespace latentts {

// One state's weighted sums of 1 and y; or, with three `Moments`, of 1, z and
// z^2, where z = (y - centre) * precision.
template <Index W, Index Moments>
struct MomentSums {
  using L = Lanes<W>;
  L centre, precision;
  L sums[3] = {};

  // Unless told of `Gaps`, a missing value makes the sums NaN.
  template <bool Gaps>
  LATENTTS_INLINE void add(const L& y, const L& weight) {
    L w = weight;
    L z = Moments > 2 ? (y - centre) * precision : y;
    if constexpr (Gaps) {
      w = zero_where_missing(w, y);
      z = zero_where_missing(z, y);
    }
    sums[0] = sums[0] + w;
    sums[1] = sums[1] + w * z;
    if (Moments > 2) sums[2] = multiply_add(w * z, z, sums[2]);
  }
};

// Adds every state's sums to `statistics`. Two `Moments` need no `centre` or
// `precision`.
template <Index Moments>
void add_weighted_moments(const double* y, Index n, Block weights,
                          double* statistics, const double* centre = nullptr,
                          const double* precision = nullptr) {
  with_lanes(
      [=](auto width) LATENTTS_KERNEL {
        using L = Lanes<width>;
        using Sums = MomentSums<width, Moments>;
        bool gaps = false;
        for (Index k = 0; k < weights.columns;) {
          const double* weight = weights.column(k);
          // Two sets of sums take turns, so that neither waits for its last
          // term.
          Sums even{L::all(Moments > 2 ? centre[k] : 0),
                    L::all(Moments > 2 ? precision[k] : 1)};
          Sums odd = even;
          Index t = 0;
          for (; !gaps && t + 2 * width <= n; t += 2 * width) {
            even.template add<false>(L::load(y + t), L::load(weight + t));
            odd.template add<false>(L::load(y + t + width),
                                    L::load(weight + t + width));
          }
          for (; t < n; t += width) {
            even.template add<true>(L::load(y + t, n - t), L::load(weight + t));
          }
          if (!gaps && std::isnan((even.sums[1] + odd.sums[1]).sum())) {
            gaps = true;
            continue;
          }
          LATENTTS_UNROLL
          for (Index m = 0; m < Moments; ++m) {
            statistics[m * weights.columns + k] +=
                (even.sums[m] + odd.sums[m]).sum();
          }
          ++k;
        }
      },
      lanes_for(n));
}

}  // namespace latentts

#endif

// Discrete draws from uniforms that the caller supplies.
#ifndef LATENTTS_CORE_RANDOM_H
#define LATENTTS_CORE_RANDOM_H

#include "core/types.h"

namespace latentts {

using Draw = double (*)();

// Draws an index with probability `weight(i)`, by inversion of `uniform`.
template <class Weight>
Index draw_index(Index n, double uniform, const Weight& weight) {
  Index last_possible = 0;
  for (Index i = 0; i < n; ++i) {
    const double probability = weight(i);
    if (!(probability > 0)) continue;
    uniform -= probability;
    if (uniform <= 0) return i;
    last_possible = i;
  }
  return last_possible;
}

// Draws `count` of `n` indices with probability `weight(i)`, one from each
// equal stratum, at the place `within()` it. Calls `take(draw, index)`.
template <class Weight, class Within, class Take>
void draw_in_strata(Index n, Index count, const Weight& weight,
                    const Within& within, const Take& take) {
  Index at = 0;
  double reached = weight(at);
  for (Index i = 0; i < count; ++i) {
    const double position =
        (static_cast<double>(i) + within()) / static_cast<double>(count);
    while (reached < position && at + 1 < n) reached += weight(++at);
    take(i, at);
  }
}

}  // namespace latentts

#endif

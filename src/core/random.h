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

}  // namespace latentts

#endif

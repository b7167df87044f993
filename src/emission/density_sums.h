// Sums of several responses' log densities.
#ifndef LATENTTS_EMISSION_DENSITY_SUMS_H
#define LATENTTS_EMISSION_DENSITY_SUMS_H

#include <algorithm>

#include "core/log_weight.h"
#include "core/vector_math.h"

namespace latentts {

// Parameters out of a link's range make the data impossible.
inline void rule_out_invalid(Block block, Index rows) {
  with_lanes([=](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    const L infinite = L::all(kInfinity);
    const L impossible = L::all(-kInfinity);
    const Index whole = rows / width * width;
    for (Index k = 0; k < block.columns; ++k) {
      double* column = block.column(k);
      for (Index t = 0; t < whole; t += width) {
        const L x = L::load(column + t);
        L{x.v < infinite.v ? x.v : impossible.v}.store(column + t);
      }
      for (Index t = whole; t < rows; ++t) {
        if (!(column[t] < kInfinity)) column[t] = -kInfinity;
      }
    }
  });
}

// Adds `own` to `sum` up to the first vector of rows that has a huge or
// infinite entry, and returns how many rows that was.
inline Index add_ordinary(Block own, Index rows, Block sum) {
  return with_lanes([=](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    Index t = 0;
    for (; t + width <= rows; t += width) {
      L size{};
      for (Index k = 0; k < sum.columns; ++k)
        size = multiply_add(L::load(&own(t, k)), L::load(&own(t, k)), size);
      if (!(size.sum() < kHugeLog * kHugeLog)) break;
      for (Index k = 0; k < sum.columns; ++k)
        (L::load(&sum(t, k)) + L::load(&own(t, k))).store(&sum(t, k));
    }
    return t;
  });
}

// Adds `own` to `sum`, but keeps back a row's largest entry if that is huge:
// an outlier in one response must not drown what the others say. Returns the
// total kept back.
inline double add_apart(Block own, Index rows, Block sum) {
  double shared = 0;
  for (Index t = add_ordinary(own, rows, sum); t < rows; ++t) {
    double top = -kInfinity;
    for (Index k = 0; k < sum.columns; ++k) {
      if (sum(t, k) > -kInfinity) top = std::max(top, own(t, k));
    }
    if (!is_huge(top)) top = 0;
    for (Index k = 0; k < sum.columns; ++k) sum(t, k) += own(t, k) - top;
    shared += top;
  }
  return shared;
}

}  // namespace latentts

#endif

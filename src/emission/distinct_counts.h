// Counts recoded by their distinct values.
#ifndef LATENTTS_EMISSION_DISTINCT_COUNTS_H
#define LATENTTS_EMISSION_DISTINCT_COUNTS_H

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "core/types.h"

namespace latentts {

// Observation t is `values[codes[t]]`. Code zero is the missing value.
struct DistinctCounts {
  std::vector<double> values{kNaN};
  std::vector<std::uint32_t> codes;

  DistinctCounts(const double* y, Index n) : codes(n) {
    // Small counts index an array; large ones are hashed, so that one huge
    // count costs no memory.
    constexpr Index kSmall = 1024;
    std::vector<std::uint32_t> small(kSmall);
    std::unordered_map<double, std::uint32_t> large;
    for (Index t = 0; t < n; ++t) {
      if (std::isnan(y[t])) continue;
      std::uint32_t& code = y[t] >= 0 && y[t] < kSmall
                                ? small[static_cast<int>(y[t])]
                                : large[y[t]];
      if (code == 0) {
        code = static_cast<std::uint32_t>(values.size());
        values.push_back(y[t]);
      }
      codes[t] = code;
    }
  }
};

}  // namespace latentts

#endif

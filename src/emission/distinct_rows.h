// The rows of some data, recoded by their distinct values.
#ifndef LATENTTS_EMISSION_DISTINCT_ROWS_H
#define LATENTTS_EMISSION_DISTINCT_ROWS_H

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "core/lanes.h"

namespace latentts {

// Row t equals row `firsts[codes[t]]`. The codes have room for whole vectors.
struct DistinctRows {
  std::vector<std::uint32_t> codes;
  std::vector<Index> firsts;

  Index count() const { return firsts.size(); }
};

inline std::uint64_t bits_of(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return bits;
}

// `entry(t, j)` is the integer in column j of row t. The result is null if more
// than `most` rows differ.
template <class Entry>
std::shared_ptr<const DistinctRows> find_distinct_rows(Index rows, Index width,
                                                       Index most,
                                                       const Entry& entry) {
  // Larger tables would fall out of the cache.
  most = std::min<Index>(most, 32768);
  if (most == 0) return nullptr;
  int bits = 2;
  while ((Index{1} << bits) < 2 * most) ++bits;
  // Each holds a code plus one, or zero while it is vacant.
  std::vector<std::uint32_t> slots(Index{1} << bits);
  auto found = std::make_shared<DistinctRows>();
  found->codes.reserve(rows + kMaxLanes);
  const auto same = [&](Index a, Index b) {
    Index j = 0;
    while (j < width && entry(a, j) == entry(b, j)) ++j;
    return j == width;
  };
  for (Index t = 0; t < rows; ++t) {
    std::uint64_t hash = 0;
    for (Index j = 0; j < width; ++j) {
      hash ^= entry(t, j);
      hash = (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15;
    }
    Index at = hash >> (64 - bits);
    while (slots[at] != 0 && !same(t, found->firsts[slots[at] - 1]))
      at = (at + 1) & (slots.size() - 1);
    if (slots[at] == 0) {
      if (found->count() == most) return nullptr;
      found->firsts.push_back(t);
      slots[at] = static_cast<std::uint32_t>(found->count());
    }
    found->codes.push_back(slots[at] - 1);
  }
  found->codes.resize(rows + kMaxLanes);
  return found;
}

}  // namespace latentts

#endif

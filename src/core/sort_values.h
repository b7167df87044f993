// Sorting doubles without comparisons, which mispredict half the time.
#ifndef LATENTTS_CORE_SORT_VALUES_H
#define LATENTTS_CORE_SORT_VALUES_H

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

#include "core/lanes.h"

namespace latentts {

// An integer that sorts as `x` does.
inline std::uint64_t sort_key(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  constexpr std::uint64_t kSign = std::uint64_t{1} << 63;
  return bits ^ ((0 - (bits >> 63)) | kSign);
}

// No value may be NaN. A radix sort by bytes, from the least significant.
inline void sort_values(std::vector<double>& values) {
  constexpr Index kBytes = 8, kDigits = 256;
  // So few take less time to compare than the digits take to count.
  if (values.size() < kDigits) return std::sort(values.begin(), values.end());
  const auto digit = [](double x, Index byte) {
    return sort_key(x) >> 8 * byte & (kDigits - 1);
  };
  std::array<std::array<Index, kDigits>, kBytes> counts{};
  for (const double x : values) {
    LATENTTS_UNROLL_FULLY
    for (Index byte = 0; byte < kBytes; ++byte) ++counts[byte][digit(x, byte)];
  }
  std::vector<double> moved(values.size());
  for (Index byte = 0; byte < kBytes; ++byte) {
    std::array<Index, kDigits>& places = counts[byte];
    if (places[digit(values[0], byte)] == values.size()) continue;
    Index total = 0;
    for (Index& place : places) total += std::exchange(place, total);
    for (const double x : values) moved[places[digit(x, byte)]++] = x;
    values.swap(moved);
  }
}

}  // namespace latentts

#endif

// The names and shapes of the blocks in a flat vector of statistics.
#ifndef LATENTTS_CORE_STATISTICS_LAYOUT_H
#define LATENTTS_CORE_STATISTICS_LAYOUT_H

#include <string>
#include <utility>
#include <vector>

#include "core/types.h"

namespace latentts {

struct StatisticsBlock {
  static StatisticsBlock vector(std::string name, Index size) {
    return {std::move(name), size, 1, false};
  }
  static StatisticsBlock matrix(std::string name, Index rows, Index columns) {
    return {std::move(name), rows, columns, true};
  }

  Index size() const { return rows * columns; }

  std::string name;
  Index rows, columns;
  bool is_matrix;
};

// The blocks in flat order, each stored by columns.
using StatisticsLayout = std::vector<StatisticsBlock>;

inline Index total_size(const StatisticsLayout& layout) {
  Index size = 0;
  for (const StatisticsBlock& block : layout) size += block.size();
  return size;
}

inline StatisticsLayout joined(StatisticsLayout first,
                               const StatisticsLayout& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace latentts

#endif

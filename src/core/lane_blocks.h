// Moving data between columns in time order and vectors with a series in each
// lane.
#ifndef LATENTTS_CORE_LANE_BLOCKS_H
#define LATENTTS_CORE_LANE_BLOCKS_H

#include <cstddef>
#include <utility>

#include "core/lanes.h"

namespace latentts {

// Lane i of the result is lane `From[i]` of `a` followed by `b`.
template <Index... From, Index W>
LATENTTS_INLINE Lanes<W> shuffle(const Lanes<W>& a, const Lanes<W>& b) {
#ifdef __clang__
  return {__builtin_shufflevector(a.v, b.v, From...)};
#else
  return {__builtin_shuffle(a.v, b.v, typename Lanes<W>::Bits{From...})};
#endif
}

// Swaps the off-diagonal corners of each square of side 2 * Side, and then of
// the smaller squares.
template <Index Side, Index W, std::size_t... Lane>
LATENTTS_INLINE void swap_corners(Lanes<W>* rows,
                                  std::index_sequence<Lane...> lanes) {
  LATENTTS_UNROLL_FULLY
  for (Index i = 0; i < W; ++i) {
    if ((i & Side) != 0) continue;
    const Lanes<W> upper = rows[i], lower = rows[i + Side];
    rows[i] =
        shuffle<((Lane & Side) != 0 ? W + Lane - Side : Lane)...>(upper, lower);
    rows[i + Side] =
        shuffle<((Lane & Side) != 0 ? W + Lane : Lane + Side)...>(upper, lower);
  }
  if constexpr (Side > 1) swap_corners<Side / 2>(rows, lanes);
}

// Transposes the square of W vectors.
template <Index W>
LATENTTS_INLINE void transpose_lanes(Lanes<W>* rows) {
  swap_corners<W / 2>(rows, std::make_index_sequence<W>{});
}

// A block for each lane. A tile is W of their rows, for which they need room.
struct LaneBlocks {
  Block first;
  // From one lane's block to the next.
  Index step = 0;

  // Each lane takes its own `columns` of `whole`.
  static LaneBlocks side_by_side(Block whole, Index columns) {
    return {{whole.data, whole.stride, columns}, whole.stride * columns};
  }

  Block lane(Index i) const {
    return {first.data + i * step, first.stride, first.columns};
  }

  // Row t + i of column k is vector i * columns + k of the tile.
  template <Index W>
  LATENTTS_INLINE void read_tile(Index t, Index columns, double* tile) const {
    for (Index k = 0; k < columns; ++k) {
      copy_transposed<W>(&first(t, k), step, tile + k * W, columns * W);
    }
  }

  template <Index W>
  LATENTTS_INLINE void write_tile(Index t, Index columns,
                                  const double* tile) const {
    for (Index k = 0; k < columns; ++k) {
      copy_transposed<W>(tile + k * W, columns * W, &first(t, k), step);
    }
  }

 private:
  template <Index W>
  static LATENTTS_INLINE void copy_transposed(const double* from,
                                              Index from_step, double* to,
                                              Index to_step) {
    Lanes<W> tile[W];
    LATENTTS_UNROLL_FULLY
    for (Index i = 0; i < W; ++i)
      tile[i] = Lanes<W>::load(from + i * from_step);
    transpose_lanes(tile);
    LATENTTS_UNROLL_FULLY
    for (Index i = 0; i < W; ++i) tile[i].store(to + i * to_step);
  }
};

}  // namespace latentts

#endif

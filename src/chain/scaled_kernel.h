// Scaled forward and backward passes, one stretch of time in each lane.
#ifndef LATENTTS_CHAIN_SCALED_KERNEL_H
#define LATENTTS_CHAIN_SCALED_KERNEL_H

#include <array>

#include "chain/constant_moves.h"
#include "core/lane_blocks.h"
#include "core/lane_products.h"
#include "core/vector_math.h"

namespace latentts {

// Arrays marked "interleaved" hold one entry for each lane in turn.
struct LaneWorkspace {
  LaneWorkspace(Index states, Index longest, Index lanes)
      : width(lanes),
        history((record_size(states) * longest + 3) * lanes),
        tile(states * lanes * lanes),
        carried(states * lanes),
        edge(states * lanes),
        jumps(tiled_size(states) * tiled_size(states) * lanes) {}

  // Begins a forward pass from the predictions in `carried`.
  void open() {
    mass.fill(1);
    exponent.fill(0);
    least.fill(1);
  }
  bool exact(Index lane) const { return least[lane] >= kSafeProbability; }

  // The vectors of a model with n states.
  double* forward(Index t, Index k, Index n) {
    return &history[(t * record_size(n) + k) * width];
  }
  double* jump(Index from, Index to, Index n) {
    return &jumps[(from * tiled_size(n) + to) * width];
  }

  Index width;
  // Interleaved, for each time: the forward variables; then the scaled
  // densities, which going back are multiplied by the backward variables.
  AlignedDoubles history;
  // Interleaved, for as many times as lanes: densities, or state probabilities.
  AlignedDoubles tile;
  // Interleaved: the prediction or backward variable for the next window.
  AlignedDoubles carried;
  // Interleaved: the backward variable at each lane's last time.
  AlignedDoubles edge;
  // Interleaved: expected jumps, still to be multiplied by the transitions.
  AlignedDoubles jumps;
  bool wants_jumps = true;

  std::array<double, kMaxLanes> length{};
  // The likelihood so far is mass * 2^exponent.
  std::array<double, kMaxLanes> mass{}, exponent{};
  // The smallest prediction so far. If that is unsafe, scaling may have lost a
  // state, and the lane's results are void.
  std::array<double, kMaxLanes> least{};
};

// `Fixed` is the number of states, or zero if known only at run time. Shorter
// lanes must be padded with densities of one. Each step is scaled by a power of
// two from the step before, which is exact and needs no division.
template <Index W, Index Fixed>
LATENTTS_INLINE void scaled_forward(const ConstantMoves& moves, Span window,
                                    LaneBlocks blocks, LaneWorkspace& work) {
  using L = Lanes<W>;
  const Index n = Fixed != 0 ? Fixed : moves.states();
  const LaneConstants<W, Fixed * Fixed> transposed(moves.transposed.memptr());
  const LaneConstants<W, Fixed> never_entered(moves.never_entered.memptr());
  constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxStates;
  L predicted[kCapacity];
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) predicted[k] = L::load(&work.carried[k * W]);
  L mass = L::load(work.mass.data());
  L least = L::load(work.least.data());
  ExponentSum<W> exponents;
  const Index record = record_size(n) * W;
  double* now = &work.history[record * window.begin];
  double* tile = work.tile.data();
  for (Index t = 0; t < window.size; ++t, now += record) {
    if (t % W == 0) blocks.read_tile<W>(t, n, tile);
    const double* densities = tile + t % W * n * W;
    const L scale = exponents.take_from(mass);
    L lowest = L::all(1);
    const auto observe = [&](Index k) LATENTTS_KERNEL {
      lowest = smaller(predicted[k] + L::all(never_entered.data()[k]), lowest);
      const L density = L::load(densities + k * W) * scale;
      const L joint = predicted[k] * density;
      mass = k == 0 ? joint : mass + joint;
      joint.store(now + k * W);
      density.store(now + (n + k) * W);
      return joint;
    };
    multiply_lanes<Fixed>(
        transposed.data(), n, observe,
        [=](Index k) LATENTTS_KERNEL { return L::load(now + k * W); },
        predicted);
    // The first prediction was given, or checked with the window before.
    if (t > 0) least = smaller(lowest, least);
    least = smaller(mass, least);
  }
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) {
    predicted[k].store(&work.carried[k * W]);
    least = smaller(predicted[k] + L::all(never_entered.data()[k]), least);
  }
  mass.store(work.mass.data());
  least.store(work.least.data());
  for (Index lane = 0; lane < W; ++lane) {
    work.exponent[lane] += exponents.total(lane);
  }
}

// A lane's backward variable stays at zero, and so counts nothing, until its
// own last time.
template <Index W, Index Fixed>
LATENTTS_INLINE void scaled_backward(const ConstantMoves& moves, Span window,
                                     LaneBlocks blocks, LaneWorkspace& work) {
  using L = Lanes<W>;
  const Index n = Fixed != 0 ? Fixed : moves.states();
  double* tile = work.tile.data();
  const LaneConstants<W, Fixed * Fixed> transition(moves.transition.memptr());
  double* history = work.history.data();
  const Index record = record_size(n) * W;
  const auto shortest = static_cast<Index>(
      *std::min_element(work.length.begin(), work.length.begin() + W));
  constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxStates;
  L backward[kCapacity];
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) backward[k] = L::load(&work.carried[k * W]);
  // Jumps are added up for this many times at once, while those are in cache.
  constexpr Index kRun = Fixed != 0 ? 32 : 24;
  for (Index end = window.end(), begin = 0; end > window.begin; end = begin) {
    begin = end - std::min(kRun, end - window.begin);
    for (Index t = end; t-- > begin;) {
      if (t + 1 >= shortest) {
        const auto ends_here = L::load(work.length.data()).v ==
                               L::all(static_cast<double>(t + 1)).v;
        LATENTTS_UNROLL
        for (Index k = 0; k < n; ++k) {
          backward[k].v =
              ends_here ? L::load(&work.edge[k * W]).v : backward[k].v;
        }
      }
      const Index row = t - window.begin;
      double* now = history + record * t;
      double* smoothed = tile + row % W * n * W;
      double* ratios = now + n * W;
      const auto weigh = [&](Index k) LATENTTS_KERNEL {
        const L later{backward[k].v};
        const L ratio = L::load(ratios + k * W) * later;
        (L::load(now + k * W) * later).store(smoothed + k * W);
        ratio.store(ratios + k * W);
        return ratio;
      };
      multiply_lanes<Fixed>(
          transition.data(), n, weigh,
          [=](Index k) LATENTTS_KERNEL { return L::load(ratios + k * W); },
          backward);
      if (row % W == 0) blocks.write_tile<W>(row, n, tile);
    }
    if (!work.wants_jumps) continue;
    const Index first = std::max<Index>(begin, 1);
    add_outer_products<W, Fixed>(history + record * (first - 1),
                                 history + record * first + n * W, n,
                                 end - first, work.jumps.data());
  }
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) backward[k].store(&work.carried[k * W]);
}

enum class Direction { kForward, kBackward };

template <Direction Way>
void scaled_pass(const ConstantMoves& moves, Span window, LaneBlocks blocks,
                 LaneWorkspace& work) {
  [[maybe_unused]] const FlushSubnormals flush(Flush::kInputsAndResults);
  with_count_and_lanes(
      moves.states(), work.width, [&](auto fixed, auto width) LATENTTS_KERNEL {
        if constexpr (Way == Direction::kForward) {
          scaled_forward<width, fixed>(moves, window, blocks, work);
        } else {
          scaled_backward<width, fixed>(moves, window, blocks, work);
        }
      });
}

}  // namespace latentts

#endif

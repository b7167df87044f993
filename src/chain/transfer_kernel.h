// The product of all the steps in a stretch of time, one stretch in each lane.
#ifndef LATENTTS_CHAIN_TRANSFER_KERNEL_H
#define LATENTTS_CHAIN_TRANSFER_KERNEL_H

#include "chain/scaled_kernel.h"
#include "core/small_algebra.h"

namespace latentts {

// The cost of a transfer grows with the cube of the number of states.
constexpr Index kMaxTransferStates = 12;

// Runs a filter from each state. Entry i * n + j of `transfer`, interleaved,
// becomes the chance of the lane's data and then of state j, given state i at
// its first time, times a factor that all entries share and that brings their
// sum to between one and two. Row i starts with the weight that `work.carried`
// gives state i.
template <Index W, Index Fixed>
LATENTTS_INLINE void scaled_transfer(const ConstantMoves& moves, Index steps,
                                     LaneBlocks blocks, LaneWorkspace& work,
                                     double* transfer) {
  using L = Lanes<W>;
  constexpr bool kFixed = Fixed != 0;
  const Index n = kFixed ? Fixed : moves.states();
  const LaneConstants<W, Fixed * Fixed> transposed(moves.transposed.memptr());
  constexpr Index kCapacity = kFixed ? Fixed : kMaxTransferStates;
  L rows[kCapacity * kCapacity], density[kCapacity], joint[kCapacity];
  repeat<kFixed>(0, n * n, [&](Index at) LATENTTS_KERNEL {
    rows[at] = at % (n + 1) == 0 ? L::load(&work.carried[at / n * W]) : L{};
  });
  double* tile = work.tile.data();
  L mass = L::all(1);
  for (Index t = 0; t < steps; ++t) {
    if (t % W == 0) blocks.read_tile<W>(t, n, tile);
    const L scale = inverse_power_of_two(mass);
    repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      density[k] = L::load(tile + (t % W * n + k) * W) * scale;
    });
    repeat<kFixed>(0, n, [&](Index i) LATENTTS_KERNEL {
      L own{};
      repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
        joint[k] = rows[i * n + k] * density[k];
        own = k == 0 ? joint[k] : own + joint[k];
      });
      mass = i == 0 ? own : mass + own;
      multiply_lanes<Fixed>(transposed.data(), n, joint, rows + i * n);
    });
  }
  const L scale = inverse_power_of_two(mass);
  repeat<kFixed>(0, n * n, [&](Index at) LATENTTS_KERNEL {
    (rows[at] * scale).store(transfer + at * W);
  });
}

}  // namespace latentts

#endif

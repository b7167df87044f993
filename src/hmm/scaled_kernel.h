// Scaled forward and backward passes, one stretch of time in each lane.
#ifndef LATENTTS_HMM_SCALED_KERNEL_H
#define LATENTTS_HMM_SCALED_KERNEL_H

#include <array>

#include "core/lane_products.h"
#include "core/vector_math.h"
#include "hmm/chain.h"

namespace latentts {

// Arrays marked "interleaved" hold one entry for each lane in turn.
struct LaneWorkspace {
  LaneWorkspace(Index states, Index longest)
      : stride(padded_rows(longest)),
        blocks(stride * states, kMaxLanes, arma::fill::zeros),
        history(2 * states * kMaxLanes * longest),
        edge(states * kMaxLanes),
        jumps(states * states * kMaxLanes) {}

  Index stride;
  // A column for each lane's block: densities in, smoothed probabilities out.
  arma::mat blocks;
  // Interleaved, for each time and state: the filter, then the density over
  // the normaliser, which going back is multiplied by the backward variable.
  arma::vec history;
  // Interleaved: the first prediction going forward, or the last backward
  // variable going back.
  arma::vec edge;
  // Interleaved: expected jumps, still to be multiplied by the transitions.
  arma::vec jumps;

  std::array<double*, kMaxLanes> block{};
  std::array<Index, kMaxLanes> length{};
  std::array<double, kMaxLanes> loglik{};
  // Whether scaling kept every state; if not, the lane's results are void.
  std::array<bool, kMaxLanes> exact{};
};

// `Fixed` is the number of states, or zero if known only at run time. Shorter
// lanes must be padded to `steps` with densities of one.
template <Index W, Index Fixed>
LATENTTS_INLINE void scaled_forward(const Chain& chain, Index steps,
                                    LaneWorkspace& work) {
  using L = Lanes<W>;
  const Index n = Fixed != 0 ? Fixed : chain.states();
  const Index stride = work.stride;
  const std::array<double*, kMaxLanes> block = work.block;
  const double* transition = chain.transition.memptr();
  const double* never_entered = chain.never_entered.memptr();
  constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxStates;
  L predicted[kCapacity], density[kCapacity], joint[kCapacity];
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) predicted[k] = L::load(&work.edge[k * W]);
  L least = L::all(1);
  LogProduct<W> likelihood;
  double* now = work.history.memptr();
  for (Index t = 0; t < steps; ++t, now += 2 * n * W) {
    L total = L::all(0);
    LATENTTS_UNROLL
    for (Index k = 0; k < n; ++k) {
      density[k] = L::gather(block.data(), k * stride + t);
      joint[k] = predicted[k] * density[k];
      total = k == 0 ? joint[k] : total + joint[k];
    }
    const L inverse = L::all(1) / total;
    likelihood.multiply(total);
    // Normalising last lets the division run beside the matrix product.
    multiply_lanes<Fixed>({transition, n, n, 1}, joint, predicted);
    LATENTTS_UNROLL
    for (Index j = 0; j < n; ++j) {
      predicted[j] = predicted[j] * inverse;
      total = smaller(predicted[j] + L::all(never_entered[j]), total);
      (joint[j] * inverse).store(now + 2 * j * W);
      (density[j] * inverse).store(now + (2 * j + 1) * W);
    }
    least = smaller(total, least);
  }
  for (Index lane = 0; lane < W; ++lane) {
    work.loglik[lane] = likelihood.log(lane);
    work.exact[lane] = least.v[lane] >= kSafeProbability;
  }
}

template <Index W, Index Fixed>
LATENTTS_INLINE void scaled_backward(const Chain& chain, Index steps,
                                     LaneWorkspace& work) {
  using L = Lanes<W>;
  const Index n = Fixed != 0 ? Fixed : chain.states();
  const Index stride = work.stride;
  const std::array<double*, kMaxLanes> block = work.block;
  const double* transition = chain.transition.memptr();
  double* history = work.history.memptr();
  double* jumps = work.jumps.memptr();
  std::fill(jumps, jumps + n * n * W, 0.0);
  const Index shortest =
      *std::min_element(work.length.begin(), work.length.begin() + W);
  constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxStates;
  L backward[kCapacity], ratio[kCapacity];
  // A lane stays at zero, and so counts nothing, until its own last time.
  LATENTTS_UNROLL
  for (Index k = 0; k < n; ++k) backward[k] = L::all(0);
  // Jumps are added up for this many times at once, while those are in cache.
  constexpr Index kRun = 32;
  for (Index t = steps; t-- > 0;) {
    if (t + 1 >= shortest) {
      double ends_here[W];
      for (Index lane = 0; lane < W; ++lane) {
        ends_here[lane] = work.length[lane] == t + 1 ? 1 : 0;
      }
      LATENTTS_UNROLL
      for (Index k = 0; k < n; ++k) {
        backward[k] = multiply_add(L::load(ends_here),
                                   L::load(&work.edge[k * W]), backward[k]);
      }
    }
    double* now = history + 2 * n * W * t;
    LATENTTS_UNROLL
    for (Index k = 0; k < n; ++k) {
      (L::load(now + 2 * k * W) * backward[k])
          .scatter(block.data(), k * stride + t);
      ratio[k] = L::load(now + (2 * k + 1) * W) * backward[k];
      ratio[k].store(now + (2 * k + 1) * W);
    }
    if (t == 0) break;
    multiply_lanes<Fixed>({transition, n, 1, n}, ratio, backward);
    if (t % kRun == 1) {
      add_outer_products<W, Fixed>(now - 2 * n * W, now + W, n,
                                   std::min(kRun, steps - t), jumps);
    }
  }
}

enum class Direction { kForward, kBackward };

template <Direction Way>
void scaled_pass(const Chain& chain, Index steps, LaneWorkspace& work) {
  [[maybe_unused]] const FlushSubnormals flush;
  with_small_count(chain.states(), [&](auto fixed) {
    constexpr Index kFixed = decltype(fixed)::value;
    with_lanes([&](auto width) LATENTTS_KERNEL {
      if constexpr (Way == Direction::kForward) {
        scaled_forward<width, kFixed>(chain, steps, work);
      } else {
        scaled_backward<width, kFixed>(chain, steps, work);
      }
    });
  });
}

}  // namespace latentts

#endif

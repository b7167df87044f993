// Filters and smooths one short sequence, with a part of it in each lane.
#ifndef LATENTTS_CHAIN_SPLIT_SOLVER_H
#define LATENTTS_CHAIN_SPLIT_SOLVER_H

#include <optional>

#include "chain/pass.h"
#include "chain/transfer_kernel.h"
#include "emission/emission.h"

namespace latentts {

// Parts this short leave no room for a warm-up. Instead each part's transfer
// matrix is worked out, and their products give the laws at the joins, whether
// or not the chain forgets.
//
// A transfer's rows share one scale, so underflow takes at most 1e-307 of their
// sum. The forward pass finds every prediction above `kSafeProbability`, or
// gives up, so each entry that matters is above 1e-281 of that sum.
class SplitSolver {
 public:
  // Whether this is quicker than a lane for each sequence or piece.
  static bool suits(const Sequences& sequences, Index states) {
    const Index lanes = lane_count();
    // A transfer costs as much as a filter from each state, and smoothing costs
    // three. With few states, a lone lane mostly waits.
    const Index work = sequences.size() * (states + 3);
    if (states > kMaxTransferStates || work > 2 * lanes + 2) return false;
    return std::all_of(sequences.begin(), sequences.end(), [=](Span sequence) {
      return sequence.size >= kShortest && sequence.size <= longest(states);
    });
  }

  SplitSolver(const Sequences& sequences, Index states)
      : n_(states),
        block_(longest_of(sequences) + kMaxLanes, states),
        lanes_(states, longest_part(sequences), lane_count()),
        transfer_(states * states * kMaxLanes),
        later_(states * kMaxLanes) {}

  // Returns the log-likelihood, or nothing if scaling could have lost a state.
  // `statistics`, added to, may be null and `probs` empty; only smoothing
  // touches either.
  std::optional<double> solve(const ConstantMoves& moves,
                              const Emission& emission, Pass pass, Span span,
                              double* statistics, Block probs) {
    const Block block = block_.view();
    double loglik = emission.scaled_densities(span, block);
    const LaneBlocks parts = split(span.size, block);
    pacer_.count(parts.step);
    {
      [[maybe_unused]] const FlushSubnormals flush(Flush::kInputsAndResults);
      find_joins(moves, parts);
      scaled_pass<Direction::kForward>(moves, {0, parts.step}, parts, lanes_);
      for (Index lane = 0; lane < lanes_.width; ++lane) {
        if (!lanes_.exact(lane)) return std::nullopt;
      }
      loglik += log_mass();
      if (pass == Pass::kFilter) return loglik;
      smooth(moves, parts, statistics);
    }
    write_probabilities(span, block, probs);
    if (statistics == nullptr) return loglik;
    for (Index k = 0; k < n_; ++k) statistics[k] += block(0, k);
    emission.add_statistics(span, block,
                            statistics + PassStatistics{n_}.emission());
    return loglik;
  }

 private:
  static constexpr Index kShortest = kNarrowLanes * kNarrowLanes;
  // Past this, warm-ups cost less than transfers.
  static Index longest(Index states) {
    return 2 * states <= lane_count() ? 512 * lane_count() : 1024;
  }

  // No part is shorter than a tile, so the last can't be empty.
  Index width_for(Index length) const {
    return length < widest_ * widest_ ? kNarrowLanes : widest_;
  }
  static Index longest_of(const Sequences& sequences) {
    Index most = 0;
    for (const Span& sequence : sequences) most = std::max(most, sequence.size);
    return most;
  }
  static Index longest_part(const Sequences& sequences) {
    return 1 + std::max(longest_of(sequences) / lane_count(), kShortest);
  }

  // Parts of one length, with the last padded.
  LaneBlocks split(Index length, Block block) {
    const Index width = lanes_.width = width_for(length);
    const Index steps = (length + width - 1) / width;
    for (Index k = 0; k < n_; ++k) {
      std::fill_n(block.column(k) + length, kMaxLanes, 1.0);
    }
    lanes_.length.fill(static_cast<double>(steps));
    lanes_.length[width - 1] =
        static_cast<double>(length - (width - 1) * steps);
    lanes_.open();
    return {block, steps};
  }

  // Sets each part's first prediction, and in `later_` the relative chances of
  // all the data after it, given the next state.
  void find_joins(const ConstantMoves& moves, LaneBlocks parts) {
    with_count_and_lanes(
        n_, lanes_.width, [&](auto fixed, auto width) LATENTTS_KERNEL {
          const Index n = fixed != 0 ? fixed : n_;
          double* first = lanes_.carried.data();
          for (Index k = 0; k < n; ++k) {
            Lanes<width>::each([&](Index lane) LATENTTS_KERNEL {
              return lane == 0 ? moves.initial[k] : 1 - moves.never_entered[k];
            }).store(first + k * width);
          }
          scaled_transfer<width, fixed>(moves, parts.step, parts, lanes_,
                                        transfer_.data());
          // The first part's rows already carry the initial law.
          double ahead[kMaxTransferStates], behind[kMaxTransferStates];
          repeat<fixed != 0>(0, n, [&](Index k) LATENTTS_KERNEL {
            ahead[k] = behind[k] = 1;
            later_[k * width + width - 1] = 0;
          });
          for (Index lane = 0, back = width - 1; back > 0; ++lane, --back) {
            cross<width, fixed>(lane, n, 1, ahead, first + lane + 1);
            cross<width, fixed>(back, 1, n, behind, &later_[back - 1]);
          }
        });
  }

  // Takes `weights` through a lane's transfer, whose entries are `from_step`
  // apart for the states that they leave, and `to_step` for those they reach.
  template <Index W, Index Fixed>
  LATENTTS_INLINE void cross(Index lane, Index from_step, Index to_step,
                             double* weights, double* interleaved) {
    constexpr bool kFixed = Fixed != 0;
    const Index n = kFixed ? Fixed : n_;
    const double* transfer = &transfer_[lane];
    double next[kMaxTransferStates];
    double total = 0;
    repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
      next[j] = weights[0] * transfer[j * to_step * W];
      repeat<kFixed>(1, n, [&](Index i) LATENTTS_KERNEL {
        next[j] += weights[i] * transfer[(i * from_step + j * to_step) * W];
      });
      total = j == 0 ? next[j] : total + next[j];
    });
    repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
      interleaved[j * W] = weights[j] = next[j] / total;
    });
  }

  double log_mass() const {
    return with_lanes(
        [&](auto width) LATENTTS_KERNEL {
          LogProduct<width> product;
          product.multiply(Lanes<width>::load(lanes_.mass.data()));
          return product.log() +
                 kLogTwo * Lanes<width>::load(lanes_.exponent.data()).sum();
        },
        lanes_.width);
  }

  void smooth(const ConstantMoves& moves, LaneBlocks parts,
              double* statistics) {
    with_lanes([&](auto width)
                   LATENTTS_KERNEL { close_parts<width>(moves, parts.step); },
               lanes_.width);
    lanes_.wants_jumps = statistics != nullptr;
    scaled_pass<Direction::kBackward>(moves, {0, parts.step}, parts, lanes_);
    if (statistics == nullptr) return;
    double* jumps = statistics + PassStatistics{n_}.jumps();
    with_lanes(
        [&](auto width) LATENTTS_KERNEL {
          for (Index j = 0; j < n_; ++j) {
            for (Index i = 0; i < n_; ++i) {
              jumps[j * n_ + i] +=
                  moves.transition.at(i, j) *
                  Lanes<width>::load(lanes_.jump(i, j, n_)).sum();
            }
          }
        },
        lanes_.width);
  }

  // The jump across each join, and the backward variable just before it.
  template <Index W>
  LATENTTS_INLINE void close_parts(const ConstantMoves& moves, Index steps) {
    using L = Lanes<W>;
    const Index n = n_;
    // Nothing follows the last part, whose own last time may be earlier.
    const auto last = static_cast<Index>(lanes_.length[W - 1]) - 1;
    double mass = 0;
    for (Index k = 0; k < n; ++k) mass += lanes_.forward(last, k, n)[W - 1];
    const L is_last = L::each(
        [](Index lane) LATENTTS_KERNEL { return lane + 1 == W ? 1.0 : 0.0; });
    L total = is_last * L::all(mass);
    for (Index k = 0; k < n; ++k) {
      total = multiply_add(L::load(&lanes_.carried[k * W]),
                           L::load(&later_[k * W]), total);
      L{}.store(&lanes_.carried[k * W]);
    }
    const L inverse = L::all(1) / total;
    for (Index i = 0; i < n; ++i) {
      const L forward = L::load(lanes_.forward(steps - 1, i, n));
      L backward = is_last * inverse;
      for (Index j = 0; j < n; ++j) {
        const L ratio = L::load(&later_[j * W]) * inverse;
        backward =
            multiply_add(L::all(moves.transition.at(i, j)), ratio, backward);
        (forward * ratio).store(lanes_.jump(i, j, n));
      }
      backward.store(&lanes_.edge[i * W]);
    }
  }

  Index n_;
  Index widest_ = lane_count();
  // Densities in, smoothed probabilities out.
  AlignedBlock block_;
  LaneWorkspace lanes_;
  // Both interleaved.
  AlignedDoubles transfer_, later_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

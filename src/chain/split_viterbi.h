// The most probable path of a long sequence, with a part of it in each lane.
#ifndef LATENTTS_CHAIN_SPLIT_VITERBI_H
#define LATENTTS_CHAIN_SPLIT_VITERBI_H

#include <cstdint>
#include <utility>
#include <vector>

#include "chain/constant_moves.h"
#include "core/lane_blocks.h"
#include "core/lane_products.h"
#include "core/parallel.h"
#include "core/small_algebra.h"
#include "emission/emission.h"

namespace latentts {

// Once the best paths to all states have merged, their scores no longer depend
// on where they began. So each part but the first starts early, from equal
// scores, and must have its neighbour's scores by the time that one ends.
class SplitViterbi {
 public:
  static bool suits(Span sequence, Index states) {
    // Two lanes are too few to repay the bookkeeping for many states.
    return states <= std::min(kMostStates, 4 * lane_count()) &&
           sequence.size >= kShortest;
  }

  explicit SplitViterbi(Index states)
      : n_(states),
        blocks_(kRows, states * width_),
        moves_(states * states),
        score_(states * width_),
        joined_(states * width_) {}

  // Writes states counted from zero, the lowest among equals. Returns false if
  // the paths didn't merge in time, or some score was huge or impossible.
  bool decode(const ConstantMoves& moves, const Emission& emission,
              Span sequence, int* path) {
    // Every lane takes `overlap + part` steps.
    const Index part =
        (sequence.size - std::min(sequence.size / 32, kLongestOverlap)) /
        width_;
    const Index overlap = sequence.size - part * width_;
    int* own = path + sequence.begin;
    const auto run = [&](Span steps) {
      for (Index at = steps.begin; at < steps.end() && !blurred_; at += kRows) {
        const Span window{at, std::min(kRows, steps.end() - at)};
        advance_lanes(emission, sequence.begin, window, part, own);
        pacer_.count(window.size);
      }
    };
    if (n_ > kInPath) high_origins_.resize(sequence.size);
    open(moves, emission, sequence.begin);
    run({1, overlap - 1});
    joined_ = score_;
    run({overlap, part});
    if (blurred_ || !joins_agree()) return false;
    trace_back(sequence.size, own);
    return true;
  }

 private:
  // A word holds all the origins of one time. Until the path is traced, the low
  // half lies in it, which for most models is all.
  static constexpr Index kBits = 4;
  static constexpr Index kInPath = 32 / kBits;
  static constexpr Index kMostStates = 64 / kBits;
  static constexpr Index kShortest = 2048;
  static constexpr Index kLongestOverlap = 1024;
  static constexpr Index kRows = 128;
  // The rounding of a score that isn't huge.
  static constexpr double kJoinTolerance = 1e-11;

  LaneBlocks blocks() { return LaneBlocks::side_by_side(blocks_.view(), n_); }

  void open(const ConstantMoves& moves, const Emission& emission, Index first) {
    blurred_ = false;
    score_.zeros();
    const Block density = blocks().lane(0);
    emission.log_densities({first, 1}, density);
    for (Index k = 0; k < n_; ++k) {
      score_[k * width_] = moves.log_initial[k].value() + density(0, k);
    }
    for (Index at = 0; at < n_ * n_; ++at) {
      moves_[at] = moves.log_transition[at].value();
    }
  }

  // `window` is the first lane's, and each other lies `part` later. It and
  // `path` count from the sequence's `first` time.
  void advance_lanes(const Emission& emission, Index first, Span window,
                     Index part, int* path) {
    for (Index lane = 0; lane < width_; ++lane) {
      emission.log_densities({first + window.begin + lane * part, window.size},
                             blocks().lane(lane));
    }
    with_count_and_lanes(n_, width_,
                         [&](auto fixed, auto width) LATENTTS_KERNEL {
                           advance<width, fixed>(window, part, path);
                         });
  }

  // A lane comes later to the times that it shares with the next, and so
  // overwrites the origins of that one's warm-up.
  template <Index W, Index Fixed>
  LATENTTS_INLINE void advance(Span window, Index part, int* path) {
    using L = Lanes<W>;
    using Bits = typename L::Bits;
    constexpr bool kFixed = Fixed != 0;
    constexpr Index kCapacity = kFixed ? Fixed : kMostStates;
    const Index n = kFixed ? Fixed : n_;
    const LaneConstants<W, Fixed * Fixed> moves(moves_.data());
    const Index steps = window.size;
    const LaneBlocks densities = blocks();
    L score[kCapacity], next[kCapacity];
    repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      score[k] = L::load(&score_[k * W]);
    });
    L farthest{};
    for (Index t = 0; t < steps; t += W) {
      alignas(64) double tile[W * kCapacity * W];
      densities.read_tile<W>(t, n, tile);
      L words[W] = {};
      const Index count = std::min(W, steps - t);
      for (Index row = 0; row < count; ++row) {
        // Scores stay near zero, where they round finely.
        L top = score[0];
        repeat<kFixed>(1, n, [&](Index i) LATENTTS_KERNEL {
          top = larger(score[i], top);
        });
        farthest = multiply_add(top, top, farthest);
        Bits word{};
        repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
          L best = score[0] + L::all(moves.data()[j * n]);
          Bits source{}, rank{};
          const Bits unit = Bits{} + (std::uint64_t{1} << j * kBits);
          repeat<kFixed>(1, n, [&](Index i) LATENTTS_KERNEL {
            const L rival = score[i] + L::all(moves.data()[j * n + i]);
            rank += unit;
            source = rival.v > best.v ? rank : source;
            best = larger(rival, best);
          });
          word |= source;
          next[j] = (best - top) + L::load(tile + (row * n + j) * W);
        });
        repeat<kFixed>(
            0, n, [&](Index k) LATENTTS_KERNEL { score[k].v = next[k].v; });
        words[row].v = (typename L::Real)word;
      }
      transpose_lanes(words);
      repeat<true>(0, W, [&](Index lane) LATENTTS_KERNEL {
        const Index at = window.begin + lane * part + t;
        store_halves<0>(words[lane], count, path + at);
        if (n > kInPath)
          store_halves<32>(words[lane], count, &high_origins_[at]);
      });
    }
    repeat<kFixed>(
        0, n, [&](Index k) LATENTTS_KERNEL { score[k].store(&score_[k * W]); });
    blurred_ = !(farthest.sum() < kHugeLog * kHugeLog);
  }

  template <Index Shift, Index W>
  static LATENTTS_INLINE void store_halves(const Lanes<W>& x, Index count,
                                           int* to) {
    using Words = typename NativeVector<W>::Words;
    const auto words =
        __builtin_convertvector((typename Lanes<W>::Bits)x.v >> Shift, Words);
    if (count == W) {
      std::memcpy(to, &words, sizeof words);
    } else {
      std::memcpy(to, &words, count * sizeof(int));
    }
  }

  Index best_state(Index lane) {
    Index best = 0;
    for (Index k = 1; k < n_; ++k) {
      if (score_[k * width_ + lane] > score_[best * width_ + lane]) best = k;
    }
    return best;
  }

  bool joins_agree() {
    for (Index lane = 0; lane < width_; ++lane) {
      const Index best = best_state(lane) * width_ + lane;
      if (!(std::abs(score_[best]) < kHugeLog)) return false;
      for (Index at = lane; lane + 1 < width_ && at < n_ * width_;
           at += width_) {
        const double truth = score_[at] - score_[best];
        const double guess = joined_[at + 1] - joined_[best + 1];
        if (guess != truth && !(std::abs(guess - truth) <= kJoinTolerance))
          return false;
      }
    }
    return true;
  }

  void trace_back(Index length, int* path) {
    const auto word = [](int half) {
      return Index{static_cast<std::uint32_t>(half)};
    };
    // The state is kept as its place in a word, which shortens each step's
    // wait.
    constexpr Index kPlaces = (kMostStates - 1) * kBits;
    Index place = best_state(width_ - 1) * kBits;
    const auto follow = [&](const auto& earlier_place) {
      for (Index t = length - 1; t > 0; --t) {
        const Index later = std::exchange(place, earlier_place(t) & kPlaces);
        path[t] = static_cast<int>(later / kBits);
      }
    };
    if (n_ > kInPath) {
      follow([&](Index t) {
        return ((word(high_origins_[t]) << 32 | word(path[t])) >> place) *
               kBits;
      });
    } else {
      follow([&](Index t) { return word(path[t]) * kBits >> place; });
    }
    path[0] = static_cast<int>(place / kBits);
  }

  Index n_;
  Index width_ = lane_count();
  AlignedBlock blocks_;
  // Log transition probabilities, by columns.
  std::vector<double> moves_;
  // Interleaved: each lane's scores now, and at the end of its warm-up.
  AlignedDoubles score_, joined_;
  std::vector<int> high_origins_;
  bool blurred_ = false;
  Pacer pacer_;
};

}  // namespace latentts

#endif

// The most probable path under constant moves, with a state in each lane.
#ifndef LATENTTS_CHAIN_VITERBI_H
#define LATENTTS_CHAIN_VITERBI_H

#include <cstdint>
#include <vector>

#include "chain/constant_moves.h"
#include "chain/exact_viterbi.h"
#include "core/parallel.h"
#include "emission/emission.h"

namespace latentts {

class Viterbi {
 public:
  explicit Viterbi(Index states)
      : log_density_(padded_rows(kWindow),
                     round_up_to_lanes(states, kNarrowLanes),
                     arma::fill::zeros),
        moves_(round_up_to_lanes(states, kNarrowLanes), states),
        score_(moves_.n_rows) {
    moves_.fill(-kInfinity);
  }

  // Writes states counted from zero, the lowest among equals. Returns false if
  // no path is possible.
  bool decode(const ConstantMoves& moves, const Emission& emission,
              Span sequence, int* path) {
    const Index n = moves.states();
    const Index words = words_for(n);
    origin_.resize(std::max<Index>(origin_.size(), sequence.size * words));
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < n; ++j)
        moves_.at(j, i) = moves.log_transition[j * n + i].value();
    }
    score_.fill(-kInfinity);
    blurred_ = false;
    for_each_window(sequence, pacer_, [&](Span window) {
      if (blurred_) return;
      emission.log_densities(window,
                             {log_density_.memptr(), log_density_.n_rows, n});
      const Index offset = window.begin - sequence.begin;
      for (Index k = 0; offset == 0 && k < n; ++k) {
        score_[k] = moves.log_initial[k].value() + log_density_.at(0, k);
      }
      with_small_count(n, [&](auto fixed) {
        constexpr Index kFixed = decltype(fixed)::value;
        with_lanes<kNarrowLanes>([&](auto width) LATENTTS_KERNEL {
          advance<width, kFixed>(offset == 0 ? 1 : 0, window.size,
                                 origin_.data() + offset * words);
        });
      });
    });
    Index state = score_.index_max();
    if (blurred_ || is_huge(score_[state])) {
      return ExactViterbi(moves).decode(emission, sequence, path);
    }
    if (!std::isfinite(score_[state])) return false;
    const auto trace_back = [&](const auto& word_of) {
      for (Index t = sequence.size; t-- > 0;) {
        path[sequence.begin + t] = static_cast<int>(state);
        state = static_cast<std::uint16_t>(word_of(t) >>
                                           (state % kPerWord * kBits));
      }
    };
    // With one word for each time, no load waits for the last.
    if (words == 1) {
      trace_back([&](Index t) { return origin_[t]; });
    } else {
      trace_back(
          [&](Index t) { return origin_[t * words + state / kPerWord]; });
    }
    return true;
  }

 private:
  // Origins are packed into words.
  static constexpr Index kBits = 16;
  static constexpr Index kPerWord = 4;
  static constexpr Index words_for(Index n) {
    return (n + kPerWord - 1) / kPerWord;
  }

  // For each lane, the best score so far and the state that it came from.
  template <Index W>
  struct Best {
    Lanes<W> score;
    typename Lanes<W>::Bits source;

    LATENTTS_INLINE Best against(const Best& later) const {
      const Lanes<W> higher = larger(later.score, score);
      return {higher, higher.v > score.v ? later.source : source};
    }
    LATENTTS_INLINE std::uint64_t packed_sources() const {
      if constexpr (W == 2) {
        return source[0] | source[1] << kBits;
      } else {
        using Half = typename Lanes<2>::Bits;
        const auto all = source
                         << decltype(source){0, kBits, 2 * kBits, 3 * kBits};
        const Half half = Half{all[0], all[1]} | Half{all[2], all[3]};
        return (half | Half{half[1], half[0]})[0];
      }
    }
  };

  // Each lane is a state to move to. Spare lanes score minus infinity.
  template <Index W, Index Fixed>
  LATENTTS_INLINE void advance(Index begin, Index end, std::uint64_t* origin) {
    using L = Lanes<W>;
    const Index n = Fixed != 0 ? Fixed : moves_.n_cols;
    const Index vectors = (n + W - 1) / W;
    const double* moves = moves_.memptr();
    constexpr Index kVectors = ((Fixed != 0 ? Fixed : kMaxStates) + W - 1) / W;
    const double* densities = log_density_.memptr();
    constexpr Index kStride = padded_rows(kWindow);
    L score[kVectors], next[kVectors];
    LATENTTS_UNROLL
    for (Index b = 0; b < vectors; ++b) score[b] = L::load(&score_[b * W]);
    for (Index t = begin; t < end; ++t) {
      L from[Fixed != 0 ? Fixed : kMaxStates];
      LATENTTS_UNROLL
      for (Index i = 0; i < n; ++i) from[i] = score[i / W].all_from(i % W);
      // Scores stay near zero, where they round finely.
      L top = from[0];
      LATENTTS_UNROLL
      for (Index i = 1; i < n; ++i) top = larger(from[i], top);
      if (std::abs(top.v[0]) > kDrift && top.v[0] > -kInfinity) {
        if (std::abs(top.v[0]) > kHugeLog) blurred_ = true;
        LATENTTS_UNROLL
        for (Index i = 0; i < n; ++i) from[i] = from[i] - top;
      }
      LATENTTS_UNROLL
      for (Index b = 0; b < vectors; ++b) {
        const auto move = [&](Index i) LATENTTS_KERNEL {
          return Best<W>{
              from[i] + L::load(moves + i * round_up_to_lanes(n, kNarrowLanes) +
                                b * W),
              typename L::Bits{} + std::uint64_t{i}};
        };
        // Taken in pairs, the comparisons make a shorter chain.
        Best<W> best = n > 1 ? move(0).against(move(1)) : move(0);
        LATENTTS_UNROLL
        for (Index i = 2; i + 1 < n; i += 2) {
          best = best.against(move(i).against(move(i + 1)));
        }
        if (n > 1 && n % 2 == 1) best = best.against(move(n - 1));
        std::uint64_t& word = origin[t * words_for(n) + b * W / kPerWord];
        word = b * W % kPerWord == 0
                   ? best.packed_sources()
                   : word | best.packed_sources() << (W % kPerWord * kBits);
        next[b] =
            best.score + L::gather(densities + b * W * kStride + t, kStride);
      }
      LATENTTS_UNROLL
      for (Index b = 0; b < vectors; ++b) score[b] = next[b];
    }
    LATENTTS_UNROLL
    for (Index b = 0; b < vectors; ++b) score[b].store(&score_[b * W]);
  }

  static constexpr double kDrift = 256;

  arma::mat log_density_;
  // A column of log transition probabilities out of each state.
  arma::mat moves_;
  arma::vec score_;
  // For each time and state, the best state before it.
  std::vector<std::uint64_t> origin_;
  // Whether the best score has been huge. A path that meets a huge density
  // loses its other terms, but can only win if the best one falls as far.
  bool blurred_ = false;
  Pacer pacer_;
};

}  // namespace latentts

#endif

// The most probable path of states.
#ifndef LATENTTS_HMM_VITERBI_H
#define LATENTTS_HMM_VITERBI_H

#include <cstdint>
#include <vector>

#include "core/parallel.h"
#include "emission/emission.h"
#include "hmm/chain.h"

namespace latentts {

// Times whose densities are held at once: few enough to stay in cache.
constexpr Index kWindow = 512;

template <class Visit>
void for_each_window(Span span, const Visit& visit) {
  for (Index at = span.begin; at < span.end(); at += kWindow) {
    visit(Span{at, std::min(kWindow, span.end() - at)});
    if (at > span.begin || span.begin % 64 == 0) poll_interrupt();
  }
}

class Viterbi {
 public:
  explicit Viterbi(Index states)
      : log_density_(padded_rows(kWindow), states),
        moves_(round_up_to_lanes(states), states),
        score_(moves_.n_rows) {
    moves_.fill(-kInfinity);
  }

  // Writes states counted from zero; ties go to the lowest. Returns false if
  // no path is possible.
  bool decode(const Chain& chain, const Emission& emission, Span sequence,
              int* path) {
    const Index n = chain.states();
    origin_.resize(
        std::max<Index>(origin_.size(), sequence.size * n + kMaxLanes));
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < n; ++j)
        moves_.at(j, i) = chain.log_transition.at(i, j);
    }
    score_.fill(-kInfinity);
    for_each_window(sequence, [&](Span window) {
      emission.log_densities(window, view(log_density_));
      const Index offset = window.begin - sequence.begin;
      for (Index k = 0; offset == 0 && k < n; ++k) {
        score_[k] = chain.log_initial[k] + log_density_.at(0, k);
      }
      with_small_count(n, [&](auto fixed) {
        constexpr Index kFixed = decltype(fixed)::value;
        with_lanes([&](auto width) LATENTTS_KERNEL {
          advance<width, kFixed>(offset == 0 ? 1 : 0, window.size,
                                 origin_.data() + offset * n);
        });
      });
    });
    Index state = score_.index_max();
    if (!std::isfinite(score_[state])) return false;
    for (Index t = sequence.size; t-- > 0;) {
      path[sequence.begin + t] = static_cast<int>(state);
      if (t > 0) state = origin_[t * n + state];
    }
    return true;
  }

 private:
  // Each lane is a state to move to. Spare lanes score minus infinity, and the
  // next time overwrites their origins.
  template <Index W, Index Fixed>
  LATENTTS_INLINE void advance(Index from, Index to, std::uint16_t* origin) {
    using L = Lanes<W>;
    const Index n = Fixed != 0 ? Fixed : moves_.n_cols;
    const Index vectors = (n + W - 1) / W;
    const double* moves = moves_.memptr();
    constexpr Index kVectors = ((Fixed != 0 ? Fixed : kMaxStates) + W - 1) / W;
    const double* columns[kVectors * W];
    for (Index j = 0; j < vectors * W; ++j) {
      columns[j] = log_density_.colptr(std::min(j, n - 1));
    }
    L score[kVectors], next[kVectors];
    LATENTTS_UNROLL
    for (Index b = 0; b < vectors; ++b) score[b] = L::load(&score_[b * W]);
    for (Index t = from; t < to; ++t) {
      // Scores stay near zero, so an outlier blurs no later comparison.
      double top = std::numeric_limits<double>::lowest();
      LATENTTS_UNROLL
      for (Index i = 0; i < n; ++i)
        top = std::max(top, double{score[i / W].v[i % W]});
      if (std::abs(top) > kDrift) {
        LATENTTS_UNROLL
        for (Index b = 0; b < vectors; ++b) score[b] = score[b] - L::all(top);
      }
      LATENTTS_UNROLL
      for (Index b = 0; b < vectors; ++b) {
        L best = L::all(score[0].v[0]) + L::load(moves + b * W);
        typename L::Bits source{};
        LATENTTS_UNROLL
        for (Index i = 1; i < n; ++i) {
          const L candidate = L::all(score[i / W].v[i % W]) +
                              L::load(moves + i * round_up_to_lanes(n) + b * W);
          const L better = larger(candidate, best);
          source = better.v > best.v ? typename L::Bits{} + std::uint64_t{i}
                                     : source;
          best = better;
        }
        LATENTTS_UNROLL
        for (Index lane = 0; lane < W; ++lane) {
          origin[t * n + b * W + lane] =
              static_cast<std::uint16_t>(source[lane]);
        }
        next[b] = best + L::gather(columns + b * W, t);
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
  std::vector<std::uint16_t> origin_;
};

}  // namespace latentts

#endif

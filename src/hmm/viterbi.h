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
      : log_density_(padded_rows(kWindow), states), score_(states) {}

  // Writes states counted from zero; ties go to the lowest. Returns false if
  // no path is possible.
  bool decode(const Chain& chain, const Emission& emission, Span sequence,
              int* path) {
    const Index n = chain.states();
    if (origin_.size() < sequence.size * n) origin_.resize(sequence.size * n);
    for_each_window(sequence, [&](Span window) {
      emission.log_densities(window, view(log_density_));
      const Index offset = window.begin - sequence.begin;
      if (offset == 0) score_ = chain.log_initial + log_density_.row(0).t();
      with_small_count(n, [&](auto fixed) {
        advance<fixed>(chain, offset == 0 ? 1 : 0, window.size,
                       origin_.data() + offset * n);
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
  template <Index Fixed>
  void advance(const Chain& chain, Index from, Index to,
               std::uint16_t* origin) {
    const Index n = Fixed != 0 ? Fixed : chain.states();
    const double* log_transition = chain.log_transition.memptr();
    const Block log_density = view(log_density_);
    constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxStates;
    double score[kCapacity], next[kCapacity];
    std::copy_n(score_.memptr(), n, score);
    for (Index t = from; t < to; ++t) {
      double top = std::numeric_limits<double>::lowest();
      LATENTTS_UNROLL
      for (Index j = 0; j < n; ++j) {
        double best = score[0] + log_transition[j * n];
        Index source = 0;
        LATENTTS_UNROLL
        for (Index i = 1; i < n; ++i) {
          const double candidate = score[i] + log_transition[j * n + i];
          source = std::max(source, i * static_cast<Index>(candidate > best));
          best = std::max(best, candidate);
        }
        origin[t * n + j] = static_cast<std::uint16_t>(source);
        next[j] = best + log_density(t, j);
        top = std::max(top, next[j]);
      }
      // Scores stay near zero, so an outlier blurs no later comparison.
      LATENTTS_UNROLL
      for (Index j = 0; j < n; ++j) score[j] = next[j] - top;
    }
    std::copy_n(score, n, score_.memptr());
  }

  arma::mat log_density_;
  arma::vec score_;
  // For each time and state, the best state before it.
  std::vector<std::uint16_t> origin_;
};

}  // namespace latentts

#endif

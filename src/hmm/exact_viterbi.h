// The most probable path, for any moves and however far out the data lie.
#ifndef LATENTTS_HMM_EXACT_VITERBI_H
#define LATENTTS_HMM_EXACT_VITERBI_H

#include <cstdint>
#include <vector>

#include "core/log_weight.h"
#include "core/parallel.h"

namespace latentts {

// Every path sets out from state zero, so the first moves are the initial law.
class ExactViterbi {
 public:
  ExactViterbi(Index states, Index times)
      : n_(states), score_(n_, LogWeight::none()), next_(n_) {
    score_[0] = {};
    origin_.reserve(n_ * times);
  }

  // Takes in one time, from the weight `move(i, j)` and the log `density(j)`.
  // Returns false if no path is possible.
  template <class Move, class Density>
  bool advance(const Move& move, const Density& density) {
    for (Index j = 0; j < n_; ++j) {
      const Heaviest from =
          heaviest(n_, [&](Index i) { return score_[i] + move(i, j); });
      origin_.push_back(static_cast<std::uint16_t>(from.index));
      next_[j] = from.weight + LogWeight::of(density(j));
    }
    const Heaviest top = heaviest(n_, [&](Index j) { return next_[j]; });
    for (Index j = 0; j < n_; ++j) score_[j] = next_[j] - top.weight;
    leader_ = top.index;
    pacer_.count();
    return top.weight.possible();
  }

  // Writes states counted from zero; ties go to the lowest.
  void trace_back(int* path) const {
    Index state = leader_;
    for (Index t = origin_.size() / n_; t-- > 0;) {
      path[t] = static_cast<int>(state);
      state = origin_[t * n_ + state];
    }
  }

 private:
  Index n_;
  Index leader_ = 0;
  std::vector<LogWeight> score_, next_;
  // For each time and state, the best state before it.
  std::vector<std::uint16_t> origin_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

// The most probable path, for any moves and however far out the data lie.
#ifndef LATENTTS_CHAIN_EXACT_VITERBI_H
#define LATENTTS_CHAIN_EXACT_VITERBI_H

#include <cstdint>
#include <vector>

#include "chain/moves.h"
#include "chain/pass.h"
#include "emission/emission.h"

namespace latentts {

// score(t, j) = log f(t, j) + the largest over i of score(t - 1, i) + log P(i,
// j).
class ExactViterbi {
 public:
  explicit ExactViterbi(const Moves& moves)
      : moves_(moves),
        n_(moves.states()),
        score_(n_),
        next_(n_),
        room_(std::max(moves.room_size(), n_)),
        log_density_(padded_rows(kWindow), n_) {}

  // Writes states counted from zero, the lowest among equals. Returns false if
  // no path is possible.
  bool decode(const Emission& emission, Span sequence, int* path) {
    origin_.resize(n_ * sequence.size);
    Heaviest top{0, LogWeight{}};
    for_each_window(sequence, pacer_, [&](Span window) {
      if (!top.weight.possible()) return;
      emission.log_densities(window, view(log_density_));
      for (Index t = 0; t < window.size && top.weight.possible(); ++t) {
        move_into(window.begin + t, sequence);
        top = observe(t);
        pacer_.count();
      }
    });
    if (!top.weight.possible()) return false;
    Index state = top.index;
    for (Index t = sequence.size; t-- > 0;) {
      path[sequence.begin + t] = static_cast<int>(state);
      state = origin_[t * n_ + state];
    }
    return true;
  }

 private:
  void move_into(Index row, Span sequence) {
    if (row == sequence.begin) {
      std::copy_n(moves_.log_first(row, room_.data()), n_, next_.begin());
      return;
    }
    const LogWeight* into = moves_.log_chances(row, room_.data());
    std::uint16_t* origin = &origin_[(row - sequence.begin) * n_];
    for (Index j = 0; j < n_; ++j, into += n_) {
      const Heaviest from =
          heaviest(n_, [&](Index i) { return score_[i] + into[i]; });
      origin[j] = static_cast<std::uint16_t>(from.index);
      next_[j] = from.weight;
    }
  }

  // Scores are kept relative to the best, which this returns.
  Heaviest observe(Index t) {
    for (Index j = 0; j < n_; ++j)
      next_[j] = next_[j] + LogWeight::of(log_density_.at(t, j));
    const Heaviest top = heaviest(n_, [&](Index j) { return next_[j]; });
    for (Index j = 0; j < n_; ++j) score_[j] = next_[j] - top.weight;
    return top;
  }

  const Moves& moves_;
  Index n_;
  std::vector<LogWeight> score_, next_, room_;
  arma::mat log_density_;
  // For each time and state, the best state before it.
  std::vector<std::uint16_t> origin_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

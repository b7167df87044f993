// A Markov chain in the forms that the kernels read.
#ifndef LATENTTS_HMM_CHAIN_H
#define LATENTTS_HMM_CHAIN_H

#include <vector>

#include "core/log_weight.h"

namespace latentts {

// Underflow loses at most 1e-307 of a term. While every normaliser and every
// predicted probability stays above this, that loss is far below rounding.
constexpr double kSafeProbability = 1e-140;

class Chain {
 public:
  explicit Chain(Index states)
      : transition(states, states),
        transposed(states, states),
        log_transition(states, states),
        log_initial(states),
        never_entered(states),
        reachable_(states) {
    pending_.reserve(states);
  }

  Index states() const { return log_initial.size(); }

  // `values` holds the transition matrix by columns, then the initial law.
  void set(const double* values) {
    const Index n = states();
    const double* initial = values + n * n;
    std::copy(values, initial, transition.memptr());
    drop_unreachable_rows(initial);
    transposed = transition.t();
    log_transition = arma::log(transition);
    for (Index k = 0; k < n; ++k) {
      log_initial[k] = {0, std::log(initial[k])};
      never_entered[k] = arma::accu(transition.col(k)) == 0 ? 1 : 0;
    }
  }

  arma::mat transition, transposed;
  arma::mat log_transition;
  std::vector<LogWeight> log_initial;
  // One for a state whose predicted probability is zero by structure, and so
  // is no sign of underflow.
  arma::vec never_entered;

 private:
  // Backward variables of unreachable states are unbounded, and matter to
  // nothing.
  void drop_unreachable_rows(const double* initial) {
    for (Index k = 0; k < states(); ++k) {
      reachable_[k] = initial[k] > 0;
      if (reachable_[k]) pending_.push_back(k);
    }
    while (!pending_.empty()) {
      const Index from = pending_.back();
      pending_.pop_back();
      for (Index to = 0; to < states(); ++to) {
        if (reachable_[to] || transition.at(from, to) == 0) continue;
        reachable_[to] = true;
        pending_.push_back(to);
      }
    }
    for (Index k = 0; k < states(); ++k) {
      if (!reachable_[k]) transition.row(k).zeros();
    }
  }

  std::vector<bool> reachable_;
  std::vector<Index> pending_;
};

// Where an HMM's statistics lie in their flat vector: the law of each
// sequence's first state, the jumps by columns, then the emission's own.
struct HmmStatistics {
  Index states;
  Index jumps() const { return states; }
  Index emission() const { return states + states * states; }
};

}  // namespace latentts

#endif

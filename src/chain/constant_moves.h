// Moves that are the same at every time, in the forms that the kernels read.
#ifndef LATENTTS_CHAIN_CONSTANT_MOVES_H
#define LATENTTS_CHAIN_CONSTANT_MOVES_H

#include <vector>

#include "chain/moves.h"

namespace latentts {

class ConstantMoves final : public Moves {
 public:
  explicit ConstantMoves(Index n)
      : Moves(n, false),
        transition(n, n),
        transposed(n, n),
        log_transition(n * n),
        log_initial(n),
        initial(n),
        never_entered(n),
        reachable_(n) {
    pending_.reserve(n);
  }

  const LogWeight* log_first(Index /*t*/, LogWeight* /*room*/) const override {
    return log_initial.data();
  }
  const double* chances(Index /*t*/, double* /*room*/) const override {
    return transition.memptr();
  }
  const LogWeight* log_chances(Index /*t*/,
                               LogWeight* /*room*/) const override {
    return log_transition.data();
  }

  // `values` holds the transition matrix by columns, then the initial law.
  void set(const double* values) {
    const Index n = states();
    std::copy_n(values, n * n, transition.memptr());
    std::copy_n(values + n * n, n, initial.memptr());
    drop_unreachable_rows();
    transposed = transition.t();
    for (Index at = 0; at < n * n; ++at) {
      log_transition[at] = {0, std::log(transition[at])};
    }
    for (Index k = 0; k < n; ++k) {
      log_initial[k] = {0, std::log(initial[k])};
      never_entered[k] = arma::accu(transition.col(k)) == 0 ? 1 : 0;
    }
  }

  arma::mat transition, transposed;
  std::vector<LogWeight> log_transition, log_initial;
  arma::vec initial;
  // One for a state whose predicted probability is zero by structure, and so
  // is no sign of underflow.
  arma::vec never_entered;

 private:
  // Backward variables of unreachable states are unbounded, and matter to
  // nothing.
  void drop_unreachable_rows() {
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

}  // namespace latentts

#endif

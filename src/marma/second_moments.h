// The stationary second moments of a state whose dynamics switch.
#ifndef LATENTTS_MARMA_SECOND_MOMENTS_H
#define LATENTTS_MARMA_SECOND_MOMENTS_H

#include <vector>

#include "chain/chain.h"
#include "core/small_algebra.h"

namespace latentts {

// Regime j takes the state x to T[j] x plus a noise with covariance N[j]. Times
// fall in classes by what the next regime depends on: one for each regime of a
// Markov chain, and otherwise one for all. With Q[c] the second moments over
// class c, whose share of the time is s[c], regime j adds to its own class
//
//   the sum over c of P(c to j) (T[j] Q[c] T[j]' + s[c] N[j]).
class SecondMoments {
 public:
  // A null chain draws the regimes evenly and independently.
  void set_chain(Chain* chain, Index count) {
    classes_ = chain != nullptr && chain->has_memory() ? count : 1;
    chances_.set_size(classes_, count);
    chances_.fill(1 / static_cast<double>(count));
    shares_.ones(classes_);
    dynamics_.clear();
    noises_.clear();
    if (chain == nullptr) return;
    const Moves& moves = chain->moves();
    arma::mat& first = classes_ == 1 ? chances_ : shares_;
    for (Index j = 0; j < count; ++j)
      first[j] = std::exp(moves.log_first(0, nullptr)[j].value());
    if (classes_ > 1)
      std::copy_n(moves.chances(0, nullptr), count * count, chances_.begin());
  }

  // `noise` is N as a vector.
  void add_regime(const arma::mat& dynamics, const arma::vec& noise) {
    dynamics_.push_back(dynamics);
    noises_.push_back(noise);
  }

  // A solution means something just when the same equation, with the identity
  // as its noise, has a positive definite one.
  bool solve() {
    const Index n = dynamics_[0].n_rows;
    system_.eye(classes_ * n * n, classes_ * n * n);
    arma::mat noises(system_.n_rows, 2, arma::fill::zeros);
    for (Index j = 0; j < dynamics_.size(); ++j) {
      const arma::mat square = arma::kron(dynamics_[j], dynamics_[j]);
      const Index top = class_of(j) * n * n;
      for (Index c = 0; c < classes_; ++c) {
        const double chance = chances_.at(c, j);
        system_.submat(top, c * n * n, arma::size(square)) -= chance * square;
        add_scaled<false>(0, n * n, chance * shares_[c], noises_[j].memptr(),
                          &noises.at(top, 0));
      }
      for (Index i = 0; i < n; ++i) noises.at(top + i * (n + 1), 1) = 1;
    }
    if (!solve_square(system_, noises, solution_)) return false;
    for (Index c = 0; c < classes_; ++c) {
      if (!(Ldl(part(solution_, c, 1)).pivots.min() > 0)) return false;
    }
    return true;
  }

  arma::mat total() const {
    arma::mat sum = part(solution_, 0);
    for (Index c = 1; c < classes_; ++c) sum += part(solution_, c);
    return arma::symmatl(sum);
  }

  // From the `slope` in `total()`, calls `add(j, slope in T[j], slope in
  // N[j])`, and adds those in the chain's log probabilities to its `counts`.
  template <class Add>
  void adjoint(const arma::mat& slope, Chain* chain, double* counts,
               const Add& add) const {
    arma::mat each(system_.n_rows, 1);
    for (Index at = 0; at < each.n_elem; ++at)
      each[at] = slope[at % slope.n_elem];
    arma::mat pulls;
    if (!solve_square(system_.t(), each, pulls)) return;
    arma::mat by_chances(arma::size(chances_));
    arma::mat by_shares(classes_, 1, arma::fill::zeros);
    for (Index j = 0; j < dynamics_.size(); ++j) {
      const arma::mat pull = part(pulls, class_of(j));
      const arma::mat pulled = pull * dynamics_[j];
      const double noise = arma::dot(pull, noises_[j]);
      for (Index c = 0; c < classes_; ++c) {
        const double chance = chances_.at(c, j);
        const arma::mat half = pulled * part(solution_, c);
        add(j, 2 * chance * half, chance * shares_[c] * pull);
        by_shares[c] += chance * shares_[c] * noise;
        by_chances.at(c, j) =
            chance * (arma::dot(half, dynamics_[j]) + shares_[c] * noise);
      }
    }
    if (chain == nullptr) return;
    chain->count_first(0, (classes_ == 1 ? by_chances : by_shares).memptr(),
                       counts);
    if (classes_ > 1) chain->count_moves(0, by_chances.memptr(), counts);
  }

 private:
  Index class_of(Index regime) const { return classes_ == 1 ? 0 : regime; }

  // Class c's matrix, from a column that holds them all.
  arma::mat part(const arma::mat& all, Index c, Index column = 0) const {
    const Index n = dynamics_[0].n_rows;
    return {all.colptr(column) + c * n * n, n, n};
  }

  Index classes_ = 1;
  arma::mat chances_, shares_, system_, solution_;
  std::vector<arma::mat> dynamics_;
  std::vector<arma::vec> noises_;
};

}  // namespace latentts

#endif

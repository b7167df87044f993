// The stationary law, and the M-step of a chain that starts in it.
#ifndef LATENTTS_CHAIN_STATIONARY_H
#define LATENTTS_CHAIN_STATIONARY_H

#include "core/parallel.h"
#include "core/small_algebra.h"

namespace latentts {

// Grassmann, Taksar and Heyman's elimination, which subtracts nothing and so is
// accurate for nearly reducible chains. Returns false if the law isn't unique.
inline bool stationary_law(const arma::mat& transition, arma::mat& work,
                           arma::vec& law) {
  const Index n = transition.n_rows;
  // Returns a state that can reach no earlier one, or zero on success.
  const auto eliminate = [&](Index root) -> Index {
    work = transition;
    work.swap_rows(0, root);
    work.swap_cols(0, root);
    for (Index k = n; k-- > 1;) {
      double leaving = 0;
      for (Index j = 0; j < k; ++j) leaving += work.at(k, j);
      if (!(leaving > 0)) return k;
      work.at(k, k) = leaving;
      for (Index j = 0; j < k; ++j) {
        const double share = work.at(k, j) / leaving;
        for (Index i = 0; i < k; ++i) work.at(i, j) += work.at(i, k) * share;
      }
    }
    return 0;
  };
  // Such a state is recurrent, so with one closed class all others reach it.
  const Index root = eliminate(0);
  if (root != 0 && eliminate(root) != 0) return false;
  law.zeros(n);
  law[0] = 1;
  for (Index k = 1; k < n; ++k) {
    double entering = 0;
    for (Index i = 0; i < k; ++i) entering += law[i] * work.at(i, k);
    const double total = entering + work.at(k, k);
    law *= work.at(k, k) / total;
    law[k] = entering / total;
  }
  std::swap(law[0], law[root]);
  return true;
}

// The slope of sum(first * log(law)) in transition(i, j) is law[i] * pull[j],
// where (I - transition + 1 law') pull = first / law.
inline bool stationary_pull(const arma::mat& transition, const arma::vec& law,
                            arma::vec first, arma::mat& work, arma::vec& pull) {
  work = -transition;
  work.diag() += 1;
  for (Index k = 0; k < law.n_elem; ++k) {
    work.col(k) += law[k];
    first[k] = law[k] > 0 ? first[k] / law[k] : 0;
  }
  return solve_square(work, first, pull);
}

// Maximises sum(jumps * log(transition)) + sum(first * log(stationary law)),
// which has no closed form. Each step is the usual ratio of counts, corrected
// by the gradient of the second term and shortened until it gains.
class StationaryStep {
 public:
  void maximise(const arma::mat& jumps, const arma::vec& first,
                const arma::umat& free, arma::mat& transition) {
    constexpr int kMaxSteps = 100;
    constexpr int kMaxHalvings = 30;
    double value = objective(jumps, first, transition);
    for (int step = 0; step < kMaxSteps && std::isfinite(value); ++step) {
      if (!find_direction(jumps, first, free, transition)) return;
      double gain = -kInfinity;
      for (int halving = 0; halving < kMaxHalvings && !(gain >= 0); ++halving) {
        trial_ = transition + direction_;
        gain = objective(jumps, first, trial_) - value;
        direction_ /= 2;
        pacer_.count();
      }
      if (!(gain >= 0)) return;
      transition = trial_;
      value += gain;
      if (gain <= 1e-13 * std::abs(value)) return;
    }
  }

 private:
  // Leaves the stationary law in `law_`.
  double objective(const arma::mat& jumps, const arma::vec& first,
                   const arma::mat& transition) {
    if (transition.min() < 0 || !stationary_law(transition, work_, law_)) {
      return -kInfinity;
    }
    double value = 0;
    for (Index i = 0; i < jumps.n_elem; ++i) {
      if (jumps[i] > 0) value += jumps[i] * std::log(transition[i]);
    }
    for (Index k = 0; k < first.n_elem; ++k) {
      if (first[k] > 0) value += first[k] * std::log(law_[k]);
    }
    return value;
  }

  bool find_direction(const arma::mat& jumps, const arma::vec& first,
                      const arma::umat& free, const arma::mat& transition) {
    const Index n = first.n_elem;
    if (!stationary_pull(transition, law_, first, work_, pull_)) return false;
    direction_.zeros(n, n);
    for (Index i = 0; i < n; ++i) {
      double mass = 0;
      double count = 0;
      double total = 0;
      for (Index j = 0; j < n; ++j) {
        if (free.at(i, j) == 0) continue;
        mass += transition.at(i, j);
        count += jumps.at(i, j);
        total += direction_.at(i, j) =
            jumps.at(i, j) + transition.at(i, j) * law_[i] * pull_[j];
      }
      for (Index j = 0; j < n; ++j) {
        if (free.at(i, j) == 0) continue;
        double& move = direction_.at(i, j);
        move = count > kNegligibleWeight
                   ? (move * mass - transition.at(i, j) * total) / count
                   : 0;
        // One entry heading for zero must not shorten the others' step.
        move = std::max(move, -0.99 * transition.at(i, j));
      }
      const double excess = arma::accu(direction_.row(i));
      for (Index j = 0; j < n && mass > 0; ++j) {
        if (free.at(i, j) == 0) continue;
        double& move = direction_.at(i, j);
        move -= (transition.at(i, j) + move) * excess / (mass + excess);
      }
    }
    return direction_.is_finite();
  }

  arma::mat work_, trial_, direction_;
  arma::vec law_, pull_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

// Running summaries of the mixture at each time.
#ifndef LATENTTS_REGIME_MIXTURE_SUMMARIES_H
#define LATENTTS_REGIME_MIXTURE_SUMMARIES_H

#include "regime/regime_inference.h"

namespace latentts {

// The state as users see it.
struct StateView {
  const Branch& branch;
  double mean(const Component& component, Index j) const {
    return component.mean[branch.place(j)] + branch.state_centre();
  }
  static bool is_diffuse(const Component& component, Index i, Index j) {
    const char* diffuse = component.diffuse;
    return diffuse != nullptr && (diffuse[i] != 0 || diffuse[j] != 0);
  }
  double cov(const Component& component, Index i, Index j) const {
    if (is_diffuse(component, i, j)) return i == j ? kInfinity : 0;
    return component.cov[branch.place(j) * branch.size() + branch.place(i)];
  }
};

// Regime probabilities and the state's mean and covariance, spread between
// components included. Rows that get no component are left alone.
class MixtureMoments {
 public:
  MixtureMoments(const Branch& branch, Block probs, Block mean, double* cov)
      : state_{branch},
        probs_(probs),
        mean_(mean),
        cov_(cov),
        log_total_(probs.stride, arma::fill::value(-kInfinity)),
        gap_(mean.columns) {}

  void add(const Component& component) {
    if (component.log_weight == -kInfinity) return;
    const Index t = component.time;
    const Index n = mean_.columns;
    const bool first = log_total_[t] == -kInfinity;
    // From the weights' ratio, so that huge logarithms cost no digits.
    const double odds = std::exp(log_total_[t] - component.log_weight);
    const double share = 1 / (1 + odds);
    const double kept = 1 / (1 + 1 / odds);
    log_total_[t] = log_add(log_total_[t], component.log_weight);
    const auto mix = [&](double& total, double value) {
      total = first ? value : kept * total + share * value;
    };
    for (Index i = 0; i < probs_.columns; ++i) {
      mix(probs_(t, i), i == component.regime ? 1 : 0);
    }
    for (Index j = 0; j < n; ++j) {
      gap_[j] = first ? 0 : state_.mean(component, j) - mean_(t, j);
      mean_(t, j) =
          first ? state_.mean(component, j) : mean_(t, j) + share * gap_[j];
    }
    double* cov = cov_ + t * n * n;
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) {
        const double own = state_.cov(component, i, j);
        mix(cov[j * n + i], own + kept * gap_[i] * gap_[j]);
        if (state_.is_diffuse(component, i, j)) cov[j * n + i] = own;
        cov[i * n + j] = cov[j * n + i];
      }
    }
  }

 private:
  StateView state_;
  Block probs_, mean_;
  double* cov_;
  arma::vec log_total_, gap_;
};

}  // namespace latentts

#endif

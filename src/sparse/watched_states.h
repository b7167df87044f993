// Smoothed states at O(n^2) each, beside the disturbance smoother.
#ifndef LATENTTS_SPARSE_WATCHED_STATES_H
#define LATENTTS_SPARSE_WATCHED_STATES_H

#include "sparse/disturbance_smoother.h"

namespace latentts {

// Smoothed values of a few combinations c'x of the state, from P c and the
// filtered c'x, which it keeps for each time.
class WatchedStates {
 public:
  WatchedStates(DisturbanceSmoother& smoother, SparseRows combinations)
      : smoother_(smoother),
        combinations_(std::move(combinations)),
        count_(combinations_.starts.size() - 1) {}

  // The single states that are listed.
  static SparseRows units(const std::vector<Index>& states) {
    SparseRows rows{{0}, {}};
    for (const Index state : states) {
      rows.terms.push_back({state, 1});
      rows.starts.push_back(rows.terms.size());
    }
    return rows;
  }

  Index count() const { return count_; }

  // For combinations that vary: takes their present values.
  void follow(const SparseRows& now) { combinations_.terms = now.terms; }

  void clear() {
    kept_.clear();
    ends_.clear();
  }

  // From a forward pass, at each time in turn.
  void keep() {
    if (count_ == 0) return;
    for (const Rows* rows : {&smoother_.filter.cov, &smoother_.filter.mean}) {
      ends_.push_back(kept_.size());
      kept_.resize(kept_.size() + count_ * rows->stride());
      multiply(combinations_, 0, count_, *rows, &kept_[ends_.back()]);
    }
  }

  // From a backward pass, at each `moved` in turn. Fills the fields below.
  void recall() {
    if (count_ == 0) return;
    const Index n = smoother_.n();
    means.reset(count_, smoother_.width());
    if (shared.count() != count_) {
      for (Rows* rows : {&shared, &onward, &pulled}) rows->reset(count_, n);
    }
    filtered = &kept_[ends_.back()];
    ends_.pop_back();
    std::copy_n(&kept_[ends_.back()], count_ * shared.stride(), shared[0]);
    ends_.pop_back();
    const SparseRows& transition = smoother_.system.parts[kTransition];
    for (Index k = 0; k < count_; ++k) {
      for (Index i = 0; i < n; ++i) onward[k][i] = transition.dot(i, shared[k]);
      add_product(1, filtered + k * means.stride(), smoother_.posterior,
                  means[k]);
      add_product(1, onward[k], smoother_.slope, means[k]);
      multiply(onward[k], smoother_.curvature, pulled[k]);
    }
  }

  double covariance(Index a, Index b) const {
    return combinations_.dot(a, shared[b]) -
           dot(onward[a], pulled[b], smoother_.n()) +
           dot(means[a] + 1, means[b] + 1, means.width() - 1);
  }

  // Whether the data leave a combination undetermined.
  bool vague(Index k) const {
    const SparseFilter& filter = smoother_.filter;
    if (!filter.starting() || filter.start.determined()) return false;
    const double* own = filtered + k * means.stride();
    std::vector<double> row(own, own + means.stride());
    const double sd = std::sqrt(std::abs(combinations_.dot(k, shared[k])));
    return filter.start.whiten(row.data()) > StartRegression::kVague * sd;
  }

  // A row for each combination: its smoothed value; P c, F P c and N F P c.
  Rows means, shared, onward, pulled;
  const double* filtered = nullptr;

 private:
  DisturbanceSmoother& smoother_;
  SparseRows combinations_;
  Index count_;
  std::vector<double> kept_;
  std::vector<Index> ends_;
};

}  // namespace latentts

#endif

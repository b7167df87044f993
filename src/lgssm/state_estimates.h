// Filtered and smoothed states, time by time.
#ifndef LATENTTS_LGSSM_STATE_ESTIMATES_H
#define LATENTTS_LGSSM_STATE_ESTIMATES_H

#include "lgssm/kalman_smoother.h"

namespace latentts {

using AnySmoother = KalmanSmoother<0, 0>;

// The infinite part of the tracked rows' covariance, which follows the same
// recursion as the finite part.
class DiffusePart {
 public:
  explicit DiffusePart(const KalmanStep<0, 0>& step) : step_(step), cov(step) {}

  // Returns whether the state has any, given the next z's in `cov.later`.
  bool compute() {
    if (!step_.any_diffuse) return false;
    // Compare with the size that the terms would have without cancelling.
    const arma::mat onward = arma::abs(step_.coefficients.submat(
        step_.z_row(), step_.r(), arma::size(cov.size(), step_.n())));
    const arma::vec bound = onward * arma::sqrt(arma::abs(cov.later.diag()));
    cov.compute(step_.source_diffuse.memptr());
    for (Index j = 0; j < cov.size(); ++j) {
      for (Index i = j; i < cov.size(); ++i) {
        double& entry = cov.value.at(i, j);
        if (std::abs(entry) <= 1e-11 * bound[i] * bound[j]) entry = 0;
      }
    }
    cov.recede();
    return !cov.later.is_zero();
  }

 private:
  const KalmanStep<0, 0>& step_;

 public:
  TrackedCovariance<0, 0> cov;
};

// Whether the data leave part of a diffuse start undetermined.
inline bool any_undetermined(const System& system, Observations y,
                             const Sequences& sequences) {
  const double wanted = arma::accu(system.diffuse);
  KalmanFilter<0, 0, false> filter(system, y);
  for (const Span& sequence : sequences) {
    filter.begin_sequence();
    double found = 0;
    for (Index t = 0; t < sequence.size && filter.next.diffuse.max() > 0; ++t) {
      filter.run({sequence.begin + t, 1}, system.first_slice(sequence) + t,
                 [](auto... /*unused*/) {});
      found +=
          arma::accu(arma::sign(filter.step.diffuse.head_rows(filter.r())));
    }
    if (found < wanted) return true;
  }
  return false;
}

// Writes into arrays of the caller's: `mean` (times by states), and `cov` and
// `lag_cov` (states by states by times).
class StateEstimates {
 public:
  StateEstimates(AnySmoother& smoother, Block mean, double* cov,
                 double* lag_cov)
      : smoother_(smoother),
        step_(smoother.step),
        n_(smoother.n()),
        x_(step_.x_row() - step_.z_row()),
        diffuse_(step_),
        next_(n_),
        mean_(mean),
        cov_(cov),
        lag_cov_(lag_cov) {}

  // Both follow the smoother's forward pass over `sequence`.
  void smooth(Span sequence) {
    sequence_ = sequence;
    diffuse_.cov.reset(smoother_.filter.next.diffuse);
    smoother_.backward(*this);
  }

  // Filtering is smoothing with nothing known of the next z.
  void filter() {
    const arma::vec unknown(n_, arma::fill::zeros);
    arma::vec tracked(smoother_.cov.size());
    smoother_.each_stretch([&](Span stretch) {
      prepare(stretch);
      smoother_.cov.reset(next_.variance);
      smoother_.cov.compute(step_.source_variance.memptr());
      diffuse_.cov.reset(next_.diffuse);
      covariance(stretch);
      for (Index t = stretch.begin; t < stretch.end(); ++t) {
        smoother_.tracked_mean(t, unknown.memptr(), tracked.memptr());
        mean(t, tracked.memptr());
      }
    });
  }

  // These three make it the smoother's sink.
  void prepare(Span /*stretch*/) { step_.write_next(next_); }

  void covariance(Span span) {
    const arma::span x(x_, x_ + n_ - 1);
    block_ = arma::symmatl(smoother_.cov.value(x, x));
    for (Index i = 0; i < n_; ++i) {
      block_.at(i, i) = std::max(block_.at(i, i), 0.0);
    }
    const bool infinite = diffuse_.compute();
    if (infinite) {
      // A finite covariance with an infinitely vague state means nothing.
      const arma::mat weights = arma::symmatl(diffuse_.cov.value(x, x));
      const arma::uvec vague = arma::find(weights.diag());
      block_.rows(vague).zeros();
      block_.cols(vague).zeros();
      mark_infinite(weights);
    }
    for (Index t = span.begin; t < span.end(); ++t) write(cov_, t);
    if (lag_cov_ == nullptr || span.end() == sequence_.end()) return;
    block_ = smoother_.cov.carried.tail_rows(n_) * next_.lower.t();
    if (infinite) {
      mark_infinite(diffuse_.cov.carried.tail_rows(n_) * next_.lower.t());
    }
    for (Index t = span.begin; t < span.end(); ++t) write(lag_cov_, t + 1);
  }

  void mean(Index t, const double* tracked) {
    const double* predicted = smoother_.predicted(t);
    for (Index i = 0; i < n_; ++i) mean_(t, i) = predicted[i] + tracked[x_ + i];
  }

 private:
  void mark_infinite(const arma::mat& weights) {
    for (Index i = 0; i < weights.n_elem; ++i) {
      if (weights[i] != 0) block_[i] = std::copysign(kInfinity, weights[i]);
    }
  }

  void write(double* slices, Index t) const {
    std::copy(block_.begin(), block_.end(), slices + t * n_ * n_);
  }

  AnySmoother& smoother_;
  const KalmanStep<0, 0>& step_;
  Index n_, x_;
  DiffusePart diffuse_;
  Spread<0> next_;
  Span sequence_;
  arma::mat block_;
  Block mean_;
  double* cov_;
  double* lag_cov_;
};

}  // namespace latentts

#endif

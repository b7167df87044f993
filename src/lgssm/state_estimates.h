// Filtered and smoothed states, time by time.
#ifndef LATENTTS_LGSSM_STATE_ESTIMATES_H
#define LATENTTS_LGSSM_STATE_ESTIMATES_H

#include "lgssm/kalman_smoother.h"
#include "lgssm/vague_states.h"

namespace latentts {

using AnySmoother = KalmanSmoother<0, 0>;

// Whether the data leave some of a diffuse start undetermined.
inline bool any_undetermined(const System& system, Observations y,
                             const Sequences& sequences) {
  if (system.diffuse.is_empty()) return false;
  KalmanFilter<0, 0, false> filter(system, y);
  for (const Span& sequence : sequences) {
    filter.begin_sequence();
    for (Index t = 0; t < sequence.size && filter.start.active(); ++t) {
      filter.run({sequence.begin + t, 1}, system.first_slice(sequence) + t,
                 [](auto... /*unused*/) {});
      if (t % 64 == 63) poll_interrupt();
    }
    if (filter.start.undetermined()) return true;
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
        next_(smoother.filter.next),
        mean_(mean),
        cov_(cov),
        lag_cov_(lag_cov) {}

  // Both follow the smoother's forward pass over `sequence`.
  void smooth(Span sequence) {
    sequence_ = sequence;
    vague_ = smoother_.filter.next_law().vague;
    smoother_.backward(*this);
  }

  // Filtering is smoothing with nothing known of the next z.
  void filter() {
    arma::vec tracked(smoother_.cov.size());
    smoother_.each_stretch([&](Span stretch) {
      const StartLaw law = smoother_.filter.next_law();
      vague_ = law.vague;
      prepare(stretch);
      smoother_.cov.reset(next_.variance, law.wide);
      smoother_.cov.step_back();
      covariance(stretch);
      for (Index t = stretch.begin; t < stretch.end(); ++t) {
        smoother_.tracked_mean(t, law.mean.memptr(), tracked.memptr());
        mean(t, tracked.memptr());
      }
    });
  }

  // These three make it the smoother's sink.
  void prepare(Span stretch) {
    if (!smoother_.starting(stretch.begin)) return;
    const auto& filter = smoother_.filter;
    const arma::mat erased = filter.start.erased();
    const arma::mat carried =
        step_.coefficients.submat(step_.x_row(), step_.r(),
                                  arma::size(n_, n_)) *
        z_of_shifts(next_.lower, vague_);
    next_vague_ =
        arma::join_rows(vague_shifts(vague_, next_.lower, next_.variance),
                        arma::zeros(arma::size(erased)));
    vague_ = vague_shifts(arma::join_rows(carried, erased), filter.spread.lower,
                          filter.spread.variance);
  }

  void covariance(Span span) {
    const arma::span x(x_, x_ + n_ - 1);
    block_ = arma::symmatl(smoother_.cov.value(x, x));
    for (Index i = 0; i < n_; ++i) {
      block_.at(i, i) = std::max(block_.at(i, i), 0.0);
    }
    mark_vague(vague_, block_);
    for (Index t = span.begin; t < span.end(); ++t) write(cov_, t);
    if (lag_cov_ == nullptr || span.end() == sequence_.end()) return;
    block_ = smoother_.cov.carried.tail_rows(n_) * next_.lower.t();
    if (vague_.n_cols > 0) mark_vague(vague_, next_vague_, block_);
    for (Index t = span.begin; t < span.end(); ++t) write(lag_cov_, t + 1);
  }

  void mean(Index t, const double* tracked) {
    const double* predicted = smoother_.predicted(t);
    for (Index i = 0; i < n_; ++i) mean_(t, i) = predicted[i] + tracked[x_ + i];
  }

 private:
  void write(double* slices, Index t) const {
    std::copy(block_.begin(), block_.end(), slices + t * n_ * n_);
  }

  AnySmoother& smoother_;
  const KalmanStep<0, 0>& step_;
  Index n_, x_;
  const Spread<0>& next_;
  // How each undetermined direction shifts the state, and the next one.
  arma::mat vague_, next_vague_;
  Span sequence_;
  arma::mat block_;
  Block mean_;
  double* cov_;
  double* lag_cov_;
};

}  // namespace latentts

#endif

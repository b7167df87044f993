// Whole filtered and smoothed covariances of a sparse system. They go into the
// caller's arrays, of states by states by times.
#ifndef LATENTTS_SPARSE_SPARSE_STATES_H
#define LATENTTS_SPARSE_SPARSE_STATES_H

#include "lgssm/vague_states.h"
#include "sparse/disturbance_smoother.h"

namespace latentts {

// The filter's present law, with the start's uncertainty added.
inline void write_law(const SparseFilter& filter, arma::vec& mean,
                      arma::mat& cov) {
  const Index n = filter.n();
  Rows states = filter.mean;
  Rows unseen(n, states.width());
  for (Index i = 0; i < n; ++i) {
    if (filter.starting()) filter.start.whiten(states[i], unseen[i]);
    mean[i] = std::exchange(states[i][0], 0);
  }
  Rows sum = filter.cov;
  if (filter.starting()) add_product(1, states, transposed(states), sum);
  cov = arma::symmatl(sum.as_columns());
  cov.diag() = arma::clamp(cov.diag(), 0, kInfinity);
  if (filter.start.determined()) return;
  arma::mat shifts = unseen.as_columns().t();
  for (Index i = 0; i < n; ++i) {
    // A state that is known exactly has only rounding for its variance.
    shifts.row(i).clean(StartRegression::kVague * filter.system.scales[i]);
  }
  mark_vague(shifts, cov);
}

// A state that the next time copies without noise, as it does a seasonal lag,
// has the covariances that its copy has. So only the others' take a product,
// and a seasonal model's step stays O(n^2).
class SmoothedCovariances : public SmootherVisitor {
 public:
  SmoothedCovariances(DisturbanceSmoother& smoother, Block mean, double* cov,
                      double* lag_cov)
      : smoother_(smoother),
        system_(smoother.system),
        n_(smoother.n()),
        mean_(mean),
        cov_(cov),
        lag_cov_(lag_cov),
        copy_(n_, n_),
        filtered_(n_, n_) {
    const SparseRows& transition = system_.parts[kTransition];
    for (Index i = 0; i < n_; ++i) {
      if (system_.parts[kStateCov].size(i) > 0) {
        noisy_.push_back(i);
      } else if (transition.size(i) == 1 && transition.begin(i)->value == 1 &&
                 system_.entries[transition.starts[i]].weight == 0) {
        copy_[transition.begin(i)->at] = i;
      }
    }
  }

  // Returns -Inf if the filter fails, is too spread, or leaves the start
  // undetermined.
  double run(Span sequence) {
    last_ = sequence.end() - 1;
    const double loglik = smoother_.forward(sequence, *this);
    if (!std::isfinite(loglik) || spread_ ||
        !smoother_.filter.start.determined()) {
      return -kInfinity;
    }
    smoother_.backward(*this);
    std::fill_n(slice(lag_cov_, last_), n_ * n_, unknown);
    return loglik;
  }

  // The results' own memory keeps the filter's until they replace it.
  void filtered(Index t) {
    const SparseFilter& filter = smoother_.filter;
    spread_ = spread_ || filter.too_spread();
    const Index unknowns = filter.mean.width() - 1;
    for (Index i = 0; i < n_; ++i) {
      mean_(t, i) = filter.mean[i][0];
      std::copy_n(filter.cov[i], n_, slice(cov_, t) + i * n_);
      std::copy_n(filter.mean[i] + 1, unknowns, slice(lag_cov_, t) + i * n_);
    }
  }

  void moved(Index t) {
    recall(t);
    double* cov = slice(cov_, t);
    const double* later = cov + n_ * n_;
    const auto copied = [&](Index j) { return t < last_ && copy_[j] < n_; };
    for (Index j = 0; j < n_; ++j) {
      if (!copied(j)) continue;
      for (Index i = 0; i < n_; ++i) {
        if (copied(i)) cov[j * n_ + i] = later[copy_[j] * n_ + copy_[i]];
      }
    }
    for (Index j = 0; j < n_; ++j) {
      if (copied(j)) continue;
      double* own = state_covariance(j);
      own[j] = std::max(own[j], 0.0);
      for (Index i = 0; i < n_; ++i) cov[j * n_ + i] = cov[i * n_ + j] = own[i];
    }
    if (t < last_) write_lag(t);
  }

  // What stands for a covariance with the time after the last.
  double unknown = kNaN;

 private:
  double* slice(double* array, Index t) const { return array + t * n_ * n_; }

  // Takes back the filter's law, and writes the smoothed mean.
  void recall(Index t) {
    const Index width = smoother_.width();
    effects_.reset(width, n_);
    vectors_.reset(5, std::max(n_, width));
    for (Index i = 0; i < n_; ++i) {
      std::copy_n(slice(cov_, t) + i * n_, n_, filtered_[i]);
      effects_[0][i] = mean_(t, i);
      for (Index j = 1; j < width; ++j) {
        effects_[j][i] = slice(lag_cov_, t)[i * n_ + j - 1];
      }
    }
    double* mean = vectors_[kResult];
    vectors_[kRow][0] = 1;
    combine(vectors_[kRow], vectors_[kPull], mean);
    for (Index i = 0; i < n_; ++i) mean_(t, i) = mean[i];
  }

  // The smoothed state is a row for each state: M `posterior` + P F' r. This
  // gives that times `row`, plus P F' `pull`.
  void combine(const double* row, double* pull, double* out) {
    const Index width = smoother_.width();
    for (Index i = 0; i < n_; ++i)
      pull[i] += dot(smoother_.slope[i], row, width);
    double* work = vectors_[kWork];
    for (Index i = 0; i < n_; ++i)
      work[i] = system_.transition_back.dot(i, pull);
    multiply(work, filtered_, out);
    for (Index j = 0; j < width; ++j) {
      work[j] = dot(smoother_.posterior[j], row, width);
    }
    add_product(1, work, effects_, out);
  }

  // The smoothed state's covariance with a variable that has the smoothed
  // `row`, and whose filtered covariance with the next state is `onward`; less
  // any filtered covariance with the state itself.
  double* covariance(double* row, const double* onward) {
    double* pull = vectors_[kPull];
    std::fill_n(pull, n_, 0.0);
    add_product(-1, onward, smoother_.curvature, pull);
    row[0] = 0;
    combine(row, pull, vectors_[kResult]);
    return vectors_[kResult];
  }

  double* state_covariance(Index j) {
    double* onward = vectors_[kOnward];
    double* row = vectors_[kRow];
    for (Index i = 0; i < n_; ++i) {
      onward[i] = system_.parts[kTransition].dot(i, filtered_[j]);
    }
    double* own = vectors_[kWork];
    for (Index k = 0; k < effects_.count(); ++k) own[k] = effects_[k][j];
    multiply(own, smoother_.posterior, row);
    add_product(1, onward, smoother_.slope, row);
    double* result = covariance(row, onward);
    add_scaled<false>(0, n_, 1, filtered_[j], result);
    return result;
  }

  void write_lag(Index t) {
    double* lag = slice(lag_cov_, t);
    const double* cov = slice(cov_, t);
    std::fill_n(lag, n_ * n_, 0.0);
    system_.each(kTransition, [&](Index i, Index j, double value) {
      add_scaled<false>(0, n_, value, cov + j * n_, lag + i * n_);
    });
    const SparseRows& noise = system_.parts[kStateCov];
    for (const Index i : noisy_) {
      double* onward = vectors_[kOnward];
      std::fill_n(onward, n_, 0.0);
      for (Index k = 0; k < noise.size(i); ++k) {
        onward[noise.begin(i)[k].at] += noise.begin(i)[k].value;
      }
      multiply(noise, i, 1, smoother_.slope, vectors_[kRow]);
      add_scaled<false>(0, n_, 1, covariance(vectors_[kRow], onward),
                        lag + i * n_);
    }
  }

  enum Vector : Index { kRow, kPull, kOnward, kWork, kResult };

  DisturbanceSmoother& smoother_;
  const SparseSystem& system_;
  Index n_, last_ = 0;
  bool spread_ = false;
  Block mean_;
  double *cov_, *lag_cov_;
  // The state that copies each, or n; and the states that have noise.
  std::vector<Index> copy_, noisy_;
  // P, and the transpose of M.
  Rows filtered_, effects_, vectors_;
};

}  // namespace latentts

#endif

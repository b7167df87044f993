// The average of the observed and expected information, as in REML.
#ifndef LATENTTS_SPARSE_AVERAGE_INFORMATION_H
#define LATENTTS_SPARSE_AVERAGE_INFORMATION_H

#include "sparse/sparse_score.h"

namespace latentts {

// Let the data have the mean m and covariance S, and let u = S^-1 (y - m). Each
// parameter has the working variate dm + dS u, and the information is the cross
// product of those variates' standardised innovations, halved for a parameter
// of S. They go through the filter's own gains, at O(n) a time. A variate is
// zero just where the parameter changes nothing that the data can show.
class AverageInformation {
 public:
  AverageInformation(SparseSystem& system, const SparseScore& score)
      : system_(system), score_(score), smoother_(score.smoother) {}

  // After the system's `prepare_start`.
  void reset() {
    for (auto& own : tangents_) own.clear();
    by_series_.assign(system_.series(), {});
    shares_.ones(p());
    for (const Tangent& tangent : system_.tangents) {
      const Entry& entry = system_.entries[tangent.entry];
      (is_seen(entry.part) ? by_series_[entry.row] : tangents_[entry.part])
          .push_back(tangent);
      if (entry.part == kLoading) tangents_[kLoading].push_back(tangent);
      if (entry.part <= kObsVar || entry.part == kFirstCov) {
        shares_[tangent.parameter] = std::sqrt(0.5);
      }
    }
    products_.reset(p(), p());
    sizes_.zeros(p());
    differentiate_start();
  }

  // After the score's `add` of the same sequence.
  void add(Span sequence) {
    [[maybe_unused]] const FlushSubnormals flush;
    sequence_ = sequence;
    errors_.reset(n(), p());
    work_.reset(n(), p());
    pull_back();
    begin();
    const StartRegression& start = smoother_.filter.start;
    along_start_.reset(start.width(), p());
    Rows row(2, std::max(p(), start.width()));
    Index k = 0;
    for (Index t = sequence.begin; t < sequence.end(); ++t) {
      system_.move_to(t);
      if (t == smoother_.fold_time) {
        add_product(1, smoother_.folded_states, along_start_, errors_);
      }
      for (; k < smoother_.records.size() && smoother_.records[k].time == t;
           ++k) {
        observe(k, row);
      }
      move(t);
      pacer_.count();
    }
    add_product(-1, transposed(along_start_), along_start_, products_);
  }

  arma::mat value() const {
    arma::mat result = products_.as_columns();
    // What the start takes up leaves only rounding.
    const arma::vec kept = shares_ % (result.diag() > 1e-12 * sizes_);
    return arma::symmatl(result % (kept * kept.t()));
  }

 private:
  Index n() const { return system_.states(); }
  Index p() const { return system_.spec.parameters; }
  bool has_coefficients() const {
    return !tangents_[kTransition].empty() || !tangents_[kLoading].empty();
  }
  const double* slope_after(Index t) const {
    return score_.state_slopes.colptr(t + 1 - sequence_.begin);
  }
  double state(Index j, Index t) const {
    return score_.states.at(score_.watch_place[j], t - sequence_.begin);
  }

  // Calls `visit(row, column, parameter, slope)` for each tangent at time t.
  template <class Visit>
  void each(Index part, Index t, const Visit& visit) const {
    for (const Tangent& tangent : tangents_[part]) {
      const Entry& entry = system_.entries[tangent.entry];
      visit(entry.row, entry.column, tangent.parameter,
            tangent.slope * system_.weight(tangent.entry, t));
    }
  }

  // The stationary law's derivatives. Past a size they would cost more than the
  // filter, and the information is left a little short.
  void differentiate_start() {
    const Index size = system_.spec.stationary.n_elem;
    start_covs_.assign(p(), {});
    start_means_.zeros(size, p());
    if (size == 0 || size > 40) return;
    const Rows onward =
        product(system_.stationary_block(kTransition), system_.stationary_cov);
    for (const Tangent& tangent : system_.tangents) {
      const Entry& entry = system_.entries[tangent.entry];
      if (!system_.shapes_start(entry)) continue;
      Rows& cov = start_covs_[tangent.parameter];
      if (cov.count() == 0) cov.reset(size, size);
      const Index i = system_.inner[entry.row] - 1;
      const Index j = system_.inner[entry.column] - 1;
      double& mean = start_means_.at(i, tangent.parameter);
      if (entry.part == kStateShift) mean += tangent.slope;
      if (entry.part == kStateCov) cov[i][j] += tangent.slope;
      if (entry.part != kTransition) continue;
      mean += tangent.slope * system_.stationary_mean[j];
      for (Index k = 0; k < size; ++k) {
        cov[i][k] += tangent.slope * onward[k][j];
        cov[k][i] += tangent.slope * onward[k][j];
      }
    }
    for (Index k = 0; k < p(); ++k) {
      if (start_covs_[k].count() == 0) continue;
      start_covs_[k] = system_.powers.covariance(start_covs_[k]);
      start_means_.col(k) = system_.powers.mean(start_means_.col(k));
    }
  }

  // The change in r at a fixed u. Keeps U times it for each move, and leaves
  // that of the first state in `pulls_`.
  void pull_back() {
    if (!has_coefficients()) return;
    const SparseRows& noise = system_.parts[kStateCov];
    noisy_.clear();
    for (Index i = 0; i < n(); ++i) {
      if (noise.size(i) > 0) noisy_.push_back(i);
    }
    pulls_.reset(n(), p());
    pushes_.reset(sequence_.size * noisy_.size(), p());
    Index k = smoother_.records.size();
    for (Index t = sequence_.end(); t-- > sequence_.begin;) {
      system_.move_to(t);
      for (Index a = 0; a < noisy_.size(); ++a) {
        multiply(noise, noisy_[a], 1, pulls_, push(t, a));
      }
      move_rows(system_.transition_back, pulls_, work_);
      each(kTransition, t, [&](Index i, Index j, Index parameter, double by) {
        pulls_[j][parameter] += by * slope_after(t)[i];
      });
      for (; k > 0 && smoother_.records[k - 1].time == t; --k) {
        for (const Tangent& own : by_series_[smoother_.records[k - 1].series]) {
          const Entry& entry = system_.entries[own.entry];
          if (entry.part != kLoading) continue;
          pulls_[entry.column][own.parameter] += own.slope *
                                                 system_.weight(own.entry, t) *
                                                 score_.obs_slopes[k - 1];
        }
      }
    }
  }

  double* push(Index t, Index noisy) {
    return pushes_[(t - sequence_.begin) * noisy_.size() + noisy];
  }

  void add_noise(Index mean, Index cov, Index t, const double* slope) {
    each(mean, t, [&](Index i, Index /*column*/, Index parameter, double by) {
      errors_[i][parameter] += by;
    });
    each(cov, t, [&](Index i, Index j, Index parameter, double by) {
      errors_[i][parameter] += by * slope[j];
    });
  }

  void begin() {
    const double* slope = score_.state_slopes.colptr(0);
    system_.move_to(sequence_.begin);
    add_noise(kFirstMean, kFirstCov, sequence_.begin, slope);
    const arma::uvec& own = system_.spec.stationary;
    for (Index k = 0; k < p(); ++k) {
      for (Index a = 0; a < start_covs_[k].count(); ++a) {
        errors_[own[a]][k] += start_means_.at(a, k);
        for (Index b = 0; b < own.n_elem; ++b) {
          errors_[own[a]][k] += start_covs_[k][a][b] * slope[own[b]];
        }
      }
    }
    if (!has_coefficients()) return;
    smoother_.filter.first_cov(first_cov_);
    add_product(1, first_cov_, pulls_, errors_);
  }

  void observe(Index k, Rows& rows) {
    const DisturbanceSmoother::Record& record = smoother_.records[k];
    const Index t = record.time;
    double* error = rows[0];
    multiply(system_.parts[kLoading], record.series, 1, errors_, error);
    for (const Tangent& own : by_series_[record.series]) {
      const Entry& entry = system_.entries[own.entry];
      const double by = own.slope * system_.weight(own.entry, t);
      error[own.parameter] += entry.part == kObsShift ? by
                              : entry.part == kObsVar
                                  ? by * score_.obs_slopes[k]
                                  : by * state(entry.column, t);
    }
    const double precision = 1 / record.variance;
    add_outer(-1, smoother_.gains[k], error, errors_);
    add_outer(precision, error, error, products_);
    for (Index j = 0; j < p(); ++j)
      sizes_[j] += precision * error[j] * error[j];
    if (t >= smoother_.fold_time || along_start_.count() == 1) return;
    double* regressors = rows[1];
    std::copy_n(&smoother_.innovations[record.at], along_start_.count(),
                regressors);
    smoother_.filter.start.whiten(regressors);
    regressors[0] = 0;
    add_outer(precision, regressors, error, along_start_);
  }

  void move(Index t) {
    move_rows(system_.parts[kTransition], errors_, work_);
    add_noise(kStateShift, kStateCov, t, slope_after(t));
    if (!has_coefficients()) return;
    each(kTransition, t, [&](Index i, Index j, Index parameter, double by) {
      errors_[i][parameter] += by * state(j, t);
    });
    for (Index a = 0; a < noisy_.size(); ++a) {
      add_scaled<false>(0, p(), 1, push(t, a), errors_[noisy_[a]]);
    }
  }

  SparseSystem& system_;
  const SparseScore& score_;
  const DisturbanceSmoother& smoother_;
  std::array<std::vector<Tangent>, kParts> tangents_;
  std::vector<std::vector<Tangent>> by_series_;
  std::vector<Rows> start_covs_;
  arma::mat start_means_;
  std::vector<Index> noisy_;
  Span sequence_;
  // A column for each variate: its state less the filter's estimate of that;
  // and its regression on the unknown start.
  Rows errors_, along_start_;
  Rows work_, pulls_, pushes_, first_cov_, products_;
  arma::vec sizes_, shares_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

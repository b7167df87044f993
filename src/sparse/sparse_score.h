// The exact score from the disturbance smoother, after Koopman and Shephard
// (1992). Its slopes hold where a variance is zero, too.
#ifndef LATENTTS_SPARSE_SPARSE_SCORE_H
#define LATENTTS_SPARSE_SPARSE_SCORE_H

#include "sparse/watched_states.h"

namespace latentts {

// For each of a system's entries: the log-likelihood's slope in it, and about
// the information on it alone.
struct EntrySlopes {
  void reset(const SparseSystem& system) {
    slopes.zeros(system.entries.size());
    bends.zeros(system.entries.size());
  }
  void add(Index entry, double weight, double slope, double bend) {
    slopes[entry] += weight * slope;
    bends[entry] += weight * weight * bend;
  }
  void add_to(const SparseSystem& system, arma::vec& score,
              arma::vec& information) const {
    for (const Tangent& tangent : system.tangents) {
      score[tangent.parameter] += tangent.slope * slopes[tangent.entry];
      information[tangent.parameter] +=
          tangent.slope * tangent.slope * bends[tangent.entry];
    }
  }

  arma::vec slopes, bends;
};

class SparseScore : public SmootherVisitor {
 public:
  // With `moments`, it watches every state and keeps their covariances.
  SparseScore(SparseSystem& system, Block y, bool moments = false)
      : smoother(system, y),
        watch_place(system.states(), arma::fill::zeros),
        system_(system),
        watched_(smoother, WatchedStates::units(find_watched(moments))),
        moments_(moments) {}
  SparseScore(const SparseScore&) = delete;
  SparseScore& operator=(const SparseScore&) = delete;

  void reset() {
    sums.reset(system_);
    const Index count = system_.spec.stationary.n_elem;
    start_cov_.reset(count, count);
    start_mean_.zeros(count);
    smoother.filter.least_variance.fill(kInfinity);
  }

  // Adds a sequence's slopes, and returns its log-likelihood.
  double add(Span sequence) {
    first_ = sequence.begin;
    watched_.clear();
    const double loglik = smoother.forward(sequence, *this);
    if (!std::isfinite(loglik)) return loglik;
    const Index count = watched_.count();
    state_slopes.set_size(system_.states(), sequence.size + 1);
    obs_slopes.set_size(smoother.records.size());
    states.set_size(count, sequence.size);
    covariances.set_size(count * count, moments_ ? sequence.size : 0);
    unread_ = obs_slopes.n_elem;
    smoother.backward(*this);
    return loglik;
  }

  // Once all are added: the slopes that act through the stationary law.
  void finish() {
    if (start_mean_.is_empty()) return;
    const PowerSums back = system_.powers.adjoint();
    const Rows cov = back.covariance(start_cov_);
    const arma::vec mean = back.mean(start_mean_);
    const Rows turned =
        active_[kTransition].empty()
            ? Rows()
            : product(product(cov, system_.stationary_block(kTransition)),
                      system_.stationary_cov);
    for (const Index part : {kTransition, kStateCov, kStateShift}) {
      for (const Index e : active_[part]) {
        const Entry& entry = system_.entries[e];
        if (!system_.shapes_start(entry)) continue;
        const Index i = system_.inner[entry.row] - 1;
        const Index j = system_.inner[entry.column] - 1;
        sums.slopes[e] +=
            part == kStateShift ? mean[i]
            : part == kStateCov
                ? cov[i][j]
                : 2 * turned[i][j] + mean[i] * system_.stationary_mean[j];
      }
    }
  }

  // These four make it the smoother's visitor.
  void filtered(Index /*t*/) { watched_.keep(); }

  void moved(Index t) {
    watched_.recall();
    keep_slope(t - first_ + 1);
    const Index count = watched_.count();
    for (Index k = 0; k < count; ++k) {
      states.at(k, t - first_) = watched_.means[k][0];
      for (Index l = 0; moments_ && l <= k; ++l) {
        covariances.at(k * count + l, t - first_) = covariances.at(
            l * count + k, t - first_) = watched_.covariance(k, l);
      }
    }
    for (const Index e : active_[kTransition]) {
      const Index i = system_.entries[e].row;
      const Index k = watch_place[system_.entries[e].column];
      const double* state = watched_.means[k];
      sums.add(e, system_.weight(e, t),
               expected(smoother.slope[i], state) - watched_.pulled[k][i],
               smoother.information(i, i) * state[0] * state[0]);
    }
    add_noise(kStateShift, kStateCov, t);
  }

  void read(Index t, const Reading& reading) {
    const double* slope = reading.slope;
    obs_slopes[--unread_] = slope[0];
    const double bend = smoother.information(reading);
    const auto each = [&](Index part, const auto& visit) {
      if (active_[part].empty()) return;
      const SparseRows& rows = system_.parts[part];
      const Index first =
          system_.span(part).begin + rows.starts[reading.series];
      for (Index e = first; e < first + rows.size(reading.series); ++e) {
        if (system_.moves[e]) visit(e, system_.weight(e, t));
      }
    };
    each(kObsShift,
         [&](Index e, double weight) { sums.add(e, weight, slope[0], bend); });
    each(kObsVar, [&](Index e, double weight) {
      sums.add(e, weight, (expected(slope, slope) - reading.curvature) / 2,
               bend * bend / 2);
    });
    if (active_[kLoading].empty()) return;
    each(kLoading, [&](Index e, double weight) {
      const Index j = system_.entries[e].column;
      const double* state = watched_.means[watch_place[j]];
      sums.add(e, weight,
               expected(slope, state) - reading.gain[j] +
                   dot(watched_.shared[watch_place[j]], reading.pull, n()),
               bend * state[0] * state[0]);
    });
    // The series before needs the covariance as it was before this one.
    for (Index k = 0; k < watched_.count(); ++k) {
      add_scaled<false>(0, n(), reading.gain[watch_list_[k]] * reading.variance,
                        reading.gain, watched_.shared[k]);
    }
  }

  void reached(Index t) {
    if (t != first_) return;
    keep_slope(0);
    add_noise(kFirstMean, kFirstCov, t);
    const arma::uvec& own = system_.spec.stationary;
    for (Index a = 0; a < own.n_elem; ++a) {
      start_mean_[a] += smoother.slope[own[a]][0];
      for (Index b = 0; b < own.n_elem; ++b) {
        start_cov_[a][b] += covariance_slope(own[a], own[b]);
      }
    }
  }

  DisturbanceSmoother smoother;
  EntrySlopes sums;
  // The last sequence's posterior means, a column for each time: r, from before
  // the first; the watched states; and their covariances.
  arma::mat state_slopes, states, covariances;
  arma::vec obs_slopes;
  // Each watched state's row of `states`.
  arma::uvec watch_place;

 private:
  Index n() const { return system_.states(); }

  // The states that a free coefficient acts on.
  const std::vector<Index>& find_watched(bool all) {
    std::vector<bool> wanted(n(), all);
    for (Index e = 0; e < system_.entries.size(); ++e) {
      if (!system_.moves[e]) continue;
      const Entry& entry = system_.entries[e];
      active_[entry.part].push_back(e);
      if (entry.part <= kLoading) wanted[entry.column] = true;
    }
    for (Index j = 0; j < n(); ++j) {
      watch_place[j] = watch_list_.size();
      if (wanted[j]) watch_list_.push_back(j);
    }
    return watch_list_;
  }

  double expected(const double* a, const double* b) const {
    return smoother.width() == 1 ? a[0] * b[0] : dot(a, b, smoother.width());
  }

  double covariance_slope(Index i, Index j) const {
    return (expected(smoother.slope[i], smoother.slope[j]) -
            smoother.curvature[i][j]) /
           2;
  }

  void keep_slope(Index column) {
    double* to = state_slopes.colptr(column);
    for (Index i = 0; i < n(); ++i) to[i] = smoother.slope[i][0];
  }

  // Of the mean and covariance that a move, or the start, adds to the state.
  void add_noise(Index mean, Index cov, Index t) {
    for (const Index e : active_[mean]) {
      const Index i = system_.entries[e].row;
      sums.add(e, system_.weight(e, t), smoother.slope[i][0],
               smoother.information(i, i));
    }
    for (const Index e : active_[cov]) {
      const Index i = system_.entries[e].row;
      const Index j = system_.entries[e].column;
      sums.add(e, system_.weight(e, t), covariance_slope(i, j),
               smoother.information(i, i) * smoother.information(j, j) / 2);
    }
  }

  SparseSystem& system_;
  // Each part's entries that depend on a parameter.
  std::array<std::vector<Index>, kParts> active_;
  std::vector<Index> watch_list_;
  WatchedStates watched_;
  bool moments_;
  Index first_ = 0, unread_ = 0;
  // The slopes in the stationary law.
  Rows start_cov_;
  arma::vec start_mean_;
};

}  // namespace latentts

#endif

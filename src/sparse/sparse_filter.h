// The Kalman filter of a sparse system, one observation at a time. A step costs
// O(n^2), as the transition only ever adds a few rows of the covariance.
#ifndef LATENTTS_SPARSE_SPARSE_FILTER_H
#define LATENTTS_SPARSE_SPARSE_FILTER_H

#include "core/memory_reader.h"
#include "sparse/sparse_system.h"
#include "sparse/start_regression.h"

namespace latentts {

// What one observation did to the filter.
struct Update {
  Index series;
  double variance;
  const double* gain;
  // As a row of `StartRegression`'s.
  const double* innovation;
  // The standardised prediction error, and the result of
  // `StartRegression::add`.
  double residual, shrinkage;

  bool spent() const { return shrinkage == 0; }
};

// What a pass may report. A visitor hides those that it wants.
struct FilterVisitor {
  void predicted(Index /*t*/) {}
  void observed(Index /*t*/, const Update& /*update*/) {}
  void filtered(Index /*t*/) {}
  // Each state's whitened row, as the start is folded in before time t.
  void folded(Index /*t*/, const Rows& /*states*/) {}
};

// As in `DiffuseStart`, diffuse states get a modest variance about an unknown
// mean, and that mean is folded into the filter once it is well determined.
class SparseFilter {
 public:
  SparseFilter(SparseSystem& sparse, Block y)
      : system(sparse),
        least_variance(sparse.series()),
        y_(y),
        gain_(2, sparse.states()),
        sizes_(2, sparse.states()),
        cov_work_(sparse.states(), sparse.states()) {}

  Index n() const { return system.states(); }
  // Whether the mean still has a column for each unknown.
  bool starting() const { return mean.width() > 1; }

  // Takes the initial law at row t.
  void begin(Index t) {
    system.move_to(t);
    first_cov(cov);
    const arma::uvec unknown = arma::join_cols(system.spec.diffuse, wide());
    start.reset(unknown.n_elem);
    shape_mean(unknown.n_elem + 1);
    system.each(kFirstMean, [&](Index i, Index /*column*/, double value) {
      mean[i][0] += value;
    });
    for (Index k = 0; k < system.spec.stationary.n_elem; ++k) {
      mean[system.spec.stationary[k]][0] = system.stationary_mean[k];
    }
    for (Index j = 1; j < start.width(); ++j) give_unknown(unknown[j - 1], j);
    sizes_.reset(2, n());
    sums_ = {};
    squares = 0;
    steps_ = 0;
    next_fold_ = unknown.n_elem;
  }

  // The initial covariance, at the time that the system was last moved to.
  void first_cov(Rows& out) const {
    out.reset(n(), n());
    system.each(kFirstCov,
                [&](Index i, Index j, double value) { out[i][j] += value; });
    const arma::uvec& states = system.spec.stationary;
    for (Index a = 0; a < states.n_elem; ++a) {
      for (Index b = 0; b < states.n_elem; ++b) {
        out[states[a]][states[b]] = system.stationary_cov[a][b];
      }
    }
  }

  // Returns false if an observation has no variance left but rounding, which
  // only the square-root filter can judge.
  template <class Visitor>
  bool step(Index t, Visitor& visitor) {
    system.move_to(t);
    if (starting() && steps_ >= next_fold_) try_fold(t, visitor);
    double* sizes = sizes_[steps_ % 2];
    for (Index i = 0; i < n(); ++i) sizes[i] = cov[i][i];
    visitor.predicted(t);
    for (Index i = 0; i < system.series(); ++i) {
      if (!std::isnan(y_(t, i)) && !observe(t, i, visitor)) return false;
    }
    visitor.filtered(t);
    move_rows(system.parts[kTransition], mean, mean_work_);
    system.each(kStateShift, [&](Index i, Index /*column*/, double value) {
      mean[i][0] += value;
    });
    ++steps_;
    move_covariance(system.parts[kTransition], steps_ % 16 == 0, cov,
                    cov_work_);
    system.each(kStateCov,
                [&](Index i, Index j, double value) { cov[i][j] += value; });
    pacer_.count();
    return true;
  }

  // A whole sequence's log-likelihood, or -Inf.
  template <class Visitor>
  double run(Span sequence, Visitor& visitor) {
    [[maybe_unused]] const FlushSubnormals flush;
    begin(sequence.begin);
    for (Index t = sequence.begin; t < sequence.end(); ++t) {
      if (!step(t, visitor)) return -kInfinity;
    }
    const double result = loglik();
    return std::isfinite(result) ? result : -kInfinity;
  }

  // Whether some state is now so uncertain, as after a long gap, that smoothing
  // would subtract nearly all of its variance and leave too few digits.
  bool too_spread() const {
    for (Index i = 0; i < n(); ++i) {
      if (cov[i][i] > 3e3 * system.scales[i] * system.scales[i]) return true;
    }
    return false;
  }

  // Of the sequence so far.
  double loglik(bool exact = true) const {
    return -(sums_.value() + start.loss(exact)) / 2;
  }

  // The mean and variance of a series at the present time, given what has been
  // observed. The variance is infinite while an unseen direction bears on it.
  std::pair<double, double> predict(Index i) {
    double* row = innovation_[1];
    const double variance = spread(i);
    multiply(system.parts[kLoading], i, 1, mean, row);
    const double unseen = starting() ? start.whiten(row) : 0;
    const bool vague = unseen > StartRegression::kVague * std::sqrt(variance);
    return {
        row[0] + system.total(kObsShift, i),
        vague ? kInfinity : variance + dot(row + 1, row + 1, mean.width() - 1)};
  }

  void save(std::vector<double>& memory) const {
    memory.insert(memory.end(),
                  {static_cast<double>(mean.width()),
                   static_cast<double>(steps_), static_cast<double>(next_fold_),
                   sums_.value() + (starting() ? 0 : start.loss()),
                   starting() ? start.constant : 0});
    for (const Rows* rows : {&mean, &cov, &start.factor}) {
      if (rows == &start.factor && !starting()) return;
      for (Index i = 0; i < rows->count(); ++i) {
        memory.insert(memory.end(), (*rows)[i], (*rows)[i] + rows->width());
      }
    }
    memory.insert(memory.end(), start.units.begin(), start.units.end());
  }

  // Returns false if the width is not that of a start with so many states.
  bool restore(MemoryReader& reader) {
    const double width = reader.next();
    if (!(width >= 1 && width <= static_cast<double>(n() + 1))) return false;
    shape_mean(static_cast<Index>(width));
    start.reset(mean.width() - 1);
    cov.reset(n(), n());
    for (Index* count : {&steps_, &next_fold_}) {
      *count = static_cast<Index>(std::clamp(reader.next(), 0.0, 1e18));
    }
    sums_ = {};
    sums_.add(reader.next());
    start.constant = reader.next();
    for (Rows* rows : {&mean, &cov, &start.factor}) {
      if (rows == &start.factor && !starting()) return true;
      for (Index i = 0; i < rows->count(); ++i) {
        std::generate_n((*rows)[i], rows->width(),
                        [&] { return reader.next(); });
      }
    }
    reader.fill(start.units);
    return true;
  }

  SparseSystem& system;
  // Given the start. Each state's mean is a row of `StartRegression`'s.
  Rows mean, cov;
  StartRegression start;
  // The sequence's sum of squared standardised residuals.
  double squares = 0;
  // Each series' least innovation variance, which the caller may reset.
  arma::vec least_variance;

 private:
  void shape_mean(Index width) {
    mean.reset(n(), width);
    mean_work_.reset(n(), width);
    innovation_.reset(2, width);
  }

  // The states whose held initial variance is so large, such as 1e7, that
  // subtracting from it would cost digits. They too get an unknown mean.
  arma::uvec wide() const {
    std::vector<Index> found;
    const Span own = system.span(kFirstCov);
    for (Index e = own.begin; e < own.end(); ++e) {
      const Index i = system.entries[e].row;
      const bool alone = system.parts[kFirstCov].size(i) == 1;
      if (alone && !system.moves[e] &&
          cov[i][i] > 1e3 * system.scales[i] * system.scales[i]) {
        found.push_back(i);
      }
    }
    return found;
  }

  void give_unknown(Index state, Index j) {
    const double unit = system.scales[state];
    if (j <= system.spec.diffuse.n_elem) {
      // A diffuse state's mean says nothing, and a far one would cost digits.
      mean[state][0] = 0;
      start.units[j] = unit;
    } else {
      const double prior = unit / std::sqrt(cov[state][state] - unit * unit);
      start.factor[j][j] = prior;
      start.constant += kLogTwoPi - 2 * std::log(prior);
    }
    mean[state][j] = unit;
    cov[state][state] = unit * unit;
  }

  // A series' variance given the start. Leaves its covariance with the state in
  // the second row of `gain_`.
  double spread(Index i) {
    multiply(system.parts[kLoading], i, 1, cov, gain_[1]);
    return system.parts[kLoading].dot(i, gain_[1]) + system.total(kObsVar, i);
  }

  // Under this a series' variance is mostly the rounding of those that were
  // subtracted to give it.
  double lost_below(Index i) const {
    const Term* terms = system.parts[kLoading].begin(i);
    double size = 0;
    for (Index k = 0; k < system.parts[kLoading].size(i); ++k) {
      const auto [j, loading] = terms[k];
      size += loading * loading * std::max(sizes_[0][j], sizes_[1][j]);
    }
    return 1e-290 + system.least_share * size;
  }

  template <class Visitor>
  bool observe(Index t, Index i, Visitor& visitor) {
    const double variance = spread(i);
    const double lost = lost_below(i);
    if (!(variance > lost)) return false;
    // A collapse can go no further than that limit, so near it a variance
    // counts for less.
    const double counted = variance < 1e3 * lost ? 1e-4 * variance : variance;
    least_variance[i] = std::min(least_variance[i], counted);
    double* gain = gain_[0];
    const double* shared = gain_[1];
    const double precision = 1 / variance;
    for (Index k = 0; k < n(); ++k) gain[k] = shared[k] * precision;
    double* innovation = innovation_[0];
    double* row = innovation_[1];
    multiply(system.parts[kLoading], i, 1, mean, innovation);
    innovation[0] += system.total(kObsShift, i) - y_(t, i);
    const double weight = std::sqrt(precision);
    for (Index j = 0; j < mean.width(); ++j) {
      innovation[j] = -innovation[j];
      row[j] = weight * innovation[j];
    }
    const double shrinkage = starting() ? start.add(row) : 1;
    squares += row[0] * row[0];
    sums_.add(kLogTwoPi + std::log(variance) + row[0] * row[0]);
    add_outer(1, gain, innovation, mean);
    add_outer(-1, gain, shared, cov);
    visitor.observed(t,
                     Update{i, variance, gain, innovation, row[0], shrinkage});
    return true;
  }

  // A try costs O(n^3), so tries come ever more rarely.
  template <class Visitor>
  void try_fold(Index t, Visitor& visitor) {
    if (!start.determined()) return;
    next_fold_ = steps_ + std::max(steps_, n()) / 4;
    if (!start.firm()) return;
    Rows states = mean;
    shape_mean(1);
    for (Index i = 0; i < n(); ++i) {
      start.whiten(states[i]);
      mean[i][0] = std::exchange(states[i][0], 0);
    }
    add_product(1, states, transposed(states), cov);
    visitor.folded(t, states);
  }

  Block y_;
  // `sizes_` has the states' predicted variances, at this time and the last.
  Rows gain_, sizes_, innovation_, mean_work_, cov_work_;
  CompensatedSum sums_;
  Index steps_ = 0, next_fold_ = 0;
  Pacer pacer_;
};

}  // namespace latentts

#endif

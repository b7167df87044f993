// The score of many series that few states drive (Jungbacker and Koopman 2015).
#ifndef LATENTTS_SPARSE_COLLAPSED_SCORE_H
#define LATENTTS_SPARSE_COLLAPSED_SCORE_H

#include "sparse/sparse_score.h"

namespace latentts {

// At each time, the series tell no more of the state than their weighted
// regression on the loadings does. So the filter sees only that: a series for
// each state. The rest is products of matrices with a column for each time.
class CollapsedScore {
 public:
  static bool suits(const SparseSystem& system) {
    const auto varies = [](const Entry& entry) {
      return (entry.part == kLoading || entry.part == kObsVar) &&
             entry.weight > 0;
    };
    return system.series() > 2 * system.states() && !system.spec.conditional &&
           std::none_of(system.entries.begin(), system.entries.end(), varies);
  }

  CollapsedScore(const SparseSystem& system, Block y)
      : system_(system),
        y_(y),
        n_(system.states()),
        r_(system.series()),
        own_weights_(system.weights.columns),
        weights_(y.stride, own_weights_ + n_ * n_, arma::fill::zeros),
        values_(y.stride, n_),
        reduced_(reduced_spec(), view(weights_)),
        score_(reduced_, view(values_), true),
        gaps_(y.stride),
        errors_(r_, y.stride) {
    std::copy_n(system.weights.data, y.stride * own_weights_, weights_.begin());
    for (Index i = 0; i < r_; ++i) {
      for (Index t = 0; t < y.stride; ++t) {
        if (std::isnan(y(t, i))) gaps_[t].push_back(i);
      }
    }
  }

  // After the system's `set`: whether every series has noise enough that the
  // slopes in it keep their digits.
  bool is_precise() {
    loadings_ = system_.typical(kLoading, r_, n_).slice(0);
    noise_.set_size(r_);
    for (Index i = 0; i < r_; ++i) noise_[i] = system_.total(kObsVar, i);
    const arma::vec moves = system_.typical(kStateCov, n_, n_).slice(0).diag();
    return arma::all(noise_ > 1e-4 * (arma::square(loadings_) * moves));
  }

  // After `is_precise`. Returns the log-likelihood.
  double evaluate(const arma::vec& parameters, const Sequences& sequences,
                  arma::vec& score, arma::vec& information) {
    CompensatedSum loglik;
    loglik.add(collapse());
    reduced_.measure_weights();
    reduced_.set(parameters);
    if (!reduced_.prepare_start()) return -kInfinity;
    score_.reset();
    Rows states(n_, y_.stride);
    arma::mat total(n_, n_, arma::fill::zeros);
    arma::mat missed(n_ * n_, r_, arma::fill::zeros);
    for (const Span& sequence : sequences) {
      loglik.add(score_.add(sequence));
      if (!std::isfinite(loglik.value())) return -kInfinity;
      total += arma::reshape(arma::sum(score_.covariances, 1), n_, n_);
      for (Index k = 0; k < sequence.size; ++k) {
        const Index t = sequence.begin + k;
        for (Index j = 0; j < n_; ++j) states[j][t] = score_.states.at(j, k);
        for (const Index i : gaps_[t]) {
          missed.col(i) += score_.covariances.col(k);
        }
      }
    }
    score_.finish();
    score_.sums.add_to(reduced_, score, information);
    observation_slopes(states, total, missed)
        .add_to(system_, score, information);
    return loglik.value();
  }

  const arma::vec& noise() const { return noise_; }

 private:
  // The state's own entries, and an upper triangle of loadings with variances,
  // which the last weights give.
  SparseSpec reduced_spec() const {
    SparseSpec spec = system_.spec;
    spec.series = n_;
    std::vector<Monomial>& all = spec.monomials;
    all.erase(std::remove_if(
                  all.begin(), all.end(),
                  [](const Monomial& own) { return is_seen(own.entry.part); }),
              all.end());
    for (Index k = 0; k < n_; ++k) {
      all.push_back({{kObsVar, k, 0, column(k, k) + 1}, 1, {}});
      for (Index j = k; j < n_; ++j) {
        all.push_back({{kLoading, k, j, j == k ? 0 : column(k, j) + 1}, 1, {}});
      }
    }
    return spec;
  }

  Index column(Index k, Index j) const { return own_weights_ + k * n_ + j; }

  void clear_gaps() {
    for (Index t = 0; t < y_.stride; ++t) {
      for (const Index i : gaps_[t]) errors_[i][t] = 0;
    }
  }

  // Takes the loadings times `states` off the errors.
  void explain(const Rows& states) {
    add_product(-1, Rows::of_columns(loadings_.t()), states, errors_);
    clear_gaps();
  }

  void centre_data() {
    for (Index i = 0; i < r_; ++i) {
      std::copy_n(y_.column(i), y_.stride, errors_[i]);
    }
    const Span shifts = system_.span(kObsShift);
    for (Index e = shifts.begin; e < shifts.end(); ++e) {
      double* row = errors_[system_.entries[e].row];
      for (Index t = 0; t < y_.stride; ++t) {
        row[t] -= system_.values[e] * system_.weight(e, t);
      }
    }
    clear_gaps();
  }

  // Fills the reduced data. Returns the log-likelihood of what they leave out,
  // and leaves the regressions' residuals in `errors_`.
  double collapse() {
    centre_data();
    const arma::mat weighted = loadings_.each_col() / noise_;
    const arma::vec logs = arma::log(noise_) + kLogTwoPi;
    fitted_ = product(Rows::of_columns(weighted), errors_);
    counts_.set_size(r_);
    counts_.fill(static_cast<double>(y_.stride));
    Ldl factors{arma::mat()};
    double constant = 0, loss = 0;
    for (Index t = 0; t < y_.stride; ++t) {
      if (t == 0 || gaps_[t] != gaps_[t - 1]) {
        arma::mat seen = weighted;
        for (const Index i : gaps_[t]) seen.row(i).zeros();
        factors = firm_factors(seen.t() * loadings_);
        const arma::vec firm = arma::nonzeros(factors.pivots);
        constant = arma::accu(arma::log(firm) - kLogTwoPi);
      }
      for (const Index i : gaps_[t]) counts_[i] -= 1;
      loss += constant;
      regress(t, factors);
    }
    explain(fitted_);
    for (Index i = 0; i < r_; ++i) {
      loss += counts_[i] * logs[i] +
              dot(errors_[i], errors_[i], y_.stride) / noise_[i];
    }
    return -loss / 2;
  }

  // With fewer series than states, rounding must not pass for information.
  static Ldl firm_factors(const arma::mat& information) {
    Ldl factors(information);
    factors.pivots(arma::find(factors.pivots <= 1e-11 * information.diag()))
        .zeros();
    return factors;
  }

  // Turns a time's column of `fitted_` from cross products into coefficients.
  void regress(Index t, const Ldl& factors) {
    for (Index k = 0; k < n_; ++k) {
      const double pivot = factors.pivots[k];
      for (Index j = k + 1; j < n_; ++j) {
        weights_.at(t, column(k, j)) = factors.lower.at(j, k);
        fitted_[j][t] -= factors.lower.at(j, k) * fitted_[k][t];
      }
      const double variance = pivot > 0 ? 1 / pivot : 0;
      weights_.at(t, column(k, k)) = variance;
      fitted_[k][t] *= variance;
      values_.at(t, k) = pivot > 0 ? fitted_[k][t] : kNaN;
    }
    for (Index k = n_; k-- > 0;) {
      for (Index j = k + 1; j < n_; ++j) {
        fitted_[k][t] -= factors.lower.at(j, k) * fitted_[j][t];
      }
    }
  }

  // By Fisher's identity, from the smoothed states and the sums of their
  // covariances: over all times, and over each series' missing ones.
  EntrySlopes observation_slopes(const Rows& states, const arma::mat& total,
                                 const arma::mat& missed) {
    const Index times = y_.stride;
    arma::vec sizes(n_);
    for (Index j = 0; j < n_; ++j) {
      for (Index t = 0; t < times; ++t) {
        fitted_[j][t] = states[j][t] - fitted_[j][t];
      }
      sizes[j] = dot(states[j], states[j], times) / static_cast<double>(times);
    }
    explain(fitted_);
    arma::mat spread = loadings_ * total;
    for (Index i = 0; i < r_; ++i) {
      for (Index k = 0; k < n_ * n_; ++k) {
        spread.at(i, k / n_) -= loadings_.at(i, k % n_) * missed.at(k, i);
      }
    }
    EntrySlopes sums;
    sums.reset(system_);
    for (Index e = 0; e < system_.entries.size(); ++e) {
      if (!system_.moves[e]) continue;
      const auto [part, i, j, weight] = system_.entries[e];
      if (part == kLoading) {
        sums.add(
            e, 1,
            (dot(errors_[i], states[j], times) - spread.at(i, j)) / noise_[i],
            counts_[i] * sizes[j] / noise_[i]);
      } else if (part == kObsVar) {
        const double squares = dot(errors_[i], errors_[i], times) +
                               arma::dot(spread.row(i), loadings_.row(i));
        sums.add(e, 1 / noise_[i], (squares / noise_[i] - counts_[i]) / 2,
                 counts_[i] / 2);
      } else if (part == kObsShift) {
        for (Index t = 0; t < times; ++t) {
          sums.add(e, system_.weight(e, t), errors_[i][t] / noise_[i],
                   1 / noise_[i]);
        }
      }
    }
    return sums;
  }

  const SparseSystem& system_;
  Block y_;
  Index n_, r_, own_weights_;
  arma::mat weights_, values_;
  SparseSystem reduced_;
  SparseScore score_;
  // Each time's missing series.
  std::vector<std::vector<Index>> gaps_;
  // A row for each series, and for each state.
  Rows errors_, fitted_;
  arma::mat loadings_;
  arma::vec noise_, counts_;
};

}  // namespace latentts

#endif

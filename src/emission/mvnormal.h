// The multivariate normal family, whose rows may be partly missing.
#ifndef LATENTTS_EMISSION_MVNORMAL_H
#define LATENTTS_EMISSION_MVNORMAL_H

#include <algorithm>
#include <memory>
#include <vector>

#include "emission/mvnormal_estimate.h"
#include "emission/mvnormal_kernel.h"
#include "emission/pointwise.h"

namespace latentts {

// Parameters and statistics are as in `MvnormalEstimate`, with missing entries
// imputed.
class MvnormalEmission final : public PointwiseEmission {
 public:
  explicit MvnormalEmission(const ResponseSpec& spec)
      : PointwiseEmission(spec.states, spec.size(),
                          MvnormalEstimate::blocks(spec)),
        y_(spec.y),
        rows_(spec.rows),
        k_(spec.states),
        d_(spec.width),
        p_(MvnormalEstimate::regressors(spec)),
        design_(spec.regression ? spec.design : Block{}),
        estimate_(spec) {
    require(d_ <= kMaxSeries, "size of a multivariate normal");
    factors_.assign(estimate_.covariances(), TiledFactor(d_));
    incomplete_ = std::make_shared<const std::vector<Index>>(incomplete_rows());
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<MvnormalEmission>(*this);
  }

  void set_running(const arma::vec& parameters) override {
    values_ = parameters.head(n_parameters());
    singular_ = false;
    for (Index c = 0; c < factors_.size(); ++c) {
      factors_[c].set(covariance(c));
      singular_ = singular_ || factors_[c].singular();
    }
  }

  bool observed(Index t) const override {
    for (Index j = 0; j < d_; ++j) {
      if (!std::isnan(y_[j * rows_ + t])) return true;
    }
    return false;
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    estimate_.maximise(statistics, free, {kNegligibleWeight, kNegligibleWeight},
                       parameters);
  }

  // No standard deviation may fall to a millionth of the start's.
  bool maximise_running(const double* statistics, const arma::uvec& free,
                        RunningStep running,
                        arma::vec& parameters) const override {
    estimate_.maximise(statistics, free,
                       {running.support(p_), running.support(p_ + d_ / 2)},
                       parameters);
    return parameters.is_finite() && estimate_.is_above(1e-12, parameters);
  }

  void rebase(const arma::vec& from, const arma::vec& to,
              double* statistics) const override {
    estimate_.rebase(from, to, statistics);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    estimate_.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    return estimate_.from_coordinates(coordinates, free, parameters);
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    estimate_.gradient(statistics, free, parameters, out);
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    estimate_.score(statistics, parameters, out);
  }

  Index degenerate_state(const double* statistics, const arma::uvec& /*free*/,
                         const arma::vec& parameters) const override {
    return estimate_.degenerate_state(statistics, parameters);
  }

  void add_charges(const double* statistics, const arma::uvec& /*free*/,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    estimate_.add_charges(statistics, parameters, charges);
  }

 private:
  bool is_regression() const { return design_.columns > 0; }
  double regressor(Index t, Index a) const {
    return is_regression() ? design_(t, 2 + a) : 1;
  }

  std::vector<Index> incomplete_rows() const {
    std::vector<Index> found;
    const auto times = static_cast<double>(rows_);
    for (Index j = 0; j < d_; ++j) {
      const double* column = y_ + j * rows_;
      if (scan_values(column, rows_).observed == times) continue;
      for (Index t = 0; t < rows_; ++t) {
        if (std::isnan(column[t])) found.push_back(t);
      }
    }
    std::sort(found.begin(), found.end());
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
  }

  // Calls `visit(t)` for each incomplete row, counted from the span's first.
  template <class Visit>
  void each_incomplete(Span span, const Visit& visit) const {
    const auto end = incomplete_->end();
    for (auto at = std::lower_bound(incomplete_->begin(), end, span.begin);
         at != end && *at < span.end(); ++at) {
      visit(*at - span.begin);
    }
  }

  Deviations deviations(Span span, Index k) const {
    return {y_ + span.begin, rows_, span.size, d_, &values_[k], k_};
  }

  void write_block(Span span, Block out) const override {
    if (singular_ || is_regression())
      return PointwiseEmission::write_block(span, out);
    for (Index k = 0; k < k_; ++k)
      factors_[own(k)].write_log_densities(deviations(span, k), out.column(k));
    each_incomplete(span, [&](Index t) {
      PointwiseEmission::write_block({span.begin + t, 1},
                                     {&out(t, 0), out.stride, k_});
    });
  }

  void add_block(Span span, Block weights, double* statistics) const override {
    if (is_regression()) return add_by_time(span, weights, nullptr, statistics);
    double complete[kMostDeviationRows + kMaxLanes];
    const Index most = deviation_rows(d_);
    for (Index at = 0; at < span.size; at += most) {
      const Span rows{span.begin + at, std::min(most, span.size - at)};
      for (Index k = 0; k < k_; ++k) {
        std::copy_n(&weights(at, k), rows.size, complete);
        std::fill_n(complete + rows.size, kMaxLanes, 0.0);
        each_incomplete(rows, [&](Index t) { complete[t] = 0; });
        add_deviation_sums(deviations(rows, k), complete, statistics + k);
      }
    }
    each_incomplete(span, [&](Index t) {
      add_by_time({span.begin + t, 1}, {&weights(t, 0), weights.stride, k_},
                  nullptr, statistics);
    });
  }

  void evaluate(Index t, double* log_densities, double* terms) const override {
    Index seen = 0;
    for (Index j = 0; j < d_; ++j)
      seen += std::isnan(y_[j * rows_ + t]) ? 0 : 1;
    double gap[kMaxSeries], in_lanes[kMaxLanes];
    const double zero = 0;
    for (Index k = 0; k < k_; ++k) {
      for (Index j = 0; j < d_; ++j) {
        gap[j] = y_[j * rows_ + t] - (is_regression() ? design_(t, 0) : 0);
        for (Index a = 0; a < p_; ++a)
          gap[j] -= values_[(a * d_ + j) * k_ + k] * regressor(t, a);
      }
      arma::mat rest;
      if (seen == d_)
        factors_[own(k)].write_log_densities({gap, 1, 1, d_, &zero, 0},
                                             in_lanes);
      log_densities[k] =
          seen == d_ ? in_lanes[0]
                     : impute(arma::mat(covariance(own(k)), d_, d_), gap, rest);
      // A collapsed state must end its run, not just drop out of it.
      if (singular_) log_densities[k] = -kInfinity;
      if (terms != nullptr) write_terms(t, gap, rest, terms + k);
    }
  }

  // `rest` is empty for a complete row.
  void write_terms(Index t, const double* gap, const arma::mat& rest,
                   double* terms) const {
    terms[0] = 1;
    for (Index a = 0; a < p_; ++a) {
      const double x = regressor(t, a);
      for (Index i = 0; i < d_; ++i) terms[estimate_.gx(i, a)] = gap[i] * x;
      for (Index b = 0; b < p_; ++b)
        terms[estimate_.xx(a, b)] = x * regressor(t, b);
    }
    for (Index j = 0; j < d_; ++j) {
      for (Index i = 0; i < d_; ++i) {
        terms[estimate_.gg(i, j)] =
            gap[i] * gap[j] + (rest.is_empty() ? 0 : rest.at(i, j));
      }
    }
  }

  Index own(Index k) const { return estimate_.own(k); }

  const double* covariance(Index c) const {
    return &values_[estimate_.covariance_at(c)];
  }

  // Fills in the missing gaps, sets `rest` to their covariance given the
  // others, and returns the others' log density.
  double impute(const arma::mat& covariance, double* gap,
                arma::mat& rest) const {
    arma::vec all(gap, d_, false, true);
    const arma::uvec seen = arma::find_finite(all);
    const arma::vec known = all(seen);
    const Ldl marginal(covariance(seen, seen));
    const arma::mat w = marginal.whitener();
    const arma::vec z = w * known;
    const arma::mat gain = covariance.cols(seen) * w.t();
    all = gain * z;
    rest = covariance - gain * gain.t();
    return -arma::accu(arma::log(marginal.pivots) + kLogTwoPi +
                       arma::square(z)) /
           2;
  }

  const double* y_;
  Index rows_, k_, d_, p_;
  Block design_;
  MvnormalEstimate estimate_;
  std::shared_ptr<const std::vector<Index>> incomplete_;
  arma::vec values_;
  std::vector<TiledFactor> factors_;
  bool singular_ = false;
};

inline const Family mvnormal_family("mvnormal",
                                    Family::construct<MvnormalEmission>);

}  // namespace latentts

#endif

// The multivariate normal family, whose rows may be partly missing.
#ifndef LATENTTS_EMISSION_MVNORMAL_H
#define LATENTTS_EMISSION_MVNORMAL_H

#include <algorithm>
#include <memory>
#include <vector>

#include "core/covariance_estimate.h"
#include "core/covariance_score.h"
#include "emission/family.h"
#include "emission/mvnormal_kernel.h"
#include "emission/narrow_covariance.h"
#include "emission/pointwise.h"

namespace latentts {

// Parameters: means (states by series), then a covariance for each state, or
// one that all share. Statistics: the weighted sums of 1, of the deviation from
// the state's mean and of its outer product, with missing entries imputed.
class MvnormalEmission final : public PointwiseEmission {
 public:
  explicit MvnormalEmission(const ResponseSpec& spec)
      : PointwiseEmission(
            spec.states, spec.size(),
            {StatisticsBlock::matrix("deviations", spec.states, spec.width),
             StatisticsBlock::matrix("products", spec.states,
                                     spec.width * spec.width)}),
        y_(spec.y),
        rows_(spec.rows),
        k_(spec.states),
        d_(spec.width),
        scale_(spec.scale) {
    const Index covariances = spec.size() == (k_ + d_) * d_ ? 1 : k_;
    require(d_ <= kMaxSeries && scale_.n_elem == d_ &&
                spec.size() == (k_ + covariances * d_) * d_,
            "size of a multivariate normal");
    require(ties_are_mirrors(spec.leader), "ties in a multivariate normal");
    for (Index c = 0; c < covariances; ++c) {
      estimates_.emplace_back((k_ + c * d_) * d_, spec.start, spec.free,
                              scale_);
    }
    factors_.assign(covariances, TiledFactor(d_));
    moves_.zeros(d_, k_);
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
    for (Index k = 0; k < k_; ++k) {
      moves_.col(k).zeros();
      if (statistics[k] > kNegligibleWeight)
        move_mean(k, statistics, free, parameters);
    }
    each_covariance(statistics,
                    [&](const CovarianceEstimate& estimate, const auto& sample,
                        double) { estimate.maximise(sample, parameters); });
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index at = 0; at < k_ * d_; ++at) {
      coordinates[at] = parameters[at] / scale_[at / k_];
    }
    for (const auto& estimate : estimates_) {
      estimate.to_coordinates(parameters, coordinates);
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index at = 0; at < k_ * d_; ++at) {
      if (free[at] != 0) parameters[at] = coordinates[at] * scale_[at / k_];
    }
    return std::all_of(
        estimates_.begin(), estimates_.end(), [&](const auto& estimate) {
          return estimate.from_coordinates(coordinates, parameters);
        });
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    const arma::mat sums(statistics, k_, 1 + d_ + d_ * d_);
    for (Index k = 0; k < k_; ++k) {
      const arma::mat w = Ldl(estimates_[own(k)].value(parameters)).whitener();
      const arma::vec slope = w.t() * (w * sums.row(k).subvec(1, d_).t());
      for (Index j = 0; j < d_; ++j) {
        if (free[j * k_ + k] != 0) out[j * k_ + k] = slope[j] * scale_[j];
      }
    }
    moves_.zeros();
    each_covariance(statistics, [&](const CovarianceEstimate& estimate,
                                    const auto& sample, double count) {
      estimate.gradient(sample, count, parameters, out);
    });
  }

  // A mean's slope is V^-1 times the sum of the deviations.
  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    const arma::mat sums(statistics, k_, 1 + d_ + d_ * d_);
    for (Index k = 0; k < k_; ++k) {
      const arma::mat inverse =
          noisy_inverse(estimates_[own(k)].value(parameters));
      const arma::vec row = sums.row(k).t();
      const arma::vec slope = inverse * row.subvec(1, d_);
      for (Index j = 0; j < d_; ++j) out[j * k_ + k] = slope[j];
      arma::mat(&out[(k_ + own(k) * d_) * d_], d_, d_, false, true) +=
          covariance_score(inverse, arma::mat(row.memptr() + 1 + d_, d_, d_),
                           row[0]);
    }
  }

  Index degenerate_state(const double* statistics, const arma::uvec& /*free*/,
                         const arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      const CovarianceEstimate& estimate = estimates_[own(k)];
      if (!estimate.any_free() || !(statistics[k] > kNegligibleWeight))
        continue;
      if (is_flat(estimate.value(parameters), scale_, statistics[k], d_))
        return k + 1;
    }
    return 0;
  }

  void add_charges(const double* statistics, const arma::uvec& /*free*/,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    if (estimates_.size() == 1) return;
    const double total = std::accumulate(statistics, statistics + k_, 0.0);
    arma::mat pooled(d_, d_, arma::fill::zeros);
    for (Index k = 0; k < k_; ++k)
      pooled += statistics[k] / total * estimates_[k].value(parameters);
    for (Index k = 0; k < k_; ++k) {
      const arma::mat own = estimates_[k].value(parameters);
      if (!estimates_[k].any_free()) continue;
      charges[k] += narrowness_charge(
          own, pooled, {statistics[k], own.is_diagmat() ? 1 : d_});
    }
  }

 private:
  // Only the two triangles of a covariance may be tied.
  bool ties_are_mirrors(const arma::uvec& leader) const {
    for (Index at = 0; at < leader.n_elem; ++at) {
      if (leader[at] == at) continue;
      if (at < k_ * d_) return false;
      const Index cell = (at - k_ * d_) % (d_ * d_);
      if (leader[at] != at - cell + cell % d_ * d_ + cell / d_) return false;
    }
    return true;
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
    if (singular_) return PointwiseEmission::write_block(span, out);
    for (Index k = 0; k < k_; ++k)
      factors_[own(k)].write_log_densities(deviations(span, k), out.column(k));
    each_incomplete(span, [&](Index t) {
      PointwiseEmission::write_block({span.begin + t, 1},
                                     {&out(t, 0), out.stride, k_});
    });
  }

  void add_block(Span span, Block weights, double* statistics) const override {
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
    for (Index k = 0; k < k_; ++k) {
      for (Index j = 0; j < d_; ++j)
        gap[j] = y_[j * rows_ + t] - values_[j * k_ + k];
      arma::mat rest;
      if (seen == d_)
        factors_[own(k)].write_log_densities(deviations({t, 1}, k), in_lanes);
      log_densities[k] =
          seen == d_ ? in_lanes[0]
                     : impute(arma::mat(covariance(own(k)), d_, d_), gap, rest);
      // A collapsed state must end its run, not just drop out of it.
      if (singular_) log_densities[k] = -kInfinity;
      if (terms == nullptr) continue;
      terms[k] = 1;
      for (Index j = 0; j < d_; ++j) {
        terms[(1 + j) * k_ + k] = gap[j];
        for (Index i = 0; i < d_; ++i) {
          terms[(1 + d_ + j * d_ + i) * k_ + k] =
              gap[i] * gap[j] + (seen == d_ ? 0 : rest.at(i, j));
        }
      }
    }
  }

  Index own(Index k) const { return estimates_.size() == 1 ? 0 : k; }

  const double* covariance(Index c) const {
    return &values_[(k_ + c * d_) * d_];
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

  // Moves state k's mean to its best, and notes the move. Where some entries
  // are held, the others make up for them as the covariance says.
  void move_mean(Index k, const double* statistics, const arma::uvec& free,
                 arma::vec& parameters) const {
    double* move = moves_.colptr(k);
    bool all_free = true;
    for (Index j = 0; j < d_; ++j) {
      move[j] = statistics[(1 + j) * k_ + k] / statistics[k];
      all_free = all_free && free[j * k_ + k] != 0;
    }
    if (!all_free) {
      const arma::uvec places = k + k_ * arma::regspace<arma::uvec>(0, d_ - 1);
      const arma::uvec moving = arma::find(free(places));
      const arma::mat w = Ldl(estimates_[own(k)].value(parameters)).whitener();
      arma::vec partial(d_, arma::fill::zeros);
      partial(moving) = least_squares(w.cols(moving), w * moves_.col(k));
      moves_.col(k) = partial;
    }
    for (Index j = 0; j < d_; ++j) parameters[j * k_ + k] += move[j];
  }

  // Calls `visit(estimate, mean products, count)`, pooling a shared covariance.
  // The products are about the means after `moves_`.
  template <class Visit>
  void each_covariance(const double* statistics, const Visit& visit) const {
    const Index sharing = k_ / estimates_.size();
    for (Index c = 0; c < estimates_.size(); ++c) {
      const double count =
          std::accumulate(statistics + c, statistics + c + sharing, 0.0);
      const auto sample = [&](Index a, Index b) {
        const Index i = std::max(a, b);
        const Index j = std::min(a, b);
        double sum = 0;
        for (Index k = c; k < c + sharing; ++k) {
          const double* sums = statistics + k;
          const double* move = moves_.colptr(k);
          sum += sums[(1 + d_ + j * d_ + i) * k_] +
                 move[i] * (sums[0] * move[j] - sums[(1 + j) * k_]) -
                 sums[(1 + i) * k_] * move[j];
        }
        return sum / count;
      };
      if (count > kNegligibleWeight) visit(estimates_[c], sample, count);
    }
  }

  const double* y_;
  Index rows_, k_, d_;
  arma::vec scale_;
  std::vector<CovarianceEstimate> estimates_;
  std::shared_ptr<const std::vector<Index>> incomplete_;
  arma::vec values_;
  std::vector<TiledFactor> factors_;
  // The M-step's workspace: how far it has moved each state's mean.
  mutable arma::mat moves_;
  bool singular_ = false;
};

inline const Family mvnormal_family("mvnormal",
                                    Family::construct<MvnormalEmission>);

}  // namespace latentts

#endif

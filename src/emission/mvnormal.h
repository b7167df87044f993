// The multivariate normal family, whose rows may be partly missing.
#ifndef LATENTTS_EMISSION_MVNORMAL_H
#define LATENTTS_EMISSION_MVNORMAL_H

#include <vector>

#include "core/covariance_estimate.h"
#include "core/covariance_score.h"
#include "emission/family.h"
#include "emission/normal_noise.h"
#include "emission/pointwise.h"

namespace latentts {

// Parameters: means (states by series), then a covariance for each state, or
// one that all share. Statistics: the weighted sums of 1, of the deviation from
// the state's mean and of its outer product, with missing entries imputed.
class MvnormalEmission final : public PointwiseEmission {
 public:
  static constexpr Index kMaxSeries = 200;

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
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<MvnormalEmission>(*this);
  }

  void set_parameters(const arma::vec& parameters) override {
    means_ = arma::mat(parameters.memptr(), k_, d_);
    covariances_.clear();
    factors_.clear();
    singular_ = false;
    for (const CovarianceEstimate& estimate : estimates_) {
      covariances_.push_back(estimate.value(parameters));
      factors_.push_back(factor(covariances_.back()));
      singular_ = singular_ || !std::isfinite(factors_.back().log_peak);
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
    arma::mat sums(statistics, k_, 1 + d_ + d_ * d_);
    for (Index k = 0; k < k_; ++k) {
      const double weight = sums.at(k, 0);
      if (!(weight > kNegligibleWeight)) continue;
      const arma::vec gap = sums.row(k).subvec(1, d_).t() / weight;
      const arma::uvec places = k + k_ * arma::regspace<arma::uvec>(0, d_ - 1);
      const arma::uvec moving = arma::find(free(places));
      const arma::mat w = Ldl(estimates_[own(k)].value(parameters)).whitener();
      arma::vec move(d_, arma::fill::zeros);
      move(moving) = least_squares(w.cols(moving), w * gap);
      parameters(places(moving)) += move(moving);
      const arma::mat change = move * (move - gap).t() - gap * move.t();
      sums.row(k).tail(d_ * d_) += weight * arma::vectorise(change).t();
    }
    each_covariance(sums,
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
    each_covariance(sums, [&](const CovarianceEstimate& estimate,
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

  // A state is degenerate when it is flat in some direction, or nearly so on a
  // handful of points.
  Index degenerate_state(const double* statistics, const arma::uvec& /*free*/,
                         const arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      const CovarianceEstimate& estimate = estimates_[own(k)];
      if (!estimate.any_free() || !(statistics[k] > kNegligibleWeight))
        continue;
      const bool few = statistics[k] < handful(d_);
      const arma::vec pivots = Ldl(estimate.value(parameters)).pivots;
      const double least = few ? kSpikeVariance : kFlatVariance;
      if (arma::min(pivots / arma::square(scale_)) < least) return k + 1;
    }
    return 0;
  }

  // A state is as narrow as its narrowest direction, against the pooled matrix.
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
      const SmallState state(statistics[k], own.is_diagmat() ? 1 : d_);
      if (!state.is_charged() || !estimates_[k].any_free()) continue;
      const arma::mat w = Ldl(own).whitener();
      const arma::mat whitened = arma::symmatl(w * pooled * w.t());
      arma::vec ratios;
      if (whitened.is_finite() && arma::eig_sym(ratios, whitened))
        charges[k] += state.charge(std::sqrt(ratios.max()));
    }
  }

 private:
  // Least conditional variances, as shares of the data's own.
  static constexpr double kSpikeVariance = 1e-3;
  static constexpr double kFlatVariance = 1e-10;

  struct Factor {
    arma::mat whitener_rows;
    double log_peak;
  };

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

  void evaluate(Index t, double* log_densities, double* terms) const override {
    Index seen = 0;
    for (Index j = 0; j < d_; ++j)
      seen += std::isnan(y_[j * rows_ + t]) ? 0 : 1;
    double gap[kMaxSeries];
    for (Index k = 0; k < k_; ++k) {
      for (Index j = 0; j < d_; ++j)
        gap[j] = y_[j * rows_ + t] - means_.at(k, j);
      arma::mat rest;
      log_densities[k] = seen == d_ ? log_density(factors_[own(k)], gap)
                                    : impute(covariances_[own(k)], gap, rest);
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

  static Factor factor(const arma::mat& covariance) {
    const Ldl ldl(covariance);
    return {ldl.whitener().t(),
            -arma::accu(arma::log(ldl.pivots) + kLogTwoPi) / 2};
  }

  static double log_density(const Factor& factor, const double* gap) {
    double value = factor.log_peak;
    for (Index j = 0; j < factor.whitener_rows.n_cols; ++j) {
      const double z = std::inner_product(gap, gap + j + 1,
                                          factor.whitener_rows.colptr(j), 0.0);
      value -= z * z / 2;
    }
    return value;
  }

  // Fills in the missing gaps, sets `rest` to their covariance given the
  // others, and returns the others' log density.
  double impute(const arma::mat& covariance, double* gap,
                arma::mat& rest) const {
    arma::vec all(gap, d_, false, true);
    const arma::uvec seen = arma::find_finite(all);
    const arma::vec known = all(seen);
    const Factor marginal = factor(covariance(seen, seen));
    const arma::mat gain = covariance.cols(seen) * marginal.whitener_rows;
    all = gain * (marginal.whitener_rows.t() * known);
    rest = covariance - gain * gain.t();
    return log_density(marginal, known.memptr());
  }

  // Calls `visit(estimate, mean products, count)`, pooling a shared covariance.
  template <class Visit>
  void each_covariance(const arma::mat& sums, const Visit& visit) const {
    const arma::mat pooled =
        estimates_.size() == 1 ? arma::mat(arma::sum(sums, 0)) : sums;
    for (Index c = 0; c < estimates_.size(); ++c) {
      const double count = pooled.at(c, 0);
      const auto sample = [&](Index i, Index j) {
        return pooled.at(c, 1 + d_ + std::min(i, j) * d_ + std::max(i, j)) /
               count;
      };
      if (count > kNegligibleWeight) visit(estimates_[c], sample, count);
    }
  }

  const double* y_;
  Index rows_, k_, d_;
  arma::vec scale_;
  std::vector<CovarianceEstimate> estimates_;
  arma::mat means_;
  std::vector<arma::mat> covariances_;
  std::vector<Factor> factors_;
  bool singular_ = false;
};

inline const Family mvnormal_family("mvnormal",
                                    Family::construct<MvnormalEmission>);

}  // namespace latentts

#endif

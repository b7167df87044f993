// Ascent of the likelihood of a regime-switching model by its exact gradient.
#ifndef LATENTTS_MARMA_REGIME_LIKELIHOOD_H
#define LATENTTS_MARMA_REGIME_LIKELIHOOD_H

#include <memory>

#include "core/em_problem.h"
#include "core/simplex.h"
#include "emission/linear_normal.h"
#include "marma/collapse_filter.h"

namespace latentts {

struct RegimeTask {
  const double* values;
  Sequences sequences;
  arma::uvec free;
  Index histories;
  // The data's spread, and the floor under a standard deviation.
  double scale, sd_floor;
  bool keep_invertible;
  // If not empty, the likelihood is the mean of log p(y, path) over these
  // columns of regimes: the objective of EM's M-step.
  arma::Mat<int> paths;
};

// Statistics: each regime's observed weight; the gradient, as `Regimes::chain`
// gives it; and for MAR each regime's weighted moments of (1, lags).
template <Index Fixed>
class RegimeLikelihood final : public EmProblem {
 public:
  RegimeLikelihood(const Regimes& regimes,
                   std::shared_ptr<const RegimeTask> task)
      : regimes_(regimes),
        task_(std::move(task)),
        y_{regimes_, task_->values},
        filter_(y_, task_->histories),
        k_(regimes.count),
        terms_(1 + regimes.ar_order + regimes.ma_order),
        noise_{regimes.sd_at(0), k_, task_->sd_floor, terms_},
        weights_{regimes.weight_at(0), k_, 1},
        coefficients_{k_, arma::zeros(terms_), arma::ones(terms_)},
        basis_(arma::eye(terms_, terms_)) {
    coefficients_.centre.head(regimes.mar ? terms_ : 1).fill(regimes.centre);
    coefficients_.unit[0] = task_->scale;
    basis_.row(0).tail(terms_ - 1).fill(regimes.centre);
  }
  RegimeLikelihood(const RegimeLikelihood&) = delete;
  RegimeLikelihood& operator=(const RegimeLikelihood&) = delete;

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<RegimeLikelihood>(regimes_, task_);
  }
  Index n_times() const override { return total_length(task_->sequences); }
  StatisticsLayout layout() const override {
    return {StatisticsBlock::vector("observed", k_),
            StatisticsBlock::vector("slopes", regimes_.n_parameters()),
            StatisticsBlock::matrix("moments", terms_ * terms_,
                                    regimes_.mar ? k_ : 0)};
  }
  bool needs_line_search() const override { return true; }
  bool stops_when_degenerate() const override { return true; }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) override {
    if (!parameters.is_finite() || !regimes_.set(parameters)) return -kInfinity;
    if (task_->keep_invertible && !regimes_.invertible()) return -kInfinity;
    statistics.zeros();
    std::vector<Regime> slopes(k_, Regime(regimes_.size));
    arma::mat initial_slope(regimes_.size, regimes_.size, arma::fill::zeros);
    const auto visit = [&](Index t, Index i, const double* parent,
                           const double* slope) LATENTTS_KERNEL {
      if (!std::isnan(y_[t])) statistics[i] += slope[0];
      if (regimes_.mar) add_moments(parent, slope, &statistics[moments_at(i)]);
    };
    const Index passes = std::max<Index>(task_->paths.n_cols, 1);
    CompensatedSum loglik;
    for (Index d = 0; d < passes; ++d) {
      if (!task_->paths.is_empty()) filter_.path = task_->paths.colptr(d);
      for (const Span& sequence : task_->sequences) {
        loglik.add(filter_.smooth(y_.modelled(sequence), slopes, initial_slope,
                                  visit, [](Index /*t*/) {}));
      }
    }
    regimes_.chain(slopes, initial_slope, &statistics[k_]);
    statistics /= static_cast<double>(passes);
    return statistics.is_finite() ? loglik.value() / static_cast<double>(passes)
                                  : -kInfinity;
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    const double* slope = statistics.memptr() + k_;
    if (regimes_.mar) {
      for (Index i = 0; i < k_; ++i) regress(i, statistics, parameters);
    } else {
      scoring_step(statistics, parameters);
    }
    const auto count = [&](Index i) {
      return std::max(slope[weights_.at(i)], statistics[i] / 2);
    };
    share_out(weights_, task_->free, count, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    coefficients_.to(parameters, coordinates);
    noise_.to_coordinates(parameters, coordinates);
    simplex_to_coordinates(weights_, parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    coefficients_.from(coordinates, task_->free, parameters);
    simplex_from_coordinates(weights_, task_->free, coordinates, parameters);
    return noise_.from_coordinates(coordinates, task_->free, parameters);
  }

  bool gradient(const EmPoint& point, arma::vec& out) override {
    const arma::uvec& free = task_->free;
    const double* slope = point.statistics.memptr() + k_;
    for (Index at = 0; at < weights_.offset; ++at) {
      if (free[at] != 0) out[at] = slope[at] * (at < k_ ? task_->scale : 1);
    }
    // With MAR's intercept held, a slope also moves the value at the centre.
    for (Index at = k_; regimes_.mar && at < noise_.offset; ++at) {
      if (free[at] != 0 && free[at % k_] == 0) {
        out[at] += regimes_.centre * slope[at % k_];
      }
    }
    simplex_gradient(weights_, free, point.parameters, slope, out);
    return true;
  }

  void score(const EmPoint& point, arma::vec& out) const override {
    const double* slope = point.statistics.memptr() + k_;
    for (Index at = 0; at < noise_.offset; ++at) {
      // The statistics hold MAR's value at the centre still, not its intercept.
      const bool centred = regimes_.mar && at >= k_;
      out[at] = slope[at] + (centred ? regimes_.centre * slope[at % k_] : 0);
    }
    for (Index i = 0; i < k_; ++i) {
      out[noise_.at(i)] = slope[noise_.at(i)] / point.parameters[noise_.at(i)];
    }
    simplex_score(weights_, point.parameters, slope, out);
  }

  Index degenerate_state(const arma::vec& parameters,
                         const arma::vec& statistics) const override {
    // A line search stalls on its way down to the floor, where EM would land on
    // it.
    NormalNoise noise = noise_;
    noise.floor *= 10;
    return noise.degenerate_state(statistics.memptr(), task_->free, parameters);
  }

  arma::vec charges(const EmPoint& point) const override {
    arma::vec each(k_, arma::fill::zeros);
    noise_.add_charges(point.statistics.memptr(), task_->free, point.parameters,
                       each);
    return each;
  }

 private:
  Index moments_at(Index i) const {
    return k_ + regimes_.n_parameters() + i * terms_ * terms_;
  }

  void add_moments(const double* parent, const double* slope, double* moments) {
    if (!(slope[0] > 1e-100)) return;
    Branch<Fixed>& branch = filter_.step.branch;
    branch.smooth(parent, slope);
    const Index n = branch.size();
    moments[0] += slope[0];
    for (Index j = 1; j < terms_; ++j) {
      moments[j] += slope[0] * branch.mean[n - j];
      for (Index i = j; i < terms_; ++i) {
        moments[j * terms_ + i] +=
            slope[0] * (branch.mean[n - i] * branch.mean[n - j] +
                        branch.cov[(n - j) * n + n - i]);
      }
    }
  }

  // MAR's M-step. By Fisher's identity the gradient holds the moments that
  // involve the noise.
  void regress(Index i, const arma::vec& statistics, arma::vec& parameters) {
    const double* slope = statistics.memptr() + k_;
    arma::mat moments(statistics.memptr() + moments_at(i), terms_, terms_);
    moments.resize(terms_ + 1, terms_ + 1);
    for (Index j = 0; j < terms_; ++j) {
      moments.at(terms_, j) = slope[j * k_ + i] * parameters[noise_.at(i)];
    }
    moments.at(terms_, terms_) = moments[0] + slope[noise_.at(i)];
    if (!(statistics[i] > kNegligibleWeight)) return;
    update_regression(i, moments, moments[0], basis_, noise_, task_->free,
                      parameters);
  }

  // MARMA's step: the gradient over a rough diagonal information. The
  // quasi-Newton updates learn the rest.
  void scoring_step(const arma::vec& statistics, arma::vec& parameters) const {
    const double* slope = statistics.memptr() + k_;
    const arma::vec variances =
        arma::square(parameters.subvec(noise_.offset, arma::size(k_, 1)));
    const arma::vec counts = arma::clamp(statistics.head(k_), 0, kInfinity);
    const double precision =
        arma::accu(counts / variances) / arma::accu(counts);
    for (Index i = 0; i < k_; ++i) {
      if (!(counts[i] > kNegligibleWeight)) continue;
      for (Index j = 0; j < terms_; ++j) {
        const double lagged =
            j <= regimes_.ar_order ? task_->scale * task_->scale : variances[i];
        const double each = j == 0 ? 1 / variances[i] : lagged * precision;
        const Index at = j * k_ + i;
        if (task_->free[at] == 0) continue;
        const double longest = j == 0 ? kInfinity : 0.5;
        parameters[at] +=
            std::clamp(slope[at] / (each * (counts[i] + 1)), -longest, longest);
      }
      const double ratio = 1 + slope[noise_.at(i)] / counts[i];
      noise_.rescale(i, std::max(ratio, 0.2), task_->free, parameters);
    }
  }

  Regimes regimes_;
  std::shared_ptr<const RegimeTask> task_;
  RegimeData y_;
  CollapseFilter<Fixed> filter_;
  // The numbers of regimes, and of coefficients in each.
  Index k_, terms_;
  NormalNoise noise_;
  Simplex weights_;
  CoefficientCoordinates coefficients_;
  // MAR's regressors in terms of the centred ones.
  arma::mat basis_;
};

}  // namespace latentts

#endif

// Ascent of the likelihood of a switching state-space model by its exact
// gradient.
#ifndef LATENTTS_SWITCHING_MATRIX_CLIMB_H
#define LATENTTS_SWITCHING_MATRIX_CLIMB_H

#include <memory>
#include <utility>
#include <vector>

#include "core/tied_covariances.h"
#include "emission/normal_noise.h"
#include "regime/regime_climb.h"
#include "switching/matrix_branch.h"

namespace latentts {

struct MatrixSettings {
  TiedCovariances covariances;
  // The free parameters that lie in none of those.
  std::vector<Index> coefficients;
  // For each series, the floor under its standard deviation given the past.
  arma::vec sd_floors;
  // How many parameters the mean of a series has in each regime.
  Index mean_parameters;
};

// Covariances take EM's step. Coefficients take Berndt, Hall, Hall and
// Hausman's, whose information is the sum of products of each time's part in
// the gradient. Statistics are the sums of a `MatrixBranch`.
class MatrixClimb final : public RegimeClimb {
 public:
  MatrixClimb(const MatrixSystem& system, const Chain& chain,
              std::shared_ptr<const RegimeTask> task, MatrixSettings settings)
      : RegimeClimb(chain, std::move(task)),
        settings_(std::move(settings)),
        branch_(system, task_->data),
        size_(system.n_parameters()),
        r_(system.series) {
    branch_.watched = settings_.coefficients;
    follow<Branch>(branch_);
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<MatrixClimb>(branch_.system, *chain_, task_,
                                         settings_);
  }

  void probes(const EmPoint& point,
              std::vector<arma::vec>& out) const override {
    settings_.covariances.probes(point.parameters, out);
  }

  // A regime is as narrow as its forecasts, whichever variances they come from.
  Index degenerate_state(const arma::vec& /*parameters*/,
                         const arma::vec& statistics) const override {
    Index state = 0;
    each_series(statistics, [&](const NormalNoise& noise, const auto&... own) {
      if (state == 0) state = noise.degenerate_state(own...);
    });
    return state;
  }

  arma::vec charges(const EmPoint& point) const override {
    arma::vec most(k_, arma::fill::zeros);
    each_series(point.statistics,
                [&](const NormalNoise& noise, const auto&... own) {
                  arma::vec each(k_, arma::fill::zeros);
                  noise.add_charges(own..., each);
                  for (Index k = 0; k < k_; ++k)
                    most[k] = std::max(most[k], each[k]);
                });
    return most;
  }

 private:
  StatisticsLayout own_layout() const override {
    const Index watched = settings_.coefficients.size();
    return {StatisticsBlock::vector("slopes", size_),
            StatisticsBlock::matrix("counts_by_series", k_, r_),
            StatisticsBlock::matrix("log_variances", k_, r_),
            StatisticsBlock::matrix("products", watched, watched)};
  }
  const double* counts_in(const double* sums) const {
    return sums + k_ + size_;
  }

  bool prepare(const arma::vec& parameters) override {
    branch_.clear_sums();
    const std::vector<RegimeMatrices>& each = branch_.system.each;
    return branch_.system.set(parameters) &&
           std::all_of(each.begin(), each.end(), [](const RegimeMatrices& x) {
             return is_semidefinite(x.shock_cov) && is_semidefinite(x.obs_cov);
           });
  }

  void write_sums(double* /*counts*/, double* sums) override {
    for (const arma::mat* x : std::initializer_list<const arma::mat*>{
             &branch_.weights, &branch_.gradient, &branch_.counts,
             &branch_.log_variances, &branch_.products}) {
      sums = std::copy(x->begin(), x->end(), sums);
    }
  }

  void step(const double* sums, arma::vec& parameters) const override {
    settings_.covariances.maximise(sums + k_, sums, parameters);
    const std::vector<Index>& places = settings_.coefficients;
    const Index count = places.size();
    if (count == 0) return;
    const arma::mat products(counts_in(sums) + 2 * k_ * r_, count, count);
    arma::vec slope(count);
    for (Index j = 0; j < count; ++j) slope[j] = sums[k_ + places[j]];
    parameters += tied_least_squares(
        {LinearRows::of_step(products, slope, places)}, chain_->ties());
  }

  void own_coordinates(const arma::vec& parameters,
                       arma::vec& coordinates) const override {
    for (const Index at : settings_.coefficients)
      coordinates[at] = parameters[at];
    settings_.covariances.to_coordinates(parameters, coordinates);
  }

  bool own_parameters(const arma::vec& coordinates,
                      arma::vec& parameters) const override {
    for (const Index at : settings_.coefficients)
      parameters[at] = coordinates[chain_->ties().leader[at]];
    return settings_.covariances.from_coordinates(coordinates, parameters);
  }

  void own_gradient(const double* sums, const arma::vec& parameters,
                    arma::vec& out) const override {
    for (const Index at : settings_.coefficients)
      out[chain_->ties().leader[at]] += sums[k_ + at];
    settings_.covariances.gradient(sums + k_, parameters, out);
  }

  void own_score(const double* sums, const arma::vec& /*parameters*/,
                 arma::vec& out) const override {
    std::copy_n(sums + k_, size_, out.begin());
  }

  // Calls `visit(noise, weights, free, sds)` with each regime's typical
  // standard deviation of a series, given all before it.
  template <class Visit>
  void each_series(const arma::vec& statistics, const Visit& visit) const {
    const arma::uvec free(k_, arma::fill::ones);
    for (Index j = 0; j < r_ && settings_.mean_parameters > 0; ++j) {
      const double* counts = counts_in(observed(statistics)) + j * k_;
      arma::vec weights(k_), sds(k_);
      for (Index k = 0; k < k_; ++k) {
        const bool used = counts[k] > kNegligibleWeight;
        weights[k] = used ? counts[k] : 0;
        sds[k] = used ? std::exp(counts[k_ * r_ + k] / counts[k] / 2) : 1;
      }
      visit(
          NormalNoise{0, k_, settings_.sd_floors[j], settings_.mean_parameters},
          weights.memptr(), free, sds);
    }
  }

  MatrixSettings settings_;
  MatrixBranch branch_;
  // The numbers of the regimes' parameters, and of series.
  Index size_, r_;
};

}  // namespace latentts

#endif

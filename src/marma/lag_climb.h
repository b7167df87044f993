// Ascent of the likelihood of a MAR or MARMA by its exact gradient.
#ifndef LATENTTS_MARMA_LAG_CLIMB_H
#define LATENTTS_MARMA_LAG_CLIMB_H

#include <memory>
#include <utility>
#include <vector>

#include "emission/regressions.h"
#include "marma/lag_branch.h"
#include "regime/regime_climb.h"

namespace latentts {

struct LagSettings {
  // The data's spread, and the floor under a standard deviation.
  double scale, sd_floor;
  bool keep_invertible;
};

// Statistics: the gradient, as `Regimes::write_slopes` gives it, and each
// regime's weighted moments, as `LagSeries` sums them.
class LagClimb final : public RegimeClimb {
 public:
  LagClimb(const Regimes& regimes, const Chain& chain,
           std::shared_ptr<const RegimeTask> task, LagSettings settings)
      : RegimeClimb(chain, std::move(task)),
        settings_(settings),
        terms_(regimes.terms()),
        lines_(k_, terms_, settings.sd_floor, chain.ties()),
        basis_(arma::eye(terms_, terms_)) {
    if (regimes.size == 1) {
      follow(make_branch<1>(regimes));
    } else if (regimes.size == 2) {
      follow(make_branch<2>(regimes));
    } else {
      follow<Branch>(make_branch<0>(regimes));
    }
    branch_->for_gradient = true;
    const Index centred = 1 + (regimes.mar ? regimes.ar_order : 0);
    lines_.centre.head(centred).fill(regimes.centre);
    lines_.unit[0] = settings.scale;
    for (Index j = 1; j < centred; ++j) basis_.at(0, j) = regimes.centre;
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<LagClimb>(regimes(), *chain_, task_, settings_);
  }

  Index degenerate_state(const arma::vec& parameters,
                         const arma::vec& statistics) const override {
    // A line search stalls on its way down to the floor, where EM would land on
    // it.
    NormalNoise noise = lines_.noise;
    noise.floor *= 10;
    return noise.degenerate_state(observed(statistics), chain_->free(),
                                  parameters);
  }

  arma::vec charges(const EmPoint& point) const override {
    arma::vec each(k_, arma::fill::zeros);
    lines_.noise.add_charges(observed(point.statistics), chain_->free(),
                             point.parameters, each);
    return each;
  }

 private:
  template <Index Fixed>
  LagBranch<Fixed>& make_branch(const Regimes& regimes) {
    branch_ = std::make_unique<LagBranch<Fixed>>(regimes, task_->data);
    return static_cast<LagBranch<Fixed>&>(*branch_);
  }
  const Regimes& regimes() const { return branch_->regimes; }

  StatisticsLayout own_layout() const override {
    return {StatisticsBlock::vector("slopes", regimes().n_parameters()),
            StatisticsBlock::matrix("moments", branch_->moments.n_rows, k_)};
  }

  bool prepare(const arma::vec& parameters) override {
    branch_->clear_sums();
    return branch_->regimes.set(parameters, *chain_) &&
           (!settings_.keep_invertible || regimes().invertible(*chain_));
  }

  void write_sums(double* counts, double* sums) override {
    std::copy_n(branch_->observed.begin(), k_, sums);
    regimes().write_slopes(branch_->slopes, branch_->initial_slope, *chain_,
                           counts, sums + k_);
    std::copy(branch_->moments.begin(), branch_->moments.end(),
              sums + k_ + regimes().n_parameters());
  }

  const double* moments_in(const double* sums, Index i) const {
    return sums + k_ + regimes().n_parameters() + i * branch_->moments.n_rows;
  }

  void step(const double* sums, arma::vec& parameters) const override {
    if (regimes().mar) {
      regress(sums, parameters);
    } else {
      scoring_step(sums, parameters);
    }
  }

  void own_coordinates(const arma::vec& parameters,
                       arma::vec& coordinates) const override {
    lines_.to_coordinates(parameters, coordinates);
  }
  bool own_parameters(const arma::vec& coordinates,
                      arma::vec& parameters) const override {
    return lines_.from_coordinates(coordinates, parameters);
  }
  void own_gradient(const double* sums, const arma::vec& /*parameters*/,
                    arma::vec& out) const override {
    lines_.gradient(sums + k_, out);
  }
  void own_score(const double* sums, const arma::vec& parameters,
                 arma::vec& out) const override {
    lines_.score(sums + k_, parameters, out);
  }

  // MAR's M-step. By Fisher's identity the gradient holds the moments that
  // involve the noise.
  void regress(const double* sums, arma::vec& parameters) const {
    const double* slope = sums + k_;
    arma::mat moments(terms_ + 1, (terms_ + 1) * k_, arma::fill::zeros);
    for (Index i = 0; i < k_; ++i) {
      if (!(sums[i] > kNegligibleWeight)) continue;
      const Index left = i * (terms_ + 1);
      const Index sd = lines_.noise.at(i);
      for (Index j = 0; j < terms_; ++j) {
        std::copy_n(moments_in(sums, i) + j * terms_, terms_,
                    moments.colptr(left + j));
        moments.at(terms_, left + j) = slope[j * k_ + i] * parameters[sd];
      }
      moments.at(terms_, left + terms_) = moments.at(0, left) + slope[sd];
    }
    lines_.update(moments.memptr(), kNegligibleWeight, basis_, parameters);
  }

  // MARMA's step: the gradient over a rough information, which is diagonal in
  // the lags. The quasi-Newton updates learn the rest.
  void scoring_step(const double* sums, arma::vec& parameters) const {
    constexpr double kLongestLagStep = 0.5;
    const double* slope = sums + k_;
    const Index lags = terms_ - 1 - regimes().regressors;
    arma::vec counts(k_), variances(k_), squares(k_);
    for (Index i = 0; i < k_; ++i) {
      const Index sd = lines_.noise.at(i);
      counts[i] = sums[i] > kNegligibleWeight ? sums[i] : 0;
      variances[i] = parameters[sd] * parameters[sd];
      squares[i] = counts[i] + slope[sd];
    }
    const double precision =
        arma::accu(counts / variances) / arma::accu(counts);
    std::vector<LinearRows> sets;
    for (Index i = 0; i < k_; ++i) {
      if (counts[i] == 0) continue;
      arma::mat information = line_moments(sums, i) / variances[i];
      information[0] += 1 / variances[i];
      arma::vec own(terms_);
      for (Index j = 0; j < terms_; ++j) own[j] = slope[j * k_ + i];
      for (Index j = 1; j <= lags; ++j) {
        const double lagged = j <= regimes().ar_order
                                  ? settings_.scale * settings_.scale
                                  : variances[i];
        information.at(j, j) = lagged * precision * (counts[i] + 1);
      }
      sets.push_back(LinearRows::of_step(information, own, lines_.places(i)));
    }
    const arma::vec change = tied_least_squares(sets, lines_.ties);
    for (Index at = 0; at < lines_.noise.offset; ++at) {
      const bool lag = at >= k_ && at / k_ <= lags;
      const double step = change[at];
      parameters[at] +=
          lag ? std::clamp(step, -kLongestLagStep, kLongestLagStep) : step;
    }
    lines_.rescale(squares, counts, 0.2, parameters);
  }

  // The lower triangle of a MARMA regime's moments of one and the regressors,
  // among all its terms.
  arma::mat line_moments(const double* sums, Index i) const {
    const Index own = branch_->moment_terms();
    const auto term = [&](Index j) { return j == 0 ? 0 : terms_ - own + j; };
    arma::mat moments(terms_, terms_, arma::fill::zeros);
    for (Index at = 0; at < own * own; ++at)
      moments.at(term(at % own), term(at / own)) = moments_in(sums, i)[at];
    moments[0] = std::max(moments[0], sums[i]);
    return moments;
  }

  LagSettings settings_;
  // The number of coefficients in each regime.
  Index terms_;
  Regressions lines_;
  // MAR's regressors in terms of the centred ones.
  arma::mat basis_;
  std::unique_ptr<LagSeries> branch_;
};

}  // namespace latentts

#endif

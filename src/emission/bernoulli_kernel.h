// The fast path of the binomial family, for single trials with no regression
// and no ties, as the items of a survey are.
#ifndef LATENTTS_EMISSION_BERNOULLI_KERNEL_H
#define LATENTTS_EMISSION_BERNOULLI_KERNEL_H

#include <memory>

#include "core/simplex.h"
#include "emission/pointwise.h"

namespace latentts {

// Parameters: the chances. Statistics: the successes and failures. A chance's
// coordinate is the arcsine of its root, which converges at either edge.
class BernoulliKernel final : public PointwiseEmission {
 public:
  explicit BernoulliKernel(const ResponseSpec& spec)
      : PointwiseEmission(spec.states, spec.states,
                          {StatisticsBlock::matrix("counts", spec.states, 2)}),
        y_(spec.y),
        logs_(2 * spec.states) {
    require(spec.width == 1, "columns of a binomial");
    tabulate(spec, 2);
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<BernoulliKernel>(*this);
  }
  void set_running(const arma::vec& parameters) override {
    for (Index k = 0; k < states(); ++k) {
      logs_[k] = std::log(parameters[k]);
      logs_[states() + k] = std::log(1 - parameters[k]);
    }
  }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      const double successes = statistics[states() + k];
      const double total = successes + statistics[2 * states() + k];
      if (free[k] != 0 && total > kNegligibleWeight)
        parameters[k] = successes / total;
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index k = 0; k < states(); ++k)
      coordinates[k] = std::asin(std::sqrt(parameters[k]));
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      if (free[k] != 0) parameters[k] = std::pow(std::sin(coordinates[k]), 2);
    }
    return true;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    score(statistics, parameters, out);
    for (Index k = 0; k < states(); ++k) {
      const double chance = parameters[k];
      out[k] *= free[k] != 0 ? 2 * std::sqrt(chance * (1 - chance)) : 0;
    }
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < states(); ++k) {
      out[k] = per_probability(statistics[states() + k], parameters[k]) -
               per_probability(statistics[2 * states() + k], 1 - parameters[k]);
    }
  }

 private:
  void evaluate(Index t, double* log_densities, double* terms) const override {
    const Index first = y_[t] > 0 ? 0 : states();
    for (Index k = 0; k < states(); ++k) {
      log_densities[k] = logs_[first + k];
      if (terms != nullptr) terms[k] = terms[states() + first + k] = 1;
    }
  }

  const double* y_;
  arma::vec logs_;
};

inline const Family bernoulli_family("bernoulli",
                                     Family::construct<BernoulliKernel>);

}  // namespace latentts

#endif

// The categorical family.
#ifndef LATENTTS_EMISSION_CATEGORICAL_H
#define LATENTTS_EMISSION_CATEGORICAL_H

#include "core/simplex.h"
#include "emission/family.h"
#include "emission/pointwise.h"

namespace latentts {

// Data are levels counted from one. Parameters and counts are states by levels.
class CategoricalEmission final : public PointwiseEmission {
 public:
  explicit CategoricalEmission(const ResponseSpec& spec)
      : PointwiseEmission(
            spec.states, spec.size(),
            {StatisticsBlock::matrix("counts", spec.states, spec.per_state())}),
        y_(spec.y),
        k_(spec.states),
        levels_(spec.per_state()) {
    require(spec.width == 1 && !spec.has_ties(), "shape of a categorical");
    tabulate(spec, 2);
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<CategoricalEmission>(*this);
  }
  void set_running(const arma::vec& parameters) override {
    logs_ = arma::log(parameters);
  }
  bool observed(Index t) const override {
    return y_[t] >= 1 && y_[t] <= static_cast<double>(levels_);
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      const auto count = [&](Index j) { return statistics[(1 + j) * k_ + k]; };
      share_out(row(k), free, count, parameters);
    }
  }

  // A level may never come, so it keeps a sliver of the start.
  bool maximise_running(const double* statistics, const arma::uvec& free,
                        RunningStep running,
                        arma::vec& parameters) const override {
    if (!Emission::maximise_running(statistics, free, running, parameters))
      return false;
    bool vanished = false;
    for (Index at = 0; at < n_parameters(); ++at)
      vanished = vanished || (parameters[at] == 0 && logs_[at] > -kInfinity);
    for (Index at = 0; vanished && at < n_parameters(); ++at) {
      parameters[at] += prior_count(running.step, running.start[at]) -
                        kPriorShare * running.step * parameters[at];
    }
    return true;
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_to_coordinates(row(k), parameters, coordinates);
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_from_coordinates(row(k), free, coordinates, parameters);
    }
    return true;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_gradient(row(k), free, parameters, statistics + k_, out);
    }
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < k_; ++k)
      simplex_score(row(k), parameters, statistics + k_, out);
  }

 private:
  void evaluate(Index t, double* log_densities, double* terms) const override {
    const Index column = (static_cast<Index>(y_[t]) - 1) * k_;
    for (Index k = 0; k < k_; ++k) {
      log_densities[k] = logs_[column + k];
      if (terms != nullptr) terms[k] = terms[k_ + column + k] = 1;
    }
  }

  Simplex row(Index k) const { return {k, levels_, k_}; }

  const double* y_;
  Index k_, levels_;
  arma::vec logs_;
};

inline const Family categorical_family("categorical",
                                       Family::construct<CategoricalEmission>);

}  // namespace latentts

#endif

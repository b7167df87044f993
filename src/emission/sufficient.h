// A family of one number by its sufficient statistics, as a stream takes it.
#ifndef LATENTTS_EMISSION_SUFFICIENT_H
#define LATENTTS_EMISSION_SUFFICIENT_H

#include <memory>

#include "emission/pointwise.h"
#include "emission/scalar.h"

namespace latentts {

struct SufficientFamily {
  // As in `ScalarFamily`.
  double (*density)(double y, double trials, const double* p, double* slopes);
  Index parameters, statistics;
  void (*terms)(double y, double trials, double* out);
  // Sets the free entries of `p` from the means of those terms.
  void (*fit)(const double* means, const bool* free, double* p);
  // Whether the last statistic counts the only rows that bear on all but the
  // last parameter.
  bool has_atom = false;
};

// A chance of zero or one would rule out later data.
inline double possible_chance(double chance) {
  return std::clamp(chance, 1e-7, 1 - 1e-7);
}

class SufficientEmission final : public PointwiseEmission {
 public:
  SufficientEmission(const SufficientFamily& family, const ResponseSpec& spec)
      : PointwiseEmission(
            spec.states, spec.states * family.parameters,
            {StatisticsBlock::matrix("sums", spec.states, family.statistics)}),
        family_(family),
        y_(spec.y),
        design_(spec.design) {
    require(spec.width == 1 && design_.columns != 1 && !spec.regression &&
                !spec.has_ties(),
            "shape of a family for a stream");
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<SufficientEmission>(*this);
  }
  void set_running(const arma::vec& parameters) override {
    values_ = parameters;
  }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  bool maximise_running(const double* statistics, const arma::uvec& free,
                        RunningStep running,
                        arma::vec& parameters) const override {
    arma::uvec supported(free.memptr(), n_parameters());
    const Index n = states();
    for (Index k = 0; k < n && family_.has_atom; ++k) {
      if (statistics[family_.statistics * n + k] > running.support(1)) continue;
      for (Index j = 0; j + 1 < family_.parameters; ++j)
        supported[j * n + k] = 0;
    }
    return Emission::maximise_running(statistics, supported, running,
                                      parameters);
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    const Index n = states();
    for (Index k = 0; k < n; ++k) {
      if (!(statistics[k] > kNegligibleWeight)) continue;
      double means[kMaxScalarParameters], own[kMaxScalarParameters];
      bool moves[kMaxScalarParameters];
      for (Index i = 0; i < family_.statistics; ++i)
        means[i] = statistics[(1 + i) * n + k] / statistics[k];
      for (Index j = 0; j < family_.parameters; ++j) {
        own[j] = parameters[j * n + k];
        moves[j] = free[j * n + k] != 0;
      }
      family_.fit(means, moves, own);
      for (Index j = 0; j < family_.parameters; ++j)
        parameters[j * n + k] = own[j];
    }
  }

 private:
  void evaluate(Index t, double* log_densities, double* terms) const override {
    const Index n = states();
    const double trials = design_.columns > 0 ? design_(t, 1) : 1;
    double own[kMaxScalarParameters], slopes[kMaxScalarParameters];
    for (Index k = 0; k < n; ++k) {
      for (Index j = 0; j < family_.parameters; ++j)
        own[j] = values_[j * n + k];
      log_densities[k] = family_.density(y_[t], trials, own, slopes);
    }
    if (terms == nullptr) return;
    family_.terms(y_[t], trials, own);
    std::fill_n(terms, n, 1.0);
    for (Index i = 0; i < family_.statistics; ++i)
      std::fill_n(terms + (1 + i) * n, n, own[i]);
  }

  SufficientFamily family_;
  const double* y_;
  Block design_;
  arma::vec values_;
};

inline Family::Factory sufficient_family(SufficientFamily family) {
  return [family](const ResponseSpec& spec) -> std::unique_ptr<Emission> {
    return std::make_unique<SufficientEmission>(family, spec);
  };
}

}  // namespace latentts

#endif

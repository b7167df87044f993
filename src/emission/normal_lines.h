// Normal regressions, and normals with ties, as a stream takes them.
#ifndef LATENTTS_EMISSION_NORMAL_LINES_H
#define LATENTTS_EMISSION_NORMAL_LINES_H

#include <memory>

#include "emission/pointwise.h"
#include "emission/regressions.h"
#include "emission/scalar.h"

namespace latentts {

// Parameters: coefficients (states by regressors), then standard deviations.
// Statistics: the second moments of (1, x, z), where z is the residual, as
// standardised by the state's current parameters.
class NormalLines final : public PointwiseEmission {
 public:
  explicit NormalLines(const ResponseSpec& spec)
      : PointwiseEmission(
            spec.states, spec.size(),
            {StatisticsBlock::matrix(
                "moments", spec.states,
                (spec.per_state() + 1) * (spec.per_state() + 1))}),
        y_(spec.y),
        design_(spec.design),
        regression_(spec.regression),
        p_(spec.per_state() - 1),
        lines_(spec.states, p_, spec.sd_floor, {spec.free, spec.leader}),
        basis_(p_ + 1, p_, arma::fill::zeros) {
    require(spec.width == 1 && spec.link == "identity" && p_ <= kMaxDesign &&
                p_ > 0 && (regression_ ? design_.columns == p_ + 2 : p_ == 1),
            "shape of a regression for a stream");
    for (Index j = 0; j < p_; ++j) basis_.at(j + 1, j) = 1;
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<NormalLines>(*this);
  }
  void set_running(const arma::vec& parameters) override {
    values_ = parameters;
  }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  void maximise(const double* statistics, const arma::uvec& /*free*/,
                arma::vec& parameters) const override {
    update(statistics, kNegligibleWeight, parameters);
  }

  bool maximise_running(const double* statistics, const arma::uvec& /*free*/,
                        RunningStep running,
                        arma::vec& parameters) const override {
    update(statistics, running.support(p_), parameters);
    return parameters.is_finite();
  }

  // The new z is a combination of the old one and of x.
  void rebase(const arma::vec& from, const arma::vec& to,
              double* statistics) const override {
    const Index last = p_ + 1;
    for (Index k = 0; k < states(); ++k) {
      const double sd = to[lines_.noise.at(k)];
      double map[kMaxDesign + 2] = {}, mixed[kMaxDesign + 2] = {};
      for (Index j = 0; j < p_; ++j)
        map[j + 1] = (from[j * states() + k] - to[j * states() + k]) / sd;
      map[last] = from[lines_.noise.at(k)] / sd;
      for (Index j = 1; j <= last; ++j) {
        for (Index i = 0; i <= last; ++i)
          mixed[i] += statistics[place(k, i, j)] * map[j];
      }
      mixed[last] = std::max(dot(mixed, map, last + 1), 0.0);
      for (Index i = 0; i <= last; ++i)
        statistics[place(k, i, last)] = statistics[place(k, last, i)] =
            mixed[i];
    }
  }

 private:
  Index place(Index k, Index i, Index j) const {
    return (1 + j * (p_ + 2) + i) * states() + k;
  }

  // A slight ridge holds a coefficient whose regressor has long been constant.
  void update(const double* statistics, double least,
              arma::vec& parameters) const {
    const Index size = p_ + 2;
    arma::mat moments(size * size, states());
    for (Index k = 0; k < states(); ++k) {
      for (Index at = 0; at < size * size; ++at)
        moments.at(at, k) = statistics[place(k, at, 0)];
      for (Index j = 1; j <= p_; ++j)
        moments.at(j * (size + 1), k) *= 1 + 1e-10;
    }
    lines_.update(moments.memptr(), least, basis_, parameters);
  }

  void evaluate(Index t, double* log_densities, double* terms) const override {
    const Index n = states();
    double row[kMaxDesign + 2] = {1, 1};
    for (Index j = 0; regression_ && j < p_; ++j)
      row[j + 1] = design_(t, 2 + j);
    for (Index k = 0; k < n; ++k) {
      double gap = y_[t] - (regression_ ? design_(t, 0) : 0);
      for (Index j = 0; j < p_; ++j) gap -= values_[j * n + k] * row[j + 1];
      const double sd = values_[lines_.noise.at(k)];
      const double z = row[p_ + 1] = gap / sd;
      log_densities[k] = -std::log(sd) - (z * z + kLogTwoPi) / 2;
      if (terms == nullptr) continue;
      terms[k] = 1;
      for (Index j = 0; j < p_ + 2; ++j) {
        for (Index i = 0; i < p_ + 2; ++i)
          terms[place(k, i, j)] = row[i] * row[j];
      }
    }
  }

  const double* y_;
  Block design_;
  bool regression_;
  Index p_;
  Regressions lines_;
  arma::mat basis_;
  arma::vec values_;
};

inline const Family normal_lines_family("normal_lines",
                                        Family::construct<NormalLines>);

}  // namespace latentts

#endif

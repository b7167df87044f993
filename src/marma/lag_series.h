// A MAR or MARMA bound to its data: all of a branch but the Kalman step.
#ifndef LATENTTS_MARMA_LAG_SERIES_H
#define LATENTTS_MARMA_LAG_SERIES_H

#include <utility>
#include <vector>

#include "marma/regimes.h"
#include "regime/branch.h"

namespace latentts {

// The filter's Gaussians are of the state before each row.
class LagSeries : public Branch {
 public:
  Span modelled(Span sequence) const final {
    return regimes.mar ? data_.after_lags(sequence, regimes.ar_order)
                       : sequence;
  }

  void begin(Span span, double* gaussian) final {
    const Index n = regimes.size;
    std::copy_n(regimes.initial_mean.begin(), n, gaussian + 1);
    std::copy_n(regimes.initial_cov.begin(), n * n, gaussian + 1 + n);
    for (Index j = 0; regimes.mar && j < regimes.ar_order; ++j)
      gaussian[n - j] = data_.values[span.begin - 1 - j] - regimes.centre;
    scored_from_ = regimes.conditional
                       ? data_.after_lags(span, regimes.ar_order).begin
                       : 0;
  }

  bool known_at(Index t) const final {
    return regimes.mar && data_.lags_known(t, regimes.ar_order);
  }

  LATENTTS_INLINE void load(Index t, Sight sight) final {
    time_ = t;
    y_ = sight == Sight::kSeen ? data_.values[t] - regimes.centre : kNaN;
    seen_ = !std::isnan(y_);
    scored_ = seen_ && t >= scored_from_;
    log_constant = scored_ ? -kLogTwoPi / 2 : 0;
    if (regimes.regressors > 0) load_regressors();
    if (regimes.size > regimes.lags)
      regimes.set_remembering(sight == Sight::kRemembered);
  }

  void clear_sums() {
    slopes.assign(count_, Regime(size_, regimes.regressors));
    initial_slope.zeros(size_, size_);
    observed.zeros(count_);
    moments.zeros(moment_terms() * moment_terms(), count_);
  }
  // The terms whose moments a fit sums: one, MAR's lags, and the regressors.
  Index moment_terms() const {
    return 1 + (regimes.mar ? regimes.ar_order : 0) + regimes.regressors;
  }

  void end_span(const double* first_slope) final {
    add_scaled<false>(0, size_ * size_, 1, first_slope + 1 + size_,
                      initial_slope.memptr());
  }

  void recede(Index regime_number, LaterData& later) const final {
    const Regime& regime = regimes.each[regime_number];
    const Index n = size_;
    const double response = seen_ ? y_ - regime.intercept : 0;
    arma::mat& information = later.information;
    arma::vec& slope = later.slope;
    double work[kMaxOrder];
    if (!seen_) {
      const double curvature =
          1 / regime.variance + later.form(regime.h.memptr(), work);
      const double along = arma::dot(regime.h, slope);
      for (Index j = 0; j < n; ++j) {
        slope[j] -= work[j] * along / curvature;
        for (Index i = 0; i < n; ++i)
          information.at(i, j) -= work[i] * work[j] / curvature;
      }
    }
    double drift[kMaxOrder];
    for (Index i = 0; i < n; ++i)
      drift[i] = regime.h[i] * response + regime.d[i] * regime.intercept;
    later.form(drift, work);
    for (Index i = 0; i < n; ++i) slope[i] -= work[i];
    // Pull both back through S + a z', and add the observation's own term.
    const double* a = feedback(regime);
    const double precision = seen_ ? 1 / regime.variance : 0;
    const double curvature = later.form(a, work) + precision;
    const double along = later.dot(a, slope.memptr()) + response * precision;
    const arma::vec& z = regime.z;
    for (Index j = n; j-- > 0;) {
      slope[j] = (j > 0 ? slope[j - 1] : 0) + z[j] * along;
      for (Index i = n; i-- > 0;) {
        information.at(i, j) =
            (i > 0 && j > 0 ? information.at(i - 1, j - 1) : 0) +
            (i > 0 ? work[i - 1] * z[j] : 0) +
            (j > 0 ? work[j - 1] * z[i] : 0) + curvature * z[i] * z[j];
      }
    }
    // The later data's likelihood would count a given value's density.
    later.finite = later.finite && scored_ == seen_;
  }

  Index shocks() const final { return 1; }
  void draw(Index regime_number, bool /*first*/, const double* noise,
            arma::vec& state, double* y, double* shown) const final {
    const Regime& now = regimes.each[regime_number];
    const double signal = arma::dot(now.z, state);
    const double e = std::sqrt(now.variance) * *noise;
    *y = regimes.centre + now.intercept + signal + e;
    for (Index i = 0; i < size_; ++i) {
      shown[i] = state[i];
      state[i] = (i + 1 < size_ ? state[i + 1] : 0) + now.b[i] * signal +
                 now.h[i] * e + now.d[i] * now.intercept;
    }
  }

  // MAR's lags are shown newest first.
  Index place(Index j) const final { return regimes.mar ? size_ - 1 - j : j; }
  double state_centre() const final { return regimes.mar ? centre() : 0; }
  double centre() const final { return regimes.centre; }

  Regimes regimes;
  // A given value is no part of the gradient, but does inform the smoother.
  bool for_gradient = false;
  // The gradient; each regime's weight on observed rows; and in a column for
  // each, the lower triangle of its weighted moments.
  std::vector<Regime> slopes;
  arma::mat initial_slope;
  arma::vec observed;
  arma::mat moments;

 protected:
  LagSeries(Regimes system, RegimeData data)
      : Branch(data, system.count, system.size), regimes(std::move(system)) {
    require(data.series == 1 && data.regressors.columns == regimes.regressors,
            "columns of a series");
    clear_sums();
  }

  LATENTTS_INLINE const double* feedback(const Regime& regime) const {
    return seen_ ? regime.a.memptr() : regime.b.memptr();
  }

  // The row that is loaded, its value less the centre, and whether that is
  // observed and has a density.
  Index time_ = 0;
  double y_ = 0;
  bool seen_ = false, scored_ = false;
  Index scored_from_ = 0;

 private:
  void load_regressors() {
    for (Regime& regime : regimes.each) {
      regime.intercept = regime.level;
      for (Index j = 0; j < regimes.regressors; ++j)
        regime.intercept += regime.effects[j] * data_.regressors(time_, j);
    }
  }
};

}  // namespace latentts

#endif

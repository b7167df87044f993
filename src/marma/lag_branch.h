// The Kalman step of a MAR or MARMA, and its adjoint.
#ifndef LATENTTS_MARMA_LAG_BRANCH_H
#define LATENTTS_MARMA_LAG_BRANCH_H

#include <memory>
#include <utility>

#include "marma/lag_series.h"

namespace latentts {

// `Fixed` is the size of the state, or zero if known only at run time. S is
// never formed, so a step costs the square of that size.
template <Index Fixed>
class LagBranch final : public LagSeries, StateLoops<Fixed> {
  using Loops = StateLoops<Fixed>;
  using Loops::dot, Loops::each, Loops::each_pair, Loops::multiply;

 public:
  static constexpr Index kFixed = Fixed;
  using Loops::size;

  LagBranch(Regimes system, RegimeData data)
      : LagSeries(std::move(system), data), Loops{regimes.size} {}

  std::unique_ptr<Branch> with_memory() const override {
    Regimes wider = regimes;
    wider.add_memory();
    auto copy = std::make_unique<LagBranch<0>>(std::move(wider), data_);
    copy->score_from(scored_from_);
    return copy;
  }

  LATENTTS_INLINE void observe(Index number, const double* parent) override {
    number_ = number;
    const Regime& regime = regimes.each[number];
    const double* m = parent + 1;
    const double* p = m + size();
    const double* z = regime.z.memptr();
    multiply(p, z, pz_);
    const double spread = std::max(dot(z, pz_), 0.0);
    signal_ = dot(z, m);
    forecast_ = regime.intercept + signal_;
    variance_ = spread + regime.variance;
    response_ = seen_ ? y_ - regime.intercept : 0;
    precision_ = seen_ ? 1 / variance_ : 0;
    pull_ = (response_ - signal_) * precision_;
    exponent = scored_ ? -(response_ - signal_) * pull_ / 2 : 0;
    const double kept = seen_ ? regime.variance * precision_ : 1;
    signal_ += spread * pull_;
    spread_ = spread * kept;
    each([&](Index i) LATENTTS_KERNEL {
      mean_[i] = m[i] + pz_[i] * pull_;
      filtered_pz_[i] = pz_[i] * kept;
    });
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      cov_[at] = p[at] - pz_[i] * precision_ * pz_[j];
    });
  }

  LATENTTS_INLINE double height() const override {
    return scored_ ? std::sqrt(precision_) : 1;
  }

  void describe(Component& out) const override {
    out.mean = mean_;
    out.cov = cov_;
    out.forecast = &forecast_;
    out.variance = &variance_;
  }

  LATENTTS_INLINE void predict(double* child) const override {
    const Regime& regime = regimes.each[number_];
    const double* a = feedback(regime);
    const double* h = regime.h.memptr();
    const double noise = seen_ ? 0 : regime.variance;
    each([&](Index i) LATENTTS_KERNEL {
      child[1 + i] = shifted(mean_, i) + a[i] * signal_ + h[i] * response_ +
                     regime.d[i] * regime.intercept;
    });
    // MAR's newest lag is y itself. A later outlier would magnify any rounding
    // that differed between regimes.
    if (regimes.mar && seen_) child[regimes.lags] = y_;
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      const bool inside = source(i) < size() && source(j) < size();
      child[1 + size() + at] =
          (inside ? cov_[source(j) * size() + source(i)] : 0) +
          (shifted(filtered_pz_, i) * a[j] + a[i] * shifted(filtered_pz_, j)) +
          spread_ * (a[i] * a[j]) + noise * (h[i] * h[j]);
    });
  }

  LATENTTS_INLINE void adjoint(const double* parent, const double* child_slope,
                               double* parent_slope) override {
    const Regime& regime = regimes.each[number_];
    Regime& slope = slopes[number_];
    double* by_m = parent_slope + 1;
    parent_slope[0] = child_slope[0];
    slope.intercept = 0;
    undo_predict(regime, child_slope + 1, child_slope + 1 + size(), by_m,
                 by_m + size(), slope);
    if (seen_) {
      const bool counts = scored_ || !for_gradient;
      undo_observe(regime, parent, counts ? child_slope[0] : 0, by_m,
                   by_m + size(), slope);
    }
    slope.level += slope.intercept;
    for (Index j = 0; j < regimes.regressors; ++j)
      slope.effects[j] += slope.intercept * data_.regressors(time_, j);
  }

  LATENTTS_INLINE void smooth(const SmoothedStep& step) override {
    double work[kCapacity * (kCapacity + 1)];
    Loops::smooth(step.parent, step.slope, mean_, cov_, work);
  }

  LATENTTS_INLINE void tally(const SmoothedStep& step) override {
    const double weight = step.slope[0];
    if (scored_) observed[step.regime] += weight;
    const Index terms = moment_terms();
    if (!(weight > 1e-100) || !(regimes.mar || terms > 1)) return;
    const Index lags = terms - 1 - regimes.regressors;
    if (lags > 0) smooth(step);
    const auto term = [&](Index j) LATENTTS_KERNEL {
      return j <= lags ? mean_[size() - j]
                       : data_.regressors(time_, j - 1 - lags);
    };
    double* sums = moments.colptr(step.regime);
    sums[0] += weight;
    for (Index j = 1; j < terms; ++j) {
      sums[j] += weight * term(j);
      for (Index i = j; i < terms; ++i) {
        const double spread =
            i <= lags ? cov_[(size() - j) * size() + size() - i] : 0;
        sums[j * terms + i] += weight * (term(i) * term(j) + spread);
      }
    }
  }

  void score_from(Index t) { scored_from_ = t; }

 private:
  static constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxOrder + 1;

  // `weight` is the slope in the log density of y.
  LATENTTS_INLINE void undo_observe(const Regime& regime, const double* parent,
                                    double weight, double* by_m, double* by_p,
                                    Regime& slope) const {
    const double* z = regime.z.memptr();
    double by_pz[kCapacity], through_p[kCapacity];
    multiply(by_p, pz_, by_pz);
    const double by_pull = dot(pz_, by_m);
    const double by_variance =
        weight * (pull_ * pull_ - precision_) / 2 +
        precision_ * (precision_ * dot(pz_, by_pz) - by_pull * pull_);
    const double by_error = by_pull * precision_ - weight * pull_;
    slope.intercept -= by_error;
    slope.variance += by_variance;
    each([&](Index i) LATENTTS_KERNEL {
      by_pz[i] =
          by_m[i] * pull_ - 2 * precision_ * by_pz[i] + by_variance * z[i];
      by_m[i] -= by_error * z[i];
    });
    multiply(parent + 1 + size(), by_pz, through_p);
    each([&](Index i) LATENTTS_KERNEL {
      slope.z[i] +=
          by_variance * pz_[i] + through_p[i] - by_error * parent[1 + i];
    });
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      by_p[at] += (by_pz[i] * z[j] + z[i] * by_pz[j]) / 2;
    });
  }

  // The entry that S moves into place i, or `size()` for none.
  LATENTTS_INLINE Index source(Index i) const {
    if (Fixed != 0 || i + 1 < regimes.lags) return i + 1;
    return i < regimes.lags ? size() : i;
  }
  LATENTTS_INLINE double shifted(const double* x, Index i) const {
    return source(i) < size() ? x[source(i)] : 0;
  }

  // With A = S + a z', the prediction is A mean + ..., and A cov A' + ...
  LATENTTS_INLINE void undo_predict(const Regime& regime, const double* next_m,
                                    const double* next_p, double* by_m,
                                    double* by_p, Regime& slope) const {
    const double* a = feedback(regime);
    const double* z = regime.z.memptr();
    const double* h = regime.h.memptr();
    double pa[kCapacity], ph[kCapacity], moved[kCapacity], back[kCapacity];
    double by_a[kCapacity], by_z[kCapacity];
    multiply(next_p, a, pa);
    multiply(next_p, h, ph);
    const double ma = dot(next_m, a);
    const double apa = dot(a, pa);
    const auto unshifted = [](const double* x, Index i)
                               LATENTTS_KERNEL { return i > 0 ? x[i - 1] : 0; };
    each([&](Index i) LATENTTS_KERNEL {
      moved[i] = shifted(filtered_pz_, i) + a[i] * spread_;
      back[i] = unshifted(pa, i) + z[i] * apa;
    });
    multiply(next_p, moved, by_a);
    multiply(cov_, back, by_z);
    each([&](Index i) LATENTTS_KERNEL {
      by_a[i] = next_m[i] * signal_ + 2 * by_a[i];
      slope.b[i] += by_a[i];
      slope.h[i] +=
          seen_ ? next_m[i] * response_ - by_a[i] : 2 * regime.variance * ph[i];
      slope.intercept += regime.d[i] * next_m[i];
      slope.z[i] += mean_[i] * ma + 2 * by_z[i];
      by_m[i] = unshifted(next_m, i) + z[i] * ma;
    });
    slope.intercept -= seen_ ? dot(h, next_m) : 0;
    slope.variance += seen_ ? 0 : dot(h, ph);
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      by_p[at] = (i > 0 && j > 0 ? next_p[at - size() - 1] : 0) +
                 z[i] * back[j] + unshifted(pa, i) * z[j];
    });
  }

  Index number_ = 0;
  // Of y, before it is seen; `precision` is zero if it is missing.
  double forecast_ = 0, variance_ = 0, precision_ = 0;
  // Of the state: filtered after `observe`, smoothed after `smooth`.
  double mean_[kCapacity] = {}, cov_[kCapacity * kCapacity] = {};
  // The filtered mean and variance of z'x; y less the intercept; and the
  // innovation over its variance.
  double signal_ = 0, spread_ = 0, response_ = 0, pull_ = 0;
  double pz_[kCapacity] = {}, filtered_pz_[kCapacity] = {};
};

}  // namespace latentts

#endif

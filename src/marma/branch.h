// One Kalman step under one regime, and its adjoint.
#ifndef LATENTTS_MARMA_BRANCH_H
#define LATENTTS_MARMA_BRANCH_H

#include "marma/regimes.h"

namespace latentts {

// A weighted Gaussian is stored flat: its log weight, mean and covariance. So
// is the gradient of the log-likelihood in those three.
//
// `Fixed` is the size of the state, or zero if known only at run time. S is
// never formed, so a step costs the square of that size.
template <Index Fixed>
class Branch {
 public:
  explicit Branch(const Regimes& regimes)
      : lags_(regimes.lags), size_(regimes.size), mar_(regimes.mar) {}

  LATENTTS_INLINE Index size() const { return Fixed != 0 ? Fixed : size_; }
  LATENTTS_INLINE Index stride() const { return 1 + size() * (1 + size()); }

  template <class Body>
  LATENTTS_INLINE void each(const Body& body) const {
    repeat<Fixed != 0>(0, size(), body);
  }
  template <class Body>
  LATENTTS_INLINE void each_pair(const Body& body) const {
    each([&](Index j) LATENTTS_KERNEL {
      each([&](Index i) LATENTTS_KERNEL { body(i, j, j * size() + i); });
    });
  }

  // Conditions `parent` on `y`, which may be NaN.
  LATENTTS_INLINE void observe(const Regime& regime, const double* parent,
                               double y) {
    const double* m = parent + 1;
    const double* p = m + size();
    const double* z = regime.z.memptr();
    multiply(p, z, pz_);
    const double spread = std::max(dot(z, pz_), 0.0);
    signal_ = dot(z, m);
    forecast = regime.intercept + signal_;
    variance = spread + regime.variance;
    seen_ = !std::isnan(y);
    response_ = seen_ ? y - regime.intercept : 0;
    precision = seen_ ? 1 / variance : 0;
    pull_ = (response_ - signal_) * precision;
    y_ = y;
    exponent = -(response_ - signal_) * pull_ / 2;
    const double kept = seen_ ? regime.variance * precision : 1;
    signal_ += spread * pull_;
    spread_ = spread * kept;
    each([&](Index i) LATENTTS_KERNEL {
      mean[i] = m[i] + pz_[i] * pull_;
      filtered_pz_[i] = pz_[i] * kept;
    });
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      cov[at] = p[at] - pz_[i] * precision * pz_[j];
    });
  }

  // The density's factor beside `exp(exponent)`, less the constant.
  LATENTTS_INLINE double height() const {
    return seen_ ? std::sqrt(precision) : 1;
  }

  // After `observe`: writes the next state's mean and covariance.
  LATENTTS_INLINE void predict(const Regime& regime, double* child) const {
    const double* a = feedback(regime);
    const double* h = regime.h.memptr();
    const double noise = seen_ ? 0 : regime.variance;
    each([&](Index i) LATENTTS_KERNEL {
      child[1 + i] =
          shifted(mean, i) + a[i] * signal_ + h[i] * response_ + regime.d[i];
    });
    // MAR's newest lag is y itself. A later outlier would magnify any rounding
    // that differed between regimes.
    if (mar_ && seen_) child[lags_] = y_;
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      const bool inside = source(i) < size() && source(j) < size();
      child[1 + size() + at] =
          (inside ? cov[source(j) * size() + source(i)] : 0) +
          (shifted(filtered_pz_, i) * a[j] + a[i] * shifted(filtered_pz_, j)) +
          spread_ * (a[i] * a[j]) + noise * (h[i] * h[j]);
    });
  }

  // After `observe`: takes the gradient in the child back to the parent, whose
  // share it writes, and adds to the gradient in the regime.
  LATENTTS_INLINE void adjoint(const Regime& regime, const double* parent,
                               const double* child_slope, double* parent_slope,
                               Regime& slope) const {
    const double weight = child_slope[0];
    double* by_m = parent_slope + 1;
    double* by_p = by_m + size();
    parent_slope[0] = weight;
    slope.log_weight += weight;
    undo_predict(regime, child_slope + 1, child_slope + 1 + size(), by_m, by_p,
                 slope);
    if (!seen_) return;
    const double* z = regime.z.memptr();
    double by_pz[kCapacity], through_p[kCapacity];
    multiply(by_p, pz_, by_pz);
    const double by_pull = dot(pz_, by_m);
    const double by_variance =
        weight * (pull_ * pull_ - precision) / 2 +
        precision * (precision * dot(pz_, by_pz) - by_pull * pull_);
    const double by_error = by_pull * precision - weight * pull_;
    slope.intercept -= by_error;
    slope.variance += by_variance;
    each([&](Index i) LATENTTS_KERNEL {
      by_pz[i] =
          by_m[i] * pull_ - 2 * precision * by_pz[i] + by_variance * z[i];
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

  // The smoothed moments of `parent`'s state, from its gradient. A likelihood's
  // slopes in a prior's moments are its posterior moments, so the adjoint of
  // the filter is the disturbance smoother, and inverts nothing.
  LATENTTS_INLINE void smooth(const double* parent, const double* slope) {
    const double* p = parent + 1 + size();
    double shift[kCapacity], half[kCapacity * kCapacity];
    multiply(p, slope + 1, shift);
    each([&](Index j) LATENTTS_KERNEL {
      shift[j] /= slope[0];
      mean[j] = parent[1 + j] + shift[j];
      multiply(slope + 1 + size(), p + j * size(), half + j * size());
    });
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      cov[at] = p[at] - shift[i] * shift[j] +
                2 * dot(p + i * size(), half + j * size()) / slope[0];
    });
  }

  static constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxOrder + 1;
  // Of y, before it is seen; `precision` is zero if it is missing.
  double forecast = 0, variance = 0, precision = 0;
  // The density of y is `height() * exp(exponent)`, less the constant.
  double exponent = 0;
  // Of the state: filtered after `observe`, smoothed after `smooth`.
  double mean[kCapacity] = {}, cov[kCapacity * kCapacity] = {};

 private:
  LATENTTS_INLINE double dot(const double* x, const double* y) const {
    double sum = x[0] * y[0];
    repeat<Fixed != 0>(1, size(),
                       [&](Index i) LATENTTS_KERNEL { sum += x[i] * y[i]; });
    return sum;
  }
  LATENTTS_INLINE void multiply(const double* symmetric, const double* x,
                                double* out) const {
    each([&](Index i)
             LATENTTS_KERNEL { out[i] = dot(symmetric + i * size(), x); });
  }

  // The entry that S moves into place i, or `size()` for none.
  LATENTTS_INLINE Index source(Index i) const {
    if (Fixed != 0 || i + 1 < lags_) return i + 1;
    return i < lags_ ? size() : i;
  }
  LATENTTS_INLINE double shifted(const double* x, Index i) const {
    return source(i) < size() ? x[source(i)] : 0;
  }
  LATENTTS_INLINE const double* feedback(const Regime& regime) const {
    return seen_ ? regime.a.memptr() : regime.b.memptr();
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
    multiply(cov, back, by_z);
    each([&](Index i) LATENTTS_KERNEL {
      by_a[i] = next_m[i] * signal_ + 2 * by_a[i];
      slope.b[i] += by_a[i];
      slope.h[i] +=
          seen_ ? next_m[i] * response_ - by_a[i] : 2 * regime.variance * ph[i];
      slope.d[i] += next_m[i];
      slope.z[i] += mean[i] * ma + 2 * by_z[i];
      by_m[i] = unshifted(next_m, i) + z[i] * ma;
    });
    slope.intercept -= seen_ ? dot(h, next_m) : 0;
    slope.variance += seen_ ? 0 : dot(h, ph);
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      by_p[at] = (i > 0 && j > 0 ? next_p[at - size() - 1] : 0) +
                 z[i] * back[j] + unshifted(pa, i) * z[j];
    });
  }

  Index lags_, size_;
  bool mar_;
  bool seen_ = false;
  // The filtered mean and variance of z'x; y; y less the intercept;
  // and the innovation over its variance.
  double signal_ = 0, spread_ = 0, y_ = 0, response_ = 0, pull_ = 0;
  double pz_[kCapacity] = {}, filtered_pz_[kCapacity] = {};
};

}  // namespace latentts

#endif

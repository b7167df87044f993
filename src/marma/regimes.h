// The regime-switching system that serves both MAR and MARMA.
#ifndef LATENTTS_MARMA_REGIMES_H
#define LATENTTS_MARMA_REGIMES_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "marma/second_moments.h"

namespace latentts {

// Matches `limits$order` in R.
constexpr Index kMaxOrder = 30;

// With e ~ N(0, variance), and S shifting the state up by one place:
//
//   y = intercept + z'x + e        next x = S x + b z'x + h e + d intercept
//
// The intercept is `level` plus the regressors times `effects`. A gradient has
// the same shape.
struct Regime {
  Regime(Index size, Index regressors)
      : z(size, arma::fill::zeros),
        b(z),
        h(z),
        d(z),
        a(z),
        effects(regressors, arma::fill::zeros) {}
  double intercept = 0, level = 0;
  double variance = 0;
  arma::vec z, b, h, d;
  // b - h: once y is known, the next x is S x + a z'x + h (y - intercept) + ...
  arma::vec a;
  arma::vec effects;
};

struct LagShape {
  Index count, ar_order, ma_order, regressors;
  bool mar;
};

// Flat parameters: intercepts; AR, MA and regressors' coefficients, each with a
// row for each regime; standard deviations; then the chain's.
//
// MARMA is the shared-noise form, with z the first unit vector. MAR's state is
// the last p observations, oldest first, less `centre`; z holds its AR
// coefficients.
class Regimes : public LagShape {
 public:
  Regimes(LagShape shape, double data_centre)
      : LagShape(shape),
        lags(std::max<Index>({ar_order, ma_order, 1})),
        size(lags),
        centre(data_centre),
        each(count, Regime(lags, regressors)),
        initial_mean(lags, arma::fill::zeros),
        initial_cov(lags, lags, arma::fill::zeros) {}

  Index terms() const { return 1 + ar_order + ma_order + regressors; }
  Index ar_at(Index i, Index lag) const { return (1 + lag) * count + i; }
  Index ma_at(Index i, Index lag) const { return ar_at(i, ar_order + lag); }
  Index effect_at(Index i, Index j) const { return ma_at(i, ma_order + j); }
  Index sd_at(Index i) const { return effect_at(i, regressors); }
  Index n_parameters() const { return sd_at(count); }

  // Returns false if a stationary initial law is wanted and there is none. The
  // chain's parameters are already set.
  bool set(const arma::vec& parameters, Chain& chain) {
    for (Index i = 0; i < count; ++i) {
      Regime& regime = each[i];
      regime.variance = parameters[sd_at(i)] * parameters[sd_at(i)];
      regime.level = parameters[i] - centre;
      if (mar) {
        set_mar(i, parameters, regime);
      } else {
        set_marma(i, parameters, regime);
      }
      regime.intercept = regime.level;
      regime.a = regime.b - regime.h;
      for (Index j = 0; j < regressors; ++j)
        regime.effects[j] = parameters[effect_at(i, j)];
    }
    if (!stationary) return true;
    if (!solve_moments(&Regime::b, chain, moments_)) return false;
    initial_cov = moments_.total();
    return true;
  }

  // Whether, given the data, the state forgets its past in mean square. If not,
  // merging old histories is no longer accurate.
  bool invertible(Chain& chain) const {
    SecondMoments moments;
    return solve_moments(&Regime::a, chain, moments);
  }

  // The gradient in the flat parameters, from that in the regimes and the
  // initial covariance. Standard deviations count by their logarithms, and
  // MAR's intercepts are held at the centre. What the stationary law adds for
  // the chain goes to its `counts`.
  void write_slopes(std::vector<Regime> slopes, const arma::mat& initial_slope,
                    Chain& chain, double* counts, double* out) const {
    if (stationary) add_stationary(initial_slope, slopes, chain, counts);
    for (Index i = 0; i < count; ++i) {
      const Regime& slope = slopes[i];
      out[i] = slope.level;
      for (Index j = 0; j < ar_order; ++j) {
        out[ar_at(i, j)] =
            mar ? slope.z[lags - 1 - j] : slope.b[j] + slope.h[j];
      }
      for (Index j = 0; j < ma_order; ++j) out[ma_at(i, j)] = slope.h[j];
      for (Index j = 0; j < regressors; ++j)
        out[effect_at(i, j)] = slope.effects[j];
      out[sd_at(i)] = 2 * each[i].variance * slope.variance;
    }
  }

  // Gives the state one more entry, which S leaves in place.
  void add_memory() {
    size = lags + 1;
    for (Regime& regime : each) {
      for (arma::vec* x :
           {&regime.z, &regime.b, &regime.h, &regime.d, &regime.a}) {
        x->resize(size);
      }
    }
  }

  // Whether that entry takes on the value of y.
  void set_remembering(bool remembers) {
    for (Regime& regime : each)
      regime.b[lags] = regime.h[lags] = regime.d[lags] = remembers ? 1 : 0;
  }

  // S + feedback z'.
  arma::mat dynamics(const Regime& regime, const arma::vec& feedback) const {
    arma::mat result = feedback * regime.z.t();
    for (Index j = 1; j < lags; ++j) result.at(j - 1, j) += 1;
    return result;
  }

  Index lags, size;
  double centre;
  std::vector<Regime> each;
  // For MARMA. If `stationary`, the covariance follows from the parameters.
  arma::vec initial_mean;
  arma::mat initial_cov;
  bool stationary = false;
  // Whether the likelihood conditions on the first `ar_order` values, as MAR's
  // always does.
  bool conditional = false;
  // Whether the chain is constant and in its stationary law. If not, the
  // state's moments are those under even weights.
  bool settled_chain = true;

 private:
  void set_mar(Index i, const arma::vec& parameters, Regime& regime) const {
    double total = -1;
    for (Index j = 0; j < ar_order; ++j) {
      total += regime.z[lags - 1 - j] = parameters[ar_at(i, j)];
    }
    regime.level = parameters[i] + total * centre;
    regime.b[lags - 1] = regime.h[lags - 1] = regime.d[lags - 1] = 1;
  }

  void set_marma(Index i, const arma::vec& parameters, Regime& regime) const {
    regime.z[0] = 1;
    for (Index j = 0; j < lags; ++j) {
      regime.b[j] = j < ar_order ? parameters[ar_at(i, j)] : 0;
      regime.h[j] = regime.b[j] + (j < ma_order ? parameters[ma_at(i, j)] : 0);
    }
  }

  bool solve_moments(arma::vec Regime::*feedback, Chain& chain,
                     SecondMoments& moments) const {
    moments.set_chain(settled_chain ? &chain : nullptr, count);
    for (const Regime& regime : each) {
      moments.add_regime(dynamics(regime, regime.*feedback),
                         regime.variance * arma::kron(regime.h, regime.h));
    }
    return moments.solve();
  }

  void add_stationary(const arma::mat& initial_slope,
                      std::vector<Regime>& slopes, Chain& chain,
                      double* counts) const {
    const auto add = [&](Index i, const arma::mat& by_dynamics,
                         const arma::mat& by_noise) {
      const arma::vec by_h = by_noise * each[i].h;
      slopes[i].b += by_dynamics.col(0);
      slopes[i].h += 2 * each[i].variance * by_h;
      slopes[i].variance += arma::dot(each[i].h, by_h);
    };
    moments_.adjoint(initial_slope, settled_chain ? &chain : nullptr, counts,
                     add);
  }

  SecondMoments moments_;
};

}  // namespace latentts

#endif

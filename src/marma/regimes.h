// The regime-switching system that serves both MAR and MARMA.
#ifndef LATENTTS_MARMA_REGIMES_H
#define LATENTTS_MARMA_REGIMES_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Matches `limits$order` in R.
constexpr Index kMaxOrder = 30;

// With e ~ N(0, variance), and S shifting the state up by one place:
//
//   y = intercept + z'x + e        next x = S x + b z'x + h e + d
//
// A gradient has the same shape, with `log_weight` the slope in the log weight.
struct Regime {
  explicit Regime(Index size)
      : z(size, arma::fill::zeros), b(z), h(z), d(z), a(z) {}
  double log_weight = 0;
  double intercept = 0;
  double variance = 0;
  arma::vec z, b, h, d;
  // b - h: once y is known, next x = S x + a z'x + h (y - intercept) + d.
  arma::vec a;
};

// Flat parameters: intercepts, AR and MA coefficients (regimes by lags),
// standard deviations, weights.
//
// MARMA is the shared-noise form, with z the first unit vector. MAR's state is
// the last p observations, oldest first, less `centre`; z holds its AR
// coefficients.
class Regimes {
 public:
  Regimes(Index n_regimes, Index p, Index q, bool is_mar, double data_centre)
      : count(n_regimes),
        ar_order(p),
        ma_order(q),
        lags(std::max<Index>({p, q, 1})),
        size(lags),
        mar(is_mar),
        centre(data_centre),
        each(count, Regime(lags)),
        initial_mean(lags, arma::fill::zeros),
        initial_cov(lags, lags, arma::fill::zeros) {}

  Index ar_at(Index i, Index lag) const { return (1 + lag) * count + i; }
  Index ma_at(Index i, Index lag) const { return ar_at(i, ar_order + lag); }
  Index sd_at(Index i) const { return ma_at(i, ma_order); }
  Index weight_at(Index i) const { return sd_at(i) + count; }
  Index n_parameters() const { return weight_at(count); }

  // Returns false if a stationary initial law is wanted and there is none.
  bool set(const arma::vec& parameters) {
    for (Index i = 0; i < count; ++i) {
      Regime& regime = each[i];
      regime.log_weight = std::log(parameters[weight_at(i)]);
      regime.variance = parameters[sd_at(i)] * parameters[sd_at(i)];
      regime.intercept = parameters[i] - centre;
      if (mar) {
        set_mar(i, parameters, regime);
      } else {
        set_marma(i, parameters, regime);
      }
      regime.a = regime.b - regime.h;
    }
    return !stationary || solve_moments(&Regime::b, lyapunov_, initial_cov);
  }

  // Whether, given the data, the state forgets its past in mean square. If not,
  // merging old histories is no longer accurate.
  bool invertible() const {
    arma::mat system, moments;
    return solve_moments(&Regime::a, system, moments);
  }

  // The gradient in the flat parameters, from that in the regimes and the
  // initial covariance. Standard deviations and weights count by their
  // logarithms, and MAR's intercepts are held at the centre.
  void chain(std::vector<Regime> slopes, const arma::mat& initial_slope,
             double* out) const {
    if (stationary) chain_stationary(initial_slope, slopes);
    for (Index i = 0; i < count; ++i) {
      const Regime& slope = slopes[i];
      out[i] = slope.intercept + (mar ? slope.d[lags - 1] : 0);
      for (Index j = 0; j < ar_order; ++j) {
        out[ar_at(i, j)] =
            mar ? slope.z[lags - 1 - j] : slope.b[j] + slope.h[j];
      }
      for (Index j = 0; j < ma_order; ++j) out[ma_at(i, j)] = slope.h[j];
      out[sd_at(i)] = 2 * each[i].variance * slope.variance;
      out[weight_at(i)] = slope.log_weight;
    }
  }

  // A copy whose state has one more entry, which S leaves in place. With
  // `capture`, that entry takes on the value of y.
  Regimes with_memory(bool capture) const {
    Regimes result = *this;
    result.size = lags + 1;
    for (Regime& regime : result.each) {
      for (arma::vec* x :
           {&regime.z, &regime.b, &regime.h, &regime.d, &regime.a}) {
        x->resize(result.size);
      }
      regime.b[lags] = regime.h[lags] = capture ? 1 : 0;
      regime.d[lags] = capture ? regime.intercept : 0;
    }
    return result;
  }

  // S + feedback z'.
  arma::mat dynamics(const Regime& regime, const arma::vec& feedback) const {
    arma::mat result = feedback * regime.z.t();
    for (Index j = 1; j < lags; ++j) result.at(j - 1, j) += 1;
    return result;
  }

  Index count, ar_order, ma_order, lags, size;
  bool mar;
  double centre;
  std::vector<Regime> each;
  // For MARMA. If `stationary`, the covariance follows from the parameters.
  arma::vec initial_mean;
  arma::mat initial_cov;
  bool stationary = false;

 private:
  void set_mar(Index i, const arma::vec& parameters, Regime& regime) const {
    double total = -1;
    for (Index j = 0; j < ar_order; ++j) {
      total += regime.z[lags - 1 - j] = parameters[ar_at(i, j)];
    }
    regime.intercept = parameters[i] + total * centre;
    regime.b[lags - 1] = regime.h[lags - 1] = 1;
    regime.d[lags - 1] = regime.intercept;
  }

  void set_marma(Index i, const arma::vec& parameters, Regime& regime) const {
    regime.z[0] = 1;
    for (Index j = 0; j < lags; ++j) {
      regime.b[j] = j < ar_order ? parameters[ar_at(i, j)] : 0;
      regime.h[j] = regime.b[j] + (j < ma_order ? parameters[ma_at(i, j)] : 0);
    }
  }

  // Solves P = E(A P A' + variance h h'), with A's feedback as given. A
  // solution means something just when the same equation, with the identity as
  // its noise, has a positive definite one.
  bool solve_moments(arma::vec Regime::*feedback, arma::mat& system,
                     arma::mat& moments) const {
    system.eye(lags * lags, lags * lags);
    arma::mat noises(lags * lags, 2, arma::fill::zeros);
    noises.col(1) = arma::vectorise(arma::eye(lags, lags));
    for (const Regime& regime : each) {
      const double weight = std::exp(regime.log_weight);
      const arma::mat t = dynamics(regime, regime.*feedback);
      system -= weight * arma::kron(t, t);
      noises.col(0) +=
          weight * regime.variance * arma::kron(regime.h, regime.h);
    }
    arma::mat solution;
    if (!solve_square(system, noises, solution)) return false;
    moments = arma::symmatl(arma::reshape(solution.col(0), lags, lags));
    return Ldl(arma::reshape(solution.col(1), lags, lags)).pivots.min() > 0;
  }

  void chain_stationary(const arma::mat& initial_slope,
                        std::vector<Regime>& slopes) const {
    arma::mat pull;
    if (!solve_square(lyapunov_.t(), arma::vectorise(initial_slope), pull)) {
      return;
    }
    pull.reshape(lags, lags);
    for (Index i = 0; i < count; ++i) {
      const Regime& regime = each[i];
      const double weight = std::exp(regime.log_weight);
      const arma::mat t = dynamics(regime, regime.b);
      const arma::mat by_t = pull * t * initial_cov;
      const arma::vec by_h = pull * regime.h;
      const double noise = arma::dot(regime.h, by_h);
      slopes[i].b += 2 * weight * by_t.col(0);
      slopes[i].h += 2 * weight * regime.variance * by_h;
      slopes[i].variance += weight * noise;
      slopes[i].log_weight +=
          weight * (arma::accu(by_t % t) + regime.variance * noise);
    }
  }

  arma::mat lyapunov_;
};

}  // namespace latentts

#endif

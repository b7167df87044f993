// A linear Gaussian state-space model for each regime.
#ifndef LATENTTS_SWITCHING_MATRIX_SYSTEM_H
#define LATENTTS_SWITCHING_MATRIX_SYSTEM_H

#include <array>
#include <utility>
#include <vector>

#include "core/require.h"
#include "sparse/stationary_law.h"

namespace latentts {

struct MatrixShape {
  Index count, states, series;
  // The columns of the noise's loading, or zero if the state has none.
  Index shocks;
  Index inputs;
  // For a vector autoregression, the rows that give its state; else -1.
  int lags;
};

// With u a one and then the inputs at time t, the regime there gives
//
//   x[t] = transition x[t-1] + state_effects u + loading N(0, shock_cov)
//   y[t] = observation x[t] + obs_effects u + N(0, obs_cov).
//
// A gradient has the same shape.
struct RegimeMatrices {
  explicit RegimeMatrices(MatrixShape shape)
      : transition(shape.states, shape.states),
        state_effects(shape.states, 1 + shape.inputs),
        loading(shape.states, shape.shocks),
        shock_cov(shape.shocks > 0 ? shape.shocks : shape.states,
                  shape.shocks > 0 ? shape.shocks : shape.states),
        observation(shape.series, shape.states),
        obs_effects(shape.series, 1 + shape.inputs),
        obs_cov(shape.series, shape.series),
        state_cov(shape.states, shape.states) {
    clear();
  }

  // Those that R gives, in its order.
  std::array<arma::mat*, 7> arrays() {
    return {&transition,  &state_effects, &loading, &shock_cov,
            &observation, &obs_effects,   &obs_cov};
  }
  void clear() {
    for (arma::mat* x : arrays()) std::fill(x->begin(), x->end(), 0.0);
    std::fill(state_cov.begin(), state_cov.end(), 0.0);
  }

  arma::mat transition, state_effects, loading, shock_cov;
  arma::mat observation, obs_effects, obs_cov;
  // That of the loaded shocks.
  arma::mat state_cov;
};

inline bool is_semidefinite(const arma::mat& cov) {
  const Ldl factor(cov);
  const arma::mat root = factor.root();
  const arma::mat again = root * root.t();
  for (Index j = 0; j < cov.n_cols; ++j) {
    for (Index i = j; i < cov.n_rows; ++i) {
      const double size = std::sqrt(cov.at(i, i)) * std::sqrt(cov.at(j, j));
      if (!(std::abs(again.at(i, j) - cov.at(i, j)) <= 1e-6 * size))
        return false;
    }
  }
  return true;
}

// Every entry of every regime's arrays is a constant or one flat parameter.
class MatrixSystem : public MatrixShape {
 public:
  // `places` count from one, and are zero for a constant in `values`.
  MatrixSystem(MatrixShape shape, const arma::vec& values, arma::uvec places)
      : MatrixShape(shape),
        each(count, RegimeMatrices(shape)),
        places_(std::move(places)) {
    Index size = 0;
    for (const arma::mat* x : each[0].arrays()) size += x->n_elem;
    require(values.n_elem == count * size && places_.n_elem == values.n_elem,
            "size of the regimes' matrices");
    each_entry(each, [&](double& entry, Index at) { entry = values[at]; });
  }

  Index n_parameters() const { return places_.max(); }

  // Returns false if a stationary initial law is wanted and there is none.
  bool set(const arma::vec& parameters) {
    each_entry(each, [&](double& entry, Index at) {
      if (places_[at] != 0) entry = parameters[places_[at] - 1];
    });
    for (RegimeMatrices& x : each) {
      x.state_cov = x.shock_cov;
      if (shocks > 0)
        x.state_cov = arma::symmatl(x.loading * x.shock_cov * x.loading.t());
    }
    if (!stationary) return true;
    powers_ = PowerSums(Rows::of_columns(each[0].transition.t()));
    if (!powers_.stable()) return false;
    initial_mean = powers_.mean(each[0].state_effects.col(0));
    initial_cov = arma::symmatl(
        powers_.covariance(Rows::of_columns(each[0].state_cov)).as_columns());
    return true;
  }

  // Adds to `slopes` what the stationary law makes of the gradient in it.
  void add_stationary(const double* first_slope,
                      std::vector<RegimeMatrices>& slopes) const {
    const PowerSums back = powers_.adjoint();
    const arma::vec by_push = back.mean(arma::vec(first_slope + 1, states));
    const arma::mat by_cov(first_slope + 1 + states, states, states);
    const arma::mat pull =
        back.covariance(Rows::of_columns(by_cov)).as_columns();
    const arma::mat moved = each[0].transition * initial_cov;
    slopes[0].state_effects.col(0) += by_push;
    slopes[0].transition += by_push * initial_mean.t() + 2 * pull * moved;
    slopes[0].state_cov += pull;
  }

  // Moves `slopes` into the gradient in the flat parameters.
  void gather(std::vector<RegimeMatrices>& slopes, arma::vec& out) const {
    for (Index k = 0; k < count; ++k) {
      RegimeMatrices& slope = slopes[k];
      if (shocks == 0) {
        std::copy_n(slope.state_cov.begin(), states * states,
                    slope.shock_cov.begin());
        continue;
      }
      const arma::mat half = slope.state_cov * each[k].loading;
      slope.loading = 2 * half * each[k].shock_cov;
      slope.shock_cov = each[k].loading.t() * half;
    }
    each_entry(slopes, [&](double& entry, Index at) {
      if (places_[at] != 0) out[places_[at] - 1] += entry;
    });
    for (RegimeMatrices& slope : slopes) slope.clear();
  }

  // Calls `visit(place)` for each parameter in one column of an array.
  template <class Visit>
  void each_place(arma::mat RegimeMatrices::*array, Index column,
                  const Visit& visit) {
    Index at = 0;
    for (Index k = 0; k < count; ++k) {
      for (const arma::mat* x : each[k].arrays()) {
        for (Index i = 0; x == &(each[k].*array) && i < x->n_rows; ++i) {
          const Index place = places_[at + column * x->n_rows + i];
          if (place != 0) visit(place - 1);
        }
        at += x->n_elem;
      }
    }
  }

  // A copy whose state has `series` more entries, which never move.
  MatrixSystem with_memory() const {
    MatrixSystem wider = *this;
    const Index n = wider.states = states + series;
    for (RegimeMatrices& x : wider.each) {
      x.transition.resize(n, n);
      for (Index j = states; j < n; ++j) x.transition.at(j, j) = 1;
      x.state_effects.resize(n, 1 + inputs);
      x.state_cov.resize(n, n);
      x.observation.resize(series, n);
    }
    return wider;
  }

  std::vector<RegimeMatrices> each;
  // The law of the state at the first row, with zeros where it is diffuse. If
  // `stationary`, it follows from the first regime.
  arma::vec initial_mean;
  arma::mat initial_cov;
  bool stationary = false;
  std::vector<Index> diffuse;
  // Whether the likelihood conditions on the values that pin those states.
  bool conditional = false;

 private:
  template <class Visit>
  static void each_entry(std::vector<RegimeMatrices>& regimes,
                         const Visit& visit) {
    Index at = 0;
    for (RegimeMatrices& regime : regimes) {
      for (arma::mat* x : regime.arrays()) {
        for (double& entry : *x) visit(entry, at++);
      }
    }
  }

  arma::uvec places_;
  PowerSums powers_;
};

}  // namespace latentts

#endif

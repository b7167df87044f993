// A linear Gaussian state-space model, with its covariances factored.
#ifndef LATENTTS_LGSSM_SYSTEM_H
#define LATENTTS_LGSSM_SYSTEM_H

#include <algorithm>
#include <array>

#include "core/small_algebra.h"
#include "lgssm/natural_scales.h"

namespace latentts {

// These match `limits$hidden`, `limits$dimension` and `limits$forward_states`
// in R.
constexpr Index kMaxHidden = 800;
constexpr Index kMaxDimension = 200;
constexpr Index kMaxForwardStates = 30;

// The numbers of states and of series: `N` and `R`, or zero for sizes known
// only at run time.
template <Index N, Index R>
struct Sizes {
  static constexpr bool kFixed = N != 0;
  static constexpr Index kStates = kFixed ? N : kMaxHidden;
  static constexpr Index kSeries = kFixed ? R : kMaxDimension;
  Index states;
  Index series;
  LATENTTS_INLINE Index n() const { return kFixed ? N : states; }
  LATENTTS_INLINE Index r() const { return kFixed ? R : series; }
};

// Calls `kernel(n, r)` with common sizes as constants, and zeros for the rest.
template <class Kernel>
auto with_sizes(Index n, Index r, const Kernel& kernel) {
  if (n == 1 && r == 1) return kernel(Constant<1>{}, Constant<1>{});
  if (n == 2 && r == 1) return kernel(Constant<2>{}, Constant<1>{});
  if (n == 2 && r == 2) return kernel(Constant<2>{}, Constant<2>{});
  return kernel(Constant<0>{}, Constant<0>{});
}

// A row for each time and a column for each series; NaN is missing.
struct Observations {
  const double* values;
  Index rows;
  // Known regressors, intercepts included: row t of the first enters the move
  // out of time t, and of the second the observation at t.
  Block state_inputs, obs_inputs;
  double operator()(Index t, Index i) const { return values[i * rows + t]; }
};

// A matrix that is constant, or has a slice for each time.
struct Slices {
  arma::cube values;
  // Its place among the flat parameters, which hold only constant matrices.
  Index offset = 0;

  bool varies() const { return values.n_slices > 1; }
  Index slice(Index t) const { return std::min(t, values.n_slices - 1); }
  const double* at(Index t) const { return values.slice_memptr(slice(t)); }
  arma::mat matrix(Index t) const {
    return {at(t), values.n_rows, values.n_cols};
  }
};

// out += sign * effect * (row t of the inputs)
LATENTTS_INLINE void add_inputs(const Slices& effect, Block inputs, Index t,
                                double sign, Index size, double* out) {
  for (Index j = 0; j < inputs.columns; ++j) {
    const double* column = effect.values.memptr() + j * size;
    for (Index i = 0; i < size; ++i) out[i] += sign * inputs(t, j) * column[i];
  }
}

struct Covariance : Slices {
  arma::cube lower;
  arma::mat pivots;

  void factor() {
    if (lower.is_empty()) {
      lower.set_size(arma::size(values));
      pivots.set_size(values.n_rows, values.n_slices);
    }
    for (Index t = 0; t < values.n_slices; ++t) {
      factor_ldl(at(t), values.n_rows, lower.slice_memptr(t), pivots.colptr(t));
    }
  }
  const double* lower_at(Index t) const { return lower.slice_memptr(slice(t)); }
  const double* pivots_at(Index t) const { return pivots.colptr(slice(t)); }
};

// A rotation by half a turn has sin(pi), or 1.2e-16, off its diagonal. That
// would show a diffuse state to the data, as a faint regressor does.
inline void clear_half_turns(arma::cube& f) {
  for (Index t = 0; t < f.n_slices; ++t) {
    for (Index j = 0; j < f.n_cols; ++j) {
      for (Index i = 0; i < j; ++i) {
        if (f.at(i, j, t) == -f.at(j, i, t) &&
            std::abs(f.at(i, j, t)) < 1e-14 * std::abs(f.at(i, i, t))) {
          f.at(i, j, t) = f.at(j, i, t) = 0;
        }
      }
    }
  }
}

class System {
 public:
  // `arrays` come in the order of the fields below. Diffuse states have no
  // variance in `initial_cov`.
  System(const std::array<arma::cube, 8>& arrays, arma::uvec diffuse_states,
         bool conditional_likelihood, bool stacked_slices)
      : diffuse(std::move(diffuse_states)),
        conditional(conditional_likelihood),
        stacked(stacked_slices) {
    const std::array<Slices*, 8> all = matrices();
    for (Index i = 0; i < all.size(); ++i) {
      all[i]->values = arrays[i];
      all[i]->offset = n_parameters;
      if (all[i]->varies()) {
        varies = true;
      } else {
        n_parameters += arrays[i].n_elem;
      }
    }
    state_cov.factor();
    obs_cov.factor();
    prepare_start();
  }

  Index states() const { return transition.values.n_rows; }
  Index series() const { return observation.values.n_rows; }

  // The slice of a sequence's first time.
  Index first_slice(Span sequence) const {
    return stacked ? sequence.begin : 0;
  }

  void set(const arma::vec& parameters, bool with_initial = true) {
    const auto copy = [&](Slices& matrix) {
      if (matrix.varies()) return false;
      double* to = matrix.values.memptr();
      const double* from = parameters.memptr() + matrix.offset;
      for (Index i = 0; i < matrix.values.n_elem; ++i) to[i] = from[i];
      return true;
    };
    copy(transition);
    copy(state_effect);
    copy(observation);
    copy(obs_effect);
    if (copy(state_cov)) state_cov.factor();
    if (copy(obs_cov)) obs_cov.factor();
    if (!with_initial) return;
    copy(initial_mean);
    copy(initial_cov);
    prepare_start();
  }

  // Each effect holds the coefficients of its equation's inputs.
  Slices transition, state_effect, observation, obs_effect;
  Covariance state_cov, obs_cov;
  Slices initial_mean;
  Covariance initial_cov;
  // The diffuse states, and if there are any, every state's natural scale.
  arma::uvec diffuse;
  arma::vec scales;
  // Whether the transition may shrink one of those.
  bool shrinks = false;
  // Whether the likelihood conditions on the values that first pin them down.
  bool conditional;
  // Whether slices follow the stacked rows, or each sequence's own times.
  bool stacked;
  bool varies = false;
  Index n_parameters = 0;

 private:
  void prepare_start() {
    initial_cov.factor();
    if (diffuse.is_empty()) return;
    clear_half_turns(transition.values);
    shrinks = transition.varies() ||
              !(std::abs(arma::det(transition.matrix(0))) > 0.999);
    scales = natural_scales(transition.values, observation.values,
                            state_cov.values, obs_cov.values);
  }

  std::array<Slices*, 8> matrices() {
    return {&transition, &state_effect, &observation,  &obs_effect,
            &state_cov,  &obs_cov,      &initial_mean, &initial_cov};
  }
};

}  // namespace latentts

#endif

// The statistics of a state-space model: three regressions' moments.
#ifndef LATENTTS_LGSSM_MOMENTS_H
#define LATENTTS_LGSSM_MOMENTS_H

#include <array>

#include "lgssm/kalman_step.h"

namespace latentts {

// Each equation has the summed second moments of (1, regressors, responses).
// The regressors are the state less a `centre`, then any inputs; the initial
// law has none. The responses are the equation's noise under the current
// parameters, so nothing is lost when the data dwarf it. Where parameters
// change while moments accumulate, or raw sums are wanted, they are `levels`
// instead: the next state or the observation, less its own centre.
class MomentLayout {
 public:
  enum Equation { kState, kObservation, kInitial, kEquations };

  MomentLayout(const System& system, Observations y)
      : centre(system.states(), arma::fill::zeros),
        obs_centre(system.series(), arma::fill::zeros),
        n_(system.states()),
        r_(system.series()),
        inputs_{y.state_inputs, y.obs_inputs} {}

  Index regressors(Index equation) const {
    return equation == kInitial ? 0 : n_ + inputs_[equation].columns;
  }
  Index n_inputs() const { return inputs_[0].columns + inputs_[1].columns; }
  // Writes row t's inputs: the state's, then the observation's.
  void write_inputs(Index t, double* out) const {
    for (const Block& inputs : inputs_) {
      for (Index j = 0; j < inputs.columns; ++j) *out++ = inputs(t, j);
    }
  }
  Index responses(Index equation) const {
    return equation == kObservation ? r_ : n_;
  }
  Index order(Index equation) const {
    return 1 + regressors(equation) + responses(equation);
  }
  Index offset(Index equation) const {
    Index total = 0;
    for (Index k = 0; k < equation; ++k) total += order(k) * order(k);
    return total;
  }
  Index size() const { return offset(kEquations); }

  // The place of an equation's variable among a step's tracked rows, which the
  // constant and the inputs follow.
  Index tracked(Index equation, Index variable) const {
    if (variable == 0) return 3 * n_ + r_;
    if (variable <= regressors(equation)) {
      if (variable <= n_) return 2 * n_ + r_ + variable - 1;
      return 2 * n_ + r_ + variable +
             (equation == kState ? 0 : inputs_[0].columns);
    }
    const std::array<Index, kEquations> first = {n_, 2 * n_, 0};
    return first[equation] + variable - 1 - regressors(equation);
  }

  // Turns a step's noise rows into levels, where those are wanted.
  template <Index N, Index R>
  void prepare(const System& system, Index slice,
               KalmanStep<N, R>& step) const {
    if (levels[kState]) {
      step.add_state_rows(system.transition.at(slice), step.u_row(), n_);
    }
    if (levels[kObservation]) {
      step.add_state_rows(system.observation.at(slice), step.v_row(), r_);
    }
  }

  // Adds what the predicted `mean` contributes to the tracked rows.
  template <Index N, Index R>
  LATENTTS_INLINE void shift(Sizes<N, R> sizes, const System& system, Index t,
                             Index slice, const double* mean,
                             double* rows) const {
    constexpr bool kFixed = N != 0;
    const Index n = sizes.n();
    const Index r = sizes.r();
    repeat<kFixed>(0, n, [&](Index i) LATENTTS_KERNEL {
      rows[2 * n + r + i] += mean[i] - centre[i];
    });
    const auto add_level = [&](const double* map, const arma::vec& origin,
                               Index first, Index count) LATENTTS_KERNEL {
      repeat<kFixed>(0, count, [&](Index i) LATENTTS_KERNEL {
        double level = -origin[i];
        repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
          level += map[j * count + i] * mean[j];
        });
        rows[first + i] += level;
      });
    };
    if (levels[kState]) add_level(system.transition.at(slice), centre, n, n);
    if (levels[kObservation]) {
      add_level(system.observation.at(slice), obs_centre, 2 * n, r);
    }
    if (n_inputs() == 0 || !(levels[kState] || levels[kObservation])) return;
    double push[Sizes<N, R>::kStates + Sizes<N, R>::kSeries] = {};
    if (levels[kState])
      add_inputs(system.state_effect, inputs_[0], t, 1, n, push);
    if (levels[kObservation]) {
      add_inputs(system.obs_effect, inputs_[1], t, 1, r, push + n);
    }
    add_scaled<kFixed>(0, n + r, 1, push, rows + n);
  }

  // Turns the initial moments of z into those of the state less its mean.
  void finish_initial(const System& system, double* statistics) const {
    arma::mat moments(statistics + offset(kInitial), n_ + 1, n_ + 1, false,
                      true);
    arma::mat map = arma::eye(n_ + 1, n_ + 1);
    map.submat(1, 1, n_, n_) =
        arma::mat(system.initial_cov.lower_at(0), n_, n_);
    moments = arma::symmatl(map * moments * map.t());
  }

  std::array<bool, kEquations> levels{};
  arma::vec centre, obs_centre;

 private:
  Index n_, r_;
  std::array<Block, 2> inputs_;
};

// A route to the moments. Each thread needs its own.
class MomentSource {
 public:
  virtual ~MomentSource() = default;
  // Adds one sequence's moments to `statistics`; returns its log-likelihood.
  virtual double add(Span sequence, Index threads, double* statistics) = 0;
  // Each series' least innovation variance, which the caller may reset.
  virtual arma::vec& least_variance() = 0;
};

}  // namespace latentts

#endif

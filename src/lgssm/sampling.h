// Random paths: from the model, and from the posterior.
#ifndef LATENTTS_LGSSM_SAMPLING_H
#define LATENTTS_LGSSM_SAMPLING_H

#include "lgssm/state_estimates.h"

namespace latentts {

// Adds `loading` (size by count, by columns `stride` apart) times independent
// normals with the given variances.
template <class Normal>
void add_noise(const double* loading, Index size, Index stride,
               const double* variances, Index count, const Normal& normal,
               double* out) {
  for (Index j = 0; j < count; ++j) {
    if (variances[j] == 0) continue;
    add_scaled<false>(0, size, std::sqrt(variances[j]) * normal(),
                      loading + j * stride, out);
  }
}

// Follows the smoother's forward pass. `paths` is times by states by draws.
template <class Normal>
void sample_posterior(AnySmoother& smoother, const Normal& normal,
                      arma::cube& paths) {
  const KalmanStep<0, 0>& step = smoother.step;
  const Index n = smoother.n();
  const Index m = smoother.cov.size();
  const StartLaw last = smoother.filter.next_law();
  const arma::vec ones(n, arma::fill::ones);
  arma::mat z(n, paths.n_slices);
  for (Index draw = 0; draw < paths.n_slices; ++draw) {
    for (Index i = 0; i < n; ++i) {
      z.at(i, draw) =
          last.mean[i] + std::sqrt(smoother.filter.next.variance[i]) * normal();
    }
    add_noise(last.wide.memptr(), n, n, ones.memptr(), last.wide.n_cols, normal,
              z.colptr(draw));
  }
  arma::vec tracked(m);
  smoother.each_stretch([&](Span stretch) {
    for (Index t = stretch.end(); t-- > stretch.begin;) {
      for (Index draw = 0; draw < paths.n_slices; ++draw) {
        smoother.tracked_mean(t, z.colptr(draw), tracked.memptr());
        add_noise(&step.remainder.at(step.z_row(), 0), m, step.rows(),
                  step.source_variance.memptr(), step.sources(), normal,
                  tracked.memptr());
        if (step.start_terms.n_cols > 1) {
          add_noise(&step.start_terms.at(step.z_row(), 1), m, step.rows(),
                    ones.memptr(), step.start_terms.n_cols - 1, normal,
                    tracked.memptr());
        }
        for (Index i = 0; i < n; ++i) {
          z.at(i, draw) = tracked[i];
          paths.at(t, i, draw) = smoother.predicted(t)[i] + tracked[m - n + i];
        }
      }
      poll_interrupt();
    }
  });
}

// A diffuse state starts at its mean.
template <class Normal>
void simulate_sequence(const System& system, Span sequence, Index slice,
                       const Normal& normal, Block state_inputs,
                       Block obs_inputs, Block states, Block y) {
  const Index n = system.states();
  const auto apply = [&](const Slices& map, const Covariance& noise, Index at,
                         const arma::vec& from, arma::vec& to) {
    to.zeros();
    for (Index j = 0; j < from.n_elem; ++j) {
      add_scaled<false>(0, to.n_elem, from[j], map.at(at) + j * to.n_elem,
                        to.memptr());
    }
    add_noise(noise.lower_at(at), to.n_elem, to.n_elem, noise.pivots_at(at),
              to.n_elem, normal, to.memptr());
  };
  arma::vec state(n), next(n), seen(system.series());
  apply(system.initial_mean, system.initial_cov, 0, arma::ones(1), state);
  for (Index t = sequence.begin; t < sequence.end(); ++t, ++slice) {
    apply(system.observation, system.obs_cov, slice, state, seen);
    add_inputs(system.obs_effect, obs_inputs, t, 1, seen.n_elem, seen.memptr());
    for (Index i = 0; i < n; ++i) states(t, i) = state[i];
    for (Index i = 0; i < seen.n_elem; ++i) y(t, i) = seen[i];
    apply(system.transition, system.state_cov, slice, state, next);
    add_inputs(system.state_effect, state_inputs, t, 1, n, next.memptr());
    state = next;
    if (t % 256 == 0) poll_interrupt();
  }
}

}  // namespace latentts

#endif

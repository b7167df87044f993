// Predictions of the observations, and residuals from them.
#ifndef LATENTTS_LGSSM_INNOVATIONS_H
#define LATENTTS_LGSSM_INNOVATIONS_H

#include "lgssm/state_estimates.h"

namespace latentts {

// Each of these follows the smoother's forward pass over one sequence.

// The mean and variance of each entry given the past. The variance is infinite
// where a diffuse start still matters.
inline void predict_observations(const System& system, Observations y,
                                 AnySmoother& smoother, Block mean,
                                 Block variance) {
  smoother.each_stretch([&](Span stretch) {
    const Spread<0>& spread = smoother.filter.spread;
    const Index slice = smoother.slice(stretch.begin);
    const arma::mat g = system.observation.matrix(slice);
    arma::mat loading = g * spread.lower;
    const arma::mat bound = arma::abs(g) * arma::abs(spread.lower);
    loading(arma::find(arma::abs(loading) <= 1e-11 * bound)).zeros();
    loading = arma::square(loading);
    const arma::vec finite =
        loading * spread.variance + system.obs_cov.matrix(slice).diag();
    const arma::vec infinite = loading * spread.diffuse;
    for (Index t = stretch.begin; t < stretch.end(); ++t) {
      for (Index i = 0; i < g.n_rows; ++i) {
        double sum = 0;
        for (Index j = 0; j < g.n_cols; ++j) {
          sum += g.at(i, j) * smoother.predicted(t)[j];
        }
        for (Index j = 0; j < y.obs_inputs.columns; ++j) {
          sum += system.obs_drive.values.at(i, j, 0) * y.obs_inputs(t, j);
        }
        mean(t, i) = sum;
        variance(t, i) = finite[i];
        if (infinite[i] > 0) variance(t, i) = kInfinity;
      }
    }
  });
}

// Each entry standardised given the past and the entries before it. This and
// the next leave `out` alone where there is no such residual.
inline void sequential_residuals(AnySmoother& smoother, Block out) {
  smoother.each_stretch([&](Span stretch) {
    for (Index i = 0; i < smoother.r(); ++i) {
      const double scale = std::sqrt(smoother.step.precision[i]);
      for (Index t = stretch.begin; scale > 0 && t < stretch.end(); ++t) {
        out(t, i) = smoother.innovation(t)[i] * scale;
      }
    }
  });
}

// Each entry standardised given all the others. That is its slope in the
// log-likelihood over the root of its curvature, which de Jong's backward
// recursion gives for all entries at once.
inline void deletion_residuals(const System& system, AnySmoother& smoother,
                               Block out) {
  const Index n = smoother.n();
  const Index r = smoother.r();
  const KalmanStep<0, 0>& step = smoother.step;
  arma::vec slope(n, arma::fill::zeros);
  arma::mat curvature(n, n, arma::fill::zeros);
  smoother.each_stretch([&](Span stretch) {
    const Index slice = smoother.slice(stretch.begin);
    const arma::mat f = system.transition.matrix(slice);
    const arma::mat g = system.observation.matrix(slice);
    const arma::mat to_innovations =
        invert_unit_lower(step.coefficients.submat(0, 0, r - 1, r - 1));
    const arma::mat gain =
        step.coefficients.submat(r, 0, r + n - 1, r - 1) * to_innovations;
    const arma::mat weighted =
        to_innovations.t() * arma::diagmat(step.precision.head_rows(r));
    const arma::mat precision = weighted * to_innovations;
    const arma::mat onward = f - gain * g;
    for (Index t = stretch.end(); t-- > stretch.begin;) {
      const arma::vec pull =
          weighted * arma::vec(smoother.innovation(t), r) - gain.t() * slope;
      const arma::mat information = precision + gain.t() * curvature * gain;
      for (Index i = 0; i < r; ++i) {
        if (step.variance[i] + step.diffuse[i] > 0 && information(i, i) > 0) {
          out(t, i) = pull[i] / std::sqrt(information(i, i));
        }
      }
      slope = g.t() * pull + f.t() * slope;
      curvature = g.t() * precision * g + onward.t() * curvature * onward;
      if (t % 64 == 0) poll_interrupt();
    }
  });
}

}  // namespace latentts

#endif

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
  DiffuseStart start;
  smoother.each_stretch([&](Span stretch) {
    const Spread<0>& spread = smoother.filter.spread;
    const Index slice = smoother.slice(stretch.begin);
    const arma::mat g = system.observation.matrix(slice);
    arma::mat loading = g * spread.lower;
    const arma::mat bound = arma::abs(g) * arma::abs(spread.lower);
    loading(arma::find(arma::abs(loading) <= 1e-11 * bound)).zeros();
    smoother.recall_start(stretch.begin, start);
    const StartLaw law = start.law(spread.lower);
    const arma::vec offset = g * (spread.lower * law.mean);
    arma::vec total = arma::square(loading) * spread.variance +
                      system.obs_cov.matrix(slice).diag();
    if (start.active()) {
      total += arma::sum(arma::square(g * (spread.lower * law.wide)), 1);
      const arma::mat vague =
          vague_shifts(law.vague, spread.lower, spread.variance);
      const arma::umat seen =
          arma::abs(g * vague) > 1e-11 * arma::abs(g) * arma::abs(vague);
      total(arma::find(arma::sum(seen, 1))).fill(kInfinity);
    }
    for (Index t = stretch.begin; t < stretch.end(); ++t) {
      for (Index i = 0; i < g.n_rows; ++i) {
        double sum = offset[i];
        for (Index j = 0; j < g.n_cols; ++j) {
          sum += g.at(i, j) * smoother.predicted(t)[j];
        }
        for (Index j = 0; j < y.obs_inputs.columns; ++j) {
          sum += system.obs_effect.values.at(i, j, 0) * y.obs_inputs(t, j);
        }
        mean(t, i) = sum;
        variance(t, i) = total[i];
      }
    }
  });
}

// Each entry standardised given the past and the entries before it. This and
// the next leave `out` alone where there is no such residual.
inline void sequential_residuals(AnySmoother& smoother, Block out) {
  smoother.each_stretch([&](Span stretch) {
    for (Index i = 0; i < smoother.r(); ++i) {
      if (smoother.step.precision[i] == 0 ||
          (smoother.starting(stretch.begin) &&
           smoother.filter.start.spent[i] != 0)) {
        continue;
      }
      for (Index t = stretch.begin; t < stretch.end(); ++t) {
        out(t, i) = smoother.score(t, i);
      }
    }
  });
}

// A step as a linear map. Its inputs are the observations and what the filter
// carries: the predicted mean, then the responses of a diffuse start's
// regression. Its outputs are the scores and what is carried on.
struct LinearStep {
  // From within the smoother's `each_stretch`.
  LinearStep(const System& system, AnySmoother& smoother, Index t) {
    const Index n = smoother.n();
    const Index r = smoother.r();
    const Index slice = smoother.slice(t);
    KalmanStep<0, 0>& step = smoother.step;
    const arma::mat to_innovations =
        invert_unit_lower(step.coefficients.submat(0, 0, r - 1, r - 1));
    scores_by_y =
        arma::diagmat(arma::sqrt(step.precision.head_rows(r))) * to_innovations;
    gain = step.coefficients.submat(r, 0, r + n - 1, r - 1) * to_innovations;
    scores_by_carried.zeros(r, n);
    onward = system.transition.matrix(slice);
    if (smoother.starting(t)) {
      DiffuseStart start;
      smoother.recall_start(t, start);
      const Index k = start.held();
      start.fit.target = arma::eye(k, k + r);
      step.write_next(smoother.filter.next);
      start.advance(system, slice, smoother.filter.spread,
                    arma::join_rows(arma::zeros(r, k), to_innovations), false,
                    step, smoother.filter.next);
      const arma::mat carried = arma::join_cols(start.shift, start.fit.target);
      scores_by_y = start.scores.tail_cols(r);
      gain = arma::resize(gain, carried.n_rows, r) + carried.tail_cols(r);
      scores_by_carried =
          arma::join_rows(scores_by_carried, start.scores.head_cols(k));
      onward = arma::join_rows(arma::resize(onward, carried.n_rows, n),
                               carried.head_cols(k));
    }
    const arma::mat g = system.observation.matrix(slice);
    scores_by_carried.head_cols(n) -= scores_by_y * g;
    onward.head_cols(n) -= gain * g;
  }

  arma::mat scores_by_y, scores_by_carried, gain, onward;
};

// Each entry standardised given all the others. That is its slope in the
// log-likelihood over the root of its curvature, which de Jong's backward
// recursion gives for all entries at once.
inline void deletion_residuals(const System& system, AnySmoother& smoother,
                               Block out) {
  const Index r = smoother.r();
  const Index carried = smoother.n() + smoother.filter.start.held();
  arma::vec slope(carried, arma::fill::zeros);
  arma::mat curvature(carried, carried, arma::fill::zeros);
  arma::vec scores(r);
  smoother.each_stretch([&](Span stretch) {
    const LinearStep map(system, smoother, stretch.begin);
    const arma::vec own = arma::sum(arma::square(map.scores_by_y), 0).t();
    const arma::mat added = map.scores_by_carried.t() * map.scores_by_carried;
    // An entry that alone pins down some of a start has none, but for rounding.
    const double least = smoother.starting(stretch.begin) ? 1e-10 : 0;
    for (Index t = stretch.end(); t-- > stretch.begin;) {
      for (Index i = 0; i < r; ++i) scores[i] = smoother.score(t, i);
      const arma::vec pull =
          map.scores_by_y.t() * scores - map.gain.t() * slope;
      const arma::vec information =
          own + arma::sum(map.gain % (curvature * map.gain), 0).t();
      for (Index i = 0; i < r; ++i) {
        if (information[i] * smoother.step.variance[i] > least) {
          out(t, i) = pull[i] / std::sqrt(information[i]);
        }
      }
      slope = map.onward.t() * slope - map.scores_by_carried.t() * scores;
      curvature = added + map.onward.t() * curvature * map.onward;
      if (t % 64 == 0) poll_interrupt();
    }
  });
}

}  // namespace latentts

#endif

// Setiawaty and Kristina's estimator of a hidden Markov model (their section
// 4).
#ifndef LATENTTS_HMM_ELLIOTT_H
#define LATENTTS_HMM_ELLIOTT_H

#include "chain/forward_statistics.h"
#include "chain/markov.h"

namespace latentts {

// The paper updates each kind of parameter with the others at their old values,
// so its variances are taken about the old means.
inline void update_kinds_apart(const Emission& emission,
                               const MarkovChain& chain,
                               const double* statistics,
                               arma::vec& parameters) {
  const Index n = chain.states();
  const arma::vec old = parameters;
  for (Index at = 0; at + n <= chain.offset(); at += n) {
    const arma::span kind(at, at + n - 1);
    arma::uvec alone(old.n_elem, arma::fill::zeros);
    alone(kind) = chain.free()(kind);
    arma::vec updated = old;
    emission.maximise(statistics, alone, updated);
    parameters(kind) = updated(kind);
  }
}

// Probabilities that sum to one can't move apart. They are updated together, as
// in a stream that began at `start`.
inline void elliott_update(const Emission& emission, MarkovChain& chain,
                           const arma::vec& statistics, bool apart,
                           const arma::vec& start, arma::vec& parameters) {
  const arma::vec old = parameters;
  const double* own = &statistics[PassStatistics{chain.states()}.emission()];
  if (apart) {
    update_kinds_apart(emission, chain, own, parameters);
  } else if (!emission.maximise_running(own, chain.free(), {1, start.memptr()},
                                        parameters)) {
    parameters = old;
  }
  chain.share_out_rows(statistics, parameters);
  if (!chain.start_in_stationary_law(parameters)) parameters = old;
}

// For each length of the data in turn, filters under the current estimate from
// its stationary law, then updates. Column l of `path` gets the estimate and
// the state's filter. Returns the first impossible length, or zero.
template <class Report>
Index run_elliott(Emission& emission, MarkovChain& chain,
                  const arma::vec& start, bool apart, Index burn_in,
                  arma::mat& path, const Report& report) {
  constexpr Index kReportEvery = 64;
  const Index times = total_length(chain.sequences());
  path.set_size(start.n_elem + chain.states(), times);
  ForwardStatistics forward(emission, false);
  arma::vec statistics, parameters = start;
  for (Index length = 1; length <= times; ++length) {
    if (!parameters.is_finite()) return length;
    emission.set_running(parameters);
    const double loglik =
        forward_pass(forward, chain.sequences(), length,
                     &parameters[chain.offset()], true, statistics);
    if (!std::isfinite(loglik)) return length;
    if (length > burn_in)
      elliott_update(emission, chain, statistics, apart, start, parameters);
    path.col(length - 1) = arma::join_cols(parameters, forward.filter.probs);
    if (length % kReportEvery == 0) report(length);
  }
  return 0;
}

}  // namespace latentts

#endif

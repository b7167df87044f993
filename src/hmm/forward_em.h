// EM for a hidden Markov model with no backward pass.
#ifndef LATENTTS_HMM_FORWARD_EM_H
#define LATENTTS_HMM_FORWARD_EM_H

#include "hmm/baum_welch.h"
#include "hmm/forward_statistics.h"

namespace latentts {

class ForwardEm final : public BaumWelch {
 public:
  using BaumWelch::BaumWelch;

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ForwardEm>(*emission_, sequences_, free_,
                                       stationary_);
  }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) override {
    return expect_head(parameters, n_times(), false, statistics);
  }

  // Setiawaty and Kristina's section 4: for each length of the data in turn,
  // filter under the current estimate from its stationary law, then update.
  // Column l of `path` gets the estimate and the state's filter. Returns the
  // first impossible length, or zero.
  template <class Report>
  Index run_elliott(arma::vec parameters, Index burn_in, arma::mat& path,
                    const Report& report) {
    path.set_size(parameters.n_elem + n_, n_times());
    arma::vec statistics;
    for (Index length = 1; length <= n_times(); ++length) {
      if (!std::isfinite(expect_head(parameters, length, true, statistics))) {
        return length;
      }
      if (length > burn_in) elliott_update(statistics, parameters);
      path.col(length - 1) = arma::join_cols(parameters, forward_.filter.probs);
      if (length % 64 == 0) report(length);
    }
    return 0;
  }

 private:
  double expect_head(const arma::vec& parameters, Index rows, bool count_onward,
                     arma::vec& statistics) {
    if (!parameters.is_finite()) return -kInfinity;
    emission_->set_running(parameters);
    return forward_pass(forward_, sequences_, rows, &parameters[offset_],
                        count_onward, statistics);
  }

  // The paper updates each kind of parameter with the others at their old
  // values, so its variances are taken about the old means.
  void elliott_update(const arma::vec& statistics, arma::vec& parameters) {
    const arma::vec old = parameters;
    for (Index at = 0; at < offset_; at += n_) {
      const arma::span kind(at, at + n_ - 1);
      arma::uvec alone(free_.n_elem, arma::fill::zeros);
      alone(kind) = free_(kind);
      arma::vec updated = old;
      emission_->maximise(emission_statistics(statistics), alone, updated);
      parameters(kind) = updated(kind);
    }
    share_out_rows(&statistics[HmmStatistics{n_}.jumps()], parameters);
    if (!start_in_stationary_law(parameters)) parameters = old;
  }

  ForwardStatistics forward_{*emission_, false};
};

}  // namespace latentts

#endif

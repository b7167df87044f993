// EM with no backward pass.
#ifndef LATENTTS_HMM_FORWARD_EM_H
#define LATENTTS_HMM_FORWARD_EM_H

#include "chain/constant_chain.h"
#include "chain/forward_statistics.h"
#include "hmm/discrete_em.h"

namespace latentts {

class ForwardEm final : public DiscreteEm {
 public:
  ForwardEm(const Emission& emission, const ConstantChain& chain)
      : DiscreteEm(emission, chain) {}

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ForwardEm>(*emission_, constant_);
  }

 private:
  double e_step(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) override {
    emission_->set_running(parameters);
    const double loglik = forward_pass(forward_, chain_->sequences(), n_times(),
                                       constant_.as_markov(), false, sums_);
    // A mixture keeps only the emission's.
    if (std::isfinite(loglik)) statistics = sums_.tail(statistics.n_elem);
    return loglik;
  }

  ConstantChain& constant_ = static_cast<ConstantChain&>(*chain_);
  ForwardStatistics forward_{*emission_, false};
  arma::vec sums_;
};

}  // namespace latentts

#endif

// Viterbi training: EM's M-step on the single most probable path.
#ifndef LATENTTS_HMM_VITERBI_TRAINING_H
#define LATENTTS_HMM_VITERBI_TRAINING_H

#include <vector>

#include "chain/constant_chain.h"
#include "hmm/discrete_em.h"

namespace latentts {

class ViterbiTraining final : public DiscreteEm {
 public:
  ViterbiTraining(const Emission& emission, const ConstantChain& chain)
      : DiscreteEm(emission, chain) {}

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ViterbiTraining>(
        *emission_, static_cast<const ConstantChain&>(*chain_));
  }

  void restart() override {
    DiscreteEm::restart();
    path_.assign(n_times(), -1);
    previous_path_ = path_;
  }

  bool assigns_states() const override { return true; }
  bool assignment_repeated() const override { return path_ == previous_path_; }

 private:
  double e_step(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    emission_->set_parameters(parameters);
    path_.swap(previous_path_);
    if (!chain_->decode(*emission_, path_.data())) return -kInfinity;
    sums_.zeros(PassStatistics{n_}.emission() + emission_->n_statistics());
    for (const Span& sequence : chain_->sequences())
      count_path(sequence, sums_.memptr());
    // A mixture keeps only the emission's.
    statistics = sums_.tail(statistics.n_elem);
    return chain_->pass(*emission_, Pass::kFilter, threads, nullptr, {});
  }

  void count_path(Span sequence, double* statistics) {
    const PassStatistics layout{n_};
    statistics[path_[sequence.begin]] += 1;
    for (Index t = sequence.begin + 1; t < sequence.end(); ++t) {
      statistics[layout.jumps() + path_[t] * n_ + path_[t - 1]] += 1;
    }
    for_each_window(sequence, pacer_, [&](Span window) {
      weights_.head_rows(window.size).zeros();
      for (Index t = 0; t < window.size; ++t) {
        weights_.at(t, path_[window.begin + t]) = 1;
      }
      emission_->add_statistics(window, view(weights_),
                                statistics + layout.emission());
    });
  }

  Index n_ = emission_->states();
  arma::vec sums_;
  Pacer pacer_;
  arma::mat weights_ = arma::zeros(padded_rows(kWindow), n_);
  std::vector<int> path_, previous_path_;
};

}  // namespace latentts

#endif

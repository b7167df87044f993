// Viterbi training: Baum-Welch's M-step on the single most probable path.
#ifndef LATENTTS_HMM_VITERBI_TRAINING_H
#define LATENTTS_HMM_VITERBI_TRAINING_H

#include <vector>

#include "hmm/baum_welch.h"
#include "hmm/viterbi.h"

namespace latentts {

class ViterbiTraining final : public BaumWelch {
 public:
  using BaumWelch::BaumWelch;

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ViterbiTraining>(*emission_, sequences_, free_,
                                             stationary_);
  }

  void restart() override {
    BaumWelch::restart();
    path_.assign(n_times(), -1);
    previous_path_ = path_;
  }

  bool assigns_states() const override { return true; }
  bool assignment_repeated() const override { return path_ == previous_path_; }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    if (!set_parameters(parameters)) return -kInfinity;
    path_.swap(previous_path_);
    statistics.zeros();
    for (const Span& sequence : sequences_) {
      if (!viterbi_.decode(chain_, *emission_, sequence, path_.data())) {
        return -kInfinity;
      }
      count_path(sequence, statistics.memptr());
    }
    return passes_.run(chain_, *emission_, Pass::kFilter, threads, nullptr);
  }

 private:
  void count_path(Span sequence, double* statistics) {
    const HmmStatistics layout{n_};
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

  Viterbi viterbi_{n_};
  Pacer pacer_;
  arma::mat weights_ = arma::zeros(padded_rows(kWindow), n_);
  std::vector<int> path_, previous_path_;
};

}  // namespace latentts

#endif

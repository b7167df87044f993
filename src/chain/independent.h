// States drawn afresh at every time: a finite mixture.
#ifndef LATENTTS_CHAIN_INDEPENDENT_H
#define LATENTTS_CHAIN_INDEPENDENT_H

#include <vector>

#include "chain/constant_chain.h"
#include "chain/mixture_kernel.h"

namespace latentts {

// Parameters: the weights. It has no statistics of its own, since the
// emission's `observed` are the counts that it needs.
class IndependentChain final : public WeightsChain {
 public:
  explicit IndependentChain(const ChainSpec& spec) : WeightsChain(spec) {}

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<IndependentChain>(*this);
  }
  StatisticsLayout layout() const override { return {}; }
  RunningCounts running_counts() const override { return {simplices_, 0}; }
  bool has_memory() const override { return false; }
  StatisticsLayout count_layout() const override {
    return {StatisticsBlock::vector("counts", states())};
  }

  double expect(const Emission& emission, Index threads,
                arma::vec& statistics) override {
    const Index length = total_length(sequences());
    while (blocks_.size() < threads) {
      blocks_.emplace_back(std::min(kWindow, length), states());
    }
    logs_.resize(states());
    for (Index k = 0; k < states(); ++k) logs_[k] = {0, std::log(values()[k])};
    logliks_.zeros((length + kTask - 1) / kTask);
    sums_.zeros(emission.n_statistics(), logliks_.n_elem);
    parallel_for(logliks_.n_elem, threads, [&](Index task, Index worker) {
      const Index end = std::min(length, (task + 1) * kTask);
      const Block block = blocks_[worker].view();
      for (Index at = task * kTask; at < end; at += kWindow) {
        const Span span{at, std::min(kWindow, end - at)};
        logliks_[task] += posterior(emission, span, block);
        emission.add_statistics(span, block, sums_.colptr(task));
      }
    });
    statistics = arma::sum(sums_, 1);
    CompensatedSum loglik;
    for (const double term : logliks_) loglik.add(term);
    return loglik.value();
  }

 private:
  static constexpr Index kTask = 8 * kWindow;

  void write_markov(arma::vec& out) const override {
    const Index n = states();
    for (Index j = 0; j < n; ++j) std::fill_n(&out[j * n], n, values()[j]);
    out.tail(n) = values();
  }

  double posterior(const Emission& emission, Span span, Block block) const {
    const auto log_weights = [&](Index /*t*/) { return logs_.data(); };
    if (cases() != nullptr) {
      const Block weights{const_cast<double*>(values().memptr()), 1, states()};
      return weighted_posterior(emission, span, block, cases(), weights, 0,
                                log_weights);
    }
    const double log_scale = emission.scaled_densities(span, block);
    double loglik = 0;
    if (mixture_posterior(block, span.size, values().memptr(), loglik))
      return log_scale + loglik;
    return mixture_posterior_in_logs(emission, span, block, log_weights);
  }

  std::vector<LogWeight> logs_;
  // A slot for each task, and a block for each thread.
  arma::vec logliks_;
  arma::mat sums_;
  std::vector<AlignedBlock> blocks_;
};

inline const ChainKind independent_kind("independent",
                                        ChainKind::construct<IndependentChain>);

}  // namespace latentts

#endif

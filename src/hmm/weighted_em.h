// EM for sequences that each count some number of times.
#ifndef LATENTTS_HMM_WEIGHTED_EM_H
#define LATENTTS_HMM_WEIGHTED_EM_H

#include <memory>
#include <vector>

#include "hmm/discrete_em.h"

namespace latentts {

// An emission as a chain sees it whose own rows begin later.
class LaterRows final : public Emission {
 public:
  explicit LaterRows(const Emission& whole) : Emission(whole), whole_(whole) {}

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<LaterRows>(*this);
  }
  void set_parameters(const arma::vec& /*parameters*/) override {}
  void maximise(const double* /*statistics*/, const arma::uvec& /*free*/,
                arma::vec& /*parameters*/) const override {}
  bool observed(Index t) const override { return whole_.observed(first + t); }
  double log_densities(Span span, Block out) const override {
    return whole_.log_densities({first + span.begin, span.size}, out);
  }
  double scaled_densities(Span span, Block out) const override {
    return whole_.scaled_densities({first + span.begin, span.size}, out);
  }
  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    whole_.add_statistics({first + span.begin, span.size}, weights, statistics);
  }

  Index first = 0;

 private:
  const Emission& whole_;
};

// Statistics add, so each run of sequences with one weight has an E-step of its
// own, and no kernel need know of weights.
class WeightedEm final : public DiscreteEm {
 public:
  WeightedEm(const Emission& emission, const Chain& chain)
      : DiscreteEm(emission, chain) {
    const double* cases = chain.cases();
    for (const Span& sequence : chain.sequences()) {
      const double weight = cases[sequence.begin];
      if (runs_.empty() || runs_.back().weight != weight)
        runs_.push_back({sequence.begin, weight, {}, nullptr});
      Run& run = runs_.back();
      run.sequences.push_back({sequence.begin - run.first, sequence.size});
    }
    like_.sequences.clear();
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<WeightedEm>(*emission_, *chain_);
  }

  void restart() override {
    DiscreteEm::restart();
    for (Run& run : runs_) {
      if (run.chain) run.chain->restart();
    }
  }

 private:
  // The chains that keep their workspace from one step to the next.
  static constexpr Index kKept = 512;

  struct Run {
    Index first;
    double weight;
    Sequences sequences;
    std::unique_ptr<Chain> chain;
  };

  // A design's stride is taken for its length, so each run has a copy.
  std::unique_ptr<Chain> chain_for(const Run& run) const {
    ChainSpec spec = like_;
    spec.sequences = run.sequences;
    spec.cases = nullptr;
    const Index rows = total_length(run.sequences);
    arma::mat copies[2];
    Block* designs[] = {&spec.design, &spec.first_design};
    for (Index i = 0; i < 2; ++i) {
      const Block whole = *designs[i];
      if (whole.columns == 0) continue;
      copies[i].set_size(rows, whole.columns);
      for (Index j = 0; j < whole.columns; ++j)
        std::copy_n(&whole(run.first, j), rows, copies[i].colptr(j));
      *designs[i] = view(copies[i]);
    }
    return ChainKind::make(spec.kind, spec);
  }

  double e_step(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    emission_->set_parameters(parameters);
    LaterRows rows(*emission_);
    statistics.zeros();
    arma::vec own = statistics;
    CompensatedSum loglik;
    Index done = 0;
    for (Run& run : runs_) {
      if (run.weight == 0) continue;
      if (!run.chain) run.chain = chain_for(run);
      run.chain->set_parameters(parameters);
      rows.first = run.first;
      loglik.add(run.weight * run.chain->expect(rows, threads, own));
      if (!std::isfinite(loglik.value())) return -kInfinity;
      statistics += run.weight * own;
      chain_->pool(*run.chain, run.weight, done == 0);
      if (++done > kKept) run.chain.reset();
      pacer_.count(total_length(run.sequences));
    }
    return loglik.value();
  }

  ChainSpec like_ = chain_->spec();
  std::vector<Run> runs_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

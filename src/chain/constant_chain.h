// The base of the chains whose moves are constant, which have tuned kernels.
#ifndef LATENTTS_CHAIN_CONSTANT_CHAIN_H
#define LATENTTS_CHAIN_CONSTANT_CHAIN_H

#include <optional>

#include "chain/chain.h"
#include "chain/forward_backward.h"
#include "chain/split_solver.h"
#include "chain/split_viterbi.h"
#include "chain/viterbi.h"

namespace latentts {

class ConstantChain : public Chain {
 public:
  void set_parameters(const arma::vec& parameters) final {
    values_ = parameters.tail(parameters.n_elem - offset());
    stale_ = true;
  }

  // The chain as a Markov one: its transition matrix by columns, then its
  // initial law.
  const double* as_markov() {
    markov_.set_size(states() * (states() + 1));
    write_markov(markov_);
    return markov_.memptr();
  }

  // Worked out on demand, since a mixture's E-step has no use for them.
  const ConstantMoves& moves() final {
    if (!moves_) moves_.emplace(states());
    if (stale_) moves_->set(as_markov());
    stale_ = false;
    return *moves_;
  }

  double pass(const Emission& emission, Pass pass, Index threads,
              arma::vec* statistics, Block probs) final {
    if (pass == Pass::kSmooth || probs.data == nullptr) {
      const auto loglik = split_pass(emission, pass, statistics, probs);
      if (loglik) return *loglik;
    }
    if (!passes_) passes_.emplace(sequences(), emission);
    return passes_->run(moves(), emission, pass, threads, statistics, probs);
  }

  bool decode(const Emission& emission, int* path) final {
    return std::all_of(
        sequences().begin(), sequences().end(), [&](Span sequence) {
          if (SplitViterbi::suits(sequence, states())) {
            if (!split_viterbi_) split_viterbi_.emplace(states());
            if (split_viterbi_->decode(moves(), emission, sequence, path))
              return true;
          }
          if (!viterbi_) viterbi_.emplace(states());
          return viterbi_->decode(moves(), emission, sequence, path);
        });
  }

  StatisticsLayout layout() const override {
    return PassStatistics{states()}.layout();
  }
  void count_first(Index /*t*/, const double* law, double* statistics) final {
    add_scaled<false>(0, states(), 1, law, statistics);
  }
  void count_moves(Index /*t*/, const double* made, double* statistics) final {
    add_scaled<false>(0, states() * states(), 1, made,
                      statistics + PassStatistics{states()}.jumps());
  }
  void restart() final {
    if (passes_) passes_->restart();
  }
  double expect(const Emission& emission, Index threads,
                arma::vec& statistics) override {
    return pass(emission, Pass::kSmooth, threads, &statistics, {});
  }

 protected:
  using Chain::Chain;

  // The chain's own parameters, as last set.
  const arma::vec& values() const { return values_; }
  virtual void write_markov(arma::vec& out) const = 0;

 private:
  // Returns nothing if the sequences need `ForwardBackward`.
  std::optional<double> split_pass(const Emission& emission, Pass pass,
                                   arma::vec* statistics, Block probs) {
    if (!split_) {
      if (!SplitSolver::suits(sequences(), states())) return std::nullopt;
      split_.emplace(sequences(), states());
    }
    double* sums = nullptr;
    if (statistics != nullptr) {
      statistics->zeros(PassStatistics{states()}.emission() +
                        emission.n_statistics());
      sums = statistics->memptr();
    }
    double total = 0;
    for (const Span& sequence : sequences()) {
      const auto loglik =
          split_->solve(moves(), emission, pass, sequence, sums, probs);
      if (!loglik) return std::nullopt;
      total += *loglik;
    }
    return total;
  }

  arma::vec values_, markov_;
  bool stale_ = true;
  std::optional<ConstantMoves> moves_;
  std::optional<ForwardBackward> passes_;
  std::optional<SplitSolver> split_;
  std::optional<Viterbi> viterbi_;
  std::optional<SplitViterbi> split_viterbi_;
};

// A constant chain whose parameters are one vector of weights, and whose
// statistics start with each component's expected count.
class WeightsChain : public ConstantChain {
 public:
  void maximise(const arma::vec& statistics, arma::vec& parameters) final {
    share_out(
        simplices_[0], free(), [&](Index k) { return statistics[k]; },
        parameters);
  }

 protected:
  explicit WeightsChain(const ChainSpec& spec)
      : ConstantChain(spec, spec.states) {
    simplices_.push_back({offset(), states(), 1});
  }

  void write_slopes(const EmPoint& point, arma::vec& out) const final {
    out.tail(states()) = point.statistics.head(states());
  }
};

}  // namespace latentts

#endif

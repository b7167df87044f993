// One component for a whole sequence.
#ifndef LATENTTS_CHAIN_SEQUENCE_H
#define LATENTTS_CHAIN_SEQUENCE_H

#include "chain/constant_chain.h"

namespace latentts {

// Parameters: the weights, which are the initial law of a Markov chain that
// never leaves its first state.
class SequenceChain final : public WeightsChain {
 public:
  explicit SequenceChain(const ChainSpec& spec) : WeightsChain(spec) {}

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<SequenceChain>(*this);
  }

 private:
  void write_markov(arma::vec& out) const override {
    out.zeros();
    for (Index k = 0; k < states(); ++k) out[k * (states() + 1)] = 1;
    out.tail(states()) = values();
  }
};

inline const ChainKind sequence_kind("sequence",
                                     ChainKind::construct<SequenceChain>);

}  // namespace latentts

#endif

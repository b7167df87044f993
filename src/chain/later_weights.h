// The backward variables of a chain, in log space.
#ifndef LATENTTS_CHAIN_LATER_WEIGHTS_H
#define LATENTTS_CHAIN_LATER_WEIGHTS_H

#include <vector>

#include "core/log_weight.h"

namespace latentts {

// The likelihood of the later data from each state, up to a constant, going
// back from the end of a sequence.
class LaterWeights {
 public:
  explicit LaterWeights(Index states) : later_(states), law_(states) {}

  // Writes to a row of `out` the log of the law `earlier` given those data too.
  void condition(const LogWeight* earlier, Block out, Index row) {
    for (Index k = 0; k < out.columns; ++k) law_[k] = earlier[k] + later_[k];
    normalise(out.columns, law_.data());
    for (Index k = 0; k < out.columns; ++k) out(row, k) = law_[k].value();
  }

  // Takes in a time's log `density(j)`, and the weight `move(i, j)` into it.
  template <class Move, class Density>
  void recede(const Move& move, const Density& density) {
    const Index n = law_.size();
    for (Index j = 0; j < n; ++j) {
      law_[j] = later_[j] + LogWeight::of(density(j));
    }
    const LogWeight top = heaviest(n, [&](Index j) { return law_[j]; }).weight;
    for (LogWeight& weight : law_) weight = weight - top;
    for (Index i = 0; i < n; ++i) {
      later_[i] =
          total_weight(n, [&](Index j) { return move(i, j) + law_[j]; });
    }
  }

 private:
  std::vector<LogWeight> later_, law_;
};

}  // namespace latentts

#endif

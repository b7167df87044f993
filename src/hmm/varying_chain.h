// Questions to a chain whose transitions vary, in log space.
#ifndef LATENTTS_HMM_VARYING_CHAIN_H
#define LATENTTS_HMM_VARYING_CHAIN_H

#include "core/random.h"
#include "hmm/exact_viterbi.h"
#include "hmm/log_kernel.h"

namespace latentts {

// `log_moves` has a row for each time, and a column for each move into it, by
// origin and then destination. At the start of a sequence every origin has the
// initial law, so that the stacked sequences are one chain.
class VaryingChain {
 public:
  VaryingChain(const arma::mat& log_moves, const arma::mat& log_density)
      : moves_(log_moves),
        density_(log_density),
        n_(log_density.n_cols),
        rows_(log_density.n_rows),
        predicted_(n_, rows_),
        filtered_(n_, rows_) {}

  // Returns the first impossible row, counted from one, or zero.
  Index filter() {
    CompensatedSum total;
    for (Index t = 0; t < rows_; ++t) {
      for (Index j = 0; j < n_; ++j) {
        predicted_.colptr(t)[j] =
            total_weight(n_, [&](Index i) { return into(t, i, j); });
        filtered_.colptr(t)[j] = predicted_.at(j, t) + density(t, j);
      }
      const double term = normalise(n_, filtered_.colptr(t));
      if (!std::isfinite(term)) return t + 1;
      total.add(term);
      pacer_.count();
    }
    loglik = total.value();
    return 0;
  }

  // The methods below follow a `filter` that found the data possible.

  // Log state probabilities given the past, and perhaps the present and future.
  arma::mat log_weights(bool use_present, bool use_future) {
    arma::mat weights(rows_, n_);
    const LogLaws& earlier = use_present ? filtered_ : predicted_;
    LaterWeights later(n_);
    for (Index t = rows_; t-- > 0;) {
      later.condition(earlier.colptr(t), view(weights), t);
      if (use_future) {
        later.recede([&](Index i, Index j) { return move(t, i, j); },
                     [&](Index j) { return density_.at(t, j); });
      }
      pacer_.count();
    }
    return weights;
  }

  // One posterior path, counted from zero.
  void sample(Draw uniform, int* path) {
    for (Index t = rows_; t-- > 0;) {
      const auto weight = [&](Index i) {
        if (t + 1 == rows_) return std::exp(filtered_.at(i, t).value());
        const Index j = path[t + 1];
        return std::exp(into(t + 1, i, j).over(predicted_.at(j, t + 1)));
      };
      path[t] = static_cast<int>(draw_index(n_, uniform(), weight));
      pacer_.count();
    }
  }

  // The most probable path, counted from zero.
  void decode(int* path) const {
    ExactViterbi viterbi(n_, rows_);
    for (Index t = 0; t < rows_; ++t) {
      viterbi.advance([&](Index i, Index j) { return move(t, i, j); },
                      [&](Index j) { return density_.at(t, j); });
    }
    viterbi.trace_back(path);
  }

  double loglik = -kInfinity;

 private:
  LogWeight move(Index t, Index i, Index j) const {
    return LogWeight::of(moves_.at(t, j * n_ + i));
  }
  LogWeight density(Index t, Index j) const {
    return LogWeight::of(density_.at(t, j));
  }
  LogWeight into(Index t, Index i, Index j) const {
    if (t > 0) return filtered_.at(i, t - 1) + move(t, i, j);
    return i == 0 ? move(t, i, j) : LogWeight::none();
  }

  const arma::mat& moves_;
  const arma::mat& density_;
  Index n_, rows_;
  LogLaws predicted_, filtered_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

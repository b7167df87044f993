// Questions to a chain whose transitions vary, in log space.
#ifndef LATENTTS_HMM_VARYING_CHAIN_H
#define LATENTTS_HMM_VARYING_CHAIN_H

#include "core/parallel.h"
#include "core/random.h"
#include "core/vector_math.h"

namespace latentts {

// `log_moves` has a row for each time, and a column for each move into it, by
// origin and then destination. At the start of a sequence every origin has the
// initial law, so that the stacked sequences are one chain.
class VaryingChain {
 public:
  VaryingChain(const arma::mat& log_moves, const arma::mat& log_density)
      : predicted(arma::size(log_density)),
        moves_(log_moves),
        density_(log_density),
        n_(log_density.n_cols),
        filtered_(predicted) {}

  // Returns the first impossible row, counted from one, or zero.
  Index filter() {
    CompensatedSum total;
    for (Index t = 0; t < density_.n_rows; ++t) {
      for (Index j = 0; j < n_; ++j) {
        predicted.at(t, j) =
            log_sum_exp(n_, [&](Index i) { return into(t, i, j); });
        filtered_.at(t, j) = predicted.at(t, j) + density_.at(t, j);
      }
      const double term =
          log_sum_exp(n_, [&](Index j) { return filtered_.at(t, j); });
      if (!std::isfinite(term)) return t + 1;
      filtered_.row(t) -= term;
      total.add(term);
      if (t % 1024 == 0) poll_interrupt();
    }
    loglik = total.value();
    return 0;
  }

  // The log likelihood of the later data from each state, up to a row's
  // constant.
  arma::mat backward() const {
    arma::mat later(arma::size(density_), arma::fill::zeros);
    for (Index t = later.n_rows; t-- > 1;) {
      for (Index i = 0; i < n_; ++i) {
        later.at(t - 1, i) = log_sum_exp(n_, [&](Index j) {
          return moves_.at(t, j * n_ + i) + density_.at(t, j) + later.at(t, j);
        });
      }
      later.row(t - 1) -= later.row(t - 1).max();
    }
    return later;
  }

  // After `filter`: one posterior path, counted from one.
  void sample(Draw uniform, int* path) const {
    for (Index t = density_.n_rows; t-- > 0;) {
      const auto weight = [&](Index i) {
        if (t + 1 == density_.n_rows) return std::exp(filtered_.at(t, i));
        const Index j = path[t + 1] - 1;
        return std::exp(into(t + 1, i, j) - predicted.at(t + 1, j));
      };
      path[t] = static_cast<int>(draw_index(n_, uniform(), weight)) + 1;
    }
    poll_interrupt();
  }

  // After `filter`, which it overwrites: the most probable path, from one.
  void decode(int* path) {
    arma::vec scores(n_);
    const auto best_origin = [&](Index t, Index j) {
      for (Index i = 0; i < n_; ++i) scores[i] = into(t, i, j);
      return scores.index_max();
    };
    for (Index t = 0; t < density_.n_rows; ++t) {
      for (Index j = 0; j < n_; ++j) {
        filtered_.at(t, j) = into(t, best_origin(t, j), j) + density_.at(t, j);
      }
      filtered_.row(t) -= filtered_.row(t).max();
    }
    Index state = filtered_.row(density_.n_rows - 1).index_max();
    for (Index t = density_.n_rows; t-- > 0; state = best_origin(t, state)) {
      path[t] = static_cast<int>(state) + 1;
    }
  }

  arma::mat predicted;
  double loglik = -kInfinity;

 private:
  double into(Index t, Index i, Index j) const {
    const double before = t > 0    ? filtered_.at(t - 1, i)
                          : i == 0 ? 0
                                   : -kInfinity;
    return before + moves_.at(t, j * n_ + i);
  }

  const arma::mat& moves_;
  const arma::mat& density_;
  Index n_;
  arma::mat filtered_;
};

}  // namespace latentts

#endif

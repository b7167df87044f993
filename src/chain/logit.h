// Multinomial logits: one law over the states for each origin and time.
#ifndef LATENTTS_CHAIN_LOGIT_H
#define LATENTTS_CHAIN_LOGIT_H

#include <algorithm>
#include <memory>

#include "core/log_weight.h"
#include "core/require.h"
#include "core/small_algebra.h"
#include "core/statistics_layout.h"

namespace latentts {

// P(i to j at time t) is proportional to exp(x[t]' b[i, j]). Coefficients are
// origins by destinations by covariates, and a law is origins by destinations.
// Statistics: the coefficients' slopes, then the lower triangle of a block of
// information for each move.
class Logit {
 public:
  Logit(Block design, Index origins, Index states)
      : origins_(origins),
        moves_(origins * states),
        p_(design.columns),
        x_(std::make_shared<const arma::mat>(
            arma::mat(design.data, design.stride, p_).t())) {
    require(p_ > 0, "covariates of a chain");
  }

  Index n_parameters() const { return moves_ * p_; }
  Index n_statistics() const { return moves_ * p_ * (1 + p_); }
  StatisticsLayout layout() const {
    return {StatisticsBlock::matrix("logit_slopes", moves_, p_),
            StatisticsBlock::matrix("logit_information", p_ * p_, moves_)};
  }

  void set(const double* coefficients) {
    coefficients_ = arma::vec(coefficients, n_parameters());
  }

  void write_chances(Index t, double* law) const {
    for (Index i = 0; i < origins_; ++i) {
      write_gaps(t, i, [=](Index at) -> double& { return law[at]; });
      double total = 0;
      for (Index at = i; at < moves_; at += origins_) {
        total += law[at] = law[at] == 0 ? 1 : std::exp(law[at]);
      }
      const double inverse = 1 / total;
      for (Index at = i; at < moves_; at += origins_) law[at] *= inverse;
    }
  }

  void write_log_chances(Index t, LogWeight* law) const {
    for (Index i = 0; i < origins_; ++i) {
      write_gaps(t, i, [=](Index at) -> double& { return law[at].fine; });
      const double log_total = log_sum_of_gaps(moves_ / origins_, [&](Index j) {
        return law[j * origins_ + i].fine;
      });
      for (Index at = i; at < moves_; at += origins_)
        law[at] = LogWeight::of(law[at].fine) + -log_total;
    }
  }

  // With P its chance, a move's slope is (made - leaving P) x, and its
  // information leaving P (1 - P) x x'. `leaving` has an entry for each origin.
  void add_statistics(Index t, const double* chances, const double* leaving,
                      const double* made, double* statistics) const {
    const double* x = x_->colptr(t);
    for (Index i = 0; i < origins_; ++i) {
      for (Index move = i; move < moves_; move += origins_) {
        const double expected = leaving[i] * chances[move];
        const double excess = made[move] - expected;
        const double variance = expected * (1 - chances[move]);
        double* information = statistics + (moves_ + move * p_) * p_;
        for (Index c = 0; c < p_; ++c) {
          statistics[c * moves_ + move] += excess * x[c];
          add_scaled<false>(c, p_, variance * x[c], x, information + c * p_);
        }
      }
    }
  }

  // One scoring step for each move. The coefficients lie at `offset`.
  void maximise(const arma::vec& statistics, Index offset,
                const arma::uvec& free, arma::vec& parameters) const {
    // A move that is never made would run off in one step, so no time's log
    // odds may change by more than this.
    constexpr double kLongestStep = 4;
    for (Index move = 0; move < moves_; ++move) {
      const arma::uvec all =
          move + moves_ * arma::regspace<arma::uvec>(0, p_ - 1);
      const arma::uvec kept = arma::find(free(offset + all));
      if (kept.is_empty()) continue;
      const arma::mat information(&statistics[(moves_ + move * p_) * p_], p_,
                                  p_);
      const arma::mat w = Ldl(information(kept, kept)).whitener();
      const arma::vec step = w.t() * (w * statistics(all(kept)));
      const double reach = arma::abs(step.t() * x_->rows(kept)).max();
      parameters(offset + all(kept)) +=
          step / std::max(1.0, reach / kLongestStep);
    }
  }

 private:
  // Sets `entry(move)` to each line out of origin i, less the largest.
  template <class Entry>
  void write_gaps(Index t, Index i, const Entry& entry) const {
    const double* x = x_->colptr(t);
    double top = -kInfinity;
    for (Index at = i; at < moves_; at += origins_) {
      double line = 0;
      for (Index c = 0; c < p_; ++c)
        line += x[c] * coefficients_[c * moves_ + at];
      top = std::max(top, entry(at) = line);
    }
    // Lines that overflowed alike would leave NaN.
    for (Index at = i; at < moves_; at += origins_)
      entry(at) = entry(at) == top ? 0 : entry(at) - top;
  }

  Index origins_, moves_, p_;
  // A column for each time.
  std::shared_ptr<const arma::mat> x_;
  arma::vec coefficients_;
};

}  // namespace latentts

#endif

// The maximum of Laplace's approximation to the likelihood of counts.
#ifndef LATENTTS_COUNTS_LAPLACE_CLIMB_H
#define LATENTTS_COUNTS_LAPLACE_CLIMB_H

#include "counts/signal_mode.h"
#include "sparse/score_climb.h"

namespace latentts {

// The stand-ins must exist before the climb that reads them.
struct OwnWorkingSeries {
  WorkingSeries working;
};

// The score is that of the stand-ins, plus what comes through the mode's effect
// on their variances. Their score is quadratic in their values, so a difference
// along `SignalMode::skew` gives the latter: exactly if it is central, and all
// but exactly from one short step.
class LaplaceClimb final : private OwnWorkingSeries, public ScoreClimb {
 public:
  // `size` is the parameter that is the negative binomial's, from one, or zero.
  LaplaceClimb(const SparseSystem& system, const ClimbTask& task,
               WorkingSeries series, Index size)
      : OwnWorkingSeries{std::move(series)},
        ScoreClimb(system, with_values(task, working.y())),
        mode_(system_, working),
        size_(size) {
    working.bind(system_);
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<LaplaceClimb>(system_, task_, working, size_);
  }
  void restart() override { warm_ = false; }
  StatisticsLayout layout() const override {
    return joined(ScoreClimb::layout(), {StatisticsBlock::vector("doubt", 1)});
  }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    if (!parameters.is_finite()) return -kInfinity;
    if (size_ > 0) working.family.size = parameters[size_ - 1];
    system_.set(parameters);
    if (!(working.family.size > 0) || !system_.prepare_start())
      return -kInfinity;
    const bool warm = std::exchange(warm_, false);
    double correction = 0;
    for (const Span& sequence : task_.sequences) {
      if (!mode_.find(sequence, warm)) return -kInfinity;
      correction += mode_.correction(sequence);
    }
    const double loglik = ScoreClimb::expect(parameters, statistics, threads);
    if (!std::isfinite(loglik)) return loglik;
    if (p() > 0) add_through_mode(statistics);
    warm_ = statistics.is_finite() || statistics.head(p()).is_finite();
    if (!warm_) return -kInfinity;
    statistics = arma::join_cols(statistics, arma::vec{doubt()});
    return loglik + correction;
  }

 private:
  static ClimbTask with_values(ClimbTask task, Block y) {
    task.y = y;
    return task;
  }

  // About the size of the next term of Laplace's expansion.
  double doubt() {
    double sum = 0;
    working.each_observed({0, working.rows()}, [&](Index t) {
      sum += mode_.variance[t] * mode_.variance[t] / working.variance(t) / 8;
    });
    return sum;
  }

  void add_through_mode(arma::vec& statistics) {
    const Span all{0, working.rows()};
    const arma::vec values = working.values;
    arma::vec skews(all.size, arma::fill::zeros);
    working.each_observed(all, [&](Index t) { skews[t] = mode_.skew(t); });
    // The signal's change for such a change in the values.
    arma::vec shifts = skews;
    // Only a size needs those shifts, which take both sides.
    constexpr double kShort = 1e-4;
    const arma::vec steps = size_ > 0 ? arma::vec{1, -1} : arma::vec{kShort};
    if (size_ == 0) statistics.head(p()) *= 1 - 1 / kShort;
    for (const double step : steps) {
      const double side = size_ > 0 ? step / 2 : 1 / step;
      working.each_observed(all, [&](Index t) {
        working.values[t] = values[t] + step * skews[t];
      });
      arma::vec score(p(), arma::fill::zeros), unused = score;
      score_.reset();
      for (const Span& sequence : task_.sequences) {
        if (!std::isfinite(score_.add(sequence))) score.fill(kNaN);
        Index k = 0;
        working.each_observed(sequence, [&](Index t) {
          if (k < score_.obs_slopes.n_elem)
            shifts[t] -= side * working.variance(t) * score_.obs_slopes[k++];
        });
      }
      score_.finish();
      score_.sums.add_to(system_, score, unused);
      statistics.head(p()) += side * score;
    }
    std::copy(values.begin(), values.end(), working.values.begin());
    if (size_ > 0) add_size(shifts, statistics);
  }

  // For its information, the inverse of the size counts as a noise's variance.
  void add_size(const arma::vec& shifts, arma::vec& statistics) {
    double slope = 0, information = 0;
    working.each_observed({0, working.rows()}, [&](Index t) {
      const double y = working.count(t);
      const CountSlopes own = working.family.size_slopes(y, mode_.signal[t]);
      const double weight = 1 / working.variance(t);
      const double leverage = std::min(mode_.variance[t] * weight, 1.0);
      slope += own.slope + shifts[t] * own.weight - leverage * own.tilt / 2;
      information += std::pow(weight * (1 - leverage), 2) / 2;
    });
    const Index at = size_ - 1;
    statistics[at] = slope;
    statistics[p() + at * (task_.full ? p() + 1 : 1)] =
        information / std::pow(working.family.size, 4);
  }

  SignalMode mode_;
  Index size_;
  bool warm_ = false;
};

}  // namespace latentts

#endif

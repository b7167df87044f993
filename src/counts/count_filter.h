// Stand-ins for counts that each follow from the past alone.
#ifndef LATENTTS_COUNTS_COUNT_FILTER_H
#define LATENTTS_COUNTS_COUNT_FILTER_H

#include "counts/signal_mode.h"

namespace latentts {

// The stand-in that leaves a normal signal its exact mean and variance.
inline WorkingValue matched_value(CountFamily family, double y, double mean,
                                  double variance) {
  const WorkingValue rough = family.rough(y);
  if (!(variance < 1e4)) return rough;
  const double weight = family.slopes(y, mean).weight;
  if (variance * (weight + 1 / rough.variance) < 1e-7)
    return family.working(y, mean);
  // Moments about the first node, which is near the peak.
  double origin = kNaN, total = 0, first = 0, second = 0;
  family.log_mixed_mass(y, mean, std::sqrt(variance), [&](double x, double w) {
    if (total == 0) origin = x;
    total += w;
    first += w * (x - origin);
    second += w * (x - origin) * (x - origin);
  });
  const double after = origin + first / total;
  const double narrowing =
      1 / (second / total - std::pow(first / total, 2)) - 1 / variance;
  const double own = 1 / std::max(narrowing, 1e-8 / variance);
  return {after + (after - mean) * own / variance, own};
}

// A stand-in is never revised, and that of a zero goes stale once later counts
// show where the signal was. So the filter is checked against the mode of the
// counts so far, and where they part it must begin again from that mode.
class CountFilter : public FilterVisitor {
 public:
  CountFilter(SparseSystem& system, WorkingSeries& working)
      : filter_(system, working.y()),
        mode_(system, working),
        working_(working),
        filtered_(working.rows()) {}

  // The first `settled` rows take the stand-ins of their mode, and the rest are
  // filtered. Returns how many rows hold before the filter goes stale.
  Index run(Span sequence, Index settled) {
    first_ = sequence.begin + settled;
    if (settled > 0 && !mode_.centre({sequence.begin, settled}))
      first_ = sequence.begin;
    loglik = filter_.run(sequence, *this);
    if (!std::isfinite(loglik)) return sequence.size;
    const arma::mat kept = working_.stand_ins(sequence);
    const Index fresh = fresh_rows(sequence, settled);
    working_.set(sequence, kept);
    return fresh;
  }

  void predicted(Index t) {
    if (t < first_ || !working_.observed(t)) return;
    // The stand-in's variance so far is left out of the signal's.
    working_.variance(t) = 0;
    filter_.system.move_to(t);
    const auto [mean, variance] = filter_.predict(0);
    const WorkingValue own =
        matched_value(working_.at(t), working_.count(t), mean, variance);
    working_.set(t, own);
    filtered_[t] =
        std::isfinite(variance)
            ? mean + (own.value - mean) * variance / (variance + own.variance)
            : own.value;
    filter_.system.move_to(t);
  }

  double loglik = 0;

 private:
  // Checks grow rarer along the sequence, so that their cost stays linear.
  Index fresh_rows(Span sequence, Index settled) {
    bool extreme = false;
    for (Index seen = 1, due = settled + 1; seen < sequence.size; ++seen) {
      const Index t = sequence.begin + seen - 1;
      if (!working_.observed(t)) continue;
      extreme = extreme || working_.at(t).is_extreme(working_.count(t));
      if (!extreme || seen < due) continue;
      due = seen + 1 + (seen < 1000 ? seen / 8 : seen);
      if (!mode_.centre({sequence.begin, seen})) continue;
      mode_.smooth({sequence.begin, seen});
      const double variance = mode_.variance[t];
      if (variance < 1 &&
          std::pow(mode_.smoothed(t) - filtered_[t], 2) > variance / 4)
        return seen;
    }
    return sequence.size;
  }

  SparseFilter filter_;
  SignalMode mode_;
  WorkingSeries& working_;
  arma::vec filtered_;
  Index first_ = 0;
};

}  // namespace latentts

#endif

// The posterior of a semi-Markov chain's stays.
#ifndef LATENTTS_DWELL_STAY_SMOOTHER_H
#define LATENTTS_DWELL_STAY_SMOOTHER_H

#include <vector>

#include "dwell/stay_filter.h"

namespace latentts {

// For one state, the expected number of stays of each length: of those that
// ended, and of those that were cut short by the end of a sequence.
struct StayCounts {
  std::vector<double> ended, censored;
  // The sum over time of the posterior variance of being in that state.
  double doubt = 0;

  void add(const StayCounts& other, double weight) {
    ended.resize(std::max(ended.size(), other.ended.size()));
    censored.resize(std::max(censored.size(), other.censored.size()));
    other.each([&](Index length, bool cut, double count) {
      (cut ? censored : ended)[length] += weight * count;
    });
    doubt += weight * other.doubt;
  }

  template <class Visit>
  void each(const Visit& visit) const {
    for (const bool cut : {false, true}) {
      const std::vector<double>& own = cut ? censored : ended;
      for (Index length = own.size(); length-- > 1;) {
        if (own[length] > 0) visit(length, cut, own[length]);
      }
    }
  }
};

// Going back, the probability that a stay ends at a time is shared among its
// starts, and that of a start among the ends just before it.
class StaySmoother {
 public:
  explicit StaySmoother(Index states)
      : first(states), jumps(states, states), counts(states), n_(states) {}

  // Adds to `counts`, and sets the other fields for the filter's sequence.
  void run(StayFilter& filter) {
    const Index length = filter.span.size;
    [[maybe_unused]] const FlushSubnormals flush;
    starts_.zeros(length + 1, n_);
    probs.zeros(padded_rows(length), n_);
    jumps.zeros();
    std::vector<double> ends(n_), shares(n_);
    std::vector<Cover> covers(n_, Cover{length});
    for (Index t = length; t-- > 0;) {
      std::fill(ends.begin(), ends.end(), 0.0);
      if (t + 1 == length) filter.write_origins(length, 0, ends.data());
      for (Index j = 0; j < n_; ++j) {
        const double entered = starts_.at(t + 1, j);
        if (!(entered > kSlight)) continue;
        filter.write_origins(t + 1, j, shares.data());
        for (Index i = 0; i < n_; ++i) {
          ends[i] += entered * shares[i];
          jumps.at(i, j) += entered * shares[i];
        }
      }
      for (Index j = 0; j < n_; ++j) {
        Cover& cover = covers[j];
        cover.sum -= starts_.at(t + 1, j);
        if (ends[j] > kSlight) share_end(filter, t, j, ends[j], cover);
        const double probability = probs.at(t, j) = covered(t, j, cover);
        counts[j].doubt += probability * (1 - probability);
      }
      filter.pacer.count();
    }
    for (Index j = 0; j < n_; ++j) first[j] = starts_.at(0, j);
  }

  // Each time's state, the first stay's, and the expected jumps between stays.
  arma::mat probs;
  arma::vec first;
  arma::mat jumps;
  std::vector<StayCounts> counts;

 private:
  // A smaller probability is left out.
  static constexpr double kSlight = 1e-25;

  // The stays that cover a time: the earliest start, the sum of their
  // probabilities, and the most that it has been since it was last added up.
  struct Cover {
    Index earliest;
    double sum = 0, peak = 0;
  };

  void share_end(StayFilter& filter, Index t, Index j, double probability,
                 Cover& cover) {
    filter.weigh(t, j, false);
    const OpenStays& own = filter.stays[j];
    const Index newest = filter.start_of(t, j, 0);
    std::vector<double>& lengths =
        t + 1 < filter.span.size ? counts[j].ended : counts[j].censored;
    const Index shortest = t + 1 - newest;
    lengths.resize(std::max<Index>(lengths.size(), shortest + own.count));
    const double scale = probability / own.total;
    double* starts = starts_.colptr(j);
    for (Index x = 0; x < own.count; ++x) {
      starts[newest - x] += scale * own.terms[x];
      lengths[shortest + x] += scale * own.terms[x];
    }
    filter.pacer.count(own.count / 16);
    cover.earliest = std::min(cover.earliest, newest + 1 - own.count);
    cover.peak = std::max(cover.peak, cover.sum += probability);
  }

  // The running sum is added up afresh before it can cancel, since even a tiny
  // false weight on an outlier would spoil the statistics.
  double covered(Index t, Index j, Cover& cover) const {
    if (cover.sum < 1e-3 * cover.peak) {
      const double* starts = starts_.colptr(j);
      cover.peak = cover.sum = std::accumulate(
          starts + std::min(cover.earliest, t + 1), starts + t + 1, 0.0);
    }
    return std::min(cover.sum, 1.0);
  }

  Index n_;
  // The probability that a stay begins at each time, from the ends so far.
  arma::mat starts_;
};

}  // namespace latentts

#endif

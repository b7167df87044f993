// A semi-Markov chain's state at each time, given the past or all other times.
#ifndef LATENTTS_DWELL_STAY_WEIGHTS_H
#define LATENTTS_DWELL_STAY_WEIGHTS_H

#include <vector>

#include "dwell/stay_filter.h"

namespace latentts {

// Neither needs the time's own density, so an outlier there costs no digits.
class StayWeights {
 public:
  StayWeights(StayFilter& filter, std::vector<DwellLaw>& laws)
      : filter_(filter), laws_(laws), n_(laws.size()), own_(n_) {}

  // Each writes log probabilities to the sequence's rows of `out`, and returns
  // its log-likelihood. A row is NaN if no state is possible.
  double given_past(Block out) {
    return filter_.forward(laws_, false, [&](Index t) {
      for (Index j = 0; j < n_; ++j) {
        OpenStays& stays = filter_.stays[j];
        own_[j] = stays.reaching(t, stays.oldest, false) + stays.densities;
      }
      write(t, out);
    });
  }

  double given_others(Block out) {
    backward();
    return filter_.forward(laws_, false, [&](Index t) {
      for (Index j = 0; j < n_; ++j) own_[j] = across(t, j);
      write(t, out);
    });
  }

 private:
  // What the backward pass knew of a state just before it took in a time.
  struct Later {
    Index oldest = 0;
    WideLog densities;
    // Whether the stay could go on to the end of the sequence.
    bool open = true;
  };

  void write(Index t, Block out) const {
    const WideLog all = combined(n_, false, [&](Index j) { return own_[j]; });
    for (Index j = 0; j < n_; ++j)
      out(filter_.span.begin + t, j) = own_[j].over(all);
  }

  // The forward pass again, on the times from the last back. The censored stay
  // is kept apart.
  void backward() {
    const Index length = filter_.span.size;
    back_.resize(n_);
    later_.resize(length * n_);
    std::vector<WideLog> starts(n_, WideLog::none());
    std::vector<bool> open(n_, true);
    for (Index j = 0; j < n_; ++j) back_[j].reset(laws_[j], length);
    for (Index r = 0; r < length; ++r) {
      for (Index i = 0; i < n_; ++i) {
        back_[i].begin(r, combined(n_, false, [&](Index j) {
                         return starts[j] + filter_.jump(i, j);
                       }));
        later_[r * n_ + i] = {back_[i].oldest, back_[i].densities, open[i]};
      }
      for (Index j = 0; j < n_; ++j) {
        OpenStays& stays = back_[j];
        stays.emit(r, filter_.block.at(length - 1 - r, j));
        open[j] = open[j] && filter_.block.at(length - 1 - r, j) > -kInfinity;
        const WideLog ways[] = {
            stays.ending(r, stays.oldest, false),
            WideLog{} +
                (open[j] ? laws_[j].log_probability(r + 1, true) : -kInfinity)};
        stays.prune(r);
        starts[j] = combined(2, false, [&](Index i) { return ways[i]; }) +
                    stays.densities;
        filter_.pacer.count(1 + stays.count / 16);
      }
    }
  }

  // The sum over each start up to t, and each end from t on.
  WideLog across(Index t, Index j) {
    const Index length = filter_.span.size;
    const Index r = length - 1 - t;
    const Later& later = later_[r * n_ + j];
    const OpenStays& past = filter_.stays[j];
    const auto ending = [&](Index i) {
      return back_[j].weight(later.oldest + i);
    };
    const Index ends = r + 1 - later.oldest;
    const WideLog best_end = combined(ends, true, ending);
    WideLog top = WideLog::none();
    double sum = 0;
    const auto add = [&](WideLog term) {
      const double gap = term.over(top);
      if (gap > 0) {
        sum = 1 + sum * std::exp(-gap);
        top = term;
      } else if (gap > kNegligibleLog) {
        sum += std::exp(gap);
      }
    };
    for (Index s = past.oldest; s <= t; ++s) {
      const WideLog start = past.weight(s);
      if (later.open) add(start + laws_[j].log_probability(length - s, true));
      if (!((start + best_end).over(top) > kNegligibleLog)) continue;
      for (Index i = 0; i < ends; ++i) {
        const Index stay = length - later.oldest - i - s;
        if (stay < laws_[j].shift()) break;
        add(start + ending(i) + laws_[j].log_probability(stay, false));
      }
      filter_.pacer.count(1 + ends / 4);
    }
    return top + past.densities + later.densities + std::log(sum);
  }

  StayFilter& filter_;
  std::vector<DwellLaw>& laws_;
  Index n_;
  std::vector<WideLog> own_;
  std::vector<OpenStays> back_;
  std::vector<Later> later_;
};

}  // namespace latentts

#endif

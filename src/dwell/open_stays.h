// The stays in one state that may still be going on.
#ifndef LATENTTS_DWELL_OPEN_STAYS_H
#define LATENTTS_DWELL_OPEN_STAYS_H

#include <vector>

#include "core/vector_functions.h"
#include "dwell/dwell_law.h"

namespace latentts {

// A logarithm in two terms, whose sums lose no digits however long the series
// or gross an outlier.
struct WideLog {
  double high = 0, low = 0;

  static WideLog none() { return {-kInfinity, 0}; }
  bool possible() const { return high > -kInfinity; }
  double value() const { return high + low; }
  double over(WideLog b) const { return (high - b.high) + (low - b.low); }

  WideLog operator+(double b) const {
    const double sum = high + b;
    if (!(sum > -kInfinity)) return none();
    const double taken = sum - high;
    return {sum, low + ((high - (sum - taken)) + (b - taken))};
  }
  WideLog operator+(WideLog b) const {
    const WideLog sum = *this + b.high;
    return {sum.high, sum.low + b.low};
  }
  WideLog operator-(WideLog b) const {
    return *this + WideLog{-b.high, -b.low};
  }
};

// A term so far below another adds nothing to it.
constexpr double kNegligibleLog = -42;

// The sum of the weights `term(i)`, over i < n; or the largest.
template <class Term>
WideLog combined(Index n, bool largest, const Term& term) {
  WideLog top = WideLog::none();
  Index leader = 0;
  for (Index i = 0; i < n; ++i) {
    const WideLog own = term(i);
    if (!(own.over(top) > 0)) continue;
    top = own;
    leader = i;
  }
  double rest = 0;
  for (Index i = 0; i < n && !largest; ++i) {
    const double gap = i == leader ? -kInfinity : term(i).over(top);
    if (gap > kNegligibleLog) rest += std::exp(gap);
  }
  return rest > 0 ? top + std::log(1 + rest) : top;
}

// Times count from the start of a sequence. A stay's weight is kept less the
// log densities before it, so all stays share each later one.
//
// The oldest stay is dropped once a younger one outweighs it for good: both
// will see the same data, and the law bounds what age can do for it. So the
// work for each time follows the spread of the stays, not the series' length.
class OpenStays {
 public:
  void reset(DwellLaw& law, Index length) {
    law_ = &law;
    last_ = length - 1;
    high_.assign(length + kMaxLanes, -kInfinity);
    low_.assign(length + kMaxLanes, 0);
    oldest = 0;
    densities = reference_ = WideLog{};
  }

  DwellLaw& law() const { return *law_; }
  WideLog weight(Index start) const {
    return {high_[last_ - start], low_[last_ - start]};
  }

  void begin(Index t, WideLog entering) {
    const WideLog own = entering - densities;
    high_[last_ - t] = own.high;
    low_[last_ - t] = own.low;
  }

  void emit(Index t, double log_density) {
    if (log_density > -kInfinity) {
      densities = densities + log_density;
    } else {
      oldest = t + 1;
    }
  }

  // Sets `terms` for the stays from `from` on that end at time t, by their
  // excess. Returns their sum, or the `largest`, less the densities. After a
  // sum each term is its share times `total`.
  WideLog ending(Index t, Index from, bool largest) {
    if (t + 1 < from + law_->shift()) return none();
    const Index newest = t + 1 - law_->shift();
    count = newest + 1 - from;
    return gather(newest, law_->log_masses(count), largest);
  }

  // The same for the stays that reach time t, by their length less one.
  WideLog reaching(Index t, Index from, bool largest) {
    if (t < from) return none();
    count = t + 1 - from;
    const Index early = std::min(law_->shift() - 1, count);
    table_.assign(count + kMaxLanes, 0);
    std::copy_n(law_->log_survivors(count - early), count - early,
                table_.data() + early);
    return gather(t, table_.data(), largest);
  }

  // After `ending` at time t from `oldest`.
  void prune(Index t) {
    // Finding the largest term costs more than a few spare ones do.
    if (count == 0 || t % 4 != 0) return;
    const Index newest = t + 1 - law_->shift();
    const Index best = largest_place();
    const WideLog top = weight(newest - best);
    if (!top.possible()) {
      while (oldest <= newest && !weight(oldest).possible()) ++oldest;
      return;
    }
    while (oldest < newest - best &&
           !(weight(oldest).over(top) +
                 law_->log_lasting_odds(newest - oldest, best) >
             kNegligibleLog)) {
      ++oldest;
    }
  }

  Index largest_place() const {
    return std::max_element(terms.data(), terms.data() + count) - terms.data();
  }

  // The first time at which a stay that matters began.
  Index oldest = 0;
  // The sum of the log densities so far, but for any that are impossible.
  WideLog densities;
  // The last call's terms, how many, and their sum.
  std::vector<double> terms;
  Index count = 0;
  double total = 0;

 private:
  static constexpr double kLanePlaces[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7};

  WideLog none() {
    count = 0;
    return WideLog::none();
  }

  WideLog gather(Index newest, const double* table, bool largest) {
    if (terms.size() < count + kMaxLanes) terms.resize(2 * count + kMaxLanes);
    double top = write_terms(newest, table, largest);
    if (top == -kInfinity) return WideLog::none();
    // Terms far from their reference have lost digits to it.
    for (int round = 0; round < 3 && std::abs(top) > 1e3; ++round) {
      const Index best = largest_place();
      if (std::abs(top - table[best]) < 1e3) break;
      reference_ = weight(newest - best);
      top = write_terms(newest, table, largest);
    }
    return reference_ + (total > 1 ? top + std::log(total) : top);
  }

  // Returns the largest log term.
  double write_terms(Index newest, const double* table, bool largest) {
    const double* high = &high_[last_ - newest];
    const double* low = &low_[last_ - newest];
    double* out = terms.data();
    const Index n = count;
    const WideLog reference = reference_;
    return with_lanes([&](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      const L places = L::load(kLanePlaces);
      const L nothing = L::all(-kInfinity);
      L most = nothing;
      for (Index x = 0; x < n; x += width) {
        const L term = (L::load(high + x) - reference.high) +
                       (L::load(low + x) - reference.low) + L::load(table + x);
        const L own =
            where_below(places, static_cast<double>(n - x), term, nothing);
        own.store(out + x);
        most = larger(most, own);
      }
      double lanes[width];
      most.store(lanes);
      double top = lanes[0];
      for (Index i = 1; i < width; ++i) top = std::max(top, lanes[i]);
      total = 1;
      if (largest || top == -kInfinity) return top;
      L sum{};
      for (Index x = 0; x < n; x += width) {
        L term = L::load(out + x) - top;
        exp_nonpositive<1>(&term);
        term.store(out + x);
        sum = sum + term;
      }
      total = sum.sum();
      return top;
    });
  }

  DwellLaw* law_ = nullptr;
  Index last_ = 0;
  // Each start's weight, from the last time back.
  std::vector<double> high_, low_;
  std::vector<double> table_;
  WideLog reference_;
};

}  // namespace latentts

#endif

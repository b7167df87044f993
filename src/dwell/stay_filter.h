// The forward pass of a semi-Markov chain, and what follows from it alone.
#ifndef LATENTTS_DWELL_STAY_FILTER_H
#define LATENTTS_DWELL_STAY_FILTER_H

#include <vector>

#include "chain/moves.h"
#include "chain/pass.h"
#include "core/random.h"
#include "core/subnormals.h"
#include "dwell/open_stays.h"
#include "emission/emission.h"

namespace latentts {

// One sequence at a time, whose times count from its start. A stay begins at
// the first, and the last is censored.
class StayFilter {
 public:
  explicit StayFilter(Index states)
      : stays(states), n_(states), first_(states), jumps_(states * states) {}

  // `moves` are those between stays.
  void load(const Moves& moves, const Emission& emission, Span sequence) {
    span = sequence;
    std::vector<LogWeight> room(n_ * n_);
    const LogWeight* law = moves.log_first(span.begin, room.data());
    for (Index j = 0; j < n_; ++j) first_[j] = law[j].value();
    law = moves.log_chances(span.begin, room.data());
    for (Index at = 0; at < n_ * n_; ++at) jumps_[at] = law[at].value();
    block.set_size(padded_rows(span.size), n_);
    shared_ = 0;
    for_each_window(span, pacer, [&](Span window) {
      shared_ += emission.log_densities(
          window, {&block[window.begin - span.begin], block.n_rows, n_});
    });
  }

  // Returns the log-likelihood, or with `largest` the best path's log density.
  // It calls `visit(t)` before each time's densities are taken in.
  template <class Visit>
  double forward(std::vector<DwellLaw>& laws, bool largest,
                 const Visit& visit) {
    [[maybe_unused]] const FlushSubnormals flush;
    ends_.resize(span.size * n_);
    oldest_.resize(span.size * n_);
    for (Index j = 0; j < n_; ++j) stays[j].reset(laws[j], span.size);
    for (Index t = 0; t < span.size; ++t) {
      for (Index j = 0; j < n_; ++j) {
        stays[j].begin(
            t, t == 0 ? WideLog{} + first_[j] : entering(t, j, largest));
      }
      visit(t);
      for (Index j = 0; j < n_; ++j) {
        OpenStays& own = stays[j];
        own.emit(t, block.at(t, j));
        oldest_[t * n_ + j] = own.oldest;
        ends_[t * n_ + j] = weigh(t, j, largest) + own.densities;
        if (t + 1 < span.size) own.prune(t);
        pacer.count(1 + own.count / 16);
      }
    }
    total_ =
        combined(n_, largest, [&](Index j) { return end(span.size - 1, j); });
    return total_.value() + shared_;
  }

  // The rest follow a pass whose data were possible.

  // Sets that state's terms for the stays that end at t, or reach the last
  // time.
  WideLog weigh(Index t, Index j, bool largest) {
    const Index from = oldest_[t * n_ + j];
    return t + 1 < span.size ? stays[j].ending(t, from, largest)
                             : stays[j].reaching(t, from, largest);
  }
  // The start of the stay whose term that puts at a place.
  Index start_of(Index t, Index j, Index place) const {
    return (t + 1 < span.size ? t + 1 - stays[j].law().shift() : t) - place;
  }

  // Sets `shares` for the state before a stay in j that begins at t; or if that
  // is the length of the sequence, for its last state.
  void write_origins(Index t, Index j, double* shares) const {
    const auto term = [&](Index i) {
      return t == span.size ? end(t - 1, i) : end(t - 1, i) + jump(i, j);
    };
    const WideLog all = combined(n_, false, term);
    for (Index i = 0; i < n_; ++i) shares[i] = std::exp(term(i).over(all));
  }

  // Writes a path back from the end. `choose(count, weights, total)` picks each
  // state and each start; with `largest` it picks only states.
  template <class Choose>
  void trace(bool largest, int first_label, const Choose& choose, int* path) {
    std::vector<double> shares(n_);
    Index j = 0;
    for (Index t = span.size; t > 0;) {
      write_origins(t, j, shares.data());
      j = choose(n_, shares.data(), 1.0);
      weigh(t - 1, j, largest);
      const OpenStays& own = stays[j];
      const Index start =
          start_of(t - 1, j,
                   largest ? own.largest_place()
                           : choose(own.count, own.terms.data(), own.total));
      std::fill(path + span.begin + start, path + span.begin + t,
                static_cast<int>(j) + first_label);
      pacer.count(t - start);
      t = start;
    }
  }

  double jump(Index from, Index to) const { return jumps_[to * n_ + from]; }

  Span span;
  // The log densities.
  arma::mat block;
  std::vector<OpenStays> stays;
  Pacer pacer;

 private:
  WideLog end(Index t, Index j) const { return ends_[t * n_ + j]; }
  WideLog entering(Index t, Index j, bool largest) const {
    return combined(n_, largest,
                    [&](Index i) { return end(t - 1, i) + jump(i, j); });
  }

  Index n_;
  std::vector<double> first_, jumps_;
  double shared_ = 0;
  WideLog total_;
  // For each time and state: the weight of the stays that end then, and the
  // oldest of them that matters.
  std::vector<WideLog> ends_;
  std::vector<Index> oldest_;
};

}  // namespace latentts

#endif

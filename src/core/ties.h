// Parameters that are held, or kept equal to others.
#ifndef LATENTTS_CORE_TIES_H
#define LATENTTS_CORE_TIES_H

#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Each has an entry for every place. A tie's leader is its first place.
struct Ties {
  arma::uvec free, leader;

  bool leads(Index at) const { return free[at] != 0 && leader[at] == at; }

  // Gives each follower among `places` its leader's value.
  void spread(Span places, arma::vec& values) const {
    for (Index at = places.begin; at < places.end(); ++at)
      values[at] = values[leader[at]];
  }

  // Moves each follower's term, such as a slope, onto its leader's.
  void fold(Span places, arma::vec& terms) const {
    for (Index at = places.begin; at < places.end(); ++at) {
      if (leader[at] == at) continue;
      terms[leader[at]] += terms[at];
      terms[at] = 0;
    }
  }
};

// Equations `design * change = response` in the changes to some parameters.
struct LinearRows {
  arma::mat design;
  arma::vec response;
  std::vector<Index> places;

  // Those whose solution is the inverse information times the slope.
  static LinearRows of_step(const arma::mat& information,
                            const arma::vec& slope, std::vector<Index> places) {
    const Ldl factor(information);
    return {factor.root().t(), factor.whitener() * slope, std::move(places)};
  }

  double misfit(const arma::vec& change) const {
    arma::vec rest = response;
    for (Index j = 0; j < places.size(); ++j) {
      add_scaled<false>(0, rest.n_elem, -change[places[j]], design.colptr(j),
                        rest.memptr());
    }
    return dot(rest.memptr(), rest.memptr(), rest.n_elem);
  }
};

// The change to every parameter that fits all the equations best, and keeps the
// ties. Sets of equations that share no parameter are solved apart.
inline arma::vec tied_least_squares(const std::vector<LinearRows>& sets,
                                    const Ties& ties) {
  const Index size = ties.leader.n_elem;
  bool linked = false;
  for (const LinearRows& set : sets) {
    for (const Index at : set.places) linked = linked || ties.leader[at] != at;
  }
  arma::vec change(size, arma::fill::zeros);
  std::vector<Index> leaders;
  for (Index first = 0; first < sets.size();) {
    const Index end = linked ? sets.size() : first + 1;
    const auto column_of = [&](Index at) {
      return std::find(leaders.begin(), leaders.end(), ties.leader[at]) -
             leaders.begin();
    };
    leaders.clear();
    Index rows = 0;
    for (Index s = first; s < end; ++s) {
      rows += sets[s].response.n_elem;
      for (const Index at : sets[s].places) {
        if (ties.free[at] != 0 &&
            static_cast<Index>(column_of(at)) == leaders.size())
          leaders.push_back(ties.leader[at]);
      }
    }
    arma::mat x(rows, leaders.size(), arma::fill::zeros);
    arma::vec y(rows);
    for (Index top = 0; first < end; top += sets[first++].response.n_elem) {
      const LinearRows& set = sets[first];
      std::copy(set.response.begin(), set.response.end(), y.begin() + top);
      for (Index j = 0; j < set.places.size(); ++j) {
        if (ties.free[set.places[j]] == 0) continue;
        add_scaled<false>(0, set.response.n_elem, 1, set.design.colptr(j),
                          x.colptr(column_of(set.places[j])) + top);
      }
    }
    const arma::mat solution = least_squares(std::move(x), y);
    for (Index j = 0; j < leaders.size(); ++j) change[leaders[j]] = solution[j];
  }
  ties.spread({0, size}, change);
  return change;
}

}  // namespace latentts

#endif

// What a family is built from, and how it makes its name known.
#ifndef LATENTTS_EMISSION_FAMILY_H
#define LATENTTS_EMISSION_FAMILY_H

#include <functional>
#include <string>

#include "core/registry.h"
#include "emission/emission.h"

namespace latentts {

// A family written in R, bound to its data. Each function takes the flat
// parameters, and may be called only from the main thread.
struct HostFunctions {
  // Times by states: the log densities, then if asked each parameter's slopes.
  std::function<arma::vec(const arma::vec&, bool)> densities;
  std::function<bool(const arma::vec&)> accepts;
  // The exact M-step, from weights that are times by states. It may be empty.
  std::function<arma::vec(const arma::vec&, const arma::mat&)> fit;
};

// One response of a model. A factory checks each shape that it indexes by.
struct ResponseSpec {
  Index states = 0;
  // Its own columns of the data, one after another.
  const double* y = nullptr;
  Index rows = 0;
  Index width = 0;
  // Columns: the offset, the trials, then any regressors. It may have none.
  Block design;
  // Whether the location follows a line, even one of the offset alone.
  bool regression = false;
  std::string link;
  // Each column's unit, and the floor under a standard deviation.
  arma::vec scale;
  double sd_floor = 0;
  bool estimating = false;
  // For each of its own parameters: a value, whether it is free, and the first
  // one that it is tied to, or itself.
  arma::vec start;
  arma::uvec free, leader;
  HostFunctions host;

  Index size() const { return start.n_elem; }

  // How many parameters each state has, where all have their own.
  Index per_state() const {
    require(size() % states == 0, "number of a family's parameters");
    return size() / states;
  }

  bool has_ties() const {
    for (Index at = 0; at < leader.n_elem; ++at) {
      if (leader[at] != at) return true;
    }
    return false;
  }
};

using Family = Registration<Emission, ResponseSpec>;

}  // namespace latentts

#endif

// The standard deviations of a model with normal noise in each state.
#ifndef LATENTTS_EMISSION_NORMAL_NOISE_H
#define LATENTTS_EMISSION_NORMAL_NOISE_H

#include <algorithm>
#include <cmath>

#include "core/narrowness.h"

namespace latentts {

// So few observations that a mean with this many parameters may fit by chance.
inline double handful(Index mean_parameters) {
  return static_cast<double>(2 + 3 * mean_parameters);
}

// They lie at `offset` among the flat parameters, and have their logarithms as
// coordinates. The floor keeps the likelihood finite.
struct NormalNoise {
  Index offset;
  Index states;
  double floor;
  // How many parameters each state's mean has.
  Index mean_parameters;

  Index at(Index k) const { return offset + k; }

  // Multiplies a state's variance by `ratio`.
  void rescale(Index k, double ratio, const arma::uvec& free,
               arma::vec& parameters) const {
    double& sd = parameters[at(k)];
    if (free[at(k)] == 0) return;
    sd = std::max(sd * std::sqrt(ratio), std::min(sd, floor));
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (Index k = 0; k < states; ++k) {
      coordinates[at(k)] = std::log(parameters[at(k)]);
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const {
    for (Index k = 0; k < states; ++k) {
      double& sd = parameters[at(k)];
      if (free[at(k)] == 0 || sd <= floor) continue;
      if (coordinates[at(k)] == std::log(sd)) continue;
      sd = std::exp(coordinates[at(k)]);
      if (sd < floor || !std::isfinite(sd)) return false;
    }
    return true;
  }

  // A state is degenerate near the floor, or as a spike on a handful of points
  // that its mean happens to fit. `weights` has each state's observations.
  Index degenerate_state(const double* weights, const arma::uvec& free,
                         const arma::vec& parameters) const {
    const double spike_width = mean_parameters == 1 ? 0.02 : 0.1;
    const double typical_sd = typical_spread(
        states, weights, [&](Index k) { return parameters[at(k)]; });
    for (Index k = 0; k < states; ++k) {
      if (free[at(k)] == 0 || !(weights[k] > kNegligibleWeight)) continue;
      const double sd = parameters[at(k)];
      const bool spike = weights[k] < handful(mean_parameters) &&
                         sd < spike_width * typical_sd;
      if (spike || sd <= 3 * floor) return k + 1;
    }
    return 0;
  }

  // `precision`, unless null, takes a parameter that is no standard deviation
  // to the like of an inverse variance.
  void add_charges(const double* weights, const arma::uvec& free,
                   const arma::vec& parameters, arma::vec& charges,
                   double (*precision)(double) = nullptr) const {
    const auto spread = [&](Index k) {
      const double own = parameters[at(k)];
      return precision == nullptr ? own : 1 / std::sqrt(precision(own));
    };
    const double typical = typical_spread(states, weights, spread);
    for (Index k = 0; k < states; ++k) {
      if (free[at(k)] == 0) continue;
      charges[k] +=
          SmallState(weights[k], mean_parameters).charge(typical / spread(k));
    }
  }
};

}  // namespace latentts

#endif

// Probability vectors with some entries held fixed.
#ifndef LATENTTS_CORE_SIMPLEX_H
#define LATENTTS_CORE_SIMPLEX_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// Where a probability vector lies within a flat parameter vector.
struct Simplex {
  Index offset;
  Index size;
  Index stride;
  Index at(Index i) const { return offset + i * stride; }
};

// Shares what the fixed entries leave among the free ones, in proportion to
// `weight(i)` or zero. Changes nothing, and returns false, if there is no
// weight.
template <class Weight>
bool share_out(Simplex simplex, const arma::uvec& free, const Weight& weight,
               arma::vec& parameters) {
  double mass = 1;
  double total = 0;
  for (Index i = 0; i < simplex.size; ++i) {
    if (free[simplex.at(i)] != 0) {
      total += std::max(weight(i), 0.0);
    } else {
      mass -= parameters[simplex.at(i)];
    }
  }
  if (!(total > kNegligibleWeight) || !std::isfinite(total)) return false;
  for (Index i = 0; i < simplex.size; ++i) {
    if (free[simplex.at(i)] == 0) continue;
    parameters[simplex.at(i)] =
        std::max(mass, 0.0) * (std::max(weight(i), 0.0) / total);
  }
  return true;
}

// Square roots are the coordinates of probabilities: unlike logarithms they
// converge when a probability goes to zero, and any value maps back.
inline void simplex_to_coordinates(Simplex simplex, const arma::vec& parameters,
                                   arma::vec& coordinates) {
  for (Index i = 0; i < simplex.size; ++i) {
    coordinates[simplex.at(i)] = std::sqrt(parameters[simplex.at(i)]);
  }
}

inline void simplex_from_coordinates(Simplex simplex, const arma::uvec& free,
                                     const arma::vec& coordinates,
                                     arma::vec& parameters) {
  const auto square = [&](Index i) {
    return coordinates[simplex.at(i)] * coordinates[simplex.at(i)];
  };
  for (Index i = 0; i < simplex.size; ++i) {
    if (coordinates[simplex.at(i)] != std::sqrt(parameters[simplex.at(i)])) {
      share_out(simplex, free, square, parameters);
      return;
    }
  }
}

// The slope in p, from `slope` in log p; zero at the edge.
inline double per_probability(double slope, double p) {
  return p > 0 ? slope / p : 0;
}

inline void simplex_score(Simplex simplex, const arma::vec& parameters,
                          const double* slope, arma::vec& out) {
  for (Index i = 0; i < simplex.size; ++i) {
    const Index at = simplex.at(i);
    out[at] = per_probability(slope[at], parameters[at]);
  }
}

// The gradient in coordinates, from `slope` in the log probabilities.
inline void simplex_gradient(Simplex simplex, const arma::uvec& free,
                             const arma::vec& parameters, const double* slope,
                             arma::vec& out) {
  double mass = 0;
  double total = 0;
  for (Index i = 0; i < simplex.size; ++i) {
    if (free[simplex.at(i)] == 0) continue;
    mass += parameters[simplex.at(i)];
    total += slope[simplex.at(i)];
  }
  for (Index i = 0; i < simplex.size; ++i) {
    const Index at = simplex.at(i);
    if (free[at] == 0 || parameters[at] == 0) continue;
    out[at] = 2 * (slope[at] - parameters[at] * total / mass) /
              std::sqrt(parameters[at]);
  }
}

}  // namespace latentts

#endif

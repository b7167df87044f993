// Units for the states that don't depend on those that the user chose.
#ifndef LATENTTS_LGSSM_NATURAL_SCALES_H
#define LATENTTS_LGSSM_NATURAL_SCALES_H

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace latentts {

// Each entry's largest size over time.
inline arma::mat envelope(const arma::cube& slices) {
  arma::mat result(slices.n_rows, slices.n_cols, arma::fill::zeros);
  for (Index t = 0; t < slices.n_slices; ++t) {
    const double* entries = slices.slice_memptr(t);
    for (Index i = 0; i < result.n_elem; ++i) {
      result[i] = std::max(result[i], std::abs(entries[i]));
    }
  }
  return result;
}

// For each series, the least standard deviation that one step's noise gives
// it; or that of as many steps as the noise takes to reach it.
inline arma::vec noise_sizes(const arma::cube& f, const arma::cube& g,
                             const arma::cube& u, const arma::cube& v) {
  arma::vec least(g.n_rows, arma::fill::value(kInfinity));
  arma::vec reached = envelope(u).eval().diag();
  for (Index lag = 0; lag < g.n_cols && least.has_inf(); ++lag) {
    if (lag > 0) reached += arma::square(envelope(f)) * reached;
    for (Index t = 0; t < std::max(g.n_slices, v.n_slices); ++t) {
      for (Index i = 0; i < g.n_rows; ++i) {
        double variance = v.at(i, i, std::min(t, v.n_slices - 1));
        for (Index j = 0; j < g.n_cols; ++j) {
          const double loading = g.at(i, j, std::min(t, g.n_slices - 1));
          variance += loading * loading * reached[j];
        }
        if (variance > 0) least[i] = std::min(least[i], variance);
      }
    }
  }
  return arma::sqrt(least.replace(kInfinity, 1));
}

// A few times the change in each state that shifts an observation by as much as
// its noise does, as a power of two. These set only how rounding falls, never
// what is computed. The arguments are F, G, U and V.
inline arma::vec natural_scales(const arma::cube& f, const arma::cube& g,
                                const arma::cube& u, const arma::cube& v) {
  const auto typical = [](const arma::cube& x) {
    return x.n_slices > 1 ? envelope(x)
                          : arma::mat(x.memptr(), x.n_rows, x.n_cols);
  };
  const arma::mat transition = typical(f);
  arma::mat loadings = typical(g).each_col() / noise_sizes(f, g, u, v);
  arma::rowvec effects = arma::max(arma::abs(loadings), 0);
  // A lag more than it takes to see every state, lest one is seen only faintly.
  for (Index lag = 1; lag < g.n_cols; ++lag) {
    const bool all_seen = effects.min() > 0;
    loadings *= transition;
    effects = arma::max(effects, arma::max(arma::abs(loadings), 0));
    if (all_seen) break;
  }
  return effects.t().eval().transform([](double effect) {
    if (!(effect > 0)) return 1.0;
    return std::ldexp(1.0, 2 - std::clamp(std::ilogb(effect), -480, 480));
  });
}

}  // namespace latentts

#endif

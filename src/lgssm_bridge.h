// Reads a state-space model from R.
#ifndef LATENTTS_LGSSM_BRIDGE_H
#define LATENTTS_LGSSM_BRIDGE_H

#include "bridge.h"
#include "lgssm/system.h"

namespace latentts {

// From R's `lgssm_system()`.
inline System read_system(const Rcpp::List& spec) {
  const auto diffuse = Rcpp::as<arma::vec>(spec["diffuse"]);
  const Index n = diffuse.n_elem;
  const Index r = Rcpp::as<int>(spec["series"]);
  require(n >= 1 && r >= 1 && std::max(n, r) <= kMaxDimension, "dimensions");
  const Rcpp::List values = spec["arrays"];
  const std::array<Index, 6> rows = {n, r, n, r, n, n};
  const std::array<Index, 6> columns = {n, n, n, r, 1, n};
  std::array<arma::cube, 6> arrays;
  for (Index i = 0; i < arrays.size(); ++i) {
    const Rcpp::NumericVector array = values.at(i);
    const Index length = array.size();
    const Index cells = rows[i] * columns[i];
    require(length > 0 && length % cells == 0, "size of a matrix");
    arrays[i] = arma::cube(array.begin(), rows[i], columns[i], length / cells);
  }
  return {arrays, diffuse, Rcpp::as<bool>(spec["stacked"])};
}

// A model bound to data, from R's `lgssm_query()`.
struct LgssmQuery {
  explicit LgssmQuery(const Rcpp::List& query)
      : threads(configure(query["options"])),
        series(Rcpp::as<Rcpp::List>(query["series"])),
        system(read_system(query["system"])),
        y{series.values, series.rows} {
    require(series.columns == system.series(), "columns of a series");
  }

  Index threads;
  Series series;
  System system;
  Observations y;
};

}  // namespace latentts

#endif

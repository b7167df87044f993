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
  require(n >= 1 && r >= 1 && n <= kMaxHidden && r <= kMaxDimension,
          "dimensions");
  const Rcpp::List values = spec["arrays"];
  const auto inputs = Rcpp::as<arma::uvec>(spec["inputs"]);
  require(inputs.n_elem == 2 && inputs.max() <= kMaxDimension,
          "number of inputs");
  const std::array<Index, 8> rows = {n, n, r, r, n, r, n, n};
  const std::array<Index, 8> columns = {n, inputs[0], n, inputs[1], n, r, 1, n};
  std::array<arma::cube, 8> arrays;
  for (Index i = 0; i < arrays.size(); ++i) {
    const Rcpp::NumericVector array = values.at(i);
    const Index length = array.size();
    const Index cells = rows[i] * columns[i];
    const Index slices = cells == 0 ? 1 : length / cells;
    require(slices > 0 && length == slices * cells, "size of a matrix");
    arrays[i].set_size(rows[i], columns[i], slices);
    std::copy(array.begin(), array.end(), arrays[i].begin());
  }
  return {arrays, arma::find(diffuse), Rcpp::as<bool>(spec["conditional"]),
          Rcpp::as<bool>(spec["stacked"])};
}

// A model bound to data, from R's `lgssm_query()`.
struct LgssmQuery {
  explicit LgssmQuery(const Rcpp::List& query)
      : threads(configure(query["options"])),
        series(Rcpp::as<Rcpp::List>(query["series"])),
        system(read_system(query["system"])),
        y{series.values, series.rows, series.extra("state"),
          series.extra("observation")} {
    require(y.state_inputs.columns == system.state_effect.values.n_cols &&
                y.obs_inputs.columns == system.obs_effect.values.n_cols,
            "inputs of a series");
    require(series.columns == system.series(), "columns of a series");
  }

  Index threads;
  Series series;
  System system;
  Observations y;
};

}  // namespace latentts

#endif

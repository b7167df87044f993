// Reads a model whose regimes switch from R's `regime_query()`.
#ifndef LATENTTS_REGIME_BRIDGE_H
#define LATENTTS_REGIME_BRIDGE_H

#include <memory>
#include <vector>

#include "chain_bridge.h"
#include "marma/lag_branch.h"
#include "switching/matrix_branch.h"

namespace latentts {

inline Index read_count(const Rcpp::List& list, const char* name) {
  return static_cast<Index>(Rcpp::as<double>(list[name]));
}

inline bool has_matrices(const Rcpp::List& query) {
  return optional_element(query["system"], "places") != R_NilValue;
}

inline RegimeData regime_data(const Series& series) {
  const Block inputs = series.extra("inputs");
  return {series.values, series.rows, series.columns,
          inputs.columns > 0 ? inputs : series.extra("regressors")};
}

template <class System>
void read_initial_law(const Rcpp::List& spec, Index n, System& system) {
  system.stationary = Rcpp::as<bool>(spec["stationary"]);
  system.conditional = Rcpp::as<bool>(spec["conditional"]);
  const auto law = Rcpp::as<arma::vec>(spec["initial"]);
  require(law.n_elem == n + n * n, "size of the initial law");
  system.initial_mean = law.head(n);
  system.initial_cov = arma::reshape(law.tail(n * n), n, n);
}

// The parameters of this and the next are not yet set.
inline Regimes read_lags(const Rcpp::List& query) {
  const Rcpp::List spec = query["system"];
  const auto shape = Rcpp::as<arma::uvec>(spec["shape"]);
  require(shape.n_elem == 3 && std::max(shape[0], shape[1]) <= kMaxOrder,
          "shape of a model");
  Regimes regimes({read_states(query), shape[0], shape[1], shape[2],
                   Rcpp::as<bool>(spec["mar"])},
                  Rcpp::as<double>(spec["centre"]));
  regimes.settled_chain = Rcpp::as<bool>(spec["settled_chain"]);
  if (!regimes.mar) read_initial_law(spec, regimes.size, regimes);
  return regimes;
}

inline MatrixSystem read_matrices(const Rcpp::List& query) {
  const Rcpp::List spec = query["system"];
  const auto shape = Rcpp::as<arma::uvec>(spec["shape"]);
  const int lags = Rcpp::as<int>(spec["lags"]);
  require(shape.n_elem == 4 && shape[0] >= 1 && shape[1] >= 1 &&
              (lags < 0 || static_cast<Index>(lags) * shape[1] <= shape[0]),
          "shape of a model");
  MatrixSystem system(
      {read_states(query), shape[0], shape[1], shape[2], shape[3], lags},
      Rcpp::as<arma::vec>(spec["values"]),
      Rcpp::as<arma::uvec>(spec["places"]));
  if (lags >= 0) return system;
  read_initial_law(spec, system.states, system);
  for (const Index state : Rcpp::as<arma::uvec>(spec["diffuse"])) {
    require(state >= 1 && state <= system.states, "diffuse states");
    system.diffuse.push_back(state - 1);
  }
  return system;
}

// A model with its parameters set, on its data.
struct RegimeModel {
  explicit RegimeModel(const Rcpp::List& query)
      : series(Rcpp::as<Rcpp::List>(query["series"])) {
    const FlatParameters flat(Rcpp::as<arma::vec>(query["parameters"]));
    const auto bind_chain = [&](Index offset) {
      chain = read_chain(query, series, flat, offset);
      chain->set_parameters(flat.values);
    };
    if (has_matrices(query)) {
      MatrixSystem system = read_matrices(query);
      bind_chain(system.n_parameters());
      require(system.set(flat.values), "stationary law");
      branch = std::make_unique<MatrixBranch>(system, regime_data(series));
    } else {
      Regimes regimes = read_lags(query);
      bind_chain(regimes.n_parameters());
      require(regimes.set(flat.values, *chain), "stationary law");
      branch = std::make_unique<LagBranch<0>>(regimes, regime_data(series));
    }
  }

  Series series;
  std::unique_ptr<Chain> chain;
  std::unique_ptr<Branch> branch;
};

}  // namespace latentts

#endif

// Entry points for fitting a model whose regimes switch.
#include "marma/lag_climb.h"
#include "marma/mar_online.h"
#include "regime_bridge.h"
#include "switching/matrix_climb.h"

using namespace latentts;

namespace {

// Each of the problem's `covariances` has its `regime` and first `place`, from
// one, and each variable's `scale`.
MatrixSettings read_matrix_settings(const Rcpp::List& problem,
                                    const FlatParameters& flat,
                                    const MatrixSystem& system) {
  MatrixSettings settings{TiedCovariances({flat.free, flat.leader}),
                          {},
                          Rcpp::as<arma::vec>(problem["sd_floor"]),
                          read_size(problem, "mean_parameters")};
  require(settings.sd_floors.n_elem == system.series, "floors of the series");
  std::vector<bool> in_matrix(system.n_parameters());
  for (const Rcpp::List own : Rcpp::List(problem["covariances"])) {
    const auto scale = Rcpp::as<arma::vec>(own["scale"]);
    const Index regime = read_size(own, "regime") - 1;
    const Index first = read_size(own, "place") - 1;
    const Index cells = scale.n_elem * scale.n_elem;
    require(regime < system.count && first < in_matrix.size() && cells > 0 &&
                first + cells <= in_matrix.size(),
            "place of a covariance");
    settings.covariances.add(regime, first, scale, flat.values);
    for (Index at = first; at < first + cells; ++at) in_matrix[at] = true;
  }
  for (Index at = 0; at < in_matrix.size(); ++at) {
    if (!in_matrix[at] && flat.free[at] != 0)
      settings.coefficients.push_back(at);
  }
  return settings;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_ascent(const Rcpp::List& query, const Rcpp::List& problem,
                             const arma::mat& starts,
                             const Rcpp::List& control) {
  require(starts.n_cols > 0, "number of starts");
  const Series series(Rcpp::as<Rcpp::List>(query["series"]));
  const FlatParameters flat(starts.col(0), problem);
  const auto task = std::make_shared<const RegimeTask>(
      RegimeTask{regime_data(series), read_count(query, "histories"),
                 Rcpp::as<arma::Mat<int>>(problem["paths"])});
  require(task->paths.is_empty() || task->paths.n_rows == series.rows, "paths");
  if (has_matrices(query)) {
    const MatrixSystem system = read_matrices(query);
    const auto chain = read_chain(query, series, flat, system.n_parameters());
    return run_em_for_r(
        MatrixClimb(system, *chain, task,
                    read_matrix_settings(problem, flat, system)),
        starts, control);
  }
  const Regimes regimes = read_lags(query);
  const auto chain = read_chain(query, series, flat, regimes.n_parameters());
  const LagSettings settings{Rcpp::as<double>(problem["scale"]),
                             Rcpp::as<double>(problem["sd_floor"]),
                             Rcpp::as<bool>(problem["invertible"])};
  return run_em_for_r(LagClimb(regimes, *chain, task, settings), starts,
                      control);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_mar_online(const Rcpp::List& query, const Rcpp::List& problem,
                          const Rcpp::List& stream) {
  const Series series(Rcpp::as<Rcpp::List>(query["series"]));
  const Regimes regimes = read_lags(query);
  require(regimes.mar && regimes.regressors == 0, "model for a stream");
  const FlatParameters flat(Rcpp::as<arma::vec>(query["parameters"]), problem);
  const auto chain = read_chain(query, series, flat, regimes.n_parameters());
  MarOnline online(regimes, regime_data(series), *chain,
                   read_count(query, "histories"), flat.values,
                   Rcpp::as<double>(problem["sd_floor"]));
  return run_online_for_r(online, series, flat.free, stream);
}

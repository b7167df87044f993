// Entry points for estimating a sparse system.
#include "sparse/recursive_variances.h"
#include "sparse_bridge.h"

using namespace latentts;

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_climb(const Rcpp::List& query, const Rcpp::List& problem,
                            const arma::mat& starts,
                            const Rcpp::List& control) {
  const SparseQuery model(query);
  return run_em_for_r(
      ScoreClimb(model.system, read_climb(model, problem, starts)), starts,
      control);
}

// `problem$memory` is where a stream with no rows of its own begins, if not at
// the start of a sequence.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_online(const Rcpp::List& query, const Rcpp::List& problem,
                             const Rcpp::List& stream) {
  const SparseQuery model(query);
  const auto followers = Rcpp::as<arma::uvec>(problem["followers"]);
  const arma::uvec places = read_indices(problem["places"], followers.n_elem);
  require(places.n_elem == model.system.spec.parameters &&
              arma::all(followers <= places.n_elem),
          "places of a stream");
  RecursiveVariances online(model.system, model.y, model.series.sequences,
                            places, followers,
                            Rcpp::as<double>(problem["past"]));
  const auto memory = Rcpp::as<arma::vec>(problem["memory"]);
  if (!memory.is_empty() && !online.restore(memory)) return {};
  return run_online_for_r(online, model.series, followers > 0, stream);
}

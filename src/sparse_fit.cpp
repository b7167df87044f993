// Entry points for estimating a sparse system.
#include "sparse/recursive_variances.h"
#include "sparse/score_climb.h"
#include "sparse_bridge.h"

using namespace latentts;

namespace {

Coordinates read_coordinates(const Rcpp::List& problem, Index count) {
  Coordinates coordinates;
  const Rcpp::List groups = problem["groups"];
  const Rcpp::IntegerVector kinds = problem["kinds"];
  const Rcpp::IntegerVector orders = problem["orders"];
  require(groups.size() == kinds.size() && orders.size() == kinds.size(),
          "coordinates");
  for (R_xlen_t k = 0; k < groups.size(); ++k) {
    coordinates.groups.push_back(
        {static_cast<CoordinateGroup::Kind>(kinds[k] - 1),
         read_indices(groups[k], count), static_cast<Index>(orders[k])});
  }
  return coordinates;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_climb(const Rcpp::List& query, const Rcpp::List& problem,
                            const arma::mat& starts,
                            const Rcpp::List& control) {
  const SparseQuery model(query);
  const Index count = model.system.spec.parameters;
  ClimbTask task{model.y,
                 model.series.sequences,
                 read_coordinates(problem, count),
                 Rcpp::as<arma::vec>(problem["variance_floor"]),
                 Rcpp::as<bool>(problem["full"]),
                 Rcpp::as<bool>(problem["may_be_indefinite"])};
  require(starts.n_rows == count &&
              task.variance_floor.n_elem == model.system.series(),
          "number of parameters");
  return run_em_for_r(ScoreClimb(model.system, std::move(task)), starts,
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

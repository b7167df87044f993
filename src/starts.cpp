// Entry points for the sketches from which R makes starts.
#include "bridge.h"
#include "search/rearrangements.h"

using namespace latentts;

namespace {

// Each part of every sketch, side by side.
Rcpp::List sketches_for_r(const std::vector<Sketch>& sketches, Index rows,
                          Index size) {
  const int states = static_cast<int>(size);
  const int count = static_cast<int>(sketches.size());
  Rcpp::NumericMatrix weights =
      Rcpp::no_init(static_cast<int>(rows), states * count);
  Rcpp::NumericMatrix transitions(states * states, count);
  Rcpp::NumericMatrix shares(states, count);
  Index at = 0;
  for (const Sketch& sketch : sketches) {
    const auto put = [&](const arma::mat& part, Rcpp::NumericMatrix& out) {
      std::copy(part.begin(), part.end(), out.begin() + at * part.n_elem);
    };
    put(sketch.weights, weights);
    put(sketch.transition, transitions);
    put(sketch.shares, shares);
    ++at;
  }
  return Rcpp::List::create(Rcpp::Named("weights") = weights,
                            Rcpp::Named("transitions") = transitions,
                            Rcpp::Named("shares") = shares);
}

}  // namespace

// The starts of those numbers take the `views` of the features in turn.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_partitions(const Rcpp::List& views, int size,
                          const Rcpp::IntegerVector& numbers) {
  require(size > 0 && views.size() > 0, "size of a partition");
  const Index rows = Rf_nrows(views[0]);
  std::vector<Sketch> sketches;
  for (const int number : numbers) {
    require(number > 0, "number of a start");
    Rcpp::NumericMatrix view = views[(number - 1) % views.size()];
    const arma::mat features(view.begin(), view.nrow(), view.ncol(), false);
    require(!features.is_empty() && features.n_rows == rows, "features");
    sketches.push_back(partition(features, size, number));
    poll_interrupt();
  }
  return sketches_for_r(sketches, rows, size);
}

// At most `count` sketches, with the `pairs` of states that each has moved.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_rearrangements(const arma::mat& features,
                              const arma::mat& log_densities,
                              const arma::mat& jumps, const arma::vec& observed,
                              bool has_dynamics, int count) {
  const Index size = observed.n_elem;
  require(!features.is_empty() && log_densities.n_rows == features.n_rows &&
              log_densities.n_cols == size && jumps.n_rows == size &&
              jumps.n_cols == size && count >= 0,
          "sizes of a run");
  const Rearrangements run(features, {log_densities, jumps, observed});
  std::vector<Rearrangements::Edit> edits = run.edits(has_dynamics);
  edits.resize(std::min<Index>(edits.size(), count));
  std::vector<Sketch> sketches;
  Rcpp::IntegerMatrix pairs(2, static_cast<int>(edits.size()));
  Generator random(0);
  for (const Rearrangements::Edit& edit : edits) {
    pairs(0, sketches.size()) = static_cast<int>(edit.drop) + 1;
    pairs(1, sketches.size()) = static_cast<int>(edit.split) + 1;
    sketches.push_back(run.apply(edit, random));
    poll_interrupt();
  }
  return Rcpp::List::create(
      Rcpp::Named("sketches") = sketches_for_r(sketches, features.n_rows, size),
      Rcpp::Named("pairs") = pairs);
}

// R's order(), whose checks cost more than sorting a short vector does.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_order(const arma::vec& key) {
  const std::vector<Index> order = least_first(key, key.n_elem);
  Rcpp::IntegerVector places(order.begin(), order.end());
  for (int& place : places) ++place;
  return places;
}

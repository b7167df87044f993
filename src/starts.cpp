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

// For each column of weights that sum to one, a column with the weighted mean
// of every product of two columns of `y`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_weighted_products(const arma::mat& y,
                                          const arma::mat& weights) {
  require(y.n_rows == weights.n_rows, "rows of the weights");
  const Index width = y.n_cols;
  Rcpp::NumericMatrix out(static_cast<int>(width * width),
                          static_cast<int>(weights.n_cols));
  arma::mat padded(round_up_to_lanes(y.n_rows), width, arma::fill::zeros);
  padded.head_rows(y.n_rows) = y;
  arma::vec weighted(padded.n_rows, arma::fill::zeros);
  for (Index k = 0; k < weights.n_cols; ++k) {
    double* products = out.begin() + k * width * width;
    for (Index i = 0; i < width; ++i) {
      weighted.head(y.n_rows) = y.col(i) % weights.col(k);
      with_lanes([&](auto lanes) LATENTTS_KERNEL {
        using L = Lanes<lanes>;
        for (Index j = 0; j <= i; ++j) {
          L sum{};
          for (Index t = 0; t < padded.n_rows; t += lanes) {
            sum = multiply_add(L::load(weighted.memptr() + t),
                               L::load(padded.colptr(j) + t), sum);
          }
          products[i * width + j] = products[j * width + i] = sum.sum();
        }
      });
    }
    poll_interrupt();
  }
  return out;
}

// R's order(), whose checks cost more than sorting a short vector does.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_order(const arma::vec& key) {
  const std::vector<Index> order = least_first(key, key.n_elem);
  Rcpp::IntegerVector places(order.begin(), order.end());
  for (int& place : places) ++place;
  return places;
}

// Ways to share the rows of the data among the states, from which starts are
// made. A search takes hundreds, each from R's generator.
#include "bridge.h"

namespace {

using latentts::Index;

// Stable, with NaN last.
arma::uvec order_of(arma::vec key) {
  key.replace(arma::datum::nan, latentts::kInfinity);
  return arma::stable_sort_index(key);
}

Index draw_index(Index count) {
  return static_cast<Index>(R_unif_index(static_cast<double>(count)));
}

template <class Draw>
arma::vec draw_each(Index count, Draw draw) {
  arma::vec out(count);
  std::generate(out.begin(), out.end(), draw);
  return out;
}

// A random direction among the features, mostly along one of them.
arma::vec random_key(const arma::mat& features) {
  return features * arma::pow(draw_each(features.n_cols, norm_rand), 3);
}

// Each state takes a slice of the rows, in the order of a key.
arma::mat sliced(const arma::vec& key, const arma::vec& shares) {
  const arma::uvec order = order_of(key);
  const arma::vec ends = static_cast<double>(key.n_elem) *
                         arma::cumsum(shares) / arma::sum(shares);
  arma::mat weights(key.n_elem, shares.n_elem, arma::fill::zeros);
  for (Index i = 0, k = 0; i < order.n_elem; ++i) {
    while (k + 1 < ends.n_elem &&
           static_cast<double>(i) >= std::nearbyint(ends[k])) {
      ++k;
    }
    weights.at(order[i], k) = 1;
  }
  return weights;
}

arma::mat sliced_unevenly(const arma::vec& key, Index size) {
  constexpr double kLeastShare = 0.2;
  return sliced(key, draw_each(size, exp_rand) + kLeastShare);
}

// Stretches of time find states that differ in how they respond to covariates.
arma::vec stretch_key(Index rows) {
  constexpr Index kStretches = 12;
  const arma::vec levels = draw_each(kStretches, unif_rand);
  arma::vec key(rows);
  for (Index t = 0; t < rows; ++t)
    key[t] = levels[(kStretches * (t + 1) - 1) / rows];
  return key;
}

// Each row goes to the nearest of centres drawn far apart, as in k-means++.
arma::mat clusters(const arma::mat& features, Index size) {
  const Index rows = features.n_rows;
  const double power = R::runif(0.25, 1);
  arma::vec nearest(rows, arma::fill::value(latentts::kInfinity));
  arma::uvec states(rows, arma::fill::zeros);
  for (Index k = 0; k < size; ++k) {
    Index centre = 0;
    if (nearest.is_finite() && arma::any(nearest > 0)) {
      const arma::vec chances = arma::pow(nearest, power);
      const Rcpp::NumericVector given(chances.begin(), chances.end());
      centre = Rcpp::sample(static_cast<int>(rows), 1, true, given)[0] - 1;
    } else {
      centre = draw_index(rows);
    }
    for (Index t = 0; t < rows; ++t) {
      const double distance =
          arma::accu(arma::square(features.row(t) - features.row(centre)));
      if (distance < nearest[t]) {
        nearest[t] = distance;
        states[t] = k;
      }
    }
  }
  arma::mat weights(rows, size, arma::fill::zeros);
  for (Index t = 0; t < rows; ++t) weights.at(t, states[t]) = 1;
  return weights;
}

// Overlapping weights: a bump of random width about a random row.
arma::mat bumps(const arma::vec& key, Index size) {
  const arma::vec centres =
      draw_each(size, [&] { return key[draw_index(key.n_elem)]; });
  const double typical = (arma::mean(arma::abs(key)) + 1e-300) /
                         std::sqrt(static_cast<double>(size));
  arma::mat weights(key.n_elem, size);
  for (Index k = 0; k < size; ++k) {
    const double width = typical * std::exp(norm_rand() / 2);
    weights.col(k) = arma::exp(-arma::square((key - centres[k]) / width) / 2);
  }
  return weights;
}

// A few rows for each state, scattered or alike.
arma::mat handfuls(const arma::mat& features, Index size) {
  constexpr std::array<Index, 3> kRowsPerCoefficient = {1, 2, 6};
  const Index rows = features.n_rows;
  arma::mat weights(rows, size, arma::fill::zeros);
  for (Index k = 0; k < size; ++k) {
    const Index few =
        (features.n_cols + 1) * kRowsPerCoefficient[draw_index(3)];
    arma::vec key = features.col(draw_index(features.n_cols));
    if (unif_rand() < 0.5) key = draw_each(rows, unif_rand);
    const arma::uvec order = order_of(arma::abs(key - key[draw_index(rows)]));
    for (Index i = 0; i < std::min(few, rows); ++i) weights.at(order[i], k) = 1;
  }
  return weights;
}

}  // namespace

// Rows by states: the share of each row that each state gets.
// [[Rcpp::export]]
arma::mat cpp_partition(const arma::mat& features, int size,
                        const std::string& style) {
  latentts::require(size > 0 && !features.is_empty(), "size of a partition");
  if (style == "even") return sliced(features.col(0), arma::ones(size));
  if (style == "clusters") return clusters(features, size);
  if (style == "handfuls") return handfuls(features, size);
  if (style == "stretches")
    return sliced_unevenly(stretch_key(features.n_rows), size);
  const arma::vec key = random_key(features);
  if (style == "bumps") return bumps(key, size);
  if (style == "slices") return sliced_unevenly(key, size);
  latentts::require(style == "spreads", "style of a partition");
  return sliced_unevenly(arma::abs(key - norm_rand() / 4), size);
}

// R's order(), whose checks cost more than sorting a short vector does.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_order(const arma::vec& key) {
  const arma::uvec order = order_of(key) + 1;
  return {order.begin(), order.end()};
}

// Each key's rank among those up to it, the least first. A key within `same` of
// an earlier one is NA, and doesn't count.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_running_ranks(const Rcpp::NumericVector& keys,
                                      double same) {
  Rcpp::IntegerVector ranks(keys.size(), NA_INTEGER);
  std::vector<double> seen;
  for (R_xlen_t i = 0; i < keys.size(); ++i) {
    const double key = keys[i];
    if (!std::isfinite(key)) continue;
    const auto at = std::lower_bound(seen.begin(), seen.end(), key - same);
    if (at != seen.end() && *at <= key + same) continue;
    ranks[i] = static_cast<int>(at - seen.begin()) + 1;
    seen.insert(at, key);
  }
  return ranks;
}

// Ways to share the rows of the data among the states, from which starts are
// made. `features` has a row for each, and standardised columns.
#ifndef LATENTTS_SEARCH_PARTITIONS_H
#define LATENTTS_SEARCH_PARTITIONS_H

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "search/generator.h"

namespace latentts {

// A start, before each state is fitted to its rows.
struct Sketch {
  // Rows by states: the share of each row that each state gets.
  arma::mat weights;
  arma::mat transition;
  // Each state's share of the time.
  arma::vec shares;
};

// The places of the `count` least keys, in order. Stable, with NaN last.
inline std::vector<Index> least_first(const arma::vec& key, Index count) {
  std::vector<std::pair<double, Index>> pairs(key.n_elem);
  for (Index i = 0; i < key.n_elem; ++i)
    pairs[i] = {std::isnan(key[i]) ? kInfinity : key[i], i};
  count = std::min(count, key.n_elem);
  const auto end = pairs.begin() + static_cast<std::ptrdiff_t>(count);
  std::nth_element(pairs.begin(), end, pairs.end());
  std::sort(pairs.begin(), end);
  std::vector<Index> order(count);
  for (Index i = 0; i < count; ++i) order[i] = pairs[i].second;
  return order;
}

// Each state takes a slice of the rows, in the order of a key.
inline arma::mat sliced(const arma::vec& key, const arma::vec& shares) {
  const std::vector<Index> order = least_first(key, key.n_elem);
  const double scale = static_cast<double>(key.n_elem) / arma::accu(shares);
  arma::mat weights(key.n_elem, shares.n_elem, arma::fill::zeros);
  double before = 0;
  for (Index k = 0, i = 0; k < shares.n_elem; ++k) {
    before += shares[k];
    const Index end = std::min<Index>(std::lrint(before * scale), key.n_elem);
    for (; i < end; ++i) weights.at(order[i], k) = 1;
  }
  return weights;
}

inline arma::mat sliced_unevenly(const arma::vec& key, Index size,
                                 Generator& random) {
  constexpr double kLeastShare = 0.2;
  return sliced(key, random.each(size, &Generator::exponential) + kLeastShare);
}

// A random direction among the features, mostly along one of them.
inline arma::vec random_key(const arma::mat& features, Generator& random) {
  arma::vec key(features.n_rows, arma::fill::zeros);
  for (Index j = 0; j < features.n_cols; ++j)
    key += std::pow(random.normal(), 3) * features.col(j);
  return key;
}

inline arma::mat slices(const arma::mat& features, Index size,
                        Generator& random) {
  return sliced_unevenly(random_key(features, random), size, random);
}

// States that differ in how far they stray from one centre.
inline arma::mat spreads(const arma::mat& features, Index size,
                         Generator& random) {
  const arma::vec key = random_key(features, random);
  const double centre = random.normal() / 4;
  return sliced_unevenly(arma::abs(key - centre), size, random);
}

// Stretches of time find states that differ in how they respond to covariates.
inline arma::mat stretches(const arma::mat& features, Index size,
                           Generator& random) {
  constexpr Index kStretches = 12;
  const arma::vec levels = random.each(kStretches, &Generator::uniform);
  arma::vec key(features.n_rows);
  for (Index t = 0; t < key.n_elem; ++t)
    key[t] = levels[(kStretches * (t + 1) - 1) / key.n_elem];
  return sliced_unevenly(key, size, random);
}

// Each row goes to the nearest of centres drawn far apart, as in k-means++.
inline arma::mat clusters(const arma::mat& features, Index size,
                          Generator& random) {
  const Index rows = features.n_rows;
  const double power = random.between(0.25, 1);
  arma::vec nearest(rows, arma::fill::value(kInfinity));
  std::vector<Index> states(rows);
  for (Index k = 0; k < size; ++k) {
    const Index centre = k > 0 && nearest.max() > 0
                             ? random.index(arma::pow(nearest, power))
                             : random.index(rows);
    arma::vec distance(rows, arma::fill::zeros);
    for (Index j = 0; j < features.n_cols; ++j)
      distance += arma::square(features.col(j) - features.at(centre, j));
    for (Index t = 0; t < rows; ++t) {
      if (!(distance[t] < nearest[t])) continue;
      nearest[t] = distance[t];
      states[t] = k;
    }
  }
  arma::mat weights(rows, size, arma::fill::zeros);
  for (Index t = 0; t < rows; ++t) weights.at(t, states[t]) = 1;
  return weights;
}

// Overlapping weights: a bump of random width about a random row.
inline arma::mat bumps(const arma::mat& features, Index size,
                       Generator& random) {
  const arma::vec key = random_key(features, random);
  const double typical = (arma::mean(arma::abs(key)) + 1e-300) /
                         std::sqrt(static_cast<double>(size));
  arma::mat weights(key.n_elem, size);
  for (Index k = 0; k < size; ++k) {
    const double centre = key[random.index(key.n_elem)];
    const double width = typical * std::exp(random.normal() / 2);
    weights.col(k) = arma::exp(-arma::square((key - centre) / width) / 2);
  }
  return weights;
}

// A few rows for each state, scattered or alike.
inline arma::mat handfuls(const arma::mat& features, Index size,
                          Generator& random) {
  constexpr std::array<Index, 3> kRowsPerCoefficient = {1, 2, 6};
  const Index rows = features.n_rows;
  arma::mat weights(rows, size, arma::fill::zeros);
  for (Index k = 0; k < size; ++k) {
    const Index few =
        (features.n_cols + 1) * kRowsPerCoefficient[random.index(3)];
    arma::vec key = features.col(random.index(features.n_cols));
    if (random.uniform() < 0.5) key = random.each(rows, &Generator::uniform);
    const double centre = key[random.index(rows)];
    for (const Index row : least_first(arma::abs(key - centre), few))
      weights.at(row, k) = 1;
  }
  return weights;
}

inline void make_rows_sum_to_one(arma::mat& x) {
  for (Index i = 0; i < x.n_rows; ++i) x.row(i) /= arma::accu(x.row(i));
}

// By turns persistent, memoryless or uneven.
inline arma::mat random_transition(Index size, Index number,
                                   Generator& random) {
  arma::mat rows(size, size, arma::fill::value(0.01));
  for (double& x : rows) {
    // Gamma draws with the shapes 4, 1 and one half.
    if (number % 3 == 0)
      x += arma::accu(random.each(4, &Generator::exponential));
    if (number % 3 == 1) x += random.exponential();
    if (number % 3 == 2) x += std::pow(random.normal(), 2) / 2;
  }
  make_rows_sum_to_one(rows);
  const double stay = number % 5 < 2 ? 0 : random.between(0.3, 0.95);
  rows *= 1 - stay;
  rows.diag() += stay;
  return rows;
}

// The start of that number, counted from one. The first is the plainest.
inline Sketch partition(const arma::mat& features, Index size, Index number) {
  constexpr std::array kStyles = {clusters, spreads,  slices, stretches, bumps,
                                  handfuls, clusters, bumps,  handfuls};
  const double even = 1 / static_cast<double>(size);
  Generator random(number);
  Sketch sketch;
  if (number == 1) {
    sketch.weights = sliced(features.col(0), arma::ones(size));
    sketch.transition = (arma::eye(size, size) + even) / 2;
  } else {
    sketch.weights =
        kStyles[(number - 2) % kStyles.size()](features, size, random);
    sketch.transition = random_transition(size, number, random);
  }
  const arma::vec counts = arma::sum(sketch.weights).t();
  sketch.shares = (counts / arma::accu(counts) + even) / 2;
  return sketch;
}

}  // namespace latentts

#endif

// The part of a diffuse start that no observation has depended on yet.
#ifndef LATENTTS_LGSSM_UNSEEN_DIRECTIONS_H
#define LATENTTS_LGSSM_UNSEEN_DIRECTIONS_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// A `total` that is only the rounding of terms whose sizes add to `size`
// becomes the zero that it stands for.
inline double unless_rounding(double total, double size) {
  return std::abs(total) <= 1e-13 * size + 1e-290 ? 0 : total;
}

// `map` times `columns`, with exact zeros where the terms cancel.
inline arma::mat exact_product(const arma::mat& map, const arma::mat& columns) {
  arma::mat product = map * columns;
  const arma::mat sizes = arma::abs(map) * arma::abs(columns);
  for (Index i = 0; i < product.n_elem; ++i) {
    product[i] = unless_rounding(product[i], sizes[i]);
  }
  return product;
}

// Each direction is a column: its shift of the state now, of the state a time
// before, and of the first state. They are only ever rotated, and keep the
// model's own zeros, so that a late regressor stays apart from the rest however
// long it waits.
class UnseenDirections {
 public:
  // `shifts` has a column for each direction.
  void reset(const arma::mat& shifts) {
    columns = arma::join_cols(shifts, shifts, shifts);
    live = shifts.n_cols;
  }

  Index n() const { return columns.n_rows / 3; }
  arma::mat now() const { return part(0, 0, live); }
  arma::mat before() const { return part(1, 0, live); }
  arma::mat origin() const { return part(2, 0, columns.n_cols); }
  // The shifts, a time before, of the directions that the last move erased.
  arma::mat erased() const { return part(1, live, erased_); }

  // If an observation with these `loadings` on the state depends on any, leaves
  // one alone that it depends on, first, and returns the loading on that.
  double isolate(const arma::rowvec& loadings) {
    return live == 0 ? 0 : concentrate(exact_product(loadings, now()), 0);
  }

  void drop_first() {
    columns.shed_col(0);
    --live;
  }

  // Made triangular, a direction that shrinks fast keeps its digits beside one
  // that doesn't, and those that the transition erases come last.
  void move(const arma::mat& transition) {
    erased_ = 0;
    if (live == 0) return;
    const arma::mat shifts = now();
    columns.submat(n(), 0, arma::size(shifts)) = shifts;
    columns.submat(0, 0, arma::size(shifts)) =
        exact_product(transition, shifts);
    Index rank = 0;
    for (Index i = 0; i < n() && rank < live; ++i) {
      if (concentrate(columns.row(i).head(live), rank) != 0) ++rank;
    }
    erased_ = live - rank;
    live = rank;
  }

  // The first `live` still shift the state.
  arma::mat columns;
  Index live = 0;

 private:
  arma::mat part(Index block, Index first, Index count) const {
    if (count == 0) return arma::mat(n(), 0);
    return columns.submat(block * n(), first, arma::size(n(), count));
  }

  // Rotates the columns from `first` on until it has all their `weights`.
  double concentrate(arma::rowvec weights, Index first) {
    const Index top = first + arma::abs(weights.tail(live - first)).index_max();
    columns.swap_cols(first, top);
    std::swap(weights[first], weights[top]);
    double* kept = columns.colptr(first);
    for (Index j = first + 1; j < live; ++j) {
      if (weights[j] == 0) continue;
      const double length = std::hypot(weights[first], weights[j]);
      const double cosine = weights[first] / length;
      const double sine = weights[j] / length;
      const auto add = [](double a, double b) {
        return unless_rounding(a + b, std::abs(a) + std::abs(b));
      };
      double* left = columns.colptr(j);
      for (Index i = 0; i < columns.n_rows; ++i) {
        const double sum = add(cosine * kept[i], sine * left[i]);
        left[i] = add(cosine * left[i], -sine * kept[i]);
        kept[i] = sum;
      }
      weights[first] = length;
    }
    return weights[first];
  }

  Index erased_ = 0;
};

}  // namespace latentts

#endif

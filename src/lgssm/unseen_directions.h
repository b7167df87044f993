// The directions of a diffuse start that no observation has depended on yet.
#ifndef LATENTTS_LGSSM_UNSEEN_DIRECTIONS_H
#define LATENTTS_LGSSM_UNSEEN_DIRECTIONS_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/types.h"

namespace latentts {

// A `total` that is only the rounding of terms whose sizes add to `size`
// becomes the zero that it stands for.
inline double unless_rounding(double total, double size) {
  return std::abs(total) <= 1e-13 * size ? 0 : total;
}

// The product of `n` entries, `stride` apart, with a `column`; or an exact zero
// if its terms cancel.
inline double exact_dot(const double* row, Index stride, const double* column,
                        Index n) {
  double total = 0;
  double size = 0;
  for (Index k = 0; k < n; ++k) {
    total += row[k * stride] * column[k];
    size += std::abs(row[k * stride] * column[k]);
  }
  return unless_rounding(total, size);
}

// Each direction is a column: its shift of the state now, of the state a time
// before, and of the first state. They are only ever rotated, and keep the
// model's own zeros, so that a late regressor stays apart from the rest however
// long it waits.
class UnseenDirections {
 public:
  // `shifts` has a column for each direction.
  void reset(const arma::mat& shifts) {
    columns = arma::repmat(shifts, 3, 1);
    live = shifts.n_cols;
  }

  Index n() const { return columns.n_rows / 3; }
  arma::mat now() const { return columns_of(0, 0, live); }
  arma::mat before() const { return columns_of(1, 0, live); }
  arma::mat origin() const { return columns_of(2, 0, columns.n_cols); }
  // The shifts, a time before, of the directions that the last move erased.
  arma::mat erased() const { return columns_of(1, live, erased_); }

  // If an observation with these `loadings`, `stride` apart, depends on any,
  // leaves one alone that it depends on, first, and returns the loading on
  // that.
  double isolate(const double* loadings, Index stride) {
    if (live == 0) return 0;
    weights_.resize(live);
    for (Index j = 0; j < live; ++j) {
      weights_[j] = exact_dot(loadings, stride, columns.colptr(j), n());
    }
    return concentrate(0);
  }

  void drop_first() {
    columns.shed_col(0);
    --live;
  }

  // Made triangular, a direction that shrinks fast keeps its digits beside one
  // that doesn't, and those that the transition erases come last.
  void move(const double* transition) {
    for (Index j = 0; j < live; ++j) {
      double* shift = columns.colptr(j);
      std::copy_n(shift, n(), shift + n());
      for (Index i = 0; i < n(); ++i) {
        shift[i] = exact_dot(transition + i, n(), shift + n(), n());
        // Its inverse would overflow.
        if (std::abs(shift[i]) < 1e-290) shift[i] = 0;
      }
    }
    weights_.resize(live);
    Index rank = 0;
    for (Index i = 0; i < n() && rank < live; ++i) {
      for (Index j = rank; j < live; ++j) weights_[j] = columns.at(i, j);
      if (concentrate(rank) != 0) ++rank;
    }
    erased_ = live - rank;
    live = rank;
  }

  // The first `live` still shift the state.
  arma::mat columns;
  Index live = 0;

 private:
  arma::mat columns_of(Index block, Index first, Index count) const {
    if (count == 0) return arma::mat(n(), 0);
    return columns.submat(block * n(), first, arma::size(n(), count));
  }

  // Rotates the columns from `first` on until it has all their `weights_`.
  double concentrate(Index first) {
    Index top = first;
    for (Index j = first + 1; j < live; ++j) {
      if (std::abs(weights_[j]) > std::abs(weights_[top])) top = j;
    }
    if (top != first) columns.swap_cols(first, top);
    std::swap(weights_[first], weights_[top]);
    double* kept = columns.colptr(first);
    for (Index j = first + 1; j < live; ++j) {
      if (weights_[j] == 0) continue;
      const double length = std::hypot(weights_[first], weights_[j]);
      const double cosine = weights_[first] / length;
      const double sine = weights_[j] / length;
      const auto add = [](double a, double b) {
        return unless_rounding(a + b, std::abs(a) + std::abs(b));
      };
      double* left = columns.colptr(j);
      for (Index i = 0; i < columns.n_rows; ++i) {
        const double sum = add(cosine * kept[i], sine * left[i]);
        left[i] = add(cosine * left[i], -sine * kept[i]);
        kept[i] = sum;
      }
      weights_[first] = length;
    }
    return weights_[first];
  }

  Index erased_ = 0;
  std::vector<double> weights_;
};

}  // namespace latentts

#endif

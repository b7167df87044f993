// The lines of a regression and the sums of a scoring step, a row in each lane.
// A design here has room for whole vectors, and holds numbers there.
#ifndef LATENTTS_CORE_DESIGN_PRODUCTS_H
#define LATENTTS_CORE_DESIGN_PRODUCTS_H

#include "core/small_algebra.h"

namespace latentts {

inline Block rows_from(Block block, Index row) {
  return {block.data + row, block.stride, block.columns};
}

inline Block columns_of(Block block, Index first, Index count) {
  return {block.column(first), block.stride, count};
}

// The line at the rows from t on, whose coefficients are `step` apart.
template <Index W>
LATENTTS_INLINE Lanes<W> line_at(Block x, Index t, const double* coefficients,
                                 Index step) {
  using L = Lanes<W>;
  L line{};
  for (Index c = 0; c < x.columns; ++c)
    line =
        multiply_add(L::all(coefficients[c * step]), L::load(&x(t, c)), line);
  return line;
}

// Each row's slope in its line, and its information on it. Both must be zero up
// to the end of the last vector.
struct LineTerms {
  const double* slopes;
  const double* information;
  Index rows;
};

// Where the sums go: that of regressor j to `slopes[j * step]`, and for i <= j
// that of their product to `information[place(i, j)]`.
struct LineSums {
  double* slopes;
  Index step;
  double* information;
  // Whether the triangle is packed, `step` apart, or the lower one of a square.
  bool packed;

  Index place(Index i, Index j, Index regressors) const {
    return packed ? (j * (j + 1) / 2 + i) * step : i * regressors + j;
  }
};

// The sums of N regressors from `top`, and of their products with the N from
// `left`. On the diagonal the two are the same.
template <Index W, Index N, bool Diagonal>
LATENTTS_INLINE void add_line_tile(Block x, Index top, Index left,
                                   const LineTerms& terms,
                                   const LineSums& sums) {
  using L = Lanes<W>;
  L slopes[N] = {}, products[N * N] = {};
  const auto each_pair = [](const auto& visit) LATENTTS_KERNEL {
    repeat<true>(0, N * N, [&](Index a) LATENTTS_KERNEL {
      if (!Diagonal || a % N <= a / N) visit(a % N, a / N);
    });
  };
  for (Index t = 0; t < terms.rows; t += W) {
    const L information = L::load(terms.information + t);
    each_pair([&](Index i, Index j) LATENTTS_KERNEL {
      const L own = L::load(&x(t, top + j));
      if (Diagonal && i == j)
        slopes[j] = multiply_add(L::load(terms.slopes + t), own, slopes[j]);
      products[j * N + i] = multiply_add(
          information * own, L::load(&x(t, left + i)), products[j * N + i]);
    });
  }
  each_pair([&](Index i, Index j) LATENTTS_KERNEL {
    if (Diagonal && i == j)
      sums.slopes[(top + j) * sums.step] += slopes[j].sum();
    sums.information[sums.place(left + i, top + j, x.columns)] +=
        products[j * N + i].sum();
  });
}

inline void add_line_sums(Block x, LineTerms terms, LineSums sums) {
  with_lanes([=](auto width) LATENTTS_KERNEL {
    Index top = 0;
    for (; top + 2 <= x.columns; top += 2) {
      for (Index left = 0; left < top; left += 2)
        add_line_tile<width, 2, false>(x, top, left, terms, sums);
      add_line_tile<width, 2, true>(x, top, top, terms, sums);
    }
    if (top == x.columns) return;
    for (Index left = 0; left < top; ++left)
      add_line_tile<width, 1, false>(x, top, left, terms, sums);
    add_line_tile<width, 1, true>(x, top, top, terms, sums);
  });
}

}  // namespace latentts

#endif

// Loops and factorisations for matrices too small to repay a BLAS call.
#ifndef LATENTTS_CORE_SMALL_ALGEBRA_H
#define LATENTTS_CORE_SMALL_ALGEBRA_H

#include <cmath>
#include <type_traits>

#include "core/lanes.h"

namespace latentts {

inline double dot(const double* a, const double* b, Index size) {
  using L = Lanes<2>;
  L even = L::all(0), odd = even;
  Index i = 0;
  for (; i + 4 <= size; i += 4) {
    even = multiply_add(L::load(a + i), L::load(b + i), even);
    odd = multiply_add(L::load(a + i + 2), L::load(b + i + 2), odd);
  }
  double sum = (even + odd).sum();
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

// Calls `body(i)` for i in [from, to): unrolled if the bounds are `Fixed` at
// compile time.
template <bool Fixed, class Body>
LATENTTS_INLINE void repeat(Index from, Index to, const Body& body) {
  if constexpr (Fixed) {
    LATENTTS_UNROLL_FULLY
    for (Index i = from; i < to; ++i) body(i);
  } else {
    for (Index i = from; i < to; ++i) body(i);
  }
}

// y[from, to) += scale * x[from, to), for ranges that don't overlap.
template <bool Fixed>
LATENTTS_INLINE void add_scaled(Index from, Index to, double scale,
                                const double* __restrict x,
                                double* __restrict y) {
  if constexpr (Fixed) {
    repeat<true>(from, to,
                 [=](Index i) LATENTTS_KERNEL { y[i] += scale * x[i]; });
  } else {
    using L = Lanes<2>;
    Index i = from;
    for (; i + 2 <= to; i += 2) {
      multiply_add(L::all(scale), L::load(x + i), L::load(y + i)).store(y + i);
    }
    if (i < to) y[i] += scale * x[i];
  }
}

// Adds `scale(k)` times column k of a matrix with n rows to `sum`, for each
// k < count in turn, in the rows from `top` down.
template <class Scale>
LATENTTS_INLINE void add_columns(const double* matrix, Index n, Index top,
                                 Index count, double* sum, const Scale& scale) {
  using L = Lanes<2>;
  constexpr Index kAtOnce = 4;
  Index k = 0;
  for (; k + kAtOnce <= count; k += kAtOnce) {
    const double* columns = matrix + k * n;
    L scales[kAtOnce];
    LATENTTS_UNROLL
    for (Index c = 0; c < kAtOnce; ++c) scales[c] = L::all(scale(k + c));
    Index i = top;
    for (; i + 2 <= n; i += 2) {
      L pair = L::load(sum + i);
      LATENTTS_UNROLL
      for (Index c = 0; c < kAtOnce; ++c)
        pair = multiply_add(scales[c], L::load(columns + c * n + i), pair);
      pair.store(sum + i);
    }
    LATENTTS_UNROLL
    for (Index c = 0; c < kAtOnce; ++c) {
      if (i < n) sum[i] += scales[c].v[0] * columns[c * n + i];
    }
  }
  for (; k < count; ++k)
    add_scaled<false>(top, n, scale(k), matrix + k * n, sum);
}

// Armadillo's fixed-size matrix, or its ordinary one if `Rows` is zero.
template <Index Rows, Index Columns>
using Matrix =
    std::conditional_t<Rows == 0, arma::mat, arma::mat::fixed<Rows, Columns>>;

// Sizes and clears either kind.
inline void set_zero(arma::mat& matrix, Index rows, Index columns) {
  matrix.zeros(rows, columns);
}

// Writes a positive semidefinite `matrix` as L diag(d) L', with L unit lower
// triangular. A pivot lost in rounding becomes exactly zero.
inline void factor_ldl(const double* matrix, Index n, double* lower,
                       double* pivots) {
  for (Index j = 0; j < n; ++j) {
    double* column = lower + j * n;
    for (Index i = 0; i < n; ++i) column[i] = i < j ? 0 : matrix[j * n + i];
    add_columns(lower, n, j, j, column,
                [=](Index k) { return -pivots[k] * lower[k * n + j]; });
    const double noise = 8 * kEpsilon * static_cast<double>(n);
    pivots[j] = column[j] > noise * matrix[j * n + j] ? column[j] : 0;
    for (Index i = j + 1; i < n; ++i) {
      column[i] = pivots[j] > 0 ? column[i] / pivots[j] : 0;
    }
    column[j] = 1;
  }
}

// Reads only what lies below the diagonal.
inline arma::mat invert_unit_lower(const arma::mat& lower) {
  arma::mat result = arma::eye(arma::size(lower));
  for (Index j = 0; j < lower.n_cols; ++j) {
    for (Index i = j + 1; i < lower.n_rows; ++i) {
      result.row(i) -= lower.at(i, j) * result.row(j);
    }
  }
  return result;
}

struct Ldl {
  explicit Ldl(const arma::mat& matrix)
      : lower(arma::size(matrix)), pivots(matrix.n_rows) {
    factor_ldl(matrix.memptr(), matrix.n_rows, lower.memptr(), pivots.memptr());
  }

  // The lower triangular C with C C' equal to the matrix.
  arma::mat root() const {
    arma::mat result = lower;
    for (Index j = 0; j < pivots.n_elem; ++j) {
      result.col(j) *= std::sqrt(pivots[j]);
    }
    return result;
  }

  // Its rows give independent combinations, with variances `pivots`.
  arma::mat inverse_lower() const { return invert_unit_lower(lower); }

  // The inverse of `root()`, with zero rows for the directions of no variance.
  arma::mat whitener() const {
    arma::mat result = inverse_lower();
    for (Index i = 0; i < pivots.n_elem; ++i) {
      result.row(i) *= pivots[i] > 0 ? 1 / std::sqrt(pivots[i]) : 0;
    }
    return result;
  }

  // The matrix's inverse times x, with nothing along a direction of no
  // variance.
  arma::vec solve(arma::vec x) const {
    const Index n = x.n_elem;
    for (Index j = 0; j < n; ++j) {
      for (Index i = j + 1; i < n; ++i) x[i] -= lower.at(i, j) * x[j];
    }
    for (Index j = n; j-- > 0;) {
      x[j] = pivots[j] > 0 ? x[j] / pivots[j] : 0;
      for (Index i = j + 1; i < n; ++i) x[j] -= lower.at(i, j) * x[i];
    }
    return x;
  }

  arma::mat lower;
  arma::vec pivots;
};

// Solves a square system by LU; returns false if it is singular.
inline bool solve_square(const arma::mat& a, const arma::mat& b, arma::mat& x) {
  return arma::solve(x, a, b,
                     arma::solve_opts::fast + arma::solve_opts::no_approx) &&
         x.is_finite();
}

// Least squares by modified Gram-Schmidt, which no choice of units upsets. A
// column that adds nothing to those before it gets the coefficient zero.
inline arma::mat least_squares(arma::mat x, arma::mat y) {
  const Index p = x.n_cols;
  const arma::rowvec sizes = arma::sum(arma::square(x), 0);
  arma::mat upper(p, p, arma::fill::zeros);
  arma::mat solution(p, y.n_cols, arma::fill::zeros);
  for (Index j = 0; j < p; ++j) {
    const double size = arma::dot(x.col(j), x.col(j));
    if (!(size > 1e-26 * sizes[j])) continue;
    for (Index k = j + 1; k < p; ++k) {
      upper.at(j, k) = arma::dot(x.col(j), x.col(k)) / size;
      x.col(k) -= upper.at(j, k) * x.col(j);
    }
    for (Index k = 0; k < y.n_cols; ++k) {
      solution.at(j, k) = arma::dot(x.col(j), y.col(k)) / size;
      y.col(k) -= solution.at(j, k) * x.col(j);
    }
  }
  for (Index j = p; j-- > 0;) {
    for (Index k = j + 1; k < p; ++k) {
      solution.row(j) -= upper.at(j, k) * solution.row(k);
    }
  }
  return solution;
}

// An autoregression's coefficients from its partial correlations, and back, by
// the recursion of Durbin and Levinson.
inline arma::vec lag_coefficients(arma::vec x) {
  for (Index k = 1; k < x.n_elem; ++k) {
    x.head(k) -= x[k] * arma::vec(arma::reverse(x.head(k)));
  }
  return x;
}

inline arma::vec partial_correlations(arma::vec x) {
  for (Index k = x.n_elem; k-- > 1;) {
    x.head(k) += x[k] * arma::vec(arma::reverse(x.head(k)));
    x.head(k) /= std::max(1 - x[k] * x[k], kEpsilon);
  }
  return x;
}

}  // namespace latentts

#endif

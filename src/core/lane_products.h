// Matrix products over lanes, in tiles whose sums stay in registers.
#ifndef LATENTTS_CORE_LANE_PRODUCTS_H
#define LATENTTS_CORE_LANE_PRODUCTS_H

#include <algorithm>

#include "core/lanes.h"

#define LATENTTS_UNROLL_TILE _Pragma("GCC unroll 8")

namespace latentts {

// A square matrix of plain numbers, or its transpose.
struct Strided {
  const double* data;
  Index size, row_step, column_step;
};

// `Rows` entries of the product, from `first`. A tile that overhangs the matrix
// repeats its last row.
template <Index Rows, Index W>
LATENTTS_INLINE void multiply_tile(Strided matrix, Index first,
                                   const Lanes<W>* in, Lanes<W>* out) {
  using L = Lanes<W>;
  Index row[Rows];
  L sum[Rows];
  LATENTTS_UNROLL_TILE
  for (Index a = 0; a < Rows; ++a) {
    row[a] = std::min(first + a, matrix.size - 1);
    sum[a] = in[0] * L::all(matrix.data[row[a] * matrix.row_step]);
  }
  LATENTTS_UNROLL
  for (Index i = 1; i < matrix.size; ++i) {
    const double* column = matrix.data + i * matrix.column_step;
    LATENTTS_UNROLL_TILE
    for (Index a = 0; a < Rows; ++a) {
      sum[a] =
          multiply_add(in[i], L::all(column[row[a] * matrix.row_step]), sum[a]);
    }
  }
  LATENTTS_UNROLL_TILE
  for (Index a = 0; a < Rows; ++a) out[row[a]] = sum[a];
}

// out = matrix * in. `Fixed` is the size, or zero if known only at run time.
template <Index Fixed, Index W>
LATENTTS_INLINE void multiply_lanes(Strided matrix, const Lanes<W>* in,
                                    Lanes<W>* out) {
  if constexpr (Fixed != 0) {
    multiply_tile<Fixed>(matrix, 0, in, out);
  } else {
    Index first = 0;
    for (; first + 4 < matrix.size; first += 8) {
      multiply_tile<8>(matrix, first, in, out);
    }
    if (first < matrix.size) multiply_tile<4>(matrix, first, in, out);
  }
}

// Adds left[i] * right[j], summed over `count` records, to sums[i * n + j]. A
// record holds n pairs of vectors, and each side points at its half of one.
template <Index W, Index Fixed>
LATENTTS_INLINE void add_outer_products(const double* left, const double* right,
                                        Index n, Index count, double* sums) {
  using L = Lanes<W>;
  constexpr Index kRows = Fixed != 0 ? Fixed : 4;
  constexpr Index kColumns = Fixed == 3 ? 3 : 2;
  for (Index i = 0; i < n; i += kRows) {
    for (Index j = 0; j < n; j += kColumns) {
      L tile[kRows][kColumns] = {};
      for (Index at = 0; at < 2 * n * W * count; at += 2 * n * W) {
        LATENTTS_UNROLL
        for (Index a = 0; a < kRows; ++a) {
          const L x = L::load(left + at + 2 * W * std::min(i + a, n - 1));
          LATENTTS_UNROLL
          for (Index b = 0; b < kColumns; ++b) {
            const L y = L::load(right + at + 2 * W * std::min(j + b, n - 1));
            tile[a][b] = multiply_add(x, y, tile[a][b]);
          }
        }
      }
      LATENTTS_UNROLL
      for (Index a = 0; a < kRows; ++a) {
        LATENTTS_UNROLL
        for (Index b = 0; b < kColumns; ++b) {
          if (i + a >= n || j + b >= n) continue;
          double* sum = sums + ((i + a) * n + j + b) * W;
          (L::load(sum) + tile[a][b]).store(sum);
        }
      }
    }
  }
}

}  // namespace latentts

#endif

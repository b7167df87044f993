// Matrix products over lanes, in tiles whose sums stay in registers.
#ifndef LATENTTS_CORE_LANE_PRODUCTS_H
#define LATENTTS_CORE_LANE_PRODUCTS_H

#include <algorithm>

#include "core/small_algebra.h"

namespace latentts {

// A matrix's entries for many products. A small one's are spread over lanes
// once, which halves the instructions in each.
template <Index W, Index Size>
class LaneConstants {
 public:
  explicit LATENTTS_INLINE LaneConstants(const double* values) {
    for (Index i = 0; i < Size; ++i) spread_[i] = Lanes<W>::all(values[i]);
  }
  LATENTTS_INLINE const Lanes<W>* data() const { return spread_; }

 private:
  Lanes<W> spread_[Size];
};

template <Index W>
class LaneConstants<W, 0> {
 public:
  explicit LaneConstants(const double* values) : values_(values) {}
  const double* data() const { return values_; }

 private:
  const double* values_;
};

// `Rows` entries of the product with the vector `in(i)`, from the top of
// `matrix`, whose columns are `n` apart.
template <Index Rows, bool Fixed = false, Index W, class Entry, class In>
LATENTTS_INLINE void multiply_tile(const Entry* matrix, Index n, const In& in,
                                   Lanes<W>* out) {
  using L = Lanes<W>;
  L sum[Rows];
  const L head = in(0);
  LATENTTS_UNROLL_FULLY
  for (Index a = 0; a < Rows; ++a) sum[a] = head * L::all(matrix[a]);
  repeat<Fixed>(1, n, [&](Index i) LATENTTS_KERNEL {
    const L next = in(i);
    LATENTTS_UNROLL_FULLY
    for (Index a = 0; a < Rows; ++a) {
      sum[a] = multiply_add(next, L::all(matrix[i * n + a]), sum[a]);
    }
  });
  LATENTTS_UNROLL_FULLY
  for (Index a = 0; a < Rows; ++a) out[a] = sum[a];
}

// out = matrix * x, for a square matrix by columns. `Fixed` is its size, or
// zero if known only at run time. `make(i)` gives x[i], once and in order, so
// that its work hides among the products; it may read `out`. From then on,
// `made(i)` gives it. A last tile that would overhang the matrix overlaps the
// one before instead.
template <Index Fixed, Index W, class Entry, class Make, class Made>
LATENTTS_INLINE void multiply_lanes(const Entry* matrix, Index n,
                                    const Make& make, const Made& made,
                                    Lanes<W>* out) {
  if constexpr (Fixed != 0) {
    multiply_tile<Fixed, true>(matrix, Fixed, make, out);
  } else if (n < 4) {
    for (Index i = 0; i < n; ++i) make(i);
    for (Index a = 0; a < n; ++a)
      multiply_tile<1>(matrix + a, n, made, out + a);
  } else {
    // Eight lanes come with twice the registers.
    Index first = W == 8 && n >= 16 ? 16 : n >= 8 ? 8 : 4;
    if (first == 16) {
      if constexpr (W == 8) multiply_tile<16>(matrix, n, make, out);
    } else if (first == 8) {
      multiply_tile<8>(matrix, n, make, out);
    } else {
      multiply_tile<4>(matrix, n, make, out);
    }
    for (; first + 4 < n && n >= 8; first += 8) {
      const Index top = std::min(first, n - 8);
      multiply_tile<8>(matrix + top, n, made, out + top);
    }
    if (first < n) multiply_tile<4>(matrix + n - 4, n, made, out + n - 4);
  }
}

template <Index Fixed, Index W, class Entry>
LATENTTS_INLINE void multiply_lanes(const Entry* matrix, Index n,
                                    const Lanes<W>* in, Lanes<W>* out) {
  // GCC would copy a whole struct in halves, and stall on reading it back.
  const auto read = [=](Index i) LATENTTS_KERNEL { return Lanes<W>{in[i].v}; };
  multiply_lanes<Fixed>(matrix, n, read, read, out);
}

// The side of the matrix that holds the sums of outer products of size n.
constexpr Index tiled_size(Index n) { return (n + 3) / 4 * 4; }

// The vectors in a record of two halves of n. A spare one keeps the records of
// many states out of each other's cache sets.
constexpr Index record_size(Index n) { return 2 * n + (n > 4 ? 1 : 0); }

// Adds left[i] * right[j], summed over `count` records, to the vector at
// i * tiled_size(n) + j of `sums`. Each side points at its half of a record.
// Tiles overhang by up to three vectors, for which the records and the rows of
// `sums` need room.
template <Index W, Index Fixed>
LATENTTS_INLINE void add_outer_products(const double* left, const double* right,
                                        Index n, Index count, double* sums) {
  using L = Lanes<W>;
  constexpr Index kRows = Fixed != 0 ? Fixed : 4;
  constexpr Index kColumns = Fixed == 2 || Fixed == 3 ? Fixed : W == 8 ? 4 : 2;
  const Index record = record_size(n) * W;
  const Index row = tiled_size(n) * W;
  for (Index i = 0; i < n; i += kRows) {
    for (Index j = 0; j < n; j += kColumns) {
      double* corner = sums + i * row + j * W;
      L tile[kRows * kColumns];
      LATENTTS_UNROLL_FULLY
      for (Index a = 0; a < kRows * kColumns; ++a) {
        tile[a] = L::load(corner + a / kColumns * row + a % kColumns * W);
      }
      const double* x = left + i * W;
      const double* y = right + j * W;
      for (Index t = 0; t < count; ++t, x += record, y += record) {
        LATENTTS_UNROLL_FULLY
        for (Index a = 0; a < kRows * kColumns; ++a) {
          tile[a] = multiply_add(L::load(x + a / kColumns * W),
                                 L::load(y + a % kColumns * W), tile[a]);
        }
      }
      LATENTTS_UNROLL_FULLY
      for (Index a = 0; a < kRows * kColumns; ++a) {
        tile[a].store(corner + a / kColumns * row + a % kColumns * W);
      }
    }
  }
}

}  // namespace latentts

#endif

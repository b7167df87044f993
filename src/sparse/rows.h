// Matrices stored by rows. A sparse matrix acts on one by adding whole rows, so
// every product here runs in vectors.
#ifndef LATENTTS_SPARSE_ROWS_H
#define LATENTTS_SPARSE_ROWS_H

#include <utility>
#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Both sides are padded with zeros to whole vectors.
class Rows {
 public:
  Rows() = default;
  Rows(Index count, Index width) { reset(count, width); }

  void reset(Index count, Index width) {
    count_ = count;
    width_ = width;
    stride_ = round_up_to_lanes(width, kNarrowLanes);
    data_.assign(round_up_to_lanes(count, kNarrowLanes) * stride_, 0);
  }

  // Adds a row of zeros. Earlier rows may move.
  double* grow() {
    data_.resize(round_up_to_lanes(++count_, kNarrowLanes) * stride_);
    return (*this)[count_ - 1];
  }

  Index count() const { return count_; }
  Index width() const { return width_; }
  Index stride() const { return stride_; }
  double* operator[](Index i) { return data_.data() + i * stride_; }
  const double* operator[](Index i) const { return data_.data() + i * stride_; }

  static Rows identity(Index n) {
    Rows result(n, n);
    for (Index i = 0; i < n; ++i) result[i][i] = 1;
    return result;
  }

  // Armadillo stores by columns, so each of these transposes.
  arma::mat as_columns() const {
    return arma::mat(data_.data(), stride_, count_).head_rows(width_);
  }
  static Rows of_columns(const arma::mat& columns) {
    Rows result(columns.n_cols, columns.n_rows);
    for (Index i = 0; i < columns.n_cols; ++i) {
      std::copy_n(columns.colptr(i), columns.n_rows, result[i]);
    }
    return result;
  }

 private:
  Index count_ = 0, width_ = 0, stride_ = 0;
  std::vector<double> data_;
};

// A coefficient of a sparse row.
struct Term {
  Index at;
  double value;
};

// Row i has the terms from `starts[i]` up to `starts[i + 1]`.
struct SparseRows {
  const Term* begin(Index i) const { return terms.data() + starts[i]; }
  Index size(Index i) const { return starts[i + 1] - starts[i]; }

  double dot(Index i, const double* x) const {
    double sum = 0;
    for (Index k = starts[i]; k < starts[i + 1]; ++k) {
      sum += terms[k].value * x[terms[k].at];
    }
    return sum;
  }

  std::vector<Index> starts;
  std::vector<Term> terms;
};

// out = from + the sum of `count` terms' rows of `in`; `from` may be null.
template <Index W, Index Vectors, class Terms>
LATENTTS_INLINE void mix_tile(const Terms& term, Index count, const double* in,
                              Index stride, const double* from, double* out) {
  using L = Lanes<W>;
  L sum[Vectors];
  LATENTTS_UNROLL_FULLY
  for (Index a = 0; a < Vectors; ++a) {
    sum[a] = from == nullptr ? L::all(0) : L::load(from + a * W);
  }
  for (Index k = 0; k < count; ++k) {
    const Term next = term(k);
    const L scale = L::all(next.value);
    LATENTTS_UNROLL_FULLY
    for (Index a = 0; a < Vectors; ++a) {
      sum[a] =
          multiply_add(scale, L::load(in + next.at * stride + a * W), sum[a]);
    }
  }
  LATENTTS_UNROLL_FULLY
  for (Index a = 0; a < Vectors; ++a) sum[a].store(out + a * W);
}

template <Index W, bool Add, class Terms>
LATENTTS_INLINE void mix(const Terms& term, Index count, const double* in,
                         Index stride, double* out) {
  Index j = 0;
  for (; j + 4 * W <= stride; j += 4 * W) {
    mix_tile<W, 4>(term, count, in + j, stride, Add ? out + j : nullptr,
                   out + j);
  }
  for (; j < stride; j += W) {
    mix_tile<W, 1>(term, count, in + j, stride, Add ? out + j : nullptr,
                   out + j);
  }
}

// With one state, a kernel's call and its wide loads cost more than its work.
inline bool is_single(const Rows& rows) {
  return rows.count() == 1 && rows.width() <= 2;
}

inline double single_value(const SparseRows& sparse, Index row) {
  constexpr double kOne = 1;
  return sparse.dot(row, &kOne);
}

// Rows `first` to `first + count` of `sparse`, times `in`.
inline void multiply(const SparseRows& sparse, Index first, Index count,
                     const Rows& in, double* out) {
  if (count == 1 && is_single(in)) {
    const double scale = single_value(sparse, first);
    for (Index j = 0; j < in.stride(); ++j) out[j] = scale * in[0][j];
    return;
  }
  with_lanes<kNarrowLanes>([&](auto w) LATENTTS_KERNEL {
    const Index stride = in.stride();
    const double* from = in[0];
    const Index* starts = sparse.starts.data() + first;
    const Term* all = sparse.terms.data();
    for (Index i = 0; i < count;) {
      const Term* terms = all + starts[i];
      const Index size = starts[i + 1] - starts[i];
      double* to = out + i++ * stride;
      if (size != 1) {
        mix<w, false>([=](Index k) LATENTTS_KERNEL { return terms[k]; }, size,
                      from, stride, to);
        continue;
      }
      // Rows that only shift others, as lags do, move as one block.
      const Term lead = *terms;
      Index run = 1;
      for (; i < count && starts[i + 1] - starts[i] == 1 &&
             terms[run].at == lead.at + run && terms[run].value == lead.value;
           ++i) {
        ++run;
      }
      const auto scale = Lanes<w>::all(lead.value);
      const double* source = from + lead.at * stride;
      LATENTTS_UNROLL
      for (Index j = 0; j < run * stride; j += w) {
        (scale * Lanes<w>::load(source + j)).store(to + j);
      }
    }
  });
}

// out += sign * row * in
inline void add_product(double sign, const double* row, const Rows& in,
                        double* out) {
  if (is_single(in)) {
    for (Index j = 0; j < in.width(); ++j) out[j] += sign * row[0] * in[0][j];
    return;
  }
  with_lanes<kNarrowLanes>([&](auto w) LATENTTS_KERNEL {
    const auto term = [=](Index k) LATENTTS_KERNEL {
      return Term{k, sign * row[k]};
    };
    mix<w, true>(term, in.count(), in[0], in.stride(), out);
  });
}

inline void multiply(const double* row, const Rows& in, double* out) {
  std::fill_n(out, in.stride(), 0.0);
  add_product(1, row, in, out);
}

inline void add_product(double sign, const Rows& a, const Rows& b, Rows& out) {
  for (Index i = 0; i < a.count(); ++i) add_product(sign, a[i], b, out[i]);
}

inline Rows product(const Rows& a, const Rows& b) {
  Rows out(a.count(), b.width());
  add_product(1, a, b, out);
  return out;
}

// out += scale * column * row
inline void add_outer(double scale, const double* column, const double* row,
                      Rows& out) {
  if (is_single(out)) {
    for (Index j = 0; j < out.width(); ++j)
      out[0][j] += scale * column[0] * row[j];
    return;
  }
  with_lanes<kNarrowLanes>([&](auto w) LATENTTS_KERNEL {
    using L = Lanes<w>;
    const Index stride = out.stride();
    const Index count = out.count();
    const double* from = row;
    double* to = out[0];
    for (Index i = 0; i < count; ++i, to += stride) {
      const L factor = L::all(scale * column[i]);
      LATENTTS_UNROLL
      for (Index j = 0; j < stride; j += w) {
        multiply_add(factor, L::load(from + j), L::load(to + j)).store(to + j);
      }
    }
  });
}

// `out` must have the transposed shape already.
inline void transpose(const Rows& in, Rows& out) {
  using L = Lanes<2>;
  const Index down = in.stride();
  const Index across = out.stride();
  // Eight rows at a time fill the cache lines that they write to.
  for (Index top = 0; top < in.count(); top += 8) {
    const Index end = std::min(top + 8, in.count());
    for (Index j = 0; j < in.width(); j += 2) {
      const double* from = in[top] + j;
      double* to = out[j] + top;
      for (Index i = top; i < end; i += 2, from += 2 * down, to += 2) {
        const L a = L::load(from), b = L::load(from + down);
        L{L::Real{a.v[0], b.v[0]}}.store(to);
        L{L::Real{a.v[1], b.v[1]}}.store(to + across);
      }
    }
  }
}

inline Rows transposed(const Rows& in) {
  Rows out(in.width(), in.count());
  transpose(in, out);
  return out;
}

// rows = sparse * rows. `work` must have the same shape.
inline void move_rows(const SparseRows& sparse, Rows& rows, Rows& work) {
  multiply(sparse, 0, rows.count(), rows, work[0]);
  std::swap(rows, work);
}

// cov = sparse * cov * sparse'. No update damps an asymmetry, so a recursion
// must `tidy` it away now and then.
inline void move_covariance(const SparseRows& sparse, bool tidy, Rows& cov,
                            Rows& work) {
  if (is_single(cov)) {
    const double scale = single_value(sparse, 0);
    cov[0][0] *= scale * scale;
    return;
  }
  multiply(sparse, 0, cov.count(), cov, work[0]);
  transpose(work, cov);
  move_rows(sparse, cov, work);
  for (Index i = 0; tidy && i < cov.count(); ++i) {
    for (Index j = 0; j < i; ++j) {
      cov[i][j] = cov[j][i] = (cov[i][j] + cov[j][i]) / 2;
    }
  }
}

}  // namespace latentts

#endif

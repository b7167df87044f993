// The products of a multivariate normal's E-step, with a row in each lane.
#ifndef LATENTTS_EMISSION_MVNORMAL_KERNEL_H
#define LATENTTS_EMISSION_MVNORMAL_KERNEL_H

#include <algorithm>

#include "core/small_algebra.h"
#include "core/vector_math.h"

namespace latentts {

// Matches `limits$dimension` in R.
constexpr Index kMaxSeries = 200;
// The series that a tile of products takes at once.
constexpr Index kSeriesTile = 4;
static_assert(kMaxSeries % kSeriesTile == 0);

constexpr Index round_up_to_tiles(Index series) {
  return (series + kSeriesTile - 1) / kSeriesTile * kSeriesTile;
}

// Some rows of the data, and one state's mean, whose entries are `step` apart.
struct Deviations {
  const double* y;
  Index stride, rows, series;
  const double* mean;
  Index step;

  // Series j in the rows from t on, or NaN past the last row.
  template <Index W>
  LATENTTS_INLINE Lanes<W> load(Index t, Index j) const {
    return Lanes<W>::load(y + j * stride + t, rows - t) -
           Lanes<W>::all(mean[j * step]);
  }
};

// A covariance as L diag(d) L', padded with zeros to whole tiles.
class TiledFactor {
 public:
  explicit TiledFactor(Index series)
      : lower_(series, series, arma::fill::zeros),
        pivots_(series, arma::fill::zeros),
        tiles_(
            kSeriesTile,
            round_up_to_tiles(series) * round_up_to_tiles(series) / kSeriesTile,
            arma::fill::zeros),
        weights_(round_up_to_tiles(series), arma::fill::zeros) {}

  void set(const double* covariance) {
    const Index n = pivots_.n_elem;
    factor_ldl(covariance, n, lower_.memptr(), pivots_.memptr());
    log_peak_ = 0;
    for (Index i = 0; i < n; ++i) {
      double* row = &tiles_.at(i % kSeriesTile, i / kSeriesTile * padded());
      for (Index j = 0; j < i; ++j) row[j * kSeriesTile] = -lower_.at(i, j);
      weights_[i] = -0.5 / pivots_[i];
      log_peak_ -= (std::log(pivots_[i]) + kLogTwoPi) / 2;
    }
  }

  bool singular() const { return !std::isfinite(log_peak_); }

  // `out` needs room for whole vectors. A row with a gap gives NaN.
  void write_log_densities(const Deviations& gaps, double* out) const {
    with_lanes([=, &gaps](auto width) LATENTTS_KERNEL {
      const Deviations local = gaps;
      Index t = 0;
      for (; t + width < local.rows; t += 2 * width)
        write_rows<width, 2>(local, t, out);
      if (t < local.rows) write_rows<width, 1>(local, t, out);
    });
  }

 private:
  Index padded() const { return weights_.n_elem; }

  // Solves L z = y - mean for N vectors of rows, a tile of series at a time.
  template <Index W, Index N>
  LATENTTS_INLINE void write_rows(const Deviations& gaps, Index t,
                                  double* out) const {
    using L = Lanes<W>;
    constexpr Index kCells = kSeriesTile * N;
    L solved[kMaxSeries * N], total[N];
    repeat<true>(
        0, N, [&](Index v) LATENTTS_KERNEL { total[v] = L::all(log_peak_); });
    for (Index top = 0; top < gaps.series; top += kSeriesTile) {
      const double* entries = tiles_.colptr(top / kSeriesTile * padded());
      L z[kCells];
      repeat<true>(0, kCells, [&](Index a) LATENTTS_KERNEL {
        const Index j = std::min(top + a / N, gaps.series - 1);
        z[a] = gaps.load<W>(t + a % N * W, j);
      });
      for (Index j = 0; j < top; ++j, entries += kSeriesTile) {
        repeat<true>(0, kCells, [&](Index a) LATENTTS_KERNEL {
          z[a] =
              multiply_add(L::all(entries[a / N]), solved[j * N + a % N], z[a]);
        });
      }
      repeat<true>(0, kCells, [&](Index a) LATENTTS_KERNEL {
        repeat<true>(0, a / N, [&](Index j) LATENTTS_KERNEL {
          z[a] = multiply_add(L::all(entries[j * kSeriesTile + a / N]),
                              z[j * N + a % N], z[a]);
        });
        solved[top * N + a] = z[a];
        total[a % N] = multiply_add(z[a] * L::all(weights_[top + a / N]), z[a],
                                    total[a % N]);
      });
    }
    repeat<true>(0, N, [&](Index v) LATENTTS_KERNEL {
      total[v].store(out + t + v * W);
    });
  }

  arma::mat lower_;
  arma::vec pivots_;
  // The negated entries below the diagonal, for one tile of rows after another.
  arma::mat tiles_;
  arma::vec weights_;
  double log_peak_ = 0;
};

// The rows that `add_deviation_sums()` takes at once.
constexpr Index kDeviationCells = 8192;
constexpr Index kMostDeviationRows = 512;
constexpr Index deviation_rows(Index series) {
  const Index fitting = kDeviationCells / round_up_to_tiles(series);
  return std::min(kMostDeviationRows, (fitting / kMaxLanes - 1) * kMaxLanes);
}

// Adds a tile's weighted products of the series from `top` with the two from
// `left`, and their mirror images. `centred` has `vectors` for each series.
template <Index W>
LATENTTS_INLINE void add_product_tile(const Deviations& gaps,
                                      const Lanes<W>* centred, Index vectors,
                                      const double* weights, Index top,
                                      Index left, double* products) {
  using L = Lanes<W>;
  L sums[2 * kSeriesTile] = {};
  for (Index v = 0; v * W < gaps.rows; ++v) {
    const L weight = L::load(weights + v * W);
    const L weighted[2] = {weight * centred[left * vectors + v],
                           weight * centred[(left + 1) * vectors + v]};
    repeat<true>(0, 2 * kSeriesTile, [&](Index a) LATENTTS_KERNEL {
      sums[a] = multiply_add(weighted[a % 2],
                             centred[(top + a / 2) * vectors + v], sums[a]);
    });
  }
  repeat<true>(0, 2 * kSeriesTile, [&](Index a) LATENTTS_KERNEL {
    const Index i = top + a / 2;
    const Index j = left + a % 2;
    if (i < j || i >= gaps.series) return;
    const double sum = sums[a].sum();
    products[(j * gaps.series + i) * gaps.step] += sum;
    if (i != j) products[(i * gaps.series + j) * gaps.step] += sum;
  });
}

// Adds the weighted sums of 1, the deviations and their outer product, to
// entries `gaps.step` apart. `weights` must be zero at rows with a gap, and up
// to the end of the last vector.
inline void add_deviation_sums(const Deviations& deviations,
                               const double* weights, double* sums) {
  [[maybe_unused]] const FlushSubnormals flush;
  with_lanes([=, &deviations](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    const Deviations gaps = deviations;
    // An odd count keeps the series out of each other's cache sets.
    const Index vectors = (gaps.rows + width - 1) / width | 1;
    L centred[kDeviationCells / width];
    L total{};
    for (Index t = 0; t < gaps.rows; t += width)
      total = total + L::load(weights + t);
    sums[0] += total.sum();
    for (Index j = 0; j < gaps.series; ++j) {
      L sum{};
      for (Index v = 0; v * width < gaps.rows; ++v) {
        const L gap = gaps.load<width>(v * width, j);
        const L known = centred[j * vectors + v] = zero_where_missing(gap, gap);
        sum = multiply_add(L::load(weights + v * width), known, sum);
      }
      sums[(1 + j) * gaps.step] += sum.sum();
    }
    std::fill(centred + gaps.series * vectors,
              centred + round_up_to_tiles(gaps.series) * vectors, L{});
    double* products = sums + (1 + gaps.series) * gaps.step;
    for (Index top = 0; top < gaps.series; top += kSeriesTile) {
      const Index end = std::min(top + kSeriesTile, gaps.series);
      for (Index left = 0; left < end; left += 2)
        add_product_tile(gaps, centred, vectors, weights, top, left, products);
    }
  });
}

}  // namespace latentts

#endif

// The half of a Kalman step that doesn't depend on the data's values.
#ifndef LATENTTS_LGSSM_KALMAN_STEP_H
#define LATENTTS_LGSSM_KALMAN_STEP_H

#include "lgssm/system.h"

namespace latentts {

// A predicted state is its mean plus L z. L is unit lower triangular and z has
// independent entries. No covariance is ever formed or subtracted.
template <Index N>
struct Spread {
  explicit Spread(Index n) {
    set_zero(lower, n, n);
    lower.diag().ones();
    set_zero(variance, n, 1);
  }

  Index packed_size() const { return lower.n_elem + variance.n_elem; }
  void pack(double* to) const {
    to = std::copy(lower.begin(), lower.end(), to);
    std::copy(variance.begin(), variance.end(), to);
  }
  void unpack(const double* from) {
    const Index n = variance.n_elem;
    std::copy_n(from, n * n, lower.begin());
    std::copy_n(from + n * n, n, variance.begin());
  }

  Matrix<N, N> lower;
  Matrix<N, 1> variance;
};

// Everything random at one time is a combination of independent sources: z, and
// the factors of the two noises. Gram-Schmidt turns the observations, then the
// next state, into independent pivots: the innovations, then the next z. Doing
// the same to the tracked variables writes each as
//
//   coefficients * (innovations, next z) + remainder * sources,
//
// with a remainder independent of all data. That is the backward kernel, which
// serves smoothing, sampling and forward smoothing, and inverts nothing.
template <Index N, Index R>
class KalmanStep : public Sizes<N, R> {
 public:
  using Sizes<N, R>::n;
  using Sizes<N, R>::r;
  static constexpr bool kFixed = N != 0;

  KalmanStep(Index n_states, Index n_series) : Sizes<N, R>{n_states, n_series} {
    set_zero(remainder, rows(), sources());
    set_zero(coefficients, rows(), pivots());
    set_zero(source_variance, sources(), 1);
    set_zero(variance, pivots(), 1);
    set_zero(precision, pivots(), 1);
  }

  LATENTTS_INLINE Index sources() const { return 2 * n() + r(); }
  LATENTTS_INLINE Index pivots() const { return r() + n(); }
  // After the pivots' rows come the tracked ones: z, state noise, observation
  // noise, and the state less its predicted mean.
  LATENTTS_INLINE Index z_row() const { return pivots(); }
  LATENTTS_INLINE Index u_row() const { return z_row() + n(); }
  LATENTTS_INLINE Index v_row() const { return u_row() + n(); }
  LATENTTS_INLINE Index x_row() const { return v_row() + r(); }
  LATENTTS_INLINE Index rows() const { return x_row() + n(); }

  template <bool Track>
  void compute(const System& system, Index slice, const Spread<N>& spread,
               const bool* observed) {
    if (has_start_terms()) start_terms.reset();
    gather_sources(system, slice, spread);
    if (!careful_) reduce_quickly<Track>(system, slice, spread, observed);
    if (careful_ || next_nearly_singular()) {
      reduce<Track, true>(system, slice, spread, observed);
    }
  }

  LATENTTS_INLINE void write_next(Spread<N>& next) const {
    repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
      next.variance[j] = variance[r() + j];
      repeat<kFixed>(j + 1, n(), [&](Index i) LATENTTS_KERNEL {
        next.lower.at(i, j) = coefficients.at(r() + i, r() + j);
      });
    });
  }

  LATENTTS_INLINE bool has_start_terms() const {
    return start_terms.n_cols > 0;
  }

  // Adds the constant that a diffuse start gives the tracked rows.
  LATENTTS_INLINE void add_start_mean(double* tracked) const {
    if (!has_start_terms()) return;
    add_scaled<kFixed>(0, rows() - z_row(), 1, &start_terms.at(z_row(), 0),
                       tracked);
  }

  // The covariance of two rows' remainders.
  LATENTTS_INLINE double remainder_cov(Index a, Index b) const {
    double sum = 0;
    repeat<kFixed>(0, sources(), [&](Index j) LATENTTS_KERNEL {
      sum += remainder.at(a, j) * source_variance[j] * remainder.at(b, j);
    });
    for (Index j = 1; j < start_terms.n_cols; ++j) {
      sum += start_terms.at(a, j) * start_terms.at(b, j);
    }
    return sum;
  }

  // Adds `map` times the state's rows to the `count` rows from `first`.
  void add_state_rows(const double* map, Index first, Index count) {
    const auto add = [&](auto& matrix) {
      for (Index j = 0; j < matrix.n_cols; ++j) {
        for (Index k = 0; k < n(); ++k) {
          add_scaled<false>(0, count, matrix.at(x_row() + k, j),
                            map + k * count, &matrix.at(first, j));
        }
      }
    };
    add(remainder);
    add(coefficients);
    add(start_terms);
  }

  Matrix<4 * N + 2 * R, 2 * N + R> remainder;
  Matrix<4 * N + 2 * R, N + R> coefficients;
  Matrix<2 * N + R, 1> source_variance;
  // Of the pivots. The precision is zero for one that is missing or certain.
  Matrix<N + R, 1> variance, precision;
  // While a diffuse start lasts, it adds to each row a constant, in the first
  // column, and loadings on further sources of unit variance.
  arma::mat start_terms;

 private:
  // Rank decisions need exact zeros. A careful sum gives one whenever its terms
  // cancel to rounding, whatever their units.
  template <bool Careful, class Term>
  static LATENTTS_INLINE double sum(Index from, Index to, const Term& term) {
    double total = 0;
    double size = 0;
    repeat<kFixed && !Careful>(from, to, [&](Index i) LATENTTS_KERNEL {
      const double value = term(i);
      total = i == from ? value : total + value;
      if (Careful) size += std::abs(value);
    });
    return Careful && std::abs(total) <= kCancelled * size ? 0 : total;
  }
  static constexpr double kCancelled = 1e-11;

  LATENTTS_INLINE void gather_sources(const System& system, Index slice,
                                      const Spread<N>& spread) {
    const double* state_noise = system.state_cov.pivots_at(slice);
    const double* obs_noise = system.obs_cov.pivots_at(slice);
    double widest = 0;
    double narrowest = kInfinity;
    repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
      source_variance[j] = spread.variance[j];
      source_variance[n() + r() + j] = state_noise[j];
      widest = std::max(widest, spread.variance[j]);
    });
    repeat<kFixed>(0, r(), [&](Index j) LATENTTS_KERNEL {
      source_variance[n() + j] = obs_noise[j];
      narrowest = std::min(narrowest, obs_noise[j]);
    });
    careful_ = narrowest <= 1e-14 * widest;
  }

  template <bool Track, bool Careful>
  LATENTTS_INLINE void write_rows(const System& system, Index slice,
                                  const Spread<N>& spread) {
    constexpr bool kUnroll = kFixed && !Careful;
    const double* f = system.transition.at(slice);
    const double* g = system.observation.at(slice);
    const double* u = system.state_cov.lower_at(slice);
    const double* v = system.obs_cov.lower_at(slice);
    repeat<kUnroll>(0, sources(), [&](Index j) LATENTTS_KERNEL {
      repeat<kUnroll>(0, Track ? x_row() : pivots(),
                      [&](Index i) LATENTTS_KERNEL { remainder.at(i, j) = 0; });
    });
    repeat<kUnroll>(0, n(), [&](Index j) LATENTTS_KERNEL {
      repeat<kUnroll>(0, r(), [&](Index i) LATENTTS_KERNEL {
        remainder.at(i, j) = sum<Careful>(j, n(), [&](Index k) LATENTTS_KERNEL {
          return g[k * r() + i] * spread.lower.at(k, j);
        });
      });
      repeat<kUnroll>(0, n(), [&](Index i) LATENTTS_KERNEL {
        remainder.at(r() + i, j) =
            sum<Careful>(j, n(), [&](Index k) LATENTTS_KERNEL {
              return f[k * n() + i] * spread.lower.at(k, j);
            });
        remainder.at(r() + i, n() + r() + j) = u[j * n() + i];
        if (Track) remainder.at(u_row() + i, n() + r() + j) = u[j * n() + i];
      });
      if (Track) remainder.at(z_row() + j, j) = 1;
    });
    repeat<kUnroll>(0, r(), [&](Index j) LATENTTS_KERNEL {
      repeat<kUnroll>(j, r(), [&](Index i) LATENTTS_KERNEL {
        remainder.at(i, n() + j) = v[j * r() + i];
        if (Track) remainder.at(v_row() + i, n() + j) = v[j * r() + i];
      });
    });
  }

  template <bool Track, bool Careful>
  LATENTTS_INLINE void reduce(const System& system, Index slice,
                              const Spread<N>& spread, const bool* observed) {
    constexpr bool kUnroll = kFixed && !Careful;
    write_rows<Track, Careful>(system, slice, spread);
    const Index end = Track ? x_row() : pivots();
    repeat<kUnroll>(0, pivots(), [&](Index p) LATENTTS_KERNEL {
      repeat<kUnroll>(p + 1, end, [&](Index i) LATENTTS_KERNEL {
        coefficients.at(i, p) = 0;
      });
      variance[p] = precision[p] = 0;
      if (p < r() && !observed[p]) return;
      if constexpr (Careful) {
        eliminate_carefully(p, end);
      } else {
        eliminate(p, end);
      }
    });
    if constexpr (Track) {
      write_state_rows<Careful>(spread, remainder, sources());
      write_state_rows<Careful>(spread, coefficients, pivots());
    }
  }

  template <bool Track>
  LATENTTS_INLINE void reduce_quickly(const System& system, Index slice,
                                      const Spread<N>& spread,
                                      const bool* observed) {
    if constexpr (Track && kFixed) {
      // Online EM repeats this at every row, and gains from fused products.
      with_lanes<kNarrowLanes>([&](auto /*width*/) LATENTTS_KERNEL {
        this->template reduce<true, false>(system, slice, spread, observed);
      });
    } else {
      reduce<Track, false>(system, slice, spread, observed);
    }
  }

  // Whether a next state all but follows from those before it, so that rounding
  // could pass for what is left of it.
  LATENTTS_INLINE bool next_nearly_singular() const {
    bool found = false;
    repeat<kFixed>(r() + 1, pivots(), [&](Index i) LATENTTS_KERNEL {
      double shared = 0;
      repeat<kFixed>(r(), i, [&](Index j) LATENTTS_KERNEL {
        shared += coefficients.at(i, j) * coefficients.at(i, j) * variance[j];
      });
      found |= variance[i] > 0 && variance[i] < 1e-14 * shared;
    });
    return found;
  }

  // Below this a variance would soon be subnormal; it is then taken as zero.
  static constexpr double kLeastVariance = 1e-300;

  LATENTTS_INLINE void eliminate(Index p, Index end) {
    // Later sources are still absent from this row.
    const Index used = n() + p + 1;
    double* column = &coefficients.at(0, p);
    double size = 0;
    repeat<kFixed>(0, used, [&](Index j) LATENTTS_KERNEL {
      const double weighted = remainder.at(p, j) * source_variance[j];
      size += weighted * remainder.at(p, j);
      add_scaled<kFixed>(p + 1, end, weighted, &remainder.at(0, j), column);
    });
    const double inverse = size < kLeastVariance ? 0 : 1 / size;
    variance[p] = size < kLeastVariance ? 0 : size;
    precision[p] = inverse;
    repeat<kFixed>(p + 1, end,
                   [&](Index i) LATENTTS_KERNEL { column[i] *= inverse; });
    repeat<kFixed>(0, used, [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(p + 1, end, -remainder.at(p, j), column,
                         &remainder.at(0, j));
    });
  }

  void eliminate_carefully(Index p, Index end) {
    const Index used = n() + p + 1;
    const auto product = [&](Index i) {
      return sum<true>(0, used, [&](Index j) LATENTTS_KERNEL {
        return remainder.at(p, j) * source_variance[j] * remainder.at(i, j);
      });
    };
    const double size = product(p);
    if (size < kLeastVariance) return;
    variance[p] = size;
    precision[p] = 1 / size;
    for (Index i = p + 1; i < end; ++i) {
      const double share = coefficients.at(i, p) = product(i) / size;
      for (Index j = 0; share != 0 && j < used; ++j) {
        double& entry = remainder.at(i, j);
        const double rest = entry - share * remainder.at(p, j);
        entry = std::abs(rest) <= kCancelled * std::abs(entry) ? 0 : rest;
      }
    }
  }

  template <bool Careful, class Rows>
  LATENTTS_INLINE void write_state_rows(const Spread<N>& spread, Rows& matrix,
                                        Index columns) {
    repeat<kFixed && !Careful>(0, columns, [&](Index j) LATENTTS_KERNEL {
      repeat<kFixed && !Careful>(0, n(), [&](Index i) LATENTTS_KERNEL {
        matrix.at(x_row() + i, j) =
            sum<Careful>(0, i + 1, [&](Index k) LATENTTS_KERNEL {
              return spread.lower.at(i, k) * matrix.at(z_row() + k, j);
            });
      });
    });
  }

  bool careful_ = false;
};

}  // namespace latentts

#endif

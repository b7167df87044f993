// Exponentials, logarithms and scans over lanes.
#ifndef LATENTTS_CORE_VECTOR_MATH_H
#define LATENTTS_CORE_VECTOR_MATH_H

#include <algorithm>
#include <cmath>

#include "core/lanes.h"

namespace latentts {

// Replaces each of N vectors x <= 0 by exp(x), to a relative 6e-16, or by zero
// below 1e-308. Their long chains of products run side by side.
template <Index N, Index W>
LATENTTS_INLINE void exp_nonpositive(Lanes<W>* x) {
  using L = Lanes<W>;
  // The polynomial with the least relative error on |r| <= log(2) / 2, among
  // those of degree ten that are 1 at 0. Its highest power comes first.
  constexpr double kCoefficients[] = {2.749245795623442e-07,
                                      2.7639226597644532e-06,
                                      2.4801898898167176e-05,
                                      0.00019841172982159181,
                                      0.0013888888530436102,
                                      0.008333333383035437,
                                      0.04166666666819774,
                                      0.16666666666564336,
                                      0.49999999999997985,
                                      1.0000000000000056,
                                      1};
  // Adding this leaves the nearest integer in the low bits, biased as an
  // exponent.
  const L rounder = L::all(0x1.8p52 + 1023);
  L r[N], series[N];
  LATENTTS_UNROLL
  for (Index i = 0; i < N; ++i) {
    r[i] = larger(x[i], L::all(-1023 * kLogTwo));
    const L shifted = multiply_add(r[i], L::all(1 / kLogTwo), rounder);
    const L power = shifted - rounder;
    x[i].v = (typename L::Real)((typename L::Bits)shifted.v << 52);
    // log(2) in two terms, the first of which multiplies exactly.
    r[i] = multiply_add(power, L::all(-0x1.62e42fee00000p-1), r[i]);
    r[i] = multiply_add(power, L::all(-0x1.a39ef35793c76p-33), r[i]);
    series[i] = L::all(kCoefficients[0]);
  }
  LATENTTS_UNROLL_FULLY
  for (Index term = 1; term <= 10; ++term) {
    LATENTTS_UNROLL
    for (Index i = 0; i < N; ++i) {
      series[i] = multiply_add(series[i], r[i], L::all(kCoefficients[term]));
    }
  }
  LATENTTS_UNROLL
  for (Index i = 0; i < N; ++i) x[i] = x[i] * series[i];
}

constexpr std::uint64_t kExponentBias = 1023;

// The power of two that brings a positive normal number to between one and two.
template <Index W>
LATENTTS_INLINE Lanes<W> inverse_power_of_two(const Lanes<W>& x) {
  constexpr std::uint64_t kField = std::uint64_t{0x7ff} << 52;
  const auto exponent = (typename Lanes<W>::Bits)x.v & kField;
  return {(typename Lanes<W>::Real)((2 * kExponentBias << 52) - exponent)};
}

// Collects the binary exponents of positive normal numbers.
template <Index W>
class ExponentSum {
 public:
  LATENTTS_INLINE ExponentSum() : biased_{} {}

  // Returns the factor that takes the exponent out of `x`.
  LATENTTS_INLINE Lanes<W> take_from(const Lanes<W>& x) {
    biased_ += (typename Lanes<W>::Bits)x.v >> 52;
    ++terms_;
    return inverse_power_of_two(x);
  }

  LATENTTS_INLINE double total(Index lane) const {
    return static_cast<double>(
        static_cast<std::int64_t>(biased_[lane] - kExponentBias * terms_));
  }

 private:
  typename Lanes<W>::Bits biased_;
  std::uint64_t terms_ = 0;
};

// The logarithm of a long product, without a logarithm for each factor.
template <Index W>
class LogProduct {
 public:
  LATENTTS_INLINE LogProduct() : product_(Lanes<W>::all(1)) {}

  // The factor must be a positive normal number, below 1e307.
  LATENTTS_INLINE void multiply(const Lanes<W>& factor) {
    product_ = product_ * exponents_.take_from(product_) * factor;
  }

  LATENTTS_INLINE double log(Index lane) const {
    return std::log(product_.v[lane]) + kLogTwo * exponents_.total(lane);
  }

  // Of the product over all lanes.
  LATENTTS_INLINE double log() const {
    ExponentSum<W> exponents = exponents_;
    const Lanes<W> mantissas = product_ * exponents.take_from(product_);
    double product = 1, power = 0;
    LATENTTS_UNROLL_FULLY
    for (Index lane = 0; lane < W; ++lane) {
      product *= mantissas.v[lane];
      power += exponents.total(lane);
    }
    return std::log(product) + kLogTwo * power;
  }

 private:
  Lanes<W> product_;
  ExponentSum<W> exponents_;
};

// The work of `exponentiate_rows()` on N vectors of rows, from row t.
template <Index N, Index W>
LATENTTS_INLINE void exponentiate_tile(Block block, Index t, double* largest,
                                       Lanes<W>& total) {
  using L = Lanes<W>;
  L top[N], x[N];
  LATENTTS_UNROLL
  for (Index i = 0; i < N; ++i) {
    top[i] = L::all(std::numeric_limits<double>::lowest());
  }
  for (Index k = 0; k < block.columns; ++k) {
    LATENTTS_UNROLL
    for (Index i = 0; i < N; ++i) {
      top[i] = larger(L::load(&block(t, k) + i * W), top[i]);
    }
  }
  for (Index k = 0; k < block.columns; ++k) {
    double* at = &block(t, k);
    LATENTTS_UNROLL
    for (Index i = 0; i < N; ++i) x[i] = L::load(at + i * W) - top[i];
    exp_nonpositive<N>(x);
    LATENTTS_UNROLL
    for (Index i = 0; i < N; ++i) x[i].store(at + i * W);
  }
  LATENTTS_UNROLL
  for (Index i = 0; i < N; ++i) {
    if (largest != nullptr) top[i].store(largest + t + i * W);
    total = total + top[i];
  }
}

// Turns logarithms into values relative to the largest in their row, and
// returns the sum of those largest logarithms. The block, and `largest` if
// given, need room for whole vectors.
inline double exponentiate_rows(Block block, Index rows,
                                double* largest = nullptr) {
  for (Index k = 0; k < block.columns && rows % kMaxLanes != 0; ++k) {
    std::fill(block.column(k) + rows, block.column(k) + round_up_to_lanes(rows),
              0.0);
  }
  return with_lanes(
      [=](auto width) LATENTTS_KERNEL {
        const Block local = block;
        Lanes<width> total{};
        Index t = 0;
        for (; t + 4 * width <= rows; t += 4 * width) {
          exponentiate_tile<4>(local, t, largest, total);
        }
        for (; t < rows; t += width)
          exponentiate_tile<1>(local, t, largest, total);
        return total.sum();
      },
      lanes_for(rows));
}

struct ValueScan {
  double observed = 0;
  double lowest = kInfinity;
  double highest = -kInfinity;
};

inline ValueScan scan_values(const double* y, Index n) {
  return with_lanes([=](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    L observed = L::all(0);
    L lowest = L::all(kInfinity);
    L highest = L::all(-kInfinity);
    for (Index t = 0; t < n; t += width) {
      const L value = L::load(y + t, n - t);
      observed = observed + zero_where_missing(L::all(1), value);
      lowest = smaller(value, lowest);
      highest = larger(value, highest);
    }
    ValueScan scan{observed.sum()};
    for (Index lane = 0; lane < width; ++lane) {
      scan.lowest = std::min(scan.lowest, double{lowest.v[lane]});
      scan.highest = std::max(scan.highest, double{highest.v[lane]});
    }
    return scan;
  });
}

// Whether all the values that aren't missing are whole numbers.
inline bool all_whole(const double* y, Index n) {
  return with_lanes([=](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    // From here on all are whole, so adding it rounds any that are smaller.
    const L coarse = L::all(0x1p52);
    L farthest{};
    for (Index t = 0; t < n; t += width) {
      const L value = L::load(y + t, n - t);
      const L size = smaller(larger(value, L{} - value), coarse);
      const L gap = (size + coarse) - coarse - size;
      farthest = larger(larger(gap, L{} - gap), farthest);
    }
    return farthest.sum() == 0;
  });
}

// log(sum of exp(gap(i))) over i < n, where the largest gap is zero.
template <class Gap>
double log_sum_of_gaps(Index n, const Gap& gap) {
  double total = 0;
  for (Index i = 0; i < n; ++i) {
    const double x = gap(i);
    // Smaller terms vanish beside the largest, which contributes 1.
    if (x > -50) total += x == 0 ? 1 : std::exp(x);
  }
  return total == 1 ? 0 : std::log(total);
}

// log(sum of exp(term(i))) over i < n.
template <class Term>
double log_sum_exp(Index n, const Term& term) {
  double top = -kInfinity;
  for (Index i = 0; i < n; ++i) top = std::max(top, term(i));
  if (top == -kInfinity) return top;
  return top + log_sum_of_gaps(n, [&](Index i) { return term(i) - top; });
}

}  // namespace latentts

#endif

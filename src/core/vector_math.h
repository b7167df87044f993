// Exponentials, logarithms and scans over lanes.
#ifndef LATENTTS_CORE_VECTOR_MATH_H
#define LATENTTS_CORE_VECTOR_MATH_H

#include <algorithm>
#include <cmath>

#include "core/lanes.h"

namespace latentts {

// exp(x) for x <= 0, to two units in the last place; zero below 1e-307.
template <Index W>
LATENTTS_INLINE Lanes<W> exp_nonpositive(const Lanes<W>& x) {
  using L = Lanes<W>;
  // Adding 1.5 * 2^52 rounds to an integer, held in the low bits.
  const L rounder = L::all(6755399441055744.0);
  const L shifted = multiply_add(x, L::all(1 / kLogTwo), rounder);
  const L power = shifted - rounder;
  // log(2) in two parts, the first of which multiplies exactly.
  L r = multiply_add(power, L::all(-0x1.62e42fee00000p-1), x);
  r = multiply_add(power, L::all(-0x1.a39ef35793c76p-33), r);
  // Taylor's series to degree 12, as two chains that run side by side.
  const L r2 = r * r;
  L even = multiply_add(L::all(1.0 / 479001600), r2, L::all(1.0 / 3628800));
  L odd = multiply_add(L::all(1.0 / 39916800), r2, L::all(1.0 / 362880));
  even = multiply_add(even, r2, L::all(1.0 / 40320));
  odd = multiply_add(odd, r2, L::all(1.0 / 5040));
  even = multiply_add(even, r2, L::all(1.0 / 720));
  odd = multiply_add(odd, r2, L::all(1.0 / 120));
  even = multiply_add(even, r2, L::all(1.0 / 24));
  odd = multiply_add(odd, r2, L::all(1.0 / 6));
  even = multiply_add(even, r2, L::all(0.5));
  const L series = multiply_add(multiply_add(odd, r, even), r2, r) + L::all(1);
  const auto scaled = (typename L::Real)((typename L::Bits)series.v +
                                         ((typename L::Bits)shifted.v << 52));
  return {x.v > L::all(-707).v ? scaled : typename L::Real{}};
}

// The logarithm of a long product, at one multiplication a factor.
template <Index W>
class LogProduct {
 public:
  LATENTTS_INLINE LogProduct() : mantissa_(L::all(1)), exponent_{} {}

  // The factor must be a positive normal number.
  LATENTTS_INLINE void multiply(const Lanes<W>& factor) {
    const auto bits = (typename L::Bits)(mantissa_ * factor).v;
    exponent_ += bits >> 52;
    mantissa_.v = (typename L::Real)((bits & kMantissa) | (kBias << 52));
    ++factors_;
  }

  LATENTTS_INLINE double log(Index lane) const {
    const double exponent = static_cast<double>(exponent_[lane]) -
                            static_cast<double>(kBias * factors_);
    return std::log(mantissa_.v[lane]) + kLogTwo * exponent;
  }

 private:
  using L = Lanes<W>;
  static constexpr std::uint64_t kBias = 1023;
  static constexpr std::uint64_t kMantissa = (std::uint64_t{1} << 52) - 1;
  L mantissa_;
  typename L::Bits exponent_;
  std::uint64_t factors_ = 0;
};

// Turns logarithms into values relative to the largest in their row, and
// returns the sum of those largest logarithms. The block, and `largest` if
// given, need room for whole vectors.
inline double exponentiate_rows(Block block, Index rows,
                                double* largest = nullptr) {
  for (Index k = 0; k < block.columns; ++k) {
    std::fill(block.column(k) + rows, block.column(k) + round_up_to_lanes(rows),
              0.0);
  }
  return with_lanes([=](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    L total = L::all(0);
    for (Index t = 0; t < rows; t += width) {
      L top = L::all(std::numeric_limits<double>::lowest());
      for (Index k = 0; k < block.columns; ++k) {
        top = larger(L::load(&block(t, k)), top);
      }
      for (Index k = 0; k < block.columns; ++k) {
        exp_nonpositive(L::load(&block(t, k)) - top).store(&block(t, k));
      }
      if (largest != nullptr) top.store(largest + t);
      total = total + top;
    }
    return total.sum();
  });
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

// log(sum of exp(term(i))) over i < n.
template <class Term>
double log_sum_exp(Index n, const Term& term) {
  double top = -kInfinity;
  for (Index i = 0; i < n; ++i) top = std::max(top, term(i));
  if (top == -kInfinity) return top;
  double total = 0;
  for (Index i = 0; i < n; ++i) {
    const double gap = term(i) - top;
    // Smaller terms vanish beside the largest, which contributes 1.
    if (gap > -50) total += gap == 0 ? 1 : std::exp(gap);
  }
  return total == 1 ? top : top + std::log(total);
}

}  // namespace latentts

#endif

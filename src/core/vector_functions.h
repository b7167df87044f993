// Elementary and special functions over lanes. Each gives NaN outside the range
// that it serves, so that a caller can check a whole block's sum at once.
#ifndef LATENTTS_CORE_VECTOR_FUNCTIONS_H
#define LATENTTS_CORE_VECTOR_FUNCTIONS_H

#include <cstddef>
#include <limits>

#include "core/vector_math.h"

namespace latentts {

template <Index W>
LATENTTS_INLINE Lanes<W> operator+(double a, const Lanes<W>& b) {
  return Lanes<W>::all(a) + b;
}
template <Index W>
LATENTTS_INLINE Lanes<W> operator-(double a, const Lanes<W>& b) {
  return Lanes<W>::all(a) - b;
}
template <Index W>
LATENTTS_INLINE Lanes<W> operator*(double a, const Lanes<W>& b) {
  return Lanes<W>::all(a) * b;
}
template <Index W>
LATENTTS_INLINE Lanes<W> operator/(double a, const Lanes<W>& b) {
  return Lanes<W>::all(a) / b;
}
template <Index W>
LATENTTS_INLINE Lanes<W> operator-(const Lanes<W>& a, double b) {
  return a - Lanes<W>::all(b);
}
template <Index W>
LATENTTS_INLINE Lanes<W> operator-(const Lanes<W>& a) {
  return {-a.v};
}

// `below` where x < limit, and otherwise `rest`.
template <Index W>
LATENTTS_INLINE Lanes<W> where_below(const Lanes<W>& x, double limit,
                                     const Lanes<W>& below,
                                     const Lanes<W>& rest) {
  return {x.v < Lanes<W>::all(limit).v ? below.v : rest.v};
}

// `value` where x < limit, and otherwise NaN.
template <Index W>
LATENTTS_INLINE Lanes<W> only_below(const Lanes<W>& x, double limit,
                                    const Lanes<W>& value) {
  return where_below(x, limit, value, Lanes<W>::all(kNaN));
}

// The highest power comes first. Odd and even powers run side by side.
template <Index W, std::size_t N>
LATENTTS_INLINE Lanes<W> polynomial(const double (&coefficients)[N],
                                    const Lanes<W>& x) {
  using L = Lanes<W>;
  const L square = x * x;
  L sums[2] = {L::all(coefficients[0]), L::all(coefficients[1])};
  _Pragma("GCC unroll 32") for (std::size_t i = 2; i < N; ++i) {
    sums[i % 2] = multiply_add(sums[i % 2], square, L::all(coefficients[i]));
  }
  return multiply_add(sums[N % 2], x, sums[1 - N % 2]);
}

// For x < 709. The reduction of `exp_nonpositive()` holds up to there.
template <Index W>
LATENTTS_INLINE Lanes<W> exponential(const Lanes<W>& x) {
  Lanes<W> value = x;
  exp_nonpositive<1>(&value);
  return only_below(x, 709, value);
}

// A number as 2^power (1 + excess), with 1 + excess within a factor of sqrt(2)
// of one.
template <Index W>
struct BinaryParts {
  using L = Lanes<W>;
  L power, excess;

  explicit LATENTTS_INLINE BinaryParts(const L& x) {
    constexpr std::uint64_t kOne = 0x3ff0000000000000;
    constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd;
    constexpr std::uint64_t kMantissa = 0x000fffffffffffff;
    // An integer in the low bits of 2^52 adds its value.
    constexpr std::uint64_t kTwoTo52 = 0x4330000000000000;
    const auto shifted = (typename L::Bits)x.v + (kOne - kRootHalf);
    power = L{(typename L::Real)((shifted >> 52) | kTwoTo52)} - (0x1p52 + 1023);
    excess = L{(typename L::Real)((shifted & kMantissa) + kRootHalf)} - 1;
  }

  // log(1 + excess) is twice the inverse hyperbolic tangent of s.
  LATENTTS_INLINE L logarithm() const {
    constexpr double kSeries[] = {2.0 / 19, 2.0 / 17, 2.0 / 15,
                                  2.0 / 13, 2.0 / 11, 2.0 / 9,
                                  2.0 / 7,  2.0 / 5,  2.0 / 3};
    const L s = excess / (2 + excess);
    const L square = s * s;
    return kLogTwo * power +
           (excess - s * (excess - square * polynomial(kSeries, square)));
  }
};

// For a positive normal number, to a relative 4e-16.
template <Index W>
LATENTTS_INLINE Lanes<W> logarithm(const Lanes<W>& x) {
  return where_below(x, std::numeric_limits<double>::min(), Lanes<W>::all(kNaN),
                     only_below(x, kInfinity, BinaryParts<W>(x).logarithm()));
}

// log(1 + x) for a finite x >= 0.
template <Index W>
LATENTTS_INLINE Lanes<W> log_one_plus(const Lanes<W>& x) {
  BinaryParts<W> parts(1 + x);
  parts.excess = where_below(parts.power, 1, x, parts.excess);
  return only_below(x, kInfinity, parts.logarithm());
}

// The log gamma function and its first two derivatives, for 0 < x < 1e30. Each
// is Stirling's series at x + 8, brought back by the recurrence. The second
// derivative has about nine digits.
template <Index W>
struct LogGamma {
  using L = Lanes<W>;
  L value, digamma, trigamma;

  explicit LATENTTS_INLINE LogGamma(const L& x) {
    constexpr int kShift = 8;
    constexpr double kValue[] = {-3617.0 / 122400, 1.0 / 156,   -691.0 / 360360,
                                 1.0 / 1188,       -1.0 / 1680, 1.0 / 1260,
                                 -1.0 / 360,       1.0 / 12};
    constexpr double kFirst[] = {-3617.0 / 8160, 1.0 / 12,   -691.0 / 32760,
                                 1.0 / 132,      -1.0 / 240, 1.0 / 252,
                                 -1.0 / 120,     1.0 / 12};
    constexpr double kSecond[] = {-1.0 / 30, 1.0 / 42, -1.0 / 30, 1.0 / 6};
    // x (x + 1) ... (x + 7), its slope, and half its curvature.
    L product = x, slope = L::all(1), curve{};
    LATENTTS_UNROLL_FULLY
    for (int i = 1; i < kShift; ++i) {
      const L factor = i + x;
      curve = multiply_add(curve, factor, slope);
      slope = multiply_add(slope, factor, product);
      product = product * factor;
    }
    const L z = kShift + where_below(-x, 0, x, L::all(kNaN));
    const L log_z = logarithm(z);
    const L inverse = 1 / z;
    const L square = inverse * inverse;
    const L reciprocals = slope / product;
    value = (z - 0.5) * log_z - z - logarithm(product) +
            (kLogTwoPi / 2 + inverse * polynomial(kValue, square));
    digamma = log_z - 0.5 * inverse - square * polynomial(kFirst, square) -
              reciprocals;
    trigamma = inverse +
               square * (0.5 + inverse * polynomial(kSecond, square)) +
               reciprocals * reciprocals - 2 * curve / product;
  }
};

}  // namespace latentts

#endif

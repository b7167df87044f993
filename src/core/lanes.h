// Short vectors of doubles, and the run-time choice of their width.
#ifndef LATENTTS_CORE_LANES_H
#define LATENTTS_CORE_LANES_H

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <vector>

#include "core/subnormals.h"
#include "core/types.h"

// GCC misaligns the stack for 32-byte vectors on Windows.
#if defined(__x86_64__) && !defined(_WIN32)
#define LATENTTS_HAS_AVX2
#endif

// A kernel takes its instruction set from the function it is inlined into.
#define LATENTTS_KERNEL __attribute__((always_inline))
#define LATENTTS_INLINE inline LATENTTS_KERNEL
#define LATENTTS_UNROLL _Pragma("GCC unroll 4")
#define LATENTTS_UNROLL_FULLY _Pragma("GCC unroll 16")

namespace latentts {

constexpr Index kMaxLanes = 4;

constexpr Index round_up_to_lanes(Index n) {
  return (n + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
}

// Rows to allocate for a work block: whole vectors, plus a cache line that
// keeps the columns out of each other's cache sets.
constexpr Index padded_rows(Index n) { return round_up_to_lanes(n) + 8; }

// Zeros that start on a cache line, so that no vector straddles two.
class AlignedDoubles {
 public:
  explicit AlignedDoubles(Index size) : lines_((size + 7) / 8) {}
  double* data() { return reinterpret_cast<double*>(lines_.data()); }
  double& operator[](Index at) { return data()[at]; }
  void zeros() { std::fill(lines_.begin(), lines_.end(), Line{}); }

 private:
  struct alignas(64) Line {
    double values[8];
  };
  std::vector<Line> lines_;
};

template <Index W>
struct NativeVector;
template <>
struct NativeVector<2> {
  using Real = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
};
template <>
struct NativeVector<4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
};

// Wrapped in a struct, a vector has one calling convention on every path.
template <Index W>
struct Lanes {
  using Real = typename NativeVector<W>::Real;
  using Bits = typename NativeVector<W>::Bits;
  Real v;

  struct __attribute__((packed, may_alias)) Unaligned {
    Real v;
  };

  // Built from integers, as GCC would fill a vector of doubles lane by lane.
  static LATENTTS_INLINE Lanes all(double x) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &x, sizeof bits);
    return {(Real)(Bits{} + bits)};
  }
  static LATENTTS_INLINE Lanes all(const Lanes& x) { return x; }
  static LATENTTS_INLINE Lanes load(const double* from) {
    return {reinterpret_cast<const Unaligned*>(from)->v};
  }
  // Lanes past the end of the data read as missing.
  static LATENTTS_INLINE Lanes load(const double* from, Index available) {
    if (available >= W) return load(from);
    double padded[W];
    for (Index i = 0; i < W; ++i) padded[i] = i < available ? from[i] : kNaN;
    return load(padded);
  }
  // Lane i is `value(i)`.
  template <class Value>
  static LATENTTS_INLINE Lanes each(const Value& value) {
    if constexpr (W == 2) {
      return {Real{value(0), value(1)}};
    } else {
      return {Real{value(0), value(1), value(2), value(3)}};
    }
  }
  static LATENTTS_INLINE Lanes gather(const double* from, Index step) {
    return each([=](Index i) LATENTTS_KERNEL { return from[i * step]; });
  }
  static LATENTTS_INLINE Lanes gather(const double* const* from, Index at) {
    return each([=](Index i) LATENTTS_KERNEL { return from[i][at]; });
  }
  LATENTTS_INLINE void store(double* to) const {
    reinterpret_cast<Unaligned*>(to)->v = v;
  }
  LATENTTS_INLINE void scatter(double* to, Index step) const {
    LATENTTS_UNROLL
    for (Index i = 0; i < W; ++i) to[i * step] = v[i];
  }
  LATENTTS_INLINE Lanes all_from(Index lane) const {
    return each([x = v[lane]](Index /*unused*/) LATENTTS_KERNEL { return x; });
  }
  LATENTTS_INLINE double sum() const {
    if constexpr (W == 2) {
      return v[0] + v[1];
    } else {
      using Half = typename NativeVector<2>::Real;
      return Lanes<2>{Half{v[0], v[1]} + Half{v[2], v[3]}}.sum();
    }
  }

  LATENTTS_INLINE Lanes operator+(const Lanes& b) const { return {v + b.v}; }
  LATENTTS_INLINE Lanes operator-(const Lanes& b) const { return {v - b.v}; }
  LATENTTS_INLINE Lanes operator*(const Lanes& b) const { return {v * b.v}; }
  LATENTTS_INLINE Lanes operator/(const Lanes& b) const { return {v / b.v}; }
};

// One expression, so that every compiler may fuse it.
template <Index W>
LATENTTS_INLINE Lanes<W> multiply_add(const Lanes<W>& a, const Lanes<W>& b,
                                      const Lanes<W>& c) {
  return {a.v * b.v + c.v};
}

// `smaller` and `larger` return their second argument when the first is NaN.
template <Index W>
LATENTTS_INLINE Lanes<W> smaller(const Lanes<W>& a, const Lanes<W>& b) {
  return {a.v < b.v ? a.v : b.v};
}

template <Index W>
LATENTTS_INLINE Lanes<W> larger(const Lanes<W>& a, const Lanes<W>& b) {
  return {a.v > b.v ? a.v : b.v};
}

template <Index W>
LATENTTS_INLINE Lanes<W> zero_where_missing(const Lanes<W>& x,
                                            const Lanes<W>& y) {
  // NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself.
  return {y.v == y.v ? x.v : typename Lanes<W>::Real{}};
}

// Set from R, so that the tests can run the portable path on any machine.
inline bool force_portable = false;

inline bool use_avx2() {
#ifdef LATENTTS_HAS_AVX2
  return !force_portable && __builtin_cpu_supports("avx2") &&
         __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

inline Index lane_count() { return use_avx2() ? 4 : 2; }

template <Index N>
using Constant = std::integral_constant<Index, N>;

#ifdef LATENTTS_HAS_AVX2
template <class Kernel>
__attribute__((target("avx2,fma"))) auto run_with_avx2(const Kernel& kernel) {
  return kernel(Constant<4>{});
}
#endif

// Calls `kernel(width)`, compiled for the widest vectors this CPU has.
template <class Kernel>
auto with_lanes(const Kernel& kernel) {
#ifdef LATENTTS_HAS_AVX2
  if (use_avx2()) return run_with_avx2(kernel);
#endif
  return kernel(Constant<2>{});
}

// Calls `kernel(count)` with a small count known at compile time, or with
// zero for any other.
template <class Kernel>
auto with_small_count(Index count, const Kernel& kernel) {
  switch (count) {
    case 2:
      return kernel(Constant<2>{});
    case 3:
      return kernel(Constant<3>{});
    case 4:
      return kernel(Constant<4>{});
    default:
      return kernel(Constant<0>{});
  }
}

}  // namespace latentts

#endif

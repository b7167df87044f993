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
#define LATENTTS_HAS_AVX
#endif

// A kernel takes its instruction set from the function it is inlined into.
#define LATENTTS_KERNEL __attribute__((always_inline))
#define LATENTTS_INLINE inline LATENTTS_KERNEL
#define LATENTTS_UNROLL _Pragma("GCC unroll 4")
// Given a count, clang would unroll by it before inlining shows the bounds.
#ifdef __clang__
#define LATENTTS_UNROLL_FULLY _Pragma("unroll")
#else
#define LATENTTS_UNROLL_FULLY _Pragma("GCC unroll 16")
#endif

namespace latentts {

constexpr Index kMaxLanes = 8;
// The width for kernels across a small matrix, where more lanes would hold only
// padding. Saved streams are padded to it, so it can't change.
constexpr Index kNarrowLanes = 4;

constexpr Index round_up_to_lanes(Index n, Index lanes = kMaxLanes) {
  return (n + lanes - 1) / lanes * lanes;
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

// A work block whose columns start on cache lines.
class AlignedBlock {
 public:
  AlignedBlock(Index rows, Index columns)
      : stride_(padded_rows(rows)),
        columns_(columns),
        values_(stride_ * columns) {}
  Block view() { return {values_.data(), stride_, columns_}; }

 private:
  Index stride_, columns_;
  AlignedDoubles values_;
};

template <Index W>
struct NativeVector;
template <>
struct NativeVector<2> {
  using Real = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
  using Words = std::uint32_t __attribute__((vector_size(8)));
};
template <>
struct NativeVector<4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
  using Words = std::uint32_t __attribute__((vector_size(16)));
};
template <>
struct NativeVector<8> {
  using Real = double __attribute__((vector_size(64)));
  using Bits = std::uint64_t __attribute__((vector_size(64)));
  using Words = std::uint32_t __attribute__((vector_size(32)));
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
    return each([=](Index i)
                    LATENTTS_KERNEL { return i < available ? from[i] : kNaN; });
  }
  // Lane i is `value(i)`.
  template <class Value>
  static LATENTTS_INLINE Lanes each(const Value& value) {
    if constexpr (W == 2) {
      return {Real{value(0), value(1)}};
    } else if constexpr (W == 4) {
      return {Real{value(0), value(1), value(2), value(3)}};
    } else {
      return {Real{value(0), value(1), value(2), value(3), value(4), value(5),
                   value(6), value(7)}};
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
    LATENTTS_UNROLL_FULLY
    for (Index i = 0; i < W; ++i) to[i * step] = v[i];
  }
  LATENTTS_INLINE Lanes all_from(Index lane) const {
    return each([x = v[lane]](Index /*unused*/) LATENTTS_KERNEL { return x; });
  }
  template <Index Which>
  LATENTTS_INLINE Lanes<W / 2> half() const {
    return Lanes<W / 2>::each(
        [this](Index i) LATENTTS_KERNEL { return v[Which * W / 2 + i]; });
  }
  LATENTTS_INLINE double sum() const {
    if constexpr (W == 2) {
      return v[0] + v[1];
    } else {
      return (half<0>() + half<1>()).sum();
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

// Set from R, so that the tests can run every width that a machine has.
inline Index lane_limit = kMaxLanes;

inline Index processor_lanes() {
#ifdef LATENTTS_HAS_AVX
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool wide = __builtin_cpu_supports("avx512f") &&
                      __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
    return wide ? 8 : 4;
  }
#endif
  return 2;
}

inline Index lane_count() { return std::min(lane_limit, processor_lanes()); }

// For a kernel down so many rows: a few would be mostly padding in eight lanes.
inline Index lanes_for(Index rows) {
  return std::min(lane_count(),
                  rows < 3 * kMaxLanes ? kNarrowLanes : kMaxLanes);
}

template <Index N>
using Constant = std::integral_constant<Index, N>;

#ifdef LATENTTS_HAS_AVX
template <class Kernel>
__attribute__((target("avx2,fma"))) auto run_with_avx2(const Kernel& kernel) {
  return kernel(Constant<4>{});
}

// Without the width, clang may split each vector in two.
#ifdef __clang__
#define LATENTTS_WHOLE_VECTORS __attribute__((min_vector_width(512)))
#else
#define LATENTTS_WHOLE_VECTORS
#endif

template <class Kernel>
__attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
LATENTTS_WHOLE_VECTORS auto
run_with_avx512(const Kernel& kernel) {
  return kernel(Constant<8>{});
}
#endif

// Calls `kernel(width)`, compiled for the widest vectors that this CPU has, up
// to `Widest`. A kernel whose data are laid out for some number of `lanes`
// gives that, which must not pass `lane_count()`.
template <Index Widest = kMaxLanes, class Kernel>
auto with_lanes(const Kernel& kernel,
                [[maybe_unused]] Index lanes = lane_count()) {
#ifdef LATENTTS_HAS_AVX
  if constexpr (Widest >= 8) {
    if (lanes >= 8) return run_with_avx512(kernel);
  }
  if (lanes >= 4) return run_with_avx2(kernel);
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

// Both at once: calls `kernel(count, width)`.
template <class Kernel>
auto with_count_and_lanes(Index count, Index lanes, const Kernel& kernel) {
  return with_small_count(count, [&](auto fixed) {
    return with_lanes([&](auto width)
                          LATENTTS_KERNEL { return kernel(fixed, width); },
                      lanes);
  });
}

}  // namespace latentts

#endif

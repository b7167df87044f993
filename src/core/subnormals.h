// What the processor does with numbers below 2e-308.
#ifndef LATENTTS_CORE_SUBNORMALS_H
#define LATENTTS_CORE_SUBNORMALS_H

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace latentts {

// The values are x86's control bits. Flushing inputs makes a probability of
// 1e-310 read as zero, even in a logarithm. It is only for kernels that take
// none, and whose work is redone when they underflow.
enum class Flush : unsigned {
  kNothing = 0,
  kResults = 0x8000,
  kInputsAndResults = 0x8040
};

// Subnormal numbers are a hundred times slower on x86, so kernels that can do
// without them hold one of these. It sets its own thread's mode while it lives.
// R must never run in any mode but `kNothing`.
class FlushSubnormals {
#ifdef __SSE2__
 public:
  explicit FlushSubnormals(Flush wanted = Flush::kResults)
      : saved_(_mm_getcsr()),
        changed_((saved_ & kMask) != static_cast<unsigned>(wanted)) {
    if (changed_) _mm_setcsr((saved_ & ~kMask) | static_cast<unsigned>(wanted));
  }
  ~FlushSubnormals() {
    if (changed_) _mm_setcsr(saved_);
  }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

  static Flush current() { return static_cast<Flush>(_mm_getcsr() & kMask); }

 private:
  static constexpr auto kMask = static_cast<unsigned>(Flush::kInputsAndResults);
  unsigned saved_;
  bool changed_;
#else
 public:
  explicit FlushSubnormals(Flush /*wanted*/ = Flush::kResults) {}
  static Flush current() { return Flush::kNothing; }
#endif
};

}  // namespace latentts

#endif

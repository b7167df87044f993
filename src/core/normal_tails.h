// The normal distribution function and its inverse, over lanes.
#ifndef LATENTTS_CORE_NORMAL_TAILS_H
#define LATENTTS_CORE_NORMAL_TAILS_H

#include "core/vector_functions.h"

namespace latentts {

// The chances of lying below a value, and above it.
template <Index W>
struct Tails {
  Lanes<W> lower, upper;
};

// P(Z > z) exp(z^2 / 2), for 0 <= z <= 38.
template <Index W>
LATENTTS_INLINE Lanes<W> scaled_normal_tail(const Lanes<W>& z) {
  // The Chebyshev interpolant of that times z + 4, in (z - 4) / (z + 4).
  constexpr double kCoefficients[] = {
      2.2592824649758354e-09,  1.1935286353189915e-08,  7.206397894804019e-09,
      -7.594009208185775e-08,  -1.4361571269879524e-07, 2.6598898626107206e-07,
      1.0111968332067137e-06,  -6.28104335436688e-07,   -5.914620948969679e-06,
      7.167537523550296e-07,   3.514283891422958e-05,   -1.90844860964609e-06,
      -0.00023109455264228926, 0.00013334436734421804,  0.001630818410018451,
      -0.003479692374641556,   -0.007540188963465008,   0.060396574891379125,
      -0.18652185795976048,    0.38713740074220454,     -0.6078966419718911,
      0.7552851304157515};
  const Lanes<W> inverse = 1 / (4 + z);
  return inverse * polynomial(kCoefficients, (z - 4) * inverse);
}

// Each tail keeps its relative accuracy until it underflows.
template <Index W>
LATENTTS_INLINE Tails<W> normal_tails(const Lanes<W>& z) {
  using L = Lanes<W>;
  const L size = smaller(L::all(38), larger(z, -z));
  const L nearer = exponential(-0.5 * size * size) * scaled_normal_tail(size);
  return {where_below(z, 0, nearer, 1 - nearer),
          where_below(z, 0, 1 - nearer, nearer)};
}

// The normal quantile, from the nearer tail; NaN if that is under 1e-30.
template <Index W>
LATENTTS_INLINE Lanes<W> normal_score(const Tails<W>& tails) {
  using L = Lanes<W>;
  // The Chebyshev interpolant in log(-2 log(p)) - 2.5, which is within 1e-7.
  constexpr double kGuess[] = {
      4.025801073570088e-07, 6.045512821498594e-06, 7.195567202513432e-05,
      0.0008944796207784773, 0.009341845540198429,  0.07263435902678067,
      0.4148320353935764,    1.9436617813663428,    2.8390242863743085};
  const L p = smaller(tails.lower, tails.upper);
  const L guess = polynomial(kGuess, logarithm(-2 * logarithm(p)) - 2.5);
  // A Newton step, with the next term of the inverse's Taylor series.
  constexpr double kRootTwoPi = 2.5066282746310005024;
  const L step = kRootTwoPi * (scaled_normal_tail(guess) -
                               p * exponential(0.5 * guess * guess));
  const L size =
      only_below(-p, -1e-30, guess + step * (1 + 0.5 * guess * step));
  const L lean = tails.lower - tails.upper;
  return where_below(lean, 0, -size, where_below(-lean, 0, size, lean));
}

}  // namespace latentts

#endif

// What the families of angles share over lanes.
#ifndef LATENTTS_EMISSION_TURN_FORM_H
#define LATENTTS_EMISSION_TURN_FORM_H

#include "emission/lane_form.h"

namespace latentts {

// An angle less its location: the sine of that, and one less its cosine.
template <Index W>
struct Turn {
  Lanes<W> sine, versine;
};

// It works from half angles, so that a small turn's versine keeps its digits.
struct TurnForm : LaneForm<2, 2> {
  double half_cosine, half_sine;

  explicit TurnForm(const double* p)
      : half_cosine(std::cos(p[0] / 2)), half_sine(std::sin(p[0] / 2)) {}
  static void derive(double y, double /*trials*/, double* out) {
    out[0] = std::cos(y / 2);
    out[1] = std::sin(y / 2);
  }

  template <Index W>
  LATENTTS_INLINE Turn<W> turn(const LanePoint<W>& at) const {
    using L = Lanes<W>;
    L cosine = L::all(half_cosine), sine = L::all(half_sine);
    if (std::isnan(half_sine)) {
      double cosines[W], sines[W];
      at.location.store(sines);
      for (Index i = 0; i < W; ++i) {
        cosines[i] = std::cos(sines[i] / 2);
        sines[i] = std::sin(sines[i] / 2);
      }
      cosine = L::load(cosines);
      sine = L::load(sines);
    }
    const L across = at.derived[1] * cosine - at.derived[0] * sine;
    const L along = at.derived[0] * cosine + at.derived[1] * sine;
    return {2 * across * along, 2 * across * across};
  }
};

inline double versine(double angle) {
  return 2 * std::pow(std::sin(angle / 2), 2);
}

}  // namespace latentts

#endif

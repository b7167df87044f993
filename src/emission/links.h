// Link functions.
#ifndef LATENTTS_EMISSION_LINKS_H
#define LATENTTS_EMISSION_LINKS_H

#include <algorithm>
#include <cmath>
#include <string>

#include "core/require.h"
#include "core/vector_functions.h"

namespace latentts {

// Maps the real line onto a parameter's range.
struct Link {
  const char* name;
  double (*to_line)(double);
  double (*from_line)(double);
  // The slope of `from_line`, given both its argument and its value.
  double (*slope)(double, double);
  // Both over lanes, as `from_lines`, if the link has such a form.
  void (*in_lanes)(Index, double*, double*) = nullptr;

  // Replaces lines by their values, and writes the slopes. Both need room for
  // whole vectors. A value near overflow may come out as NaN.
  void from_lines(Index count, double* values, double* slopes) const {
    if (in_lanes != nullptr) return in_lanes(count, values, slopes);
    for (Index t = 0; t < count; ++t) {
      const double line = values[t];
      slopes[t] = slope(line, values[t] = from_line(line));
    }
  }
};

inline void identity_in_lanes(Index count, double* /*values*/, double* slopes) {
  with_lanes([=](auto width) LATENTTS_KERNEL {
    for (Index t = 0; t < count; t += width)
      Lanes<width>::all(1).store(slopes + t);
  });
}

template <bool Logit>
void exponential_in_lanes(Index count, double* values, double* slopes) {
  with_lanes([=](auto width) LATENTTS_KERNEL {
    for (Index t = 0; t < count; t += width) {
      const auto line = Lanes<width>::load(values + t);
      const auto value =
          Logit ? 1 / (1 + exponential(-line)) : exponential(line);
      value.store(values + t);
      (Logit ? value * (1 - value) : value).store(slopes + t);
    }
  });
}

inline const Link& find_link(const std::string& name) {
  static const Link links[] = {
      {"identity", [](double x) { return x; }, [](double x) { return x; },
       [](double, double) { return 1.0; }, identity_in_lanes},
      {"log", [](double x) { return std::log(x); },
       [](double x) { return std::exp(x); }, [](double, double m) { return m; },
       exponential_in_lanes<false>},
      {"logit", [](double x) { return std::log(x / (1 - x)); },
       [](double x) { return 1 / (1 + std::exp(-x)); },
       [](double, double m) { return m * (1 - m); },
       exponential_in_lanes<true>},
      {"inverse", [](double x) { return 1 / x; },
       [](double x) { return 1 / x; }, [](double, double m) { return -m * m; }},
      // These two serve only regressions, which never go the other way.
      {"probit", nullptr,
       [](double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; },
       [](double x, double) { return std::exp(-(x * x + kLogTwoPi) / 2); }},
      {"cloglog", nullptr, [](double x) { return -std::expm1(-std::exp(x)); },
       [](double x, double m) { return std::exp(x) * (1 - m); }}};
  const Link* found =
      std::find_if(std::begin(links), std::end(links),
                   [&](const Link& link) { return name == link.name; });
  require(found != std::end(links), "name of a link");
  return *found;
}

}  // namespace latentts

#endif

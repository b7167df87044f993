// Link functions.
#ifndef LATENTTS_EMISSION_LINKS_H
#define LATENTTS_EMISSION_LINKS_H

#include <algorithm>
#include <cmath>
#include <string>

#include "core/require.h"
#include "core/types.h"

namespace latentts {

// Maps the real line onto a parameter's range.
struct Link {
  const char* name;
  double (*to_line)(double);
  double (*from_line)(double);
  // The slope of `from_line`, given both its argument and its value.
  double (*slope)(double, double);
};

inline const Link& find_link(const std::string& name) {
  static const Link links[] = {
      {"identity", [](double x) { return x; }, [](double x) { return x; },
       [](double, double) { return 1.0; }},
      {"log", [](double x) { return std::log(x); },
       [](double x) { return std::exp(x); },
       [](double, double m) { return m; }},
      {"logit", [](double x) { return std::log(x / (1 - x)); },
       [](double x) { return 1 / (1 + std::exp(-x)); },
       [](double, double m) { return m * (1 - m); }},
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

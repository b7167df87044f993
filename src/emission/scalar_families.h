// Densities of one number, with their slopes in their parameters.
#ifndef LATENTTS_EMISSION_SCALAR_FAMILIES_H
#define LATENTTS_EMISSION_SCALAR_FAMILIES_H

#include <cmath>
#include <string>
#include <vector>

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

inline const Link* find_link(const std::string& name) {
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
  for (const Link& link : links) {
    if (name == link.name) return &link;
  }
  return nullptr;
}

inline double digamma(double x) {
  double sum = 0;
  while (x < 12) sum -= 1 / x++;
  const double r = 1 / (x * x);
  const double series = 1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132));
  return sum + std::log(x) - 0.5 / x - r * (1.0 / 12 - r * series);
}

// count * log(x), and its slope in x, with nothing from a zero count.
inline double times_log(double count, double x) {
  return count == 0 ? 0 : count * std::log(x);
}
inline double over(double count, double x) {
  return count == 0 ? 0 : count / x;
}

// `p` holds the location, then the family's other parameters. Each writes the
// slopes of the log density, and returns it. Only a binomial reads `trials`.
using Density = double (*)(double y, double trials, const double* p,
                           double* slopes);

inline double normal_density(double y, double /*trials*/, const double* p,
                             double* slopes) {
  const double z = (y - p[0]) / p[1];
  slopes[0] = z / p[1];
  slopes[1] = (z * z - 1) / p[1];
  return -std::log(p[1]) - (z * z + kLogTwoPi) / 2;
}

inline double poisson_density(double y, double /*trials*/, const double* p,
                              double* slopes) {
  slopes[0] = over(y, p[0]) - 1;
  return p[0] < 0 ? kNaN : times_log(y, p[0]) - p[0] - std::lgamma(y + 1);
}

inline double negbin_density(double y, double /*trials*/, const double* p,
                             double* slopes) {
  const double mean = p[0];
  const double size = p[1];
  const double shrink = std::log1p(mean / size);
  slopes[0] = over(y, mean) - (y + size) / (mean + size);
  slopes[1] =
      digamma(y + size) - digamma(size) - shrink + (mean - y) / (mean + size);
  if (mean < 0) return kNaN;
  return std::lgamma(y + size) - std::lgamma(size) - std::lgamma(y + 1) -
         size * shrink + times_log(y, mean / (mean + size));
}

inline double zip_density(double y, double trials, const double* p,
                          double* slopes) {
  const double counted = poisson_density(y, trials, p, slopes);
  if (y > 0 || p[1] == 0) {
    slopes[1] = y > 0 ? -1 / (1 - p[1]) : std::expm1(std::min(p[0], 300.0));
    return std::log1p(-p[1]) + counted;
  }
  const double none = std::exp(counted);
  const double total = p[1] + (1 - p[1]) * none;
  slopes[0] = -(1 - p[1]) * none / total;
  slopes[1] = (1 - none) / total;
  return std::log(total);
}

inline double binomial_density(double y, double trials, const double* p,
                               double* slopes) {
  const double failures = trials - y;
  slopes[0] = over(y, p[0]) - over(failures, 1 - p[0]);
  if (p[0] < 0 || p[0] > 1) return kNaN;
  const double ways = trials == 1
                          ? 0
                          : std::lgamma(trials + 1) - std::lgamma(y + 1) -
                                std::lgamma(failures + 1);
  return ways + times_log(y, p[0]) + times_log(failures, 1 - p[0]);
}

inline double gamma_density(double y, double /*trials*/, const double* p,
                            double* slopes) {
  const double shape = p[1];
  const double ratio = y / p[0];
  const double log_scaled = std::log(shape * ratio);
  slopes[0] = shape * (ratio - 1) / p[0];
  slopes[1] = log_scaled + 1 - ratio - digamma(shape);
  return shape * (log_scaled - ratio) - std::lgamma(shape) - std::log(y);
}

inline double t_density(double y, double /*trials*/, const double* p,
                        double* slopes) {
  const double df = p[2];
  const double z = (y - p[0]) / p[1];
  const double pull = (df + 1) / (df + z * z);
  const double tail = std::log1p(z * z / df);
  slopes[0] = pull * z / p[1];
  slopes[1] = (pull * z * z - 1) / p[1];
  slopes[2] = (digamma((df + 1) / 2) - digamma(df / 2) - tail +
               (pull * z * z - 1) / df) /
              2;
  return std::lgamma((df + 1) / 2) - std::lgamma(df / 2) - std::log(p[1]) -
         (std::log(df) + kLogTwoPi - kLogTwo + (df + 1) * tail) / 2;
}

struct ScalarFamily {
  const char* name;
  Density density;
  // The links of the parameters after the location.
  std::vector<const char*> links;
  // Whether the second parameter is a standard deviation, and so has a floor.
  bool has_scale;
};

inline const ScalarFamily* find_family(const std::string& name) {
  static const ScalarFamily families[] = {
      {"normal", normal_density, {"log"}, true},
      {"poisson", poisson_density, {}, false},
      {"negbin", negbin_density, {"log"}, false},
      {"zip", zip_density, {"logit"}, false},
      {"binomial", binomial_density, {}, false},
      {"gamma", gamma_density, {"log"}, false},
      {"t", t_density, {"log", "log"}, true}};
  for (const ScalarFamily& family : families) {
    if (name == family.name) return &family;
  }
  return nullptr;
}

}  // namespace latentts

#endif

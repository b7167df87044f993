// Densities of one number, with their slopes in their parameters.
#ifndef LATENTTS_EMISSION_SCALAR_FAMILIES_H
#define LATENTTS_EMISSION_SCALAR_FAMILIES_H

#include <cmath>
#include <string>
#include <vector>

#include "emission/poisson_mass.h"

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

// Beyond this, differences of lgamma() lose too many digits.
constexpr double kLargeGamma = 1e4;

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
  return p[0] < 0 ? kNaN : poisson_log_mass(y, p[0]);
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
  if (y + size > kLargeGamma) {
    return binomial_log_mass(size, y, size / (mean + size),
                             mean / (mean + size)) -
           std::log1p(y / size);
  }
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
  if (trials > kLargeGamma)
    return binomial_log_mass(y, failures, p[0], 1 - p[0]);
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
  return poisson_constant_term(shape) +
         poisson_rate_term(shape, shape * ratio, log_scaled) +
         std::log(shape / y);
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
  const double peak = df > kLargeGamma
                          ? -0.25 / df
                          : std::lgamma((df + 1) / 2) - std::lgamma(df / 2) -
                                std::log(df / 2) / 2;
  return peak - std::log(p[1]) - (kLogTwoPi + (df + 1) * tail) / 2;
}

// An observation's information on the location: its weight in reweighted least
// squares. The squared score would do on average, but vanishes on tied values.
using Weight = double (*)(double y, double trials, const double* p);

inline double normal_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / (p[1] * p[1]);
}
inline double poisson_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / p[0];
}
inline double negbin_weight(double /*y*/, double /*trials*/, const double* p) {
  return 1 / (p[0] * (1 + p[0] / p[1]));
}
inline double zip_weight(double y, double /*trials*/, const double* p) {
  const double counted = (1 - p[1]) * std::exp(-p[0]);
  return (y > 0 ? 1 : over(counted, p[1] + counted)) / p[0];
}
inline double binomial_weight(double /*y*/, double trials, const double* p) {
  return trials / (p[0] * (1 - p[0]));
}
inline double gamma_weight(double /*y*/, double /*trials*/, const double* p) {
  return p[1] / (p[0] * p[0]);
}
inline double t_weight(double y, double /*trials*/, const double* p) {
  return (p[2] + 1) / (p[2] * p[1] * p[1] + (y - p[0]) * (y - p[0]));
}

struct ScalarFamily {
  const char* name;
  Density density;
  Weight weight;
  // The links of the parameters after the location.
  std::vector<const char*> links;
  // Whether the second parameter is a standard deviation, and so has a floor.
  bool has_scale;
};

inline const ScalarFamily* find_family(const std::string& name) {
  static const ScalarFamily families[] = {
      {"normal", normal_density, normal_weight, {"log"}, true},
      {"poisson", poisson_density, poisson_weight, {}, false},
      {"negbin", negbin_density, negbin_weight, {"log"}, false},
      {"zip", zip_density, zip_weight, {"logit"}, false},
      {"binomial", binomial_density, binomial_weight, {}, false},
      {"gamma", gamma_density, gamma_weight, {"log"}, false},
      {"t", t_density, t_weight, {"log", "log"}, true}};
  for (const ScalarFamily& family : families) {
    if (name == family.name) return &family;
  }
  return nullptr;
}

}  // namespace latentts

#endif

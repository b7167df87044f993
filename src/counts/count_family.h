// A count's distribution given its signal: the log of its mean, or its
// log-odds.
#ifndef LATENTTS_COUNTS_COUNT_FAMILY_H
#define LATENTTS_COUNTS_COUNT_FAMILY_H

#include "core/log_concave.h"
#include "emission/poisson_mass.h"
#include "emission/special_functions.h"

namespace latentts {

// A log mass as a function of the signal: its slope, minus its second
// derivative, and the slope of that weight over the weight itself.
struct CountSlopes {
  double slope, weight, tilt;
};

// A normal observation of the signal, which stands in for a count.
struct WorkingValue {
  double value, variance;
};

struct CountFamily {
  // In the order of `count_families` in R.
  enum Kind { kPoisson, kNegbin, kBinomial };
  Kind kind;
  // The negative binomial's size, or the binomial's trials.
  double size;

  double log_mass(double y, double signal) const {
    if (kind == kPoisson) {
      return poisson_constant_term(y) +
             poisson_rate_term(y, std::exp(signal), signal);
    }
    const double odds = log_odds(signal);
    const double failures = kind == kNegbin ? size : size - y;
    const double ways = kind == kNegbin ? -std::log1p(y / size) : 0;
    const auto share = [&](double count, double log_chance) {
      const double log_rate = std::log(y + failures) + log_chance;
      return poisson_constant_term(count) +
             poisson_rate_term(count, (y + failures) * std::exp(log_chance),
                               log_rate);
    };
    if (y == 0) return failures * log_chance(-odds);
    if (failures == 0) return y * log_chance(odds);
    return ways + share(y, log_chance(odds)) +
           share(failures, log_chance(-odds)) -
           poisson_log_mass(y + failures, y + failures);
  }

  // The log mass at `to` less that at `from`, with no large terms to cancel.
  double gain(double y, double from, double to) const {
    const double move = to - from;
    if (kind == kPoisson) {
      return y * move - (std::abs(move) < 1 ? std::exp(from) * std::expm1(move)
                                            : std::exp(to) - std::exp(from));
    }
    const double total = kind == kNegbin ? y + size : size;
    const double odds = log_odds(from);
    return y * move -
           total * (std::abs(move) < 1
                        ? std::log1p(chance(odds) * std::expm1(move))
                        : log_chance(-odds) - log_chance(-odds - move));
  }

  CountSlopes slopes(double y, double signal) const {
    if (kind == kPoisson) {
      const double mean = std::exp(signal);
      return {y - mean, mean, 1};
    }
    const double p = chance(log_odds(signal)), q = chance(-log_odds(signal));
    const double failures = kind == kNegbin ? size : size - y;
    return {y * q - failures * p, (y + failures) * p * q, q - p};
  }

  // The stand-in that has the same slope and curvature at a signal.
  WorkingValue working(double y, double signal) const {
    const CountSlopes own = slopes(y, signal);
    // A count that is all but impossible has a slope and next to no weight.
    // Its stand-in would lie so far off as to swallow the likelihood's digits.
    const double least = std::max(1e-9 * std::abs(own.slope), 1e-100);
    const double variance = 1 / std::max(own.weight, least);
    return {signal + own.slope * variance, variance};
  }

  // One for when nothing is known of the signal.
  WorkingValue rough(double y) const {
    const double more = y + 0.5;
    if (kind != kBinomial)
      return {std::log(more), 1 / more + (kind == kNegbin ? 1 / size : 0)};
    const double fewer = size - y + 0.5;
    return {std::log(more / fewer), 1 / more + 1 / fewer};
  }

  // Whether a count bounds its signal on one side only.
  bool is_extreme(double y) const {
    return y == 0 || (kind == kBinomial && y == size);
  }

  // No feature of the mass, as a function of the signal, is narrower.
  double width(double y) const {
    return std::min(std::sqrt(rough(y).variance), 1.0);
  }

  // The log mass of a count whose signal is normal. Calls `visit` as
  // `log_concave_integral` does.
  template <class Visit>
  double log_mixed_mass(double y, double mean, double sd,
                        const Visit& visit) const {
    const WorkingValue own = rough(y);
    const double guess =
        mean + (own.value - mean) * sd * sd / (sd * sd + own.variance);
    const auto h = [&](double x) {
      return gain(y, own.value, x) - std::pow((x - mean) / sd, 2) / 2;
    };
    return log_mass(y, own.value) - std::log(sd) - kLogTwoPi / 2 +
           log_concave_integral(h, guess, std::min(sd, width(y)), visit);
  }

  // The slopes in a negative binomial's size of its log mass, of that one's
  // slope in the signal, and of the logarithm of its weight.
  CountSlopes size_slopes(double y, double signal) const {
    const double mean = std::exp(signal);
    const double x = (y - mean) / (mean + size);
    const double shortfall = std::abs(x) < 1e-4
                                 ? x * x * (x * (1.0 / 3 - x / 4) - 0.5)
                                 : std::log((y + size) / (mean + size)) - x;
    const double both = y + size;
    const double rise =
        size < 1e3 ? digamma(both) - digamma(size) - std::log1p(y / size)
                   : y / (size * both) * (0.5 + (1 / size + 1 / both) / 12);
    const double p = mean / (mean + size);
    return {shortfall + rise, p * x, (p / size - x / both)};
  }

  double log_odds(double signal) const {
    return kind == kNegbin ? signal - std::log(size) : signal;
  }
  static double chance(double odds) { return 1 / (1 + std::exp(-odds)); }
  static double log_chance(double odds) {
    return std::min(odds, 0.0) - std::log1p(std::exp(-std::abs(odds)));
  }
};

}  // namespace latentts

#endif

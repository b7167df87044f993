// Random numbers for starts. Each start has a stream of its own, so it is the
// same in every search, and R's generator is left alone.
#ifndef LATENTTS_SEARCH_GENERATOR_H
#define LATENTTS_SEARCH_GENERATOR_H

#include <cmath>
#include <cstdint>

#include "core/random.h"

namespace latentts {

// The SplitMix64 generator.
class Generator {
 public:
  explicit Generator(std::uint64_t seed) : state_(seed) { state_ = next(); }

  // Strictly between 0 and 1.
  double uniform() {
    return (static_cast<double>(next() >> 12) + 0.5) / 0x1p52;
  }
  double between(double low, double high) {
    return low + (high - low) * uniform();
  }
  double exponential() { return -std::log(uniform()); }
  double normal() {
    const double radius = std::sqrt(2 * exponential());
    return radius * std::cos(2 * arma::datum::pi * uniform());
  }
  Index index(Index count) { return next() % count; }

  // An index with probability in proportion to its entry.
  Index index(const arma::vec& chances) {
    return draw_index(chances.n_elem, uniform() * arma::accu(chances),
                      [&](Index i) { return chances[i]; });
  }

  arma::vec each(Index count, double (Generator::*draw)()) {
    arma::vec out(count);
    for (double& x : out) x = (this->*draw)();
    return out;
  }

 private:
  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

}  // namespace latentts

#endif

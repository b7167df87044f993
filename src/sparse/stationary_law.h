// The stationary law of x[t+1] = F x[t] + c + N(0, U), by doubling.
#ifndef LATENTTS_SPARSE_STATIONARY_LAW_H
#define LATENTTS_SPARSE_STATIONARY_LAW_H

#include "core/parallel.h"
#include "core/small_algebra.h"
#include "sparse/rows.h"

namespace latentts {

// Sums over all powers of F, from F, F^2, F^4 and so on.
class PowerSums {
 public:
  PowerSums() = default;

  explicit PowerSums(Rows transition) {
    // A root within about 1e-12 of the unit circle counts as on it.
    constexpr Index kMostDoublings = 46;
    for (Rows power = std::move(transition); powers_.size() < kMostDoublings;) {
      const double size =
          dot(power[0], power[0], power.count() * power.stride());
      stable_ = size < 1e-60;
      if (stable_ || !std::isfinite(size)) return;
      powers_.push_back(std::move(power));
      power = product(powers_.back(), powers_.back());
      if (power.count() > 64) poll_interrupt();
    }
  }

  bool stable() const { return stable_; }

  // Those of the transposed F.
  PowerSums adjoint() const {
    PowerSums result = *this;
    for (Rows& power : result.powers_) power = transposed(power);
    return result;
  }

  // The X that equals F X F' + `cov`.
  Rows covariance(Rows cov) const {
    for (const Rows& power : powers_) {
      add_product(1, power, transposed(product(power, cov)), cov);
    }
    return cov;
  }

  // The x that equals F x + `push`.
  arma::vec mean(arma::vec push) const {
    for (const Rows& power : powers_) {
      const arma::vec before = push;
      for (Index i = 0; i < push.n_elem; ++i) {
        push[i] += dot(power[i], before.memptr(), push.n_elem);
      }
    }
    return push;
  }

 private:
  std::vector<Rows> powers_;
  bool stable_ = false;
};

}  // namespace latentts

#endif

// The backward information filter along one path of regimes.
#ifndef LATENTTS_REGIME_LATER_DATA_H
#define LATENTTS_REGIME_LATER_DATA_H

#include <algorithm>
#include <numeric>

#include "core/small_algebra.h"

namespace latentts {

// The likelihood of later data along a path, as a function of the state:
// exp(-x' information x / 2 + slope' x), up to a constant.
class LaterData {
 public:
  explicit LaterData(Index size)
      : information(size, size, arma::fill::zeros),
        slope(size, arma::fill::zeros),
        n_(size) {}

  double dot(const double* x, const double* y) const {
    return std::inner_product(x, x + n_, y, 0.0);
  }
  // Sets `product` to information x, and returns x' information x.
  double form(const double* x, double* product) const {
    for (Index i = 0; i < n_; ++i) product[i] = dot(information.colptr(i), x);
    return dot(x, product);
  }

  // The log of its expectation under a flat Gaussian.
  double log_expectation(const double* gaussian, arma::mat& work) const {
    const double* m = gaussian + 1;
    work.set_size(n_, 2 * n_ + 3);
    double* pull = work.colptr(0);
    double* pivots = work.colptr(1);
    double* bent = work.colptr(2);
    double* lower = work.colptr(3);
    double* rest = work.colptr(3 + n_);
    double value = dot(slope.memptr(), m) - form(m, pull) / 2;
    for (Index i = 0; i < n_; ++i) pull[i] = slope[i] - pull[i];
    // Integrate out the Gaussian's independent factors one at a time.
    factor_ldl(m + n_, n_, lower, pivots);
    std::copy(information.begin(), information.end(), rest);
    double determinant = 1;
    for (Index k = 0; k < n_; ++k) {
      if (pivots[k] == 0) continue;
      const double* direction = lower + k * n_;
      for (Index i = 0; i < n_; ++i) bent[i] = dot(rest + i * n_, direction);
      const double growth = 1 + pivots[k] * dot(direction, bent);
      const double variance = pivots[k] / growth;
      const double along = dot(direction, pull);
      value += along * variance * along / 2;
      determinant *= growth;
      for (Index j = 0; j < n_; ++j) {
        pull[j] -= bent[j] * variance * along;
        for (Index i = 0; i < n_; ++i) {
          rest[j * n_ + i] -= bent[i] * variance * bent[j];
        }
      }
    }
    return determinant == 1 ? value : value - std::log(determinant) / 2;
  }

  arma::mat information;
  arma::vec slope;
  // False once some later value follows exactly from the state.
  bool finite = true;

 private:
  Index n_;
};

}  // namespace latentts

#endif

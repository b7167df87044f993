// A log prior, or a penalty, as a sum of terms in the parameters. R chooses the
// terms, so this knows no model.
#ifndef LATENTTS_POSTERIOR_PRIOR_H
#define LATENTTS_POSTERIOR_PRIOR_H

#include <cmath>
#include <vector>

#include "core/small_algebra.h"

namespace latentts {

struct Prior {
  // weight z^power, or for a power of zero weight log z, with
  // z = (x[at] - origin) / unit.
  struct Power {
    Index at;
    double origin, unit, power, weight;
  };
  // With z = root (x[members] - centre): -|z|^2 / 2, or if `tail` isn't zero,
  // -tail sum(exp(z)).
  struct Normal {
    arma::uvec members;
    arma::mat root;
    arma::vec centre;
    double tail;
  };
  // weight log det X - tr(scale X^-1) / 2, which needs X positive definite.
  struct Covariance {
    arma::uvec members;
    arma::mat scale;
    double weight;
  };
  std::vector<Power> powers;
  std::vector<Normal> normals;
  std::vector<Covariance> covariances;

  // Returns the sum, and adds its slope in each entry of `x` to `slope`.
  double add(const arma::vec& x, arma::vec& slope) const {
    double sum = 0;
    for (const Power& term : powers) {
      const double z = (x[term.at] - term.origin) / term.unit;
      const double lesser = std::pow(z, term.power - 1);
      const bool log = term.power == 0;
      sum += term.weight * (log ? std::log(z) : lesser * z);
      slope[term.at] +=
          term.weight * (log ? 1 : term.power) * lesser / term.unit;
    }
    for (const Normal& term : normals) {
      arma::vec z = term.root * (x(term.members) - term.centre);
      if (term.tail != 0) z = term.tail * arma::exp(z);
      sum -= term.tail != 0 ? arma::accu(z) : arma::dot(z, z) / 2;
      slope(term.members) -= term.root.t() * z;
    }
    for (const Covariance& term : covariances) {
      const Ldl ldl(arma::reshape(x(term.members), arma::size(term.scale)));
      if (!(ldl.pivots.min() > 0)) return -kInfinity;
      const arma::mat w = ldl.whitener();
      const arma::mat inverse = w.t() * w;
      const arma::mat ratio = inverse * term.scale;
      sum += term.weight * arma::accu(arma::log(ldl.pivots)) -
             arma::trace(ratio) / 2;
      slope(term.members) +=
          arma::vectorise(term.weight * inverse + ratio * inverse / 2);
    }
    return sum;
  }
};

}  // namespace latentts

#endif

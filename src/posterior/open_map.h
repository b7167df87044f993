// A smooth, one-to-one map from unbounded coordinates to parameters in their
// ranges. Unlike the folded coordinates of a climb, it has a Jacobian.
#ifndef LATENTTS_POSTERIOR_OPEN_MAP_H
#define LATENTTS_POSTERIOR_OPEN_MAP_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Some parameters x as a function of the coordinates u that begin at `first`.
struct OpenGroup {
  // In the order of `open_kinds` in R.
  enum Kind {
    kReal,
    // Above `bound`.
    kPositive,
    // A variance of `bound` softplus(u)^4. Where the data allow zero, its
    // logarithm would have a long, flat tail.
    kShock,
    kShare,
    // Probabilities that sum to `bound`. The first has no coordinate.
    kSimplex,
    // A lower triangle by columns, from its Cholesky factor. Row i of that has
    // the length exp(u[i, i]), and the direction (sinh(u[i, j < i]), 1).
    kCovariance,
    // A stationary autoregression, from its partial correlations. The density
    // is taken to be that of those, so their own Jacobian is left out.
    kPolynomial,
    // The same with its signs reversed: an invertible moving average.
    kReversed
  };
  Kind kind;
  arma::uvec members;
  double bound;
  Index first;

  Index size() const { return members.n_elem - (kind == kSimplex ? 1 : 0); }

  // Writes the members of `x`, and returns the logarithm of the Jacobian.
  double write(const arma::vec& coordinates, arma::vec& x) const {
    const double* u = coordinates.memptr() + first;
    double& own = x[members[0]];
    switch (kind) {
      case kReal:
        own = u[0];
        return 0;
      case kPositive:
        own = bound + std::exp(u[0]);
        return u[0];
      case kShock: {
        const double root =
            std::max(u[0], 0.0) + std::log1p(std::exp(-std::abs(u[0])));
        own = bound * std::pow(root, 4);
        return 3 * std::log(root) + u[0] - root;
      }
      case kShare:
        own = 1 / (1 + std::exp(-u[0]));
        return std::log(own * (1 - own));
      case kSimplex:
        return write_simplex(u, x);
      case kCovariance:
        return write_covariance(u, x);
      default:
        return write_polynomial(u, x);
    }
  }

  // Carries a slope in `x` back to the coordinates, and adds that of the log
  // Jacobian times `weight`.
  void pull_back(const arma::vec& coordinates, const arma::vec& x,
                 const arma::vec& slope, double weight,
                 arma::vec& gradient) const {
    const double* u = coordinates.memptr() + first;
    double* out = gradient.memptr() + first;
    const double own = x[members[0]];
    const double pull = slope[members[0]];
    if (kind == kReal) {
      out[0] = pull;
    } else if (kind == kPositive) {
      out[0] = pull * (own - bound) + weight;
    } else if (kind == kShock) {
      const double root = std::pow(own / bound, 0.25);
      const double rise = -std::expm1(-root);
      out[0] =
          (4 * pull * own + 3 * weight) * rise / root + weight * (1 - rise);
    } else if (kind == kShare) {
      out[0] = pull * own * (1 - own) + weight * (1 - 2 * own);
    } else if (kind == kSimplex) {
      double total = 0;
      for (const Index at : members) total += slope[at] * x[at] + weight;
      for (Index i = 1; i < members.n_elem; ++i) {
        const Index at = members[i];
        out[i - 1] = (slope[at] - total / bound) * x[at] + weight;
      }
    } else if (kind == kCovariance) {
      pull_covariance(u, slope, weight, out);
    } else {
      pull_polynomial(u, slope, weight, out);
    }
  }

  // The inverse of `write`, for values that are inside their ranges.
  void read(const arma::vec& x, arma::vec& coordinates) const {
    arma::vec own = x(members);
    if (kind == kPositive) own = arma::log(own - bound);
    if (kind == kShock) {
      const double root = std::pow(own[0] / bound, 0.25);
      own[0] = root + std::log(-std::expm1(-root));
    }
    if (kind == kShare) own = arma::log(own / (1 - own));
    if (kind == kSimplex) own = arma::vec(arma::log(own.tail(size()) / own[0]));
    if (kind == kCovariance) {
      arma::mat root = Ldl(arma::symmatl(triangle(own.memptr()))).root();
      const arma::vec lengths = arma::sqrt(arma::sum(arma::square(root), 1));
      root = arma::asinh(root.each_col() / arma::vec(root.diag()));
      root.diag() = arma::log(lengths);
      own = root(arma::trimatl_ind(arma::size(root)));
    }
    if (kind >= kPolynomial) {
      constexpr double kMost = 0.999;
      own = partial_correlations(sign() * own);
      own = arma::atanh(arma::clamp(own, -kMost, kMost));
    }
    std::copy(own.begin(), own.end(), coordinates.begin() + first);
  }

 private:
  double sign() const { return kind == kReversed ? -1 : 1; }
  Index order() const {
    return static_cast<Index>(std::sqrt(2 * static_cast<double>(size())));
  }

  arma::mat triangle(const double* entries) const {
    arma::mat result(order(), order(), arma::fill::zeros);
    for (Index j = 0; j < result.n_cols; ++j) {
      for (Index i = j; i < result.n_rows; ++i) result.at(i, j) = *entries++;
    }
    return result;
  }

  arma::mat factor(const double* u) const {
    const arma::mat all = triangle(u);
    arma::mat root = arma::sinh(all);
    root.diag().ones();
    root.each_col() %=
        arma::exp(all.diag()) / arma::sqrt(arma::sum(arma::square(root), 1));
    return root;
  }

  double write_simplex(const double* u, arma::vec& x) const {
    const double top = std::max(0.0, *std::max_element(u, u + size()));
    double total = 0;
    double logs = 0;
    for (Index i = 0; i < members.n_elem; ++i) {
      const double gap = (i == 0 ? 0 : u[i - 1]) - top;
      total += x[members[i]] = std::exp(gap);
      logs += gap;
    }
    for (const Index at : members) x[at] *= bound / total;
    return logs - static_cast<double>(members.n_elem) * std::log(total);
  }

  double write_covariance(const double* u, arma::vec& x) const {
    const arma::mat root = factor(u);
    const arma::mat product = root * root.t();
    double logs = 0;
    for (Index j = 0, n = root.n_cols, at = 0; j < n; ++j) {
      logs += static_cast<double>(n + 1) * std::log(root.at(j, j));
      for (Index i = j; i < n; ++i, ++at) {
        x[members[at]] = product.at(i, j);
        if (i > j) logs += std::log(std::cosh(u[at]));
      }
    }
    return logs;
  }

  void pull_covariance(const double* u, const arma::vec& slope, double weight,
                       double* out) const {
    const arma::vec own = slope(members);
    const arma::mat lower = triangle(own.memptr());
    const arma::mat root = factor(u);
    const Index n = root.n_cols;
    arma::mat pull = (lower + lower.t()) * root;
    pull.diag() += weight * static_cast<double>(n + 1) / root.diag();
    const arma::vec along = arma::sum(pull % root, 1);
    const arma::vec squares = arma::sum(arma::square(root), 1);
    for (Index j = 0, at = 0; j < n; ++j) {
      out[at++] = along[j];
      for (Index i = j + 1; i < n; ++i, ++at) {
        const double across =
            pull.at(i, j) - root.at(i, j) * along[i] / squares[i];
        out[at] = across * root.at(i, i) * std::cosh(u[at]) +
                  weight * std::tanh(u[at]);
      }
    }
  }

  double write_polynomial(const double* u, arma::vec& x) const {
    const arma::vec partials = arma::tanh(arma::vec(u, size()));
    x(members) = sign() * lag_coefficients(partials);
    return arma::accu(arma::log(1 - arma::square(partials)));
  }

  // The coefficients are linear in each partial correlation.
  void pull_polynomial(const double* u, const arma::vec& slope, double weight,
                       double* out) const {
    const arma::vec partials = arma::tanh(arma::vec(u, size()));
    const arma::vec here = lag_coefficients(partials);
    for (Index k = 0; k < size(); ++k) {
      arma::vec moved = partials;
      moved[k] += 1;
      const double pull =
          sign() * arma::dot(lag_coefficients(moved) - here, slope(members));
      out[k] =
          pull * (1 - partials[k] * partials[k]) - 2 * weight * partials[k];
    }
  }
};

}  // namespace latentts

#endif

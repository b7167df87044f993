// Coordinates in which every point is a valid model, and in which the edges of
// the parameters' ranges are smooth maxima that Newton's method can reach.
#ifndef LATENTTS_SPARSE_COORDINATES_H
#define LATENTTS_SPARSE_COORDINATES_H

#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Some parameters as a function of as many coordinates.
struct CoordinateGroup {
  // In the order of `coordinate_kinds` in R.
  enum Kind {
    // A lower triangle by columns, from its Cholesky factor.
    kCovariance,
    // A matrix's one variance and one covariance, from its eigenvalues' roots.
    kExchangeable,
    // A stationary autoregression, from its partial correlations' arcsines.
    kPolynomial,
    // The same with its signs reversed: an invertible moving average.
    kReversed,
    // From 0 to 1, and from 2 up.
    kShare,
    kPeriod,
    // A positive number that may as well be infinite, from its inverse's root.
    kSize
  };
  Kind kind;
  arma::uvec members;
  // The rows of a covariance matrix.
  Index order;

  arma::vec values(arma::vec u) const {
    if (kind == kCovariance) {
      if (u.n_elem == 1) return arma::square(u);
      const arma::mat root = triangle(u);
      return packed(root * root.t());
    }
    if (kind == kExchangeable) {
      const double shared =
          (u[0] * u[0] - u[1] * u[1]) / static_cast<double>(order);
      return {u[1] * u[1] + shared, shared};
    }
    if (kind == kSize) return {1 / (u[0] * u[0] + kLeastInverse)};
    u = arma::sin(u);
    if (kind >= kShare)
      return kind == kShare ? arma::vec(arma::square(u)) : 2 / arma::square(u);
    return (kind == kReversed ? -1 : 1) * lag_coefficients(u);
  }

  arma::vec coordinates(arma::vec x) const {
    if (kind == kCovariance) {
      return packed(Ldl(arma::symmatl(triangle(x))).root());
    }
    if (kind == kExchangeable) {
      const arma::vec roots{x[0] + static_cast<double>(order - 1) * x[1],
                            x[0] - x[1]};
      return arma::sqrt(arma::clamp(roots, 0, kInfinity));
    }
    if (kind == kSize)
      return {std::sqrt(std::max(1 / x[0] - kLeastInverse, 0.0))};
    if (kind == kReversed) x = -x;
    if (kind >= kShare) x = arma::sqrt(kind == kShare ? x : 2 / x);
    return arma::asin(arma::clamp(partial_correlations(x), -1, 1));
  }

  // For each coordinate, a difference that is small beside it and its fellows.
  arma::vec differences(const arma::vec& u) const {
    if (kind == kExchangeable)
      return arma::vec(2).fill(1e-3 * arma::norm(u) + 1e-150);
    if (kind == kSize) return {1e-5 * std::hypot(u[0], 1e-6)};
    if (kind == kPeriod) return 1e-5 * arma::abs(u);
    if (kind != kCovariance) return arma::vec(u.n_elem).fill(1e-5);
    const arma::vec sd = arma::sqrt(arma::sum(arma::square(triangle(u)), 1));
    return packed(arma::repmat(1e-3 * sd + 1e-150, 1, order));
  }

 private:
  static constexpr double kLeastInverse = 1e-12;

  arma::mat triangle(const arma::vec& entries) const {
    arma::mat result(order, order, arma::fill::zeros);
    result(arma::trimatl_ind(arma::size(result))) = entries;
    return result;
  }
  static arma::vec packed(const arma::mat& square) {
    return square(arma::trimatl_ind(arma::size(square)));
  }
};

// A parameter that is in no group is its own coordinate.
struct Coordinates {
  std::vector<CoordinateGroup> groups;

  arma::vec values(arma::vec u) const {
    for (const CoordinateGroup& group : groups) {
      u(group.members) = group.values(u(group.members));
    }
    return u;
  }

  arma::vec coordinates(arma::vec u) const {
    for (const CoordinateGroup& group : groups) {
      u(group.members) = group.coordinates(u(group.members));
    }
    return u;
  }

  // Calls `visit(group, Jacobian, second derivatives along each coordinate)`.
  // Differences are exact for a covariance, and ample to steer by elsewhere.
  template <class Visit>
  void differentiate(const arma::vec& u, const Visit& visit) const {
    for (const CoordinateGroup& group : groups) {
      const arma::vec here = u(group.members);
      const arma::vec steps = group.differences(here);
      const arma::vec middle = group.values(here);
      arma::mat first(here.n_elem, here.n_elem), second(arma::size(first));
      for (Index k = 0; k < here.n_elem; ++k) {
        const double step = steps[k];
        arma::vec moved = here;
        moved[k] = here[k] + step;
        const arma::vec up = group.values(moved);
        moved[k] = here[k] - step;
        const arma::vec down = group.values(moved);
        first.col(k) = (up - down) / (2 * step);
        second.col(k) = (up + down - 2 * middle) / (step * step);
      }
      visit(group, first, second);
    }
  }

  arma::vec gradient(const arma::vec& u, const arma::vec& score) const {
    arma::vec out = score;
    differentiate(u, [&](const CoordinateGroup& group, const arma::mat& first,
                         const arma::mat& /*second*/) {
      out(group.members) = first.t() * score(group.members);
    });
    return out;
  }

  // A scoring step. `information` is a matrix, or one column for its diagonal.
  // The map's own curvature is added to it, which is exact at an edge. Where
  // that is negative, a little of its size keeps a step away from the edge in
  // bounds.
  arma::vec step(const arma::vec& u, const arma::vec& score,
                 const arma::mat& information, const arma::vec& damping) const {
    const bool full = information.is_square();
    arma::mat jacobian =
        full ? arma::mat(arma::eye(arma::size(information))) : arma::mat();
    arma::vec slope = score;
    arma::vec bends(u.n_elem, arma::fill::zeros);
    if (!full) bends = information;
    differentiate(u, [&](const CoordinateGroup& group, const arma::mat& first,
                         const arma::mat& second) {
      const arma::uvec& at = group.members;
      slope(at) = first.t() * score(at);
      const arma::vec own = -second.t() * score(at);
      bends(at) = arma::max(own, -0.1 * own);
      if (group.kind > CoordinateGroup::kExchangeable) {
        bends(at) += arma::abs(slope(at));
      }
      if (full) {
        jacobian(at, at) = first;
      } else {
        bends(at) += arma::square(first).t() * information(at);
      }
    });
    if (!full) return slope % (bends > 0) / (bends + (bends == 0));
    arma::mat curvature = jacobian.t() * information * jacobian;
    // The ridge keeps a flat direction from leaping on rounding. Far from the
    // maximum, `damping` raises it, as Levenberg and Marquardt did.
    const arma::vec own = curvature.diag();
    const double misfit =
        arma::norm(slope % (own > 0) / arma::sqrt(own + (own <= 0)));
    curvature.diag() += bends + (1e-10 + misfit * damping) % own;
    const arma::mat root = Ldl(curvature).whitener();
    return root.t() * (root * slope);
  }
};

}  // namespace latentts

#endif

// Chains of posterior draws. They start around the mode, and warm up together,
// so that all share one step size and one shape.
#ifndef LATENTTS_POSTERIOR_SAMPLER_H
#define LATENTTS_POSTERIOR_SAMPLER_H

#include <cmath>
#include <vector>

#include "posterior/mode.h"
#include "posterior/no_u_turn.h"

namespace latentts {

class Sampler {
 public:
  Sampler(Posterior& posterior, Draw uniform, Draw normal)
      : posterior_(posterior), mover_(posterior, uniform, normal) {}

  // Returns false if `u` is outside the model.
  bool start(const arma::vec& u, Index chains) {
    const EmResult mode = find_mode(posterior_, u, 0.01, 35);
    if (mode.status == EmStatus::kImpossible) return false;
    const arma::vec& centre = mode.point.parameters;
    mover_.root = posterior_.local_root(centre);
    const auto size = static_cast<double>(centre.n_elem);
    mover_.step = 0.7 / std::pow(size, 0.25);
    points_.resize(chains);
    // Starts are spread widely, so that chains that can't mix will disagree.
    for (ChainPoint& point : points_) {
      arma::vec offset = 2 * mover_.root * mover_.draw_normals();
      do {
        point.u = centre + offset;
        point.log_density = posterior_.evaluate(point.u, point.gradient);
        offset /= 2;
      } while (point.log_density < mode.point.loglik - 10 - 3 * size &&
               arma::any(point.u != centre));
    }
    return true;
  }

  // Each chain takes about `length` steps.
  void warm_up(Index length) {
    adapt(length / 8);
    reshape(adapt(length / 4));
    reshape(adapt(length / 2));
    adapt(length / 8);
  }

  // A column for each draw, with the chains taking turns: the log-likelihood,
  // then the values.
  arma::mat draw(Index count) {
    arma::mat draws(1 + posterior_.values().n_elem, count);
    arma::vec unused;
    for (Index i = 0; i < count; ++i) {
      ChainPoint& point = points_[i % points_.size()];
      mover_.advance(point);
      posterior_.evaluate(point.u, unused);
      draws.col(i) = arma::join_cols(arma::vec{posterior_.point().loglik},
                                     posterior_.values());
    }
    return draws;
  }

 private:
  // Steers the step towards an acceptance rate, and returns the points passed.
  arma::mat adapt(Index length) {
    constexpr double kAcceptance = 0.8;
    arma::mat passed(posterior_.size(), length * points_.size());
    for (Index i = 0; i < passed.n_cols; ++i) {
      ChainPoint& point = points_[i % points_.size()];
      const double gain = 1.5 / std::pow(static_cast<double>(i + 1), 0.6);
      mover_.step *= std::exp(gain * (mover_.advance(point) - kAcceptance));
      passed.col(i) = point.u;
    }
    return passed;
  }

  // Takes the points' covariance as the shape. The fewer they are, the more of
  // the last shape is kept.
  void reshape(arma::mat passed) {
    const auto count = static_cast<double>(passed.n_cols);
    const double trust =
        count / (count + 8 * static_cast<double>(passed.n_rows));
    passed.each_col() -= arma::mean(passed, 1);
    const arma::vec scale = arma::sqrt(arma::sum(arma::square(mover_.root), 1));
    passed.each_col() /= scale;
    const arma::mat root = mover_.root.each_col() / scale;
    const arma::mat blend =
        trust / count * passed * passed.t() + (1 - trust) * root * root.t();
    const Ldl factors(blend);
    if (!(factors.pivots.min() > 0) || !blend.is_finite()) return;
    mover_.root = arma::diagmat(scale) * factors.root();
  }

  Posterior& posterior_;
  NoUTurn mover_;
  std::vector<ChainPoint> points_;
};

}  // namespace latentts

#endif

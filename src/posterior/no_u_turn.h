// One step of Hoffman and Gelman's no-U-turn sampler, which picks among a
// trajectory's points in proportion to their densities.
#ifndef LATENTTS_POSTERIOR_NO_U_TURN_H
#define LATENTTS_POSTERIOR_NO_U_TURN_H

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/log_weight.h"
#include "core/random.h"
#include "posterior/posterior.h"

namespace latentts {

// A point of a chain. The gradient is in the coordinates `u`.
struct ChainPoint {
  arma::vec u, gradient;
  double log_density = -kInfinity;
};

class NoUTurn {
 public:
  NoUTurn(Posterior& posterior, Draw uniform, Draw normal)
      : posterior_(posterior), uniform_(uniform), normal_(normal) {}

  // Moves are `root` times standard normal momenta, for a time `step` each.
  arma::mat root;
  double step = 1;

  arma::vec draw_normals() const {
    arma::vec z(posterior_.size());
    std::generate(z.begin(), z.end(), normal_);
    return z;
  }

  // Moves `point`, and returns the trajectory's mean chance of acceptance.
  double advance(ChainPoint& point) {
    constexpr int kMostDoublings = 8;
    const arma::vec momentum = draw_normals();
    energy_ = arma::dot(momentum, momentum) / 2 - point.log_density;
    chances_ = leaps_ = 0;
    const End start{point, momentum, root.t() * point.gradient};
    End ends[2] = {start, start};
    Stretch whole{point, momentum, momentum, momentum, 0};
    Index newest = 0;
    for (int depth = 0; depth < kMostDoublings; ++depth) {
      const Index side = uniform_() < 0.5 ? 0 : 1;
      Stretch added;
      if (!grow(ends[side], side == 0 ? -step : step, depth, added)) break;
      if (side != newest) whole.first.swap(whole.last);
      newest = side;
      // Favouring the newer half carries the chain further.
      if (!join(whole, added, added.log_weight - whole.log_weight)) break;
    }
    point = std::move(whole.chosen);
    return chances_ / leaps_;
  }

 private:
  struct End {
    ChainPoint point;
    arma::vec momentum, force;
  };
  // Consecutive points: the one chosen, the momenta at the ends and their sum
  // over all, and the logarithm of the total weight.
  struct Stretch {
    ChainPoint chosen;
    arma::vec first, last, sum;
    double log_weight = 0;
  };

  static bool goes_on(const arma::vec& a, const arma::vec& b,
                      const arma::vec& sum) {
    return arma::dot(a, sum) > 0 && arma::dot(b, sum) > 0;
  }

  // Adds `next` after `own`, and says whether the two have yet to turn back.
  bool join(Stretch& own, Stretch& next, double log_chance) const {
    if (std::log(uniform_()) < log_chance) own.chosen = std::move(next.chosen);
    const bool across = goes_on(own.first, next.first, own.sum + next.first) &&
                        goes_on(own.last, next.last, next.sum + own.last);
    own.log_weight = log_add(own.log_weight, next.log_weight);
    own.sum += next.sum;
    own.last = next.last;
    return across && goes_on(own.first, own.last, own.sum);
  }

  // Takes 2^depth leaps. Returns false if they turn back or leave the model.
  // NOLINTNEXTLINE(misc-no-recursion)
  bool grow(End& end, double time, int depth, Stretch& out) {
    if (depth == 0) return leap(end, time, out);
    Stretch next;
    return grow(end, time, depth - 1, out) &&
           grow(end, time, depth - 1, next) &&
           join(out, next,
                next.log_weight - log_add(out.log_weight, next.log_weight));
  }

  bool leap(End& end, double time, Stretch& out) {
    constexpr double kLargestError = 1000;
    ChainPoint& point = end.point;
    leaps_ += 1;
    end.momentum += time / 2 * end.force;
    point.u += time * (root * end.momentum);
    point.log_density = posterior_.evaluate(point.u, point.gradient);
    if (point.log_density == -kInfinity) return false;
    end.force = root.t() * point.gradient;
    end.momentum += time / 2 * end.force;
    const double log_weight =
        energy_ + point.log_density - arma::dot(end.momentum, end.momentum) / 2;
    if (!(log_weight > -kLargestError)) return false;
    chances_ += std::min(std::exp(log_weight), 1.0);
    out = {point, end.momentum, end.momentum, end.momentum, log_weight};
    return true;
  }

  Posterior& posterior_;
  Draw uniform_, normal_;
  double energy_ = 0, chances_ = 0, leaps_ = 0;
};

}  // namespace latentts

#endif

// SQUAREM: extrapolation along the path of EM.
#ifndef LATENTTS_CORE_SQUAREM_H
#define LATENTTS_CORE_SQUAREM_H

#include <algorithm>
#include <cmath>

#include "core/em_problem.h"

namespace latentts {

class Squarem {
 public:
  Squarem(EmSteps steps, const EmPoint& shape)
      : steps_(std::move(steps)),
        leap_(shape),
        plain_(shape.parameters),
        origin_(plain_),
        first_(plain_),
        second_(plain_) {}

  // `next` is one EM update on from `current`. Leaps along two updates, settles
  // with a third, and replaces `next` only by something at least as good.
  void improve(const EmPoint& current, EmPoint& next) {
    EmProblem& problem = steps_.problem;
    plain_ = next.parameters;
    problem.maximise(next.statistics, plain_);
    problem.to_coordinates(current.parameters, origin_);
    problem.to_coordinates(next.parameters, first_);
    problem.to_coordinates(plain_, second_);
    first_ -= origin_;
    second_ -= origin_ + 2 * first_;
    const double ratio =
        std::sqrt(arma::dot(first_, first_) / arma::dot(second_, second_));
    const double step = ratio > 1 ? std::min(ratio, longest_step_) : 1;
    if (step > 1) {
      origin_ += (2 * step) * first_ + (step * step) * second_;
      steps_.move(plain_, origin_, leap_);
      if (std::isfinite(leap_.loglik)) steps_.update(leap_, leap_);
      if (leap_.loglik >= next.loglik) {
        if (step == longest_step_) longest_step_ *= kStepGrowth;
        next.swap(leap_);
        return;
      }
      longest_step_ = std::max(1.0, step / kStepGrowth);
    } else if (longest_step_ == 1) {
      longest_step_ = kStepGrowth;
    }
    leap_.parameters = plain_;
    steps_.evaluate(leap_);
    if (leap_.loglik >= next.loglik) next.swap(leap_);
  }

 private:
  static constexpr double kStepGrowth = 4;

  EmSteps steps_;
  EmPoint leap_;
  arma::vec plain_;
  // In coordinates: the current point, and its first and second differences.
  arma::vec origin_, first_, second_;
  double longest_step_ = 1;
};

}  // namespace latentts

#endif

// One run of EM from one start, an iteration at a time.
#ifndef LATENTTS_CORE_EM_RUN_H
#define LATENTTS_CORE_EM_RUN_H

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/em_problem.h"

namespace latentts {

struct EmControl {
  double tol = 0;
  Index max_iter = 0;
  bool accelerate = false;
  Index threads = 1;
};

enum class EmStatus { kRunning, kConverged, kMaxIter, kDecreased, kImpossible };

struct EmPoint {
  arma::vec parameters;
  arma::vec statistics;
  double loglik = -kInfinity;

  void swap(EmPoint& other) {
    parameters.swap(other.parameters);
    statistics.swap(other.statistics);
    std::swap(loglik, other.loglik);
  }
};

struct EmResult {
  EmPoint point;
  std::vector<double> trace;
  EmStatus status = EmStatus::kRunning;
  Index degenerate_state = 0;
};

class EmRun {
 public:
  EmRun(EmProblem& problem, const EmControl& control, const arma::vec& start)
      : problem_(problem), control_(control) {
    current_.parameters = start;
    current_.statistics.set_size(problem.n_statistics());
    next_ = leap_ = current_;
    origin_ = first_ = second_ = plain_ = start;
    trace_.reserve(std::min<Index>(control.max_iter, 4096) + 1);
    problem_.restart();
    evaluate(current_);
    trace_.push_back(current_.loglik);
    if (!std::isfinite(current_.loglik)) {
      status_ = EmStatus::kImpossible;
    } else if (control.max_iter == 0) {
      status_ = EmStatus::kMaxIter;
    }
  }

  bool running() const { return status_ == EmStatus::kRunning; }

  void iterate() {
    update(current_, next_);
    const bool ascends = !problem_.assigns_states();
    if (ascends && control_.accelerate && next_.loglik > current_.loglik) {
      accelerate();
    }
    gain_ = next_.loglik - current_.loglik;
    if (!std::isfinite(gain_) || (ascends && gain_ < -rounding_noise())) {
      status_ = EmStatus::kDecreased;
      return;
    }
    if (gain_ >= 0 || !ascends || !control_.accelerate) current_.swap(next_);
    trace_.push_back(current_.loglik);
    const bool settled =
        ascends ? gain_ <= control_.tol : problem_.assignment_repeated();
    if (settled && control_.tol > 0) {
      status_ = EmStatus::kConverged;
    } else if (trace_.size() > control_.max_iter) {
      status_ = EmStatus::kMaxIter;
    }
  }

  // A guess at the share done: gains fall geometrically towards `tol`.
  double progress() const {
    double share = static_cast<double>(trace_.size() - 1) /
                   static_cast<double>(control_.max_iter);
    const double total_gain = trace_.back() - trace_.front();
    if (control_.tol > 0 && gain_ > control_.tol && total_gain > gain_) {
      share = std::max(share, std::log(total_gain / gain_) /
                                  std::log(total_gain / control_.tol));
    }
    return share;
  }

  EmResult result() const {
    const Index degenerate =
        status_ == EmStatus::kImpossible
            ? 0
            : problem_.degenerate_state(current_.parameters,
                                        current_.statistics);
    return {current_, trace_, status_, degenerate};
  }

 private:
  static constexpr double kStepGrowth = 4;

  void evaluate(EmPoint& point) {
    point.loglik =
        problem_.expect(point.parameters, point.statistics, control_.threads);
  }

  void update(const EmPoint& from, EmPoint& to) {
    to.parameters = from.parameters;
    problem_.maximise(from.statistics, to.parameters);
    evaluate(to);
  }

  double rounding_noise() const {
    return 1e-10 * (std::abs(current_.loglik) +
                    static_cast<double>(problem_.n_times()));
  }

  // SQUAREM: extrapolate along two EM updates, then settle with a third. The
  // leap is kept only if it beats plain EM's first update.
  void accelerate() {
    plain_ = next_.parameters;
    problem_.maximise(next_.statistics, plain_);
    problem_.to_coordinates(current_.parameters, origin_);
    problem_.to_coordinates(next_.parameters, first_);
    problem_.to_coordinates(plain_, second_);
    first_ -= origin_;
    second_ -= origin_ + 2 * first_;
    const double ratio =
        std::sqrt(arma::dot(first_, first_) / arma::dot(second_, second_));
    const double step = ratio > 1 ? std::min(ratio, longest_step_) : 1;
    if (step > 1 && leap(step)) {
      if (step == longest_step_) longest_step_ *= kStepGrowth;
      next_.swap(leap_);
      return;
    }
    if (step > 1) {
      longest_step_ = std::max(1.0, step / kStepGrowth);
    } else if (longest_step_ == 1) {
      longest_step_ = kStepGrowth;
    }
    leap_.parameters = plain_;
    evaluate(leap_);
    if (leap_.loglik >= next_.loglik) next_.swap(leap_);
  }

  bool leap(double step) {
    origin_ += (2 * step) * first_ + (step * step) * second_;
    leap_.parameters = plain_;
    if (!origin_.is_finite() ||
        !problem_.from_coordinates(origin_, leap_.parameters)) {
      return false;
    }
    evaluate(leap_);
    if (!std::isfinite(leap_.loglik)) return false;
    update(leap_, leap_);
    return std::isfinite(leap_.loglik) && leap_.loglik >= next_.loglik;
  }

  EmProblem& problem_;
  EmControl control_;
  EmPoint current_, next_, leap_;
  arma::vec plain_;
  // In coordinates: the current point, and its first and second differences.
  arma::vec origin_, first_, second_;
  std::vector<double> trace_;
  EmStatus status_ = EmStatus::kRunning;
  double gain_ = 0;
  double longest_step_ = 1;
};

}  // namespace latentts

#endif

// One run of EM from one start, an iteration at a time.
#ifndef LATENTTS_CORE_EM_RUN_H
#define LATENTTS_CORE_EM_RUN_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/quasi_newton.h"
#include "core/squarem.h"

namespace latentts {

struct EmControl {
  double tol = 0;
  Index max_iter = 0;
  bool accelerate = false;
  Index threads = 1;
  RemoteExpectation expect;
};

enum class EmStatus {
  kRunning,
  kConverged,
  kMaxIter,
  kDecreased,
  kDegenerate,
  kImpossible
};

struct EmResult {
  EmPoint point;
  std::vector<double> trace;
  EmStatus status = EmStatus::kRunning;
  Index degenerate_state = 0;
  arma::vec charges;
};

class EmRun {
 public:
  EmRun(EmProblem& problem, const EmControl& control, const arma::vec& start)
      : problem_(problem),
        control_(control),
        steps_{problem, control.threads, control.expect},
        current_{start, arma::zeros(total_size(problem.layout()))},
        next_(current_),
        squarem_(steps_, current_),
        quasi_newton_(steps_) {
    trace_.reserve(std::min<Index>(control.max_iter, 63) + 1);
    problem_.restart();
    steps_.evaluate(current_);
    trace_.push_back(current_.loglik);
    if (!std::isfinite(current_.loglik)) {
      status_ = EmStatus::kImpossible;
    } else if (control.max_iter == 0) {
      status_ = EmStatus::kMaxIter;
    }
  }

  bool running() const { return status_ == EmStatus::kRunning; }
  const EmPoint& point() const { return current_; }
  // That of the last iteration.
  double gain() const { return gain_; }

  void iterate() {
    const bool ascends = !problem_.assigns_states();
    if (problem_.needs_line_search()) {
      update_by_line_search();
    } else if (ascends && control_.accelerate) {
      accelerated_update();
    } else {
      steps_.update(current_, next_);
    }
    gain_ = next_.loglik - current_.loglik;
    if (!std::isfinite(gain_) || (ascends && gain_ < -rounding_noise())) {
      // A covariance with no floor can turn singular in a single update.
      if (degenerate_state() == 0) {
        const EmPoint& last = std::isfinite(gain_) ? next_ : current_;
        collapsed_ = std::max(
            problem_.degenerate_state(next_.parameters, current_.statistics),
            problem_.degenerate_state(next_.parameters, last.statistics));
      }
      status_ = collapsed_ > 0 ? EmStatus::kDegenerate : EmStatus::kDecreased;
      return;
    }
    if (gain_ >= 0 || !ascends || !control_.accelerate) current_.swap(next_);
    trace_.push_back(current_.loglik);
    const bool settled =
        ascends ? gain_ <= control_.tol : problem_.assignment_repeated();
    if (problem_.stops_when_degenerate() && degenerate_state() > 0) {
      status_ = EmStatus::kDegenerate;
    } else if (settled && control_.tol > 0) {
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
    if (status_ == EmStatus::kImpossible)
      return {current_, trace_, status_, 0, {}};
    return {current_, trace_, status_, degenerate_state(),
            problem_.charges(current_)};
  }

 private:
  // As many E-steps to an iteration as SQUAREM takes.
  static constexpr int kQuasiNewtonSteps = 3;

  void update_by_line_search() {
    next_ = current_;
    if (!control_.accelerate) quasi_newton_.forget();
    const int steps = control_.accelerate ? kQuasiNewtonSteps : 1;
    for (int i = 0; i < steps && quasi_newton_.improve(next_); ++i) {
    }
    if (control_.accelerate) try_probes();
  }

  Index degenerate_state() const {
    if (collapsed_ > 0) return collapsed_;
    return problem_.degenerate_state(current_.parameters, current_.statistics);
  }

  double rounding_noise() const {
    const auto times = static_cast<double>(problem_.n_times());
    // Past a collapse, a problem's own bound would excuse any fall.
    return 1e-10 * (std::abs(current_.loglik) + times) +
           std::min(problem_.extra_rounding(), 1.0);
  }

  // SQUAREM is the surer far from a maximum, and quasi-Newton near one.
  void accelerated_update() {
    constexpr double kNearGain = 1;
    constexpr Index kNearIteration = 10;
    steps_.update(current_, next_);
    if (!near_maximum_ && next_.loglik > current_.loglik) {
      squarem_.improve(current_, next_);
    }
    const double gain = next_.loglik - current_.loglik;
    if (gain < -rounding_noise()) return;
    if (near_maximum_ || gain < kNearGain || trace_.size() > kNearIteration) {
      for (int i = 0; i < kQuasiNewtonSteps; ++i) {
        if (!quasi_newton_.improve(next_)) break;
        near_maximum_ = true;
      }
    }
    try_probes();
  }

  void try_probes() {
    const double gain = next_.loglik - current_.loglik;
    if (!(control_.tol > 0 && gain <= control_.tol)) return;
    std::vector<arma::vec> probes;
    problem_.probes(next_, probes);
    for (const arma::vec& parameters : probes) {
      EmPoint trial{parameters, next_.statistics};
      steps_.evaluate(trial);
      if (trial.loglik > next_.loglik + control_.tol) next_.swap(trial);
    }
  }

  EmProblem& problem_;
  EmControl control_;
  EmSteps steps_;
  EmPoint current_, next_;
  Squarem squarem_;
  QuasiNewton quasi_newton_;
  bool near_maximum_ = false;
  std::vector<double> trace_;
  EmStatus status_ = EmStatus::kRunning;
  double gain_ = kInfinity;
  Index collapsed_ = 0;
};

}  // namespace latentts

#endif

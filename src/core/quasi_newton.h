// Quasi-Newton steps that take EM's step as their first guess.
#ifndef LATENTTS_CORE_QUASI_NEWTON_H
#define LATENTTS_CORE_QUASI_NEWTON_H

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/em_problem.h"

namespace latentts {

// Jamshidian and Jennrich's QN2. EM's step is about the gradient times the
// inverse complete-data information; BFGS updates learn the rest of the inverse
// Hessian. This converges fast even where EM is slower than geometric, as when
// a variance belongs at zero.
class QuasiNewton {
 public:
  explicit QuasiNewton(EmSteps steps) : steps_(std::move(steps)) {}

  // Tries one step, and says whether it raised `point`.
  bool improve(EmPoint& point) {
    if (!survey(point, here_)) return false;
    const double before = point.loglik;
    while (!search_line(point)) {
      if (updates_.empty()) return false;
      updates_.clear();
    }
    if (point.loglik - before > steps_.problem.far_gain()) {
      forget();
    } else {
      learn();
    }
    return true;
  }

  void forget() { updates_.clear(); }

 private:
  struct Survey {
    arma::vec coordinates, gradient, em_step;
  };
  // A term of the inverse Hessian: weight s s' - s h' - h s'.
  struct Update {
    arma::vec s, h;
    double weight;
  };

  bool survey(const EmPoint& point, Survey& out) {
    EmProblem& problem = steps_.problem;
    out.gradient.zeros(point.parameters.n_elem);
    if (!problem.gradient(point, out.gradient)) return false;
    out.coordinates.zeros(point.parameters.n_elem);
    out.em_step.zeros(point.parameters.n_elem);
    problem.to_coordinates(point.parameters, out.coordinates);
    problem.propose(point, out.coordinates, out.em_step);
    return out.gradient.is_finite() && out.em_step.is_finite();
  }

  void add_correction(const arma::vec& x, arma::vec& sum) const {
    for (const Update& update : updates_) {
      const double along = arma::dot(update.s, x);
      sum += (update.weight * along - arma::dot(update.h, x)) * update.s -
             along * update.h;
    }
  }

  // Shortens the step until it gains, or lengthens it while the slope holds.
  bool search_line(EmPoint& point) {
    constexpr int kMaxTrials = 16;
    direction_ = here_.em_step;
    add_correction(here_.gradient, direction_);
    const double slope = arma::dot(direction_, here_.gradient);
    const double resolution = std::max(8 * kEpsilon * std::abs(point.loglik),
                                       steps_.problem.least_gain());
    const double base = point.loglik;
    double length = 1;
    bool gained = false;
    for (int i = 0; i < kMaxTrials && length * slope > resolution; ++i) {
      trial_.statistics.set_size(point.statistics.n_elem);
      updated_ = here_.coordinates + length * direction_;
      steps_.move(point.parameters, updated_, trial_);
      const double gain = trial_.loglik - base;
      if (trial_.loglik > point.loglik && gain > 1e-4 * length * slope) {
        point.swap(trial_);
        gained = true;
        if (length < 1 || gain < 0.8 * length * slope) break;
        length *= 4;
      } else if (gained) {
        break;
      } else {
        length *= std::clamp(0.5 / (1 - gain / (length * slope)), 0.1, 0.5);
      }
    }
    if (gained && !survey(point, there_)) there_ = here_;
    return gained;
  }

  void learn() {
    constexpr Index kMemory = 200;
    if (updates_.size() == kMemory) updates_.clear();
    Update update{there_.coordinates - here_.coordinates,
                  here_.em_step - there_.em_step, 0};
    direction_ = here_.gradient - there_.gradient;
    const double curvature = arma::dot(update.s, direction_);
    if (!(curvature > 0)) return;
    add_correction(direction_, update.h);
    update.h /= curvature;
    update.weight = (1 + arma::dot(direction_, update.h)) / curvature;
    updates_.push_back(std::move(update));
  }

  EmSteps steps_;
  Survey here_, there_;
  EmPoint trial_;
  arma::vec updated_, direction_;
  std::vector<Update> updates_;
};

}  // namespace latentts

#endif

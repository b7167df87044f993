// The maxima that a search has met, and which of two is the better.
#ifndef LATENTTS_SEARCH_MAXIMA_H
#define LATENTTS_SEARCH_MAXIMA_H

#include <deque>
#include <optional>

#include "core/em_run.h"

namespace latentts {

// A run's merit is its log-likelihood less this.
inline double standing_loss(const EmResult& run, bool regular) {
  if (run.degenerate_state > 0) return kInfinity;
  return regular ? arma::accu(run.charges) : 0;
}

// Where a run finished.
struct Maximum {
  EmResult run;
  double merit = -kInfinity;
  // Sorted, its coordinates don't depend on how its states are labelled.
  arma::vec shape;
  // The runs that ended here.
  Index reached = 1;
  // The number of its start in the race under way; zero for an earlier race.
  Index origin = 0;

  double loglik() const { return run.point.loglik; }

  // 0 for a true maximum, 1 for a degenerate run, 2 for one that never began.
  int grade() const {
    if (!std::isfinite(loglik())) return 2;
    return run.degenerate_state > 0 ? 1 : 0;
  }

  // The log-likelihood below which no run takes this one's place.
  double floor() const {
    // The charge on a state from which a lower maximum may do so.
    constexpr double kSuspect = 4;
    const bool sound = grade() == 0 && arma::all(run.charges < kSuspect);
    return sound ? loglik() : -kInfinity;
  }

  // Only a needle gives way to a lower likelihood, so more starts never lower
  // it.
  bool beats(const Maximum& best) const {
    constexpr double kLeastGain = 1e-4;
    if (grade() != best.grade()) return grade() < best.grade();
    return merit > best.merit + kLeastGain && loglik() > best.floor();
  }
};

inline arma::vec shape_of(const EmProblem& problem, const EmPoint& point) {
  arma::vec coordinates(point.parameters.n_elem, arma::fill::zeros);
  problem.to_coordinates(point.parameters, coordinates);
  if (coordinates.has_nan()) return {};
  std::sort(coordinates.begin(), coordinates.end());
  return coordinates;
}

class Maxima {
 public:
  Maxima(const EmProblem& problem, bool regular)
      : problem_(problem), regular_(regular) {}

  bool regular() const { return regular_; }
  Index size() const { return all_.size(); }
  Maximum& operator[](Index at) { return all_[at]; }

  Index count_collapsed() const {
    return std::count_if(all_.begin(), all_.end(),
                         [](const Maximum& x) { return x.grade() == 1; });
  }

  Index add(const EmResult& run, Index origin) {
    Maximum maximum{run, run.point.loglik - standing_loss(run, regular_),
                    arma::vec(), 1, origin};
    if (run.status == EmStatus::kConverged && maximum.grade() == 0)
      maximum.shape = shape_of(problem_, run.point);
    all_.push_back(std::move(maximum));
    return all_.size() - 1;
  }

  // The maximum, among those from before start `number`, at which a run has all
  // but arrived. Half of its iterations would go on the rest of the way.
  std::optional<Index> destination(const EmProblem& problem, const EmRun& run,
                                   Index number) const {
    constexpr double kNear = 0.05;
    constexpr double kRounding = 1e-6;
    if (!(run.gain() < 20 * kNear)) return {};
    arma::vec shape;
    for (Index at = 0; at < all_.size(); ++at) {
      const Maximum& known = all_[at];
      const double below = known.loglik() - run.point().loglik;
      if (known.shape.is_empty() || known.origin >= number || below > kNear ||
          below < -kRounding) {
        continue;
      }
      if (shape.is_empty()) shape = shape_of(problem, run.point());
      if (arma::approx_equal(shape, known.shape, "absdiff", kNear)) return at;
    }
    return {};
  }

 private:
  const EmProblem& problem_;
  bool regular_;
  // References to them outlive additions.
  std::deque<Maximum> all_;
};

}  // namespace latentts

#endif

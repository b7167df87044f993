// What the EM driver needs from a model and its data.
#ifndef LATENTTS_CORE_EM_PROBLEM_H
#define LATENTTS_CORE_EM_PROBLEM_H

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "core/statistics_layout.h"

namespace latentts {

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

// Parameters and statistics are flat vectors. Under the same parameters, the
// statistics of separate data add. A problem owns its workspace, so each
// thread needs a clone.
class EmProblem {
 public:
  virtual ~EmProblem() = default;
  virtual std::unique_ptr<EmProblem> clone() const = 0;

  virtual Index n_times() const = 0;
  virtual StatisticsLayout layout() const = 0;

  // Whether it calls back into R, and so must stay on the main thread.
  virtual bool calls_host() const { return false; }

  // Forgets earlier runs, so that no result depends on which thread ran them.
  virtual void restart() {}

  // The E-step: overwrites `statistics` and returns the log-likelihood.
  virtual double expect(const arma::vec& parameters, arma::vec& statistics,
                        Index threads) = 0;

  // The M-step: updates the parameters that gave `statistics`.
  virtual void maximise(const arma::vec& statistics, arma::vec& parameters) = 0;

  // Unit-free coordinates in which the driver extrapolates. On entry to
  // `from_coordinates`, `parameters` is a valid point: what is fixed there,
  // or has not moved, keeps every digit. It returns false for a point outside
  // the model.
  virtual void to_coordinates(const arma::vec& parameters,
                              arma::vec& coordinates) const = 0;
  virtual bool from_coordinates(const arma::vec& coordinates,
                                arma::vec& parameters) = 0;

  // The first state, counted from one, that has collapsed; zero for none.
  virtual Index degenerate_state(const arma::vec& /*parameters*/,
                                 const arma::vec& /*statistics*/) const {
    return 0;
  }

  // What each state is charged for being small and narrow: see narrowness.h.
  virtual arma::vec charges(const EmPoint& /*point*/) const { return {}; }

  // Sets the parameters that follow from others, and says whether it could.
  virtual bool derive(arma::vec& /*parameters*/) { return true; }

  // Whether `maximise` only proposes a direction, to be searched along with the
  // help of `gradient`.
  virtual bool needs_line_search() const { return false; }

  // Whether a degenerate run is beyond saving, having no floor to rest on.
  virtual bool stops_when_degenerate() const { return false; }

  // The gradient of the log-likelihood in coordinates, if the problem has one.
  virtual bool gradient(const EmPoint& /*point*/, arma::vec& /*out*/) {
    return false;
  }

  // The M-step's move from a point that has these `coordinates`.
  virtual void propose(const EmPoint& point, const arma::vec& coordinates,
                       arma::vec& out) {
    arma::vec updated = point.parameters;
    maximise(point.statistics, updated);
    to_coordinates(updated, out);
    out -= coordinates;
  }

  // The gradient in the flat parameters, held or not, each taken as free of the
  // others. By Fisher's identity the point's statistics give it. `out` comes
  // filled with zeros.
  virtual void score(const EmPoint& point, arma::vec& out) const = 0;

  // Points to try before declaring convergence, where EM is known to stall.
  virtual void probes(const EmPoint& /*point*/,
                      std::vector<arma::vec>& /*out*/) const {}

  // A gain in log-likelihood that is too small to search along a line for.
  virtual double least_gain() const { return 0; }

  // A gain so large that the M-step is better off without what it would teach.
  virtual double far_gain() const { return kInfinity; }

  // Rounding error in the last log-likelihood, beyond what its size implies.
  virtual double extra_rounding() const { return 0; }

  // A problem that assigns states outright need not raise the likelihood, and
  // ends when its assignment repeats.
  virtual bool assigns_states() const { return false; }
  virtual bool assignment_repeated() const { return false; }
};

// An E-step over data held elsewhere, in place of the problem's own.
using RemoteExpectation = std::function<double(EmPoint&)>;

// A problem's two steps, on whole points.
struct EmSteps {
  EmProblem& problem;
  Index threads;
  RemoteExpectation remote;

  void evaluate(EmPoint& point) const {
    point.loglik =
        remote ? remote(point)
               : problem.expect(point.parameters, point.statistics, threads);
    if (!std::isfinite(point.loglik)) point.loglik = -kInfinity;
  }

  void update(const EmPoint& from, EmPoint& to) const {
    to.parameters = from.parameters;
    problem.maximise(from.statistics, to.parameters);
    evaluate(to);
  }

  // Evaluates the point at `coordinates`, with `base`'s fixed values.
  void move(const arma::vec& base, const arma::vec& coordinates,
            EmPoint& to) const {
    to.parameters = base;
    to.loglik = -kInfinity;
    if (coordinates.is_finite() &&
        problem.from_coordinates(coordinates, to.parameters)) {
      evaluate(to);
    }
  }
};

}  // namespace latentts

#endif

// The mode of a posterior, or the maximum of a penalised likelihood.
#ifndef LATENTTS_POSTERIOR_MODE_H
#define LATENTTS_POSTERIOR_MODE_H

#include <algorithm>
#include <memory>

#include "core/em_run.h"
#include "posterior/posterior.h"

namespace latentts {

// A posterior as a problem for the EM driver. Its statistics are the gradient,
// and its M-step is Newton's with the curvature at one point.
class ModeClimb final : public EmProblem {
 public:
  ModeClimb(Posterior& posterior, const arma::vec& u)
      : posterior_(posterior), root_(posterior.local_root(u)) {}

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ModeClimb>(*this);
  }
  Index n_times() const override { return posterior_.problem().n_times(); }
  StatisticsLayout layout() const override {
    return {StatisticsBlock::vector("gradient", posterior_.size())};
  }
  bool needs_line_search() const override { return true; }

  double expect(const arma::vec& u, arma::vec& statistics,
                Index /*threads*/) override {
    return posterior_.evaluate(u, statistics);
  }
  void maximise(const arma::vec& statistics, arma::vec& u) override {
    u += root_ * (root_.t() * statistics);
  }
  void to_coordinates(const arma::vec& u, arma::vec& out) const override {
    out = u;
  }
  bool from_coordinates(const arma::vec& coordinates, arma::vec& u) override {
    u = coordinates;
    return true;
  }
  bool gradient(const EmPoint& point, arma::vec& out) override {
    score(point, out);
    return true;
  }
  void score(const EmPoint& point, arma::vec& out) const override {
    out = point.statistics;
  }

 private:
  Posterior& posterior_;
  arma::mat root_;
};

// Climbs from `u`, measuring the curvature afresh for ever longer stretches.
inline EmResult find_mode(Posterior& posterior, const arma::vec& u, double tol,
                          Index max_iter) {
  EmResult found{{u, {}}, {}, EmStatus::kMaxIter, 0, {}};
  for (Index stretch = 5;; stretch *= 2) {
    const Index done = std::max<Index>(found.trace.size(), 1) - 1;
    ModeClimb climb(posterior, found.point.parameters);
    EmRun run(climb, {tol, std::min(stretch, max_iter - done), true, 1, {}},
              found.point.parameters);
    while (run.running()) run.iterate();
    const EmResult last = run.result();
    found.trace.resize(done);
    found.trace.insert(found.trace.end(), last.trace.begin(), last.trace.end());
    found.point = last.point;
    found.status = last.status;
    if (found.status != EmStatus::kMaxIter || found.trace.size() > max_iter)
      return found;
  }
}

}  // namespace latentts

#endif

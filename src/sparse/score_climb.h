// Maximum likelihood for a sparse system, as a problem for the EM driver. Its
// statistics are the score and the information, and its M-step is a scoring
// step, which the driver's quasi-Newton updates refine.
#ifndef LATENTTS_SPARSE_SCORE_CLIMB_H
#define LATENTTS_SPARSE_SCORE_CLIMB_H

#include <optional>

#include "core/em_problem.h"
#include "sparse/average_information.h"
#include "sparse/collapsed_score.h"
#include "sparse/coordinates.h"
#include "sparse/pinning_values.h"

namespace latentts {

struct ClimbTask {
  Block y;
  Sequences sequences;
  Coordinates coordinates;
  // For each series, the innovation variance under which a fit is degenerate.
  arma::vec variance_floor;
  // Whether the information is a whole matrix, or only a rough diagonal.
  bool full;
  // Whether the coordinates alone don't keep a covariance valid.
  bool may_be_indefinite;
};

class ScoreClimb : public EmProblem {
 public:
  ScoreClimb(SparseSystem system, ClimbTask task)
      : system_(std::move(system)),
        task_(std::move(task)),
        score_(system_, task_.y),
        information_(system_, score_) {
    if (!task_.full && CollapsedScore::suits(system_)) {
      collapsed_.emplace(system_, task_.y);
    }
    if (system_.spec.conditional) {
      pinning_.emplace(system_, task_.y);
      first_score_.emplace(system_, pinning_->values());
    }
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<ScoreClimb>(system_, task_);
  }
  Index n_times() const override { return task_.y.stride; }
  StatisticsLayout layout() const override {
    return {StatisticsBlock::vector("score", p()),
            StatisticsBlock::matrix("information", p(), columns()),
            StatisticsBlock::vector("squares", 1),
            StatisticsBlock::vector("undetermined", 1),
            StatisticsBlock::vector("least_variance", system_.series())};
  }
  bool needs_line_search() const override { return true; }
  double least_gain() const override { return 1e-10; }
  double far_gain() const override { return task_.full ? 0.3 : kInfinity; }
  bool stops_when_degenerate() const override { return true; }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) override {
    if (!parameters.is_finite()) return -kInfinity;
    system_.set(parameters);
    if (!is_valid()) return -kInfinity;
    arma::vec score(p(), arma::fill::zeros), diagonal = score, least;
    squares_ = undetermined_ = 0;
    double loglik = 0;
    if (collapsed_ && collapsed_->is_precise()) {
      loglik =
          collapsed_->evaluate(parameters, task_.sequences, score, diagonal);
      least = collapsed_->noise();
    } else {
      loglik = smooth(score, diagonal);
      least = score_.smoother.filter.least_variance;
    }
    if (!std::isfinite(loglik) || !score.is_finite()) return -kInfinity;
    arma::mat information = diagonal;
    if (task_.full) information = information_.value();
    // An explosive transition can overflow the working variates.
    if (task_.full && !information.is_finite())
      information = arma::diagmat(diagonal);
    statistics = arma::join_cols(score, arma::vectorise(information),
                                 arma::vec{squares_, undetermined_}, least);
    return loglik;
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    const arma::vec u = task_.coordinates.coordinates(parameters);
    parameters = task_.coordinates.values(u + step(u, statistics));
  }

  // Coordinates fold at an edge, so the step can't be read from its end.
  void propose(const EmPoint& point, const arma::vec& coordinates,
               arma::vec& out) override {
    out = step(coordinates, point.statistics);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    coordinates = task_.coordinates.coordinates(parameters);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    parameters = task_.coordinates.values(coordinates);
    return true;
  }

  bool gradient(const EmPoint& point, arma::vec& out) override {
    if (p() == 0) return false;
    out = task_.coordinates.gradient(
        task_.coordinates.coordinates(point.parameters),
        point.statistics.head(p()));
    return true;
  }

  void score(const EmPoint& point, arma::vec& out) const override {
    out = point.statistics.head(p());
  }

  // A variance near zero has no slope in its root, even if it should be large.
  void probes(const EmPoint& point,
              std::vector<arma::vec>& out) const override {
    for (const CoordinateGroup& group : task_.coordinates.groups) {
      if (group.kind != CoordinateGroup::kCovariance) continue;
      const Index order = group.order;
      for (Index j = 0, at = 0; j < order; at += order - j++) {
        const Index k = group.members[at];
        const double slope = point.statistics[k];
        const double move =
            slope / point.statistics[p() + k * (task_.full ? p() + 1 : 1)];
        if (!(slope * move > 1e-8 && move > point.parameters[k])) continue;
        for (const double share : {1.0, 1e-2, 1e-4}) {
          out.push_back(point.parameters);
          out.back()[k] += share * move;
        }
      }
    }
  }

  Index degenerate_state(const arma::vec& /*parameters*/,
                         const arma::vec& statistics) const override {
    const arma::vec least(&statistics[p() + p() * columns() + 2],
                          system_.series());
    const arma::uvec low = arma::find(least < task_.variance_floor, 1);
    return low.is_empty() ? 0 : low[0] + 1;
  }

 protected:
  Index p() const { return system_.spec.parameters; }

  SparseSystem system_;
  ClimbTask task_;
  SparseScore score_;

 private:
  Index columns() const { return task_.full ? p() : 1; }

  arma::vec step(const arma::vec& u, const arma::vec& statistics) const {
    return task_.coordinates.step(
        u, statistics.head(p()),
        arma::mat(statistics.memptr() + p(), p(), columns()), damping_);
  }

  // For the bare entries of matrices, whose products make the likelihood's
  // ridges curve. The mean's parameters need none, and groups have their own.
  arma::vec find_damping() const {
    arma::vec damping(p(), arma::fill::zeros);
    const double size = std::sqrt(static_cast<double>(n_times()));
    for (const Monomial& monomial : system_.spec.monomials) {
      if (monomial.entry.part > kObsVar) continue;
      for (const Factor& factor : monomial.factors) {
        damping[factor.parameter] = 0.3 / size;
      }
    }
    for (const CoordinateGroup& group : task_.coordinates.groups) {
      damping(group.members).zeros();
    }
    return damping;
  }

  bool is_valid() const {
    if (!task_.may_be_indefinite) return true;
    for (const Index part : {kStateCov, kFirstCov}) {
      const Index n = system_.states();
      const arma::mat cov = system_.typical(part, n, n).slice(0);
      const arma::vec sd = arma::sqrt(cov.diag()) + 1e-150;
      arma::vec roots;
      if (!arma::eig_sym(roots, arma::symmatl(cov / (sd * sd.t()))) ||
          roots.min() < -1e-12) {
        return false;
      }
    }
    return true;
  }

  double smooth(arma::vec& score, arma::vec& diagonal) {
    if (!system_.prepare_start()) return -kInfinity;
    score_.reset();
    if (task_.full) information_.reset();
    if (first_score_) first_score_->reset();
    CompensatedSum loglik;
    for (const Span& sequence : task_.sequences) {
      loglik.add(score_.add(sequence));
      if (!std::isfinite(loglik.value())) return -kInfinity;
      squares_ += score_.smoother.filter.squares;
      if (!score_.smoother.filter.start.determined()) undetermined_ += 1;
      if (task_.full) information_.add(sequence);
      if (first_score_)
        loglik.add(-first_score_->add(pinning_->find(sequence)));
    }
    score_.finish();
    if (first_score_) {
      first_score_->finish();
      score_.sums.slopes -= first_score_->sums.slopes;
    }
    score_.sums.add_to(system_, score, diagonal);
    return loglik.value();
  }

  arma::vec damping_ = find_damping();
  AverageInformation information_;
  std::optional<CollapsedScore> collapsed_;
  std::optional<PinningValues> pinning_;
  std::optional<SparseScore> first_score_;
  // The sum of squared residuals, and the sequences that leave their start
  // undetermined.
  double squares_ = 0, undetermined_ = 0;
};

}  // namespace latentts

#endif

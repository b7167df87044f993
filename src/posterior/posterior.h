// A problem's log-likelihood plus a prior, in unbounded coordinates.
#ifndef LATENTTS_POSTERIOR_POSTERIOR_H
#define LATENTTS_POSTERIOR_POSTERIOR_H

#include <memory>
#include <utility>
#include <vector>

#include "core/em_problem.h"
#include "core/parallel.h"
#include "posterior/open_map.h"
#include "posterior/prior.h"

namespace latentts {

// The entries x of a parameter table that move, or that the prior reads.
struct PosteriorSpec {
  arma::vec values;
  // For each, the entry that it equals.
  arma::uvec leader;
  // The entries that the problem takes, and their places among its parameters.
  arma::uvec fed, places;
  std::vector<OpenGroup> groups;
  // For each coordinate, a change that isn't small.
  arma::vec units;
  Prior prior;
  // One for a density of the coordinates, zero for a penalised likelihood.
  double jacobian_weight = 0;
};

class Posterior {
 public:
  // `parameters` are the problem's, of which the held ones are kept.
  Posterior(const EmProblem& problem, const PosteriorSpec& spec,
            const arma::vec& parameters, Index threads,
            RemoteExpectation remote)
      : problem_(problem.clone()),
        spec_(spec),
        steps_{*problem_, threads, std::move(remote)},
        point_{parameters, arma::zeros(total_size(problem.layout()))},
        x_(spec.values) {}

  Index size() const { return spec_.units.n_elem; }
  const EmProblem& problem() const { return *problem_; }
  // These two are as of the last evaluation.
  const EmPoint& point() const { return point_; }
  const arma::vec& values() const { return x_; }

  arma::vec coordinates(const arma::vec& parameters) {
    x_(spec_.fed) = parameters(spec_.places);
    arma::vec u(size());
    for (const OpenGroup& group : spec_.groups) group.read(x_, u);
    return u;
  }

  // The log density, or -Inf outside the model, where `gradient` is void.
  double evaluate(const arma::vec& u, arma::vec& gradient) {
    pacer_.count();
    double logs = 0;
    for (const OpenGroup& group : spec_.groups) logs += group.write(u, x_);
    for (Index i = 0; i < x_.n_elem; ++i) x_[i] = x_[spec_.leader[i]];
    slope_.zeros(x_.n_elem);
    const double rest =
        spec_.prior.add(x_, slope_) + spec_.jacobian_weight * logs;
    point_.parameters(spec_.places) = x_(spec_.fed);
    if (!std::isfinite(rest) || !problem_->derive(point_.parameters))
      return -kInfinity;
    steps_.evaluate(point_);
    if (point_.loglik == -kInfinity) return -kInfinity;
    score_.zeros(point_.parameters.n_elem);
    problem_->score(point_, score_);
    slope_(spec_.fed) += score_(spec_.places);
    for (Index i = 0; i < x_.n_elem; ++i) {
      if (spec_.leader[i] != i) slope_[spec_.leader[i]] += slope_[i];
    }
    gradient.set_size(size());
    for (const OpenGroup& group : spec_.groups)
      group.pull_back(u, x_, slope_, spec_.jacobian_weight, gradient);
    return gradient.is_finite() ? point_.loglik + rest : -kInfinity;
  }

  // A root of the covariance of the normal that is curved as this is at `u`.
  // Any direction that curves the wrong way, or not at all, is put right.
  arma::mat local_root(const arma::vec& u) {
    arma::vec here;
    arma::mat bend(size(), size(), arma::fill::zeros);
    if (evaluate(u, here) > -kInfinity) {
      for (Index j = 0; j < size(); ++j) bend.col(j) = fall(u, here, j);
    }
    const arma::vec scale =
        1 / arma::max(arma::sqrt(arma::abs(bend.diag())), 0.3 / spec_.units);
    bend %= scale * scale.t();
    arma::vec roots;
    arma::mat axes;
    if (!bend.is_finite() || !arma::eig_sym(roots, axes, (bend + bend.t()) / 2))
      return arma::diagmat(scale);
    axes.each_col() %= scale;
    // No direction is wider than a few units.
    const arma::rowvec least =
        0.1 * arma::sum(arma::square(axes.each_col() / spec_.units), 0);
    return axes.each_row() /
           arma::sqrt(arma::max(arma::abs(roots.t()), least + 1e-14));
  }

 private:
  // How fast the gradient falls along coordinate j, over about a thousandth of
  // a standard deviation.
  arma::vec fall(const arma::vec& u, const arma::vec& here, Index j) {
    arma::vec result(size(), arma::fill::zeros);
    arma::vec moved = u;
    arma::vec there;
    double step = 1e-5 * spec_.units[j];
    for (int trial = 0; trial < 6; ++trial) {
      moved[j] = u[j] + step;
      if (moved[j] == u[j]) break;
      if (evaluate(moved, there) == -kInfinity) {
        step /= -10;
        continue;
      }
      result = (here - there) / (moved[j] - u[j]);
      const double wanted = 1e-3 / std::sqrt(std::abs(result[j]));
      if (std::abs(step) < 30 * wanted) break;
      step = wanted;
    }
    return result;
  }

  std::unique_ptr<EmProblem> problem_;
  const PosteriorSpec& spec_;
  EmSteps steps_;
  EmPoint point_;
  arma::vec x_, slope_, score_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

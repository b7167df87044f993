// Ascent of the likelihood of a regime-switching model by its exact gradient:
// the part that every observation model shares.
#ifndef LATENTTS_REGIME_REGIME_CLIMB_H
#define LATENTTS_REGIME_REGIME_CLIMB_H

#include <memory>
#include <utility>

#include "core/em_problem.h"
#include "regime/collapse_filter.h"

namespace latentts {

struct RegimeTask {
  RegimeData data;
  Index histories;
  // If not empty, the likelihood is the mean of log p(y, path) over these
  // columns of regimes: the objective of EM's M-step.
  arma::Mat<int> paths;
};

// A filter and its adjoint over one sequence, which leave their sums in the
// branch and in the chain's `counts`.
class GradientPass {
 public:
  virtual ~GradientPass() = default;
  virtual double run(Span sequence, const int* path, double* counts) = 0;
};

template <class B>
class GradientPassOf final : public GradientPass {
 public:
  GradientPassOf(B& branch, Chain& chain, Index histories)
      : branch_(branch),
        chain_(chain),
        filter_(branch, chain, histories),
        k_(branch.count()),
        made_(k_, chain.has_memory() ? k_ : 0, arma::fill::zeros),
        first_(k_, arma::fill::zeros) {}

  double run(Span sequence, const int* path, double* counts) override {
    const Span span = branch_.modelled(sequence);
    const bool varies = chain_.moves().varies();
    const auto visit = [&](const SmoothedStep& step) LATENTTS_KERNEL {
      (step.origin == k_ ? first_[step.regime]
                         : made_.at(step.origin, step.regime)) += step.slope[0];
      branch_.tally(step);
    };
    const auto done = [&](Index t) {
      branch_.end_time();
      if (varies || t == span.begin) hand_over(t, t == span.begin, counts);
    };
    filter_.path = path;
    return filter_.smooth(span, visit, done);
  }

 private:
  void hand_over(Index t, bool first, double* counts) {
    if (first) chain_.count_first(t, first_.memptr(), counts);
    if (!made_.is_empty()) chain_.count_moves(t, made_.memptr(), counts);
    first_.zeros();
    made_.zeros();
  }

  B& branch_;
  Chain& chain_;
  CollapseFilter<B> filter_;
  Index k_;
  arma::mat made_;
  arma::vec first_;
};

// Parameters are the observation model's, then the chain's. Statistics are the
// chain's, then each regime's observed weight, then the observation model's.
class RegimeClimb : public EmProblem {
 public:
  RegimeClimb(const RegimeClimb&) = delete;
  RegimeClimb& operator=(const RegimeClimb&) = delete;

  Index n_times() const final { return task_->data.rows; }
  StatisticsLayout layout() const final {
    return joined(joined(chain_->count_layout(),
                         {StatisticsBlock::vector("observed", k_)}),
                  own_layout());
  }
  bool needs_line_search() const final { return true; }
  bool stops_when_degenerate() const final { return true; }
  bool derive(arma::vec& parameters) final {
    return chain_->derive(parameters);
  }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) final {
    if (!parameters.is_finite()) return -kInfinity;
    chain_->set_parameters(parameters);
    if (!prepare(parameters)) return -kInfinity;
    statistics.zeros();
    const arma::Mat<int>& paths = task_->paths;
    const Index passes = std::max<Index>(paths.n_cols, 1);
    CompensatedSum loglik;
    for (Index d = 0; d < passes; ++d) {
      for (const Span& sequence : chain_->sequences()) {
        loglik.add(pass_->run(sequence,
                              paths.is_empty() ? nullptr : paths.colptr(d),
                              statistics.memptr()));
      }
    }
    write_sums(statistics.memptr(), &statistics[own_at_]);
    statistics /= static_cast<double>(passes);
    return statistics.is_finite() ? loglik.value() / static_cast<double>(passes)
                                  : -kInfinity;
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) final {
    const arma::vec before = parameters;
    step(observed(statistics), parameters);
    chain_->maximise(statistics, parameters);
    for (const Simplex& simplex : chain_->simplices())
      keep_off_zero(simplex, before, parameters);
    chain_->derive(parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const final {
    own_coordinates(parameters, coordinates);
    chain_->to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) final {
    return chain_->from_coordinates(coordinates, parameters) &&
           own_parameters(coordinates, parameters);
  }

  bool gradient(const EmPoint& point, arma::vec& out) final {
    own_gradient(observed(point.statistics), point.parameters, out);
    chain_->gradient(point, out);
    return true;
  }

  void score(const EmPoint& point, arma::vec& out) const final {
    own_score(observed(point.statistics), point.parameters, out);
    chain_->score(point, out);
  }

 protected:
  RegimeClimb(const Chain& chain, std::shared_ptr<const RegimeTask> task)
      : chain_(chain.clone()),
        task_(std::move(task)),
        k_(chain.states()),
        own_at_(total_size(chain.count_layout())) {}

  // The observation model's part. Its `sums` start with the observed weights.
  virtual StatisticsLayout own_layout() const = 0;
  // Sets the branch's parameters and clears its sums, if they are valid.
  virtual bool prepare(const arma::vec& parameters) = 0;
  virtual void write_sums(double* counts, double* sums) = 0;
  virtual void step(const double* sums, arma::vec& parameters) const = 0;
  virtual void own_coordinates(const arma::vec& parameters,
                               arma::vec& coordinates) const = 0;
  virtual bool own_parameters(const arma::vec& coordinates,
                              arma::vec& parameters) const = 0;
  virtual void own_gradient(const double* sums, const arma::vec& parameters,
                            arma::vec& out) const = 0;
  virtual void own_score(const double* sums, const arma::vec& parameters,
                         arma::vec& out) const = 0;

  const double* observed(const arma::vec& statistics) const {
    return statistics.memptr() + own_at_;
  }

  template <class B>
  void follow(B& branch) {
    pass_ =
        std::make_unique<GradientPassOf<B>>(branch, *chain_, task_->histories);
  }

  std::unique_ptr<Chain> chain_;
  std::shared_ptr<const RegimeTask> task_;
  Index k_;

 private:
  // Merging, and a stationary start, can make an expected count negative. A
  // probability that went to zero on that account could never return.
  static void keep_off_zero(Simplex simplex, const arma::vec& before,
                            arma::vec& after) {
    constexpr double kLeastShare = 1.0 / 16;
    bool vanished = false;
    for (Index i = 0; i < simplex.size; ++i) {
      const Index at = simplex.at(i);
      vanished = vanished || (after[at] == 0 && before[at] > 0);
    }
    for (Index i = 0; vanished && i < simplex.size; ++i) {
      const Index at = simplex.at(i);
      after[at] += kLeastShare * (before[at] - after[at]);
    }
  }

  Index own_at_;
  std::unique_ptr<GradientPass> pass_;
};

}  // namespace latentts

#endif

// Online EM for any model: step sizes, averaging and the path of estimates.
#ifndef LATENTTS_CORE_ONLINE_EM_H
#define LATENTTS_CORE_ONLINE_EM_H

#include <cmath>
#include <cstdint>
#include <vector>

#include "core/lanes.h"
#include "core/memory_reader.h"
#include "core/parallel.h"

namespace latentts {

// A model's filter and running statistics, bound to one chunk of data.
class OnlineProblem {
 public:
  virtual ~OnlineProblem() = default;

  // All that must last from one chunk to the next, as a flat vector.
  virtual arma::vec save() const = 0;
  // Returns false if `memory` has the wrong length.
  virtual bool restore(const arma::vec& memory) = 0;

  // What users see of the filter: state probabilities, or the next state's mean
  // and covariance.
  virtual arma::vec filtered() const = 0;

  // Once steps are small, the M-step may wait for up to this many of them: a
  // power of two.
  virtual Index longest_interval() const { return 1; }

  virtual void set_parameters(const arma::vec& parameters) = 0;
  virtual void begin_sequence() = 0;

  // Whether a row has anything to learn from. Called once, before `absorb`.
  virtual bool informative(Index row) = 0;

  // Filters a row and mixes it into the statistics with weight `step`. Returns
  // its predictive log-likelihood.
  virtual double absorb(Index row, double step) = 0;

  // The M-step. Returns false, with `parameters` spoilt, for an invalid result.
  virtual bool maximise(double step, arma::vec& parameters) = 0;
};

// A state needs this many observations' worth of weight for each parameter of
// its mean before it is updated, or it would collapse onto the first that it
// sees.
constexpr double kLeastSupport = 3;
// This share of one observation, spread as in the start, keeps a probability
// that the data have not yet shown from reaching zero for good.
constexpr double kPriorShare = 1e-4;

// That share for one probability, which must not underflow.
inline double prior_count(double step, double start) {
  return start > 0 ? std::max(kPriorShare * step * start, 1e-300) : 0;
}

// A continuous density would collapse onto a stuck sensor's value, so a long
// run of repeats is filtered but not learnt from.
struct RepeatWatch {
  // A value with a mass of its own, the `atom`, may repeat freely.
  explicit RepeatWatch(bool continuous, double atom = kNaN)
      : watch(continuous), exempt(atom) {}

  bool informative(double y) {
    if (std::isnan(y)) return false;
    length = y == value ? length + 1 : 1;
    value = y;
    constexpr double kLongestRun = 10;
    return !watch || y == exempt || length <= kLongestRun;
  }

  bool watch;
  double exempt;
  double value = 0;
  double length = 0;
};

struct OnlineSchedule {
  double decay = 0;       // step k is k^-decay,
  double least_step = 0;  // but no less than this
  double burn_in = 0;
  double average_from = 0;
};

// Counts are doubles, since a stream can outgrow R's integers.
struct OnlineState {
  arma::vec iterate;
  arma::vec average;
  double rows = 0;
  double steps = 0;
  double average_weight = 0;
  double loglik = 0;
  double skipped = 0;
  double path_stride = 1;
  // For every `path_stride`-th row: its number, then the free entries of the
  // average and of the iterate.
  std::vector<double> path;
};

class OnlineEm {
 public:
  static constexpr Index kPathRows = 1000;

  OnlineEm(OnlineProblem& problem, const OnlineSchedule& schedule,
           const arma::uvec& free, OnlineState& state)
      : problem_(problem),
        schedule_(schedule),
        free_(arma::find(free)),
        state_(state),
        proposal_(state.iterate) {
    problem_.set_parameters(state_.iterate);
  }

  // Returns the first impossible row, or the end of the span if it has none.
  Index consume(Span span, bool new_sequence) {
    // What is forgotten decays through the subnormal range.
    [[maybe_unused]] const FlushSubnormals flush;
    if (new_sequence) problem_.begin_sequence();
    for (Index row = span.begin; row < span.end(); ++row) {
      const bool learns = problem_.informative(row);
      state_.steps += learns ? 1 : 0;
      const double step = learns ? step_size() : 0;
      const double loglik = problem_.absorb(row, step);
      if (!std::isfinite(loglik)) return row;
      state_.loglik += loglik;
      if (learns && update_due(step)) update(step);
      state_.rows += 1;
      if (is_multiple(state_.rows,
                      static_cast<std::int64_t>(state_.path_stride)))
        record();
      pacer_.count();
    }
    return span.end();
  }

 private:
  // k^-decay. For a large k, a series about a close round number gives twelve
  // digits of it, and saves a call of `pow` at every step.
  double decayed(double k) {
    if (k < 2048) return std::pow(k, -schedule_.decay);
    const double spacing = k < 16384 ? 8 : 64;
    if (k - anchor_ >= spacing) {
      anchor_ = spacing * std::floor(k / spacing);
      anchor_inverse_ = 1 / anchor_;
      anchor_power_ = std::pow(anchor_, -schedule_.decay);
    }
    const double x = (anchor_ - k) * anchor_inverse_;
    const double d = schedule_.decay;
    const double tail = 1 + x * (d + 2) * (1.0 / 3) * (1 + x * (d + 3) * 0.25);
    return anchor_power_ * (1 + x * d * (1 + x * (d + 1) * 0.5 * tail));
  }

  double step_size() {
    return std::max(decayed(state_.steps), schedule_.least_step);
  }

  // Waits only while the statistics move by under 2% in the meantime. Steps
  // never grow, so the interval never shrinks.
  bool update_due(double step) {
    if (state_.steps <= schedule_.burn_in || free_.is_empty()) return false;
    while (interval_ < longest_interval_ &&
           static_cast<double>(2 * interval_) * step <= 0.02) {
      interval_ *= 2;
    }
    return is_multiple(state_.steps, interval_);
  }

  static bool is_multiple(double count, Index power_of_two) {
    return (static_cast<std::int64_t>(count) & (power_of_two - 1)) == 0;
  }

  void update(double step) {
    if (problem_.maximise(step, proposal_)) {
      for (const Index i : free_) state_.iterate[i] = proposal_[i];
      problem_.set_parameters(state_.iterate);
    } else {
      proposal_ = state_.iterate;
      state_.skipped += 1;
    }
    // A stream doesn't know its length, so later iterates weigh more. Each
    // stands for all the steps of its interval.
    double share = 1;
    if (state_.steps >= schedule_.average_from) {
      const double weight = state_.steps * static_cast<double>(interval_);
      state_.average_weight += weight;
      share = weight / state_.average_weight;
    }
    for (const Index i : free_) {
      state_.average[i] =
          (1 - share) * state_.average[i] + share * state_.iterate[i];
    }
  }

  // A full path drops every other row, so its size stays bounded.
  void record() {
    std::vector<double>& path = state_.path;
    path.push_back(state_.rows);
    for (const Index i : free_) path.push_back(state_.average[i]);
    for (const Index i : free_) path.push_back(state_.iterate[i]);
    const Index width = 1 + 2 * free_.n_elem;
    if (path.size() < kPathRows * width) return;
    for (Index i = 0; i < kPathRows / 2; ++i) {
      std::copy_n(&path[(2 * i + 1) * width], width, &path[i * width]);
    }
    path.resize(kPathRows / 2 * width);
    state_.path_stride *= 2;
  }

  OnlineProblem& problem_;
  OnlineSchedule schedule_;
  arma::uvec free_;
  OnlineState& state_;
  arma::vec proposal_;
  Pacer pacer_;
  double anchor_ = 0, anchor_inverse_ = 0, anchor_power_ = 0;
  Index interval_ = 1;
  Index longest_interval_ = problem_.longest_interval();
};

}  // namespace latentts

#endif

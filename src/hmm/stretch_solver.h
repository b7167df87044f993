// Filters and smooths a few stretches of time at once, given their edges.
#ifndef LATENTTS_HMM_STRETCH_SOLVER_H
#define LATENTTS_HMM_STRETCH_SOLVER_H

#include "emission/emission.h"
#include "hmm/log_kernel.h"
#include "hmm/scaled_kernel.h"

namespace latentts {

// Part of one sequence. Null outputs are not wanted.
struct Stretch {
  Span span;
  bool opens_sequence = false;
  // The predicted law at the first time.
  const double* log_predicted = nullptr;
  // The smoothed law just after the last time; null at the end of a sequence.
  const double* smoothed_next = nullptr;

  double* log_predicted_next = nullptr;
  double* smoothed_first = nullptr;
  double* statistics = nullptr;  // added to
  double loglik = 0;
};

enum class Pass { kFilter, kSmooth };

// Tries the scaled kernel, and redoes in log space each stretch in which it
// could have lost a state. One solver serves one thread.
class StretchSolver {
 public:
  StretchSolver(Index states, Index longest)
      : n_(states),
        lanes_(states, longest),
        log_kernel_(states, longest),
        filtered_(states),
        ratio_(states),
        unwanted_jumps_(states * states, arma::fill::zeros) {}

  // Takes up to `lane_count()` stretches. `probs`, unless empty, receives the
  // pass's state probabilities at the stretches' own rows.
  void solve(const Chain& chain, const Emission& emission, Pass pass,
             Stretch* stretches, Index count, Block probs = {}) {
    width_ = lane_count();
    const Index steps = load(emission, stretches, count);
    scaled_pass<Direction::kForward>(chain, steps, lanes_);
    for (Index lane = 0; lane < count; ++lane) {
      if (lanes_.exact[lane]) close_forward(chain, pass, stretches[lane], lane);
    }
    if (pass == Pass::kSmooth) {
      mirror_idle_lanes(count);
      scaled_pass<Direction::kBackward>(chain, steps, lanes_);
    }
    for (Index lane = 0; lane < count; ++lane) {
      Stretch& stretch = stretches[lane];
      if (lanes_.exact[lane]) {
        stretch.loglik += lanes_.loglik[lane];
        if (pass == Pass::kSmooth) collect_jumps(chain, stretch, lane);
      } else if (!solve_in_logs(chain, emission, pass, stretch, lane)) {
        continue;
      }
      if (pass == Pass::kSmooth) collect_smoothed(emission, stretch, lane);
      if (probs.data != nullptr) write_probs(pass, stretch.span, lane, probs);
    }
  }

 private:
  Block block(Index lane) {
    return {lanes_.blocks.colptr(lane), lanes_.stride, n_};
  }

  double filtered(Index lane, Index t, Index k) const {
    return lanes_.history[2 * (t * n_ + k) * width_ + lane];
  }

  double* jumps_of(const Stretch& stretch) {
    return stretch.statistics == nullptr
               ? unwanted_jumps_.memptr()
               : stretch.statistics + HmmStatistics{n_}.jumps();
  }

  Index load(const Emission& emission, Stretch* stretches, Index count) {
    Index steps = 0;
    for (Index lane = 0; lane < count; ++lane) {
      steps = std::max(steps, stretches[lane].span.size);
    }
    for (Index lane = 0; lane < count; ++lane) {
      Stretch& stretch = stretches[lane];
      const Block densities = block(lane);
      stretch.loglik = emission.scaled_densities(stretch.span, densities);
      for (Index k = 0; k < n_; ++k) {
        std::fill(densities.column(k) + stretch.span.size,
                  densities.column(k) + steps, 1.0);
        lanes_.edge[k * width_ + lane] = std::exp(stretch.log_predicted[k]);
      }
      lanes_.block[lane] = densities.data;
      lanes_.length[lane] = stretch.span.size;
    }
    mirror_idle_lanes(count);
    return steps;
  }

  // Idle lanes repeat the first, so the kernels need no special case.
  void mirror_idle_lanes(Index count) {
    for (Index lane = count; lane < width_; ++lane) {
      lanes_.block[lane] = lanes_.block[0];
      lanes_.length[lane] = lanes_.length[0];
      for (Index k = 0; k < n_; ++k) {
        lanes_.edge[k * width_ + lane] = lanes_.edge[k * width_];
      }
    }
  }

  // The step across the stretch's end: its outgoing prediction, and the jump
  // and backward variable that the next stretch's smoothed law implies.
  void close_forward(const Chain& chain, Pass pass, const Stretch& stretch,
                     Index lane) {
    for (Index k = 0; k < n_; ++k) {
      filtered_[k] = filtered(lane, stretch.span.size - 1, k);
      lanes_.edge[k * width_ + lane] = 1;
    }
    const bool joined =
        pass == Pass::kSmooth && stretch.smoothed_next != nullptr;
    if (!joined && stretch.log_predicted_next == nullptr) return;
    for (Index j = 0; j < n_; ++j) {
      const double predicted = arma::dot(filtered_, chain.transition.col(j));
      if (stretch.log_predicted_next != nullptr) {
        stretch.log_predicted_next[j] = std::log(predicted);
      }
      ratio_[j] =
          joined && predicted > 0 ? stretch.smoothed_next[j] / predicted : 0;
    }
    if (!joined) return;
    double* jumps = jumps_of(stretch);
    for (Index i = 0; i < n_; ++i) {
      double backward = 0;
      for (Index j = 0; j < n_; ++j) {
        const double term = chain.transition.at(i, j) * ratio_[j];
        backward += term;
        jumps[j * n_ + i] += filtered_[i] * term;
      }
      lanes_.edge[i * width_ + lane] = backward;
    }
  }

  void collect_jumps(const Chain& chain, const Stretch& stretch, Index lane) {
    double* jumps = jumps_of(stretch);
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) {
        jumps[j * n_ + i] += chain.transition.at(i, j) *
                             lanes_.jumps[(i * n_ + j) * width_ + lane];
      }
    }
  }

  // Returns false if the data are impossible.
  bool solve_in_logs(const Chain& chain, const Emission& emission, Pass pass,
                     Stretch& stretch, Index lane) {
    const Index steps = stretch.span.size;
    emission.log_densities(stretch.span, block(lane));
    std::copy_n(stretch.log_predicted, n_, log_kernel_.log_predicted.begin());
    stretch.loglik = log_kernel_.forward(chain, block(lane), steps);
    if (stretch.loglik == -kInfinity) return false;
    if (stretch.log_predicted_next != nullptr) {
      std::copy_n(log_kernel_.log_predicted.colptr(steps), n_,
                  stretch.log_predicted_next);
    }
    if (pass == Pass::kSmooth) {
      log_kernel_.backward(chain, steps, stretch.smoothed_next, block(lane),
                           jumps_of(stretch));
    }
    return true;
  }

  void collect_smoothed(const Emission& emission, const Stretch& stretch,
                        Index lane) {
    const Block smoothed = block(lane);
    if (stretch.smoothed_first != nullptr) {
      for (Index k = 0; k < n_; ++k) stretch.smoothed_first[k] = smoothed(0, k);
    }
    if (stretch.statistics == nullptr) return;
    if (stretch.opens_sequence) {
      for (Index k = 0; k < n_; ++k) stretch.statistics[k] += smoothed(0, k);
    }
    emission.add_statistics(stretch.span, smoothed,
                            stretch.statistics + HmmStatistics{n_}.emission());
  }

  void write_probs(Pass pass, Span span, Index lane, Block probs) {
    const Block smoothed = block(lane);
    for (Index k = 0; k < n_; ++k) {
      double* to = probs.column(k) + span.begin;
      for (Index t = 0; t < span.size; ++t) {
        const double value = pass == Pass::kSmooth ? smoothed(t, k)
                             : lanes_.exact[lane]
                                 ? filtered(lane, t, k)
                                 : std::exp(log_kernel_.log_filtered.at(k, t));
        to[t] = std::min(value, 1.0);
      }
    }
  }

  Index n_;
  Index width_ = 0;
  LaneWorkspace lanes_;
  LogKernel log_kernel_;
  arma::vec filtered_, ratio_, unwanted_jumps_;
};

}  // namespace latentts

#endif

// Filters and smooths a few stretches of time at once, given their edges.
#ifndef LATENTTS_CHAIN_STRETCH_SOLVER_H
#define LATENTTS_CHAIN_STRETCH_SOLVER_H

#include <numeric>
#include <optional>

#include "chain/log_kernel.h"
#include "chain/pass.h"
#include "chain/scaled_kernel.h"
#include "emission/emission.h"

namespace latentts {

// A span of one sequence. Null outputs are not wanted.
struct Stretch {
  Span span;
  bool opens_sequence = false;
  // The predicted law at the first time.
  const LogWeight* log_predicted = nullptr;
  // The smoothed law just after the last time; null at the end of a sequence.
  const double* smoothed_next = nullptr;

  LogWeight* log_predicted_next = nullptr;
  double* smoothed_first = nullptr;
  double* statistics = nullptr;  // added to
  double loglik = 0;
};

// Tries the scaled kernel, and redoes in log space each stretch in which it
// could have lost a state. One solver serves one thread.
class StretchSolver {
 public:
  StretchSolver(Index states, Index longest, Index width)
      : n_(states),
        width_(width),
        window_(std::min(kLaneWindow, longest)),
        blocks_(window_, states * width),
        lanes_(states, longest, width),
        longest_(longest),
        filtered_(states),
        ratio_(states),
        unwanted_jumps_(states * states, arma::fill::zeros) {}

  // Takes up to `width` stretches, of which all or none want statistics.
  // `probs`, unless empty, receives the pass's state probabilities at the
  // stretches' own rows.
  void solve(const ConstantMoves& moves, const Emission& emission, Pass pass,
             Stretch* stretches, Index count, Block probs = {}) {
    const Index steps = open_lanes(moves, stretches, count);
    for (Index at = 0; at < steps; at += window_) {
      const Span window{at, std::min(window_, steps - at)};
      for (Index lane = 0; lane < count; ++lane) {
        load(emission, stretches[lane], lane, window);
      }
      scaled_pass<Direction::kForward>(moves, window, blocks(), lanes_);
      pacer_.count(window.size);
    }
    for (Index lane = 0; lane < count; ++lane) {
      Stretch& stretch = stretches[lane];
      if (!lanes_.exact(lane)) {
        solve_in_logs(moves, emission, pass, stretch, probs);
        continue;
      }
      close_forward(moves, pass, stretch, lane);
      if (pass == Pass::kFilter && probs.data != nullptr) {
        write_filtered(stretch.span, lane, probs);
      }
    }
    if (pass == Pass::kSmooth) {
      smooth(moves, emission, stretches, count, steps, probs);
    }
  }

 private:
  // The passes go this many times at once, so that what they trade with the
  // emission stays in cache.
  static constexpr Index kLaneWindow = 256;

  LaneBlocks blocks() { return LaneBlocks::side_by_side(blocks_.view(), n_); }
  Block block(Index lane) { return blocks().lane(lane); }

  // The times of a stretch that lie in a window counted from its start.
  static Span clip(Span window, Span stretch) {
    const Index begin = std::min(window.begin, stretch.size);
    return {stretch.begin + begin, std::min(window.size, stretch.size - begin)};
  }

  // Sets `filtered_`, and returns the sum that it was divided by.
  double read_filtered(Index lane, Index t) {
    double mass = 0;
    for (Index k = 0; k < n_; ++k) {
      mass += filtered_[k] = lanes_.forward(t, k, n_)[lane];
    }
    for (Index k = 0; k < n_; ++k) filtered_[k] /= mass;
    return mass;
  }

  double* jumps_of(const Stretch& stretch) {
    return stretch.statistics == nullptr
               ? unwanted_jumps_.memptr()
               : stretch.statistics + PassStatistics{n_}.jumps();
  }

  // Returns the longest length. Idle lanes work on whatever they last held.
  Index open_lanes(const ConstantMoves& moves, Stretch* stretches,
                   Index count) {
    Index steps = 0;
    lanes_.length.fill(static_cast<double>(stretches[0].span.size));
    for (Index lane = 0; lane < count; ++lane) {
      Stretch& stretch = stretches[lane];
      stretch.loglik = 0;
      steps = std::max(steps, stretch.span.size);
      lanes_.length[lane] = static_cast<double>(stretch.span.size);
      for (Index k = 0; k < n_; ++k) {
        lanes_.carried[k * width_ + lane] =
            stretch.opens_sequence ? moves.initial[k]
                                   : std::exp(stretch.log_predicted[k].value());
      }
    }
    lanes_.open();
    return steps;
  }

  void load(const Emission& emission, Stretch& stretch, Index lane,
            Span window) {
    const Span span = clip(window, stretch.span);
    const Block densities = block(lane);
    if (span.size > 0) {
      stretch.loglik += emission.scaled_densities(span, densities);
    }
    for (Index k = 0; span.size < window.size && k < n_; ++k) {
      std::fill(densities.column(k) + span.size,
                densities.column(k) + window.size, 1.0);
    }
  }

  void smooth(const ConstantMoves& moves, const Emission& emission,
              const Stretch* stretches, Index count, Index steps, Block probs) {
    lanes_.carried.zeros();
    lanes_.wants_jumps = stretches[0].statistics != nullptr;
    if (lanes_.wants_jumps) lanes_.jumps.zeros();
    for (Index i = (steps - 1) / window_ + 1; i-- > 0;) {
      const Index at = i * window_;
      const Span window{at, std::min(window_, steps - at)};
      scaled_pass<Direction::kBackward>(moves, window, blocks(), lanes_);
      pacer_.count(window.size);
      for (Index lane = 0; lane < count; ++lane) {
        const Span span = clip(window, stretches[lane].span);
        if (!lanes_.exact(lane) || span.size == 0) continue;
        collect_smoothed(emission, stretches[lane], span, block(lane), probs);
      }
    }
    for (Index lane = 0; lanes_.wants_jumps && lane < count; ++lane) {
      if (lanes_.exact(lane)) collect_jumps(moves, stretches[lane], lane);
    }
  }

  // The step across the stretch's end: its outgoing prediction, and the jump
  // and backward variable that the next stretch's smoothed law implies.
  void close_forward(const ConstantMoves& moves, Pass pass, Stretch& stretch,
                     Index lane) {
    stretch.loglik +=
        std::log(lanes_.mass[lane]) + kLogTwo * lanes_.exponent[lane];
    const double mass = read_filtered(lane, stretch.span.size - 1);
    for (Index k = 0; k < n_; ++k) lanes_.edge[k * width_ + lane] = 1 / mass;
    const bool joined =
        pass == Pass::kSmooth && stretch.smoothed_next != nullptr;
    if (!joined && stretch.log_predicted_next == nullptr) return;
    for (Index j = 0; j < n_; ++j) {
      const double predicted = std::inner_product(
          filtered_.begin(), filtered_.end(), moves.transition.colptr(j), 0.0);
      if (stretch.log_predicted_next != nullptr) {
        stretch.log_predicted_next[j] = {0, std::log(predicted)};
      }
      ratio_[j] =
          joined && predicted > 0 ? stretch.smoothed_next[j] / predicted : 0;
    }
    if (!joined) return;
    double* jumps = jumps_of(stretch);
    for (Index i = 0; i < n_; ++i) {
      double backward = 0;
      for (Index j = 0; j < n_; ++j) {
        const double term = moves.transition.at(i, j) * ratio_[j];
        backward += term;
        jumps[j * n_ + i] += filtered_[i] * term;
      }
      lanes_.edge[i * width_ + lane] = backward / mass;
    }
  }

  void collect_jumps(const ConstantMoves& moves, const Stretch& stretch,
                     Index lane) {
    double* jumps = jumps_of(stretch);
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) {
        jumps[j * n_ + i] +=
            moves.transition.at(i, j) * lanes_.jump(i, j, n_)[lane];
      }
    }
  }

  void solve_in_logs(const ConstantMoves& moves, const Emission& emission,
                     Pass pass, Stretch& stretch, Block probs) {
    if (!log_kernel_) {
      log_kernel_.emplace(moves, longest_);
      log_block_.zeros(padded_rows(longest_), n_);
    }
    const Span span = stretch.span;
    const Block whole = view(log_block_);
    const double shared = emission.log_densities(span, whole);
    stretch.loglik = shared + log_kernel_->forward(moves, span, whole,
                                                   stretch.log_predicted, true);
    if (stretch.loglik == -kInfinity) return;
    if (stretch.log_predicted_next != nullptr) {
      log_kernel_->write_prediction(span.size, stretch.log_predicted_next);
    }
    if (pass == Pass::kSmooth) {
      log_kernel_->backward(stretch.smoothed_next, whole, jumps_of(stretch),
                            [](auto... /*unused*/) {});
      collect_smoothed(emission, stretch, span, whole, probs);
      return;
    }
    for (Index k = 0; k < probs.columns; ++k) {
      for (Index t = 0; t < span.size; ++t) {
        probs(span.begin + t, k) = log_kernel_->filtered(t, k);
      }
    }
  }

  // `smoothed` holds the probabilities of `span`, within the stretch.
  void collect_smoothed(const Emission& emission, const Stretch& stretch,
                        Span span, Block smoothed, Block probs) const {
    const bool first = span.begin == stretch.span.begin;
    if (first && stretch.smoothed_first != nullptr) {
      for (Index k = 0; k < n_; ++k) stretch.smoothed_first[k] = smoothed(0, k);
    }
    write_probabilities(span, smoothed, probs);
    if (stretch.statistics == nullptr) return;
    if (first && stretch.opens_sequence) {
      for (Index k = 0; k < n_; ++k) stretch.statistics[k] += smoothed(0, k);
    }
    emission.add_statistics(span, smoothed,
                            stretch.statistics + PassStatistics{n_}.emission());
  }

  void write_filtered(Span span, Index lane, Block probs) {
    for (Index t = 0; t < span.size; ++t) {
      read_filtered(lane, t);
      for (Index k = 0; k < n_; ++k) probs(span.begin + t, k) = filtered_[k];
    }
  }

  Index n_, width_, window_;
  // Densities in, smoothed probabilities out.
  AlignedBlock blocks_;
  LaneWorkspace lanes_;
  Index longest_;
  // Made when first needed.
  std::optional<LogKernel> log_kernel_;
  arma::mat log_block_;
  arma::vec filtered_, ratio_, unwanted_jumps_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

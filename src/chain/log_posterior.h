// The posterior of the states, for any moves and down to the tiniest weight.
#ifndef LATENTTS_CHAIN_LOG_POSTERIOR_H
#define LATENTTS_CHAIN_LOG_POSTERIOR_H

#include <vector>

#include "chain/later_weights.h"
#include "chain/log_kernel.h"
#include "chain/pass.h"
#include "core/random.h"
#include "emission/emission.h"

namespace latentts {

// One sequence at a time, filtered in segments. Going back, each segment but
// the last is filtered again from a checkpoint, so memory is bounded.
class LogPosterior {
 public:
  LogPosterior(const Moves& moves, const Sequences& sequences)
      : n_(moves.states()),
        segment_(segment_length(moves, sequences)),
        kernel_(moves, segment_),
        block_(padded_rows(segment_), n_, arma::fill::zeros),
        law_(n_),
        smoothed_next_(n_),
        jumps_(n_ * n_, arma::fill::zeros) {}

  // Returns the log-likelihood. `probs`, unless empty, receives the filter.
  double filter(const Moves& moves, const Emission& emission, Span sequence,
                Block probs = {}) {
    moves_ = &moves;
    emission_ = &emission;
    sequence_ = sequence;
    checkpoints_.resize(n_segments() * n_);
    const LogWeight* first = moves.log_first(sequence.begin, law_.data());
    std::copy_n(first, n_, checkpoints_.begin());
    CompensatedSum loglik;
    for (Index s = 0; s < n_segments(); ++s) {
      const Span span = segment(s);
      loglik.add(filter_segment(s));
      if (kernel_.steps_done() < span.size) return -kInfinity;
      if (s + 1 < n_segments())
        kernel_.write_prediction(span.size, &checkpoints_[(s + 1) * n_]);
      for (Index k = 0; k < probs.columns; ++k) {
        for (Index t = 0; t < span.size; ++t)
          probs(span.begin + t, k) = kernel_.filtered(t, k);
      }
    }
    return loglik.value();
  }

  // The time at which `filter` stopped: the first impossible one, or the end.
  Index reached() const {
    return segment(current_).begin + kernel_.steps_done();
  }

  // Any one of the methods below may follow a `filter` that reached the end.

  // Writes to `probs` unless empty, and adds to the pass's `statistics` unless
  // null. For each time but the first, calls
  // `visit(time, chances, origin's law, expected jumps)`.
  template <class Visit>
  void smooth(Block probs, double* statistics, const Visit& visit) {
    const PassStatistics layout{n_};
    const auto take_jumps = [&](Index row, const double* chances,
                                const double* leaving) {
      visit(row, chances, leaving, jumps_.memptr());
      for (Index at = 0; at < jumps_.n_elem; ++at) {
        if (statistics != nullptr)
          statistics[layout.jumps() + at] += jumps_[at];
        jumps_[at] = 0;
      }
    };
    each_segment_backwards([&](Span span) {
      const bool last = span.end() == sequence_.end();
      kernel_.backward(last ? nullptr : smoothed_next_.memptr(), view(block_),
                       jumps_.memptr(), take_jumps);
      for (Index k = 0; k < n_; ++k) smoothed_next_[k] = block_.at(0, k);
      for (Index k = 0; k < probs.columns; ++k) {
        std::copy_n(block_.colptr(k), span.size, &probs(span.begin, k));
      }
      if (statistics == nullptr) return;
      for_each_window(span, pacer_, [&](Span window) {
        emission_->add_statistics(window, rows_from(window.begin - span.begin),
                                  statistics + layout.emission());
      });
    });
    for (Index k = 0; statistics != nullptr && k < n_; ++k)
      statistics[k] += smoothed_next_[k];
  }

  // Log state probabilities given the past, or given all other times.
  void log_weights(bool use_future, Block out) {
    LaterWeights later(n_);
    std::vector<LogWeight> room(moves_->room_size());
    each_time_backwards([&](Index row, Index t) {
      kernel_.write_prediction(t, law_.data());
      later.condition(law_.data(), out, row);
      if (!use_future || row == sequence_.begin) return;
      const LogWeight* logs = moves_->log_chances(row, room.data());
      later.recede([&](Index i, Index j) { return logs[j * n_ + i]; },
                   [&](Index j) { return block_.at(t, j); });
    });
  }

  // Draws paths, counted from one, into the columns of `paths`: backwards, each
  // state given the next and the data so far.
  void sample(Draw uniform, arma::Mat<int>& paths) {
    arma::mat origins(n_, n_);
    std::vector<bool> known(n_);
    each_time_backwards([&](Index row, Index t) {
      const bool last = row + 1 == sequence_.end();
      const LogWeight* logs = nullptr;
      known.assign(n_, false);
      for (Index draw = 0; draw < paths.n_cols; ++draw) {
        const Index next = last ? 0 : paths.at(row + 1, draw) - 1;
        double* law = origins.colptr(next);
        if (!known[next]) {
          for (Index i = 0; i < n_; ++i)
            law[i] = last ? kernel_.filtered(t, i) : 0;
          if (!last)
            kernel_.each_origin(t, next, logs,
                                [=](Index i, double share) { law[i] = share; });
          known[next] = true;
        }
        const auto weight = [=](Index i) { return law[i]; };
        paths.at(row, draw) =
            static_cast<int>(draw_index(n_, uniform(), weight)) + 1;
      }
    });
  }

 private:
  // Constant moves are quick to filter again, so their segments stay in cache.
  // Varying ones are not, and take up to `kMostCells` numbers of memory.
  static Index segment_length(const Moves& moves, const Sequences& sequences) {
    constexpr Index kMostCells = Index{1} << 25;
    constexpr Index kCellsPerState = 7;
    Index longest = 1;
    for (const Span& sequence : sequences)
      longest = std::max(longest, sequence.size);
    const Index cells = moves.room_size() + kCellsPerState * moves.states();
    return std::min(longest, moves.varies() ? kMostCells / cells : kWindow);
  }

  Index n_segments() const {
    return (sequence_.size + segment_ - 1) / segment_;
  }
  Span segment(Index s) const {
    const Index begin = sequence_.begin + s * segment_;
    return {begin, std::min(segment_, sequence_.end() - begin)};
  }
  Block rows_from(Index t) { return {&block_[t], block_.n_rows, n_}; }

  double filter_segment(Index s) {
    const Span span = segment(s);
    double shared = 0;
    for_each_window(span, pacer_, [&](Span window) {
      shared += emission_->log_densities(window,
                                         rows_from(window.begin - span.begin));
    });
    current_ = s;
    return shared + kernel_.forward(*moves_, span, view(block_),
                                    &checkpoints_[s * n_],
                                    span.end() < sequence_.end());
  }

  template <class Visit>
  void each_segment_backwards(const Visit& visit) {
    for (Index s = n_segments(); s-- > 0;) {
      if (s != current_) filter_segment(s);
      visit(segment(s));
    }
  }

  // Calls `visit(row of the data, time within the current segment)`.
  template <class Visit>
  void each_time_backwards(const Visit& visit) {
    each_segment_backwards([&](Span span) {
      for (Index t = span.size; t-- > 0;) {
        visit(span.begin + t, t);
        pacer_.count();
      }
    });
  }

  Index n_, segment_;
  const Moves* moves_ = nullptr;
  const Emission* emission_ = nullptr;
  Span sequence_;
  // The segment that the kernel holds.
  Index current_ = 0;
  LogKernel kernel_;
  // Its log densities, which smoothing turns into probabilities.
  arma::mat block_;
  // The log prediction at the start of each segment.
  std::vector<LogWeight> checkpoints_, law_;
  arma::vec smoothed_next_, jumps_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

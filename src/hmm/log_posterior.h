// Questions that need even the tiniest state probabilities.
#ifndef LATENTTS_HMM_LOG_POSTERIOR_H
#define LATENTTS_HMM_LOG_POSTERIOR_H

#include "core/random.h"
#include "hmm/log_kernel.h"
#include "hmm/viterbi.h"

namespace latentts {

// One sequence, filtered in log space a window at a time.
class LogPosterior {
 public:
  LogPosterior(const Chain& chain, const Emission& emission)
      : chain_(chain),
        emission_(emission),
        n_(chain.states()),
        kernel_(n_, kWindow),
        log_density_(padded_rows(kWindow), n_) {}

  // Returns the sequence's first impossible time, or its end if it has none.
  Index filter(Span sequence) {
    sequence_ = sequence;
    checkpoints_ = chain_.log_initial;
    for (Index w = 0; w * kWindow < sequence.size; ++w) {
      const Span span = refilter(w);
      if (kernel_.steps_done < span.size) {
        return span.begin + kernel_.steps_done;
      }
      const LogWeight* next = kernel_.log_predicted.colptr(span.size);
      checkpoints_.insert(checkpoints_.end(), next, next + n_);
    }
    return sequence.end();
  }

  // The methods below follow a `filter` that found the data possible.

  // Log state probabilities given the past, or given all other times.
  void log_weights(bool use_future, Block out) {
    LaterWeights later(n_);
    const auto move = [&](Index i, Index j) {
      return LogWeight{0, chain_.log_transition.at(i, j)};
    };
    each_time_backwards([&](Index row, Index t) {
      later.condition(kernel_.log_predicted.colptr(t), out, row);
      if (!use_future) return;
      later.recede(move, [&](Index j) { return log_density_.at(t, j); });
    });
  }

  // Draws paths, counted from one, into the columns of `paths`.
  template <class Uniform>
  void sample(const Uniform& uniform, arma::Mat<int>& paths) {
    arma::mat kernel(n_, n_);
    std::vector<bool> known(n_);
    each_time_backwards([&](Index row, Index t) {
      const bool last = row + 1 == sequence_.end();
      known.assign(n_, false);
      for (Index draw = 0; draw < paths.n_cols; ++draw) {
        const Index next = last ? 0 : paths.at(row + 1, draw) - 1;
        for (Index i = 0; !known[next] && i < n_; ++i) {
          kernel.at(i, next) =
              last ? kernel_.filtered(t, i)
                   : kernel_.backward_kernel(chain_, t, i, next);
        }
        known[next] = true;
        const auto weight = [&](Index i) { return kernel.at(i, next); };
        paths.at(row, draw) =
            static_cast<int>(draw_index(n_, uniform(), weight)) + 1;
      }
    });
  }

 private:
  Span refilter(Index window) {
    const Index begin = sequence_.begin + window * kWindow;
    const Span span{begin, std::min(kWindow, sequence_.end() - begin)};
    emission_.log_densities(span, view(log_density_));
    std::copy_n(&checkpoints_[window * n_], n_,
                kernel_.log_predicted.colptr(0));
    kernel_.forward(chain_, view(log_density_), span.size);
    return span;
  }

  // Calls `visit(row of the data, time within the current window)`.
  template <class Visit>
  void each_time_backwards(const Visit& visit) {
    for (Index w = (sequence_.size + kWindow - 1) / kWindow; w-- > 0;) {
      const Span span = refilter(w);
      for (Index t = span.size; t-- > 0;) {
        visit(span.begin + t, t);
        pacer_.count();
      }
    }
  }

  const Chain& chain_;
  const Emission& emission_;
  Index n_;
  Span sequence_;
  LogKernel kernel_;
  arma::mat log_density_;
  // The log prediction at the start of each window.
  std::vector<LogWeight> checkpoints_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

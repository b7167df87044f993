// Forward and backward passes for any moves, which never lose a state.
#ifndef LATENTTS_CHAIN_LOG_KERNEL_H
#define LATENTTS_CHAIN_LOG_KERNEL_H

#include <vector>

#include "chain/moves.h"
#include "core/parallel.h"

namespace latentts {

// With densities f and the moves P into each time:
//   filtered(t, k) = predicted(t, k) f(t, k) / their sum over k,
//   predicted(t + 1, j) = sum over i of filtered(t, i) P(i, j),
//   jump(i, j) = smoothed(t + 1, j) filtered(t, i) P(i, j) / predicted(t + 1,
//   j).
// A prediction below `kSafeProbability` is held as a logarithm, and so is the
// filter before it. All else is linear, which is much the quicker. Times count
// from the start of the span.
class LogKernel {
 public:
  LogKernel(const Moves& moves, Index longest)
      : n_(moves.states()),
        predicted_(n_, longest + 1, arma::fill::none),
        filtered_(n_, longest, arma::fill::none),
        log_predicted_(n_, longest + 1),
        log_filtered_(n_, longest),
        chances_(moves.room_size(), longest, arma::fill::none),
        log_room_(moves.room_size()),
        earlier_(n_),
        later_(n_),
        terms_(n_) {}

  // Filters from the prediction `start`, and if `onward` predicts the time
  // after the span. Returns the log-likelihood; when that is -Inf,
  // `steps_done()` is the impossible time.
  double forward(const Moves& moves, Span span, Block log_density,
                 const LogWeight* start, bool onward) {
    moves_ = &moves;
    span_ = span;
    constant_ = moves.varies() ? nullptr : moves.chances(span.begin, nullptr);
    for (Index k = 0; k < n_; ++k) {
      log_predicted_.colptr(0)[k] = start[k];
      predicted_.at(k, 0) = std::exp(start[k].value());
    }
    CompensatedSum loglik;
    for (steps_done_ = 0; steps_done_ < span.size; ++steps_done_) {
      const Index t = steps_done_;
      const bool in_logs = has_tiny_prediction(t);
      const LogWeight total =
          in_logs ? observe_in_logs(t, log_density) : observe(t, log_density);
      if (!total.possible()) return -kInfinity;
      loglik.add(total.value());
      if ((onward || t + 1 < span.size) && !predict(t)) {
        if (!in_logs) write_log_filter(t, log_density, total);
        predict_in_logs(t);
      }
      pacer_.count();
    }
    return loglik.value();
  }

  Index steps_done() const { return steps_done_; }

  // P(state k at time t | data up to t).
  double filtered(Index t, Index k) const {
    return std::min(filtered_.at(k, t), 1.0);
  }

  // Writes the log of the law at time t, given the data before it.
  void write_prediction(Index t, LogWeight* out) const {
    for (Index k = 0; k < n_; ++k) out[k] = log_predicted(t, k);
  }

  // Calls `visit(i, P(state i at t | state j at t + 1, data up to t))`, perhaps
  // skipping zeros. `logs` starts null, and serves every j of one time.
  template <class Visit>
  void each_origin(Index t, Index j, const LogWeight*& logs,
                   const Visit& visit) {
    if (is_safe(t + 1, j)) {
      const double inverse = 1 / predicted_.at(j, t + 1);
      const double* into = chances_after(t) + j * n_;
      const double* law = filtered_.colptr(t);
      for (Index i = 0; i < n_; ++i) visit(i, law[i] * inverse * into[i]);
      return;
    }
    const LogWeight predicted = log_predicted_.at(j, t + 1);
    if (!predicted.possible()) return;
    if (logs == nullptr) logs = log_chances_after(t);
    for (Index i = 0; i < n_; ++i) {
      const LogWeight move = logs[j * n_ + i];
      if (!move.possible()) continue;
      visit(i, fast_exp((log_filtered_.at(i, t) + move).over(predicted)));
    }
  }

  // Smooths after `forward`, adding to `jumps`. `smoothed_next` is the smoothed
  // law just after the last time, or null at the end of a sequence. After the
  // jumps into each row of the data, calls `visit(row, chances, origin's law)`.
  template <class Visit>
  void backward(const double* smoothed_next, Block smoothed, double* jumps,
                const Visit& visit) {
    double* earlier = earlier_.memptr();
    if (smoothed_next != nullptr)
      std::copy_n(smoothed_next, n_, later_.begin());
    for (Index t = span_.size; t-- > 0;) {
      const bool last = t + 1 == span_.size && smoothed_next == nullptr;
      for (Index k = 0; k < n_; ++k) earlier[k] = last ? filtered(t, k) : 0;
      const LogWeight* logs = nullptr;
      for (Index j = 0; !last && j < n_; ++j) {
        const double arriving = later_[j];
        if (arriving == 0) continue;
        each_origin(t, j, logs, [&](Index i, double share) {
          earlier[i] += arriving * share;
          jumps[j * n_ + i] += arriving * share;
        });
      }
      if (!last) visit(span_.begin + t + 1, chances_after(t), earlier);
      // Rounding must not leak probability.
      double total = 0;
      for (Index k = 0; k < n_; ++k) total += earlier[k];
      for (Index k = 0; k < n_; ++k) {
        smoothed(t, k) = later_[k] = total > 0 ? earlier[k] / total : 0;
      }
      pacer_.count();
    }
  }

 private:
  // Skips the library's slow handling of underflow.
  static double fast_exp(double x) { return x < -707 ? 0 : std::exp(x); }

  bool is_safe(Index t, Index k) const {
    return predicted_.at(k, t) >= kSafeProbability;
  }

  bool has_tiny_prediction(Index t) const {
    for (Index k = 0; k < n_; ++k) {
      if (!is_safe(t, k) && log_predicted_.at(k, t).possible()) return true;
    }
    return false;
  }

  LogWeight log_predicted(Index t, Index k) const {
    return is_safe(t, k) ? LogWeight{0, std::log(predicted_.at(k, t))}
                         : log_predicted_.at(k, t);
  }

  const double* chances_after(Index t) const {
    return constant_ != nullptr ? constant_ : chances_.colptr(t);
  }
  const LogWeight* log_chances_after(Index t) {
    return moves_->log_chances(span_.begin + t + 1, log_room_.data());
  }

  // This and the next write the filter, and return the sum that it was divided
  // by.
  LogWeight observe(Index t, Block log_density) {
    double top = -kInfinity;
    for (Index k = 0; k < n_; ++k) {
      if (is_safe(t, k)) top = std::max(top, log_density(t, k));
    }
    if (top == -kInfinity) return LogWeight::none();
    double* law = filtered_.colptr(t);
    double total = 0;
    for (Index k = 0; k < n_; ++k) {
      total += law[k] = is_safe(t, k) ? predicted_.at(k, t) *
                                            fast_exp(log_density(t, k) - top)
                                      : 0;
    }
    const double inverse = 1 / total;
    for (Index k = 0; k < n_; ++k) law[k] *= inverse;
    return LogWeight::of(top) + std::log(total);
  }

  LogWeight observe_in_logs(Index t, Block log_density) {
    LogWeight* logs = log_filtered_.colptr(t);
    LogWeight top = LogWeight::none();
    bool coarse = false;
    for (Index k = 0; k < n_; ++k) {
      logs[k] = log_predicted(t, k) + LogWeight::of(log_density(t, k));
      top.fine = std::max(top.fine, logs[k].fine);
      coarse = coarse || logs[k].coarse != 0;
    }
    if (coarse) top = heaviest(n_, [=](Index k) { return logs[k]; }).weight;
    if (!top.possible()) return top;
    double* law = filtered_.colptr(t);
    double total = 0;
    for (Index k = 0; k < n_; ++k) {
      logs[k] = logs[k] - top;
      total += law[k] = fast_exp(logs[k].value());
    }
    const double log_total = std::log(total);
    const double inverse = 1 / total;
    for (Index k = 0; k < n_; ++k) {
      logs[k].fine -= log_total;
      law[k] *= inverse;
    }
    return top + log_total;
  }

  void write_log_filter(Index t, Block log_density, LogWeight total) {
    for (Index k = 0; k < n_; ++k) {
      log_filtered_.colptr(t)[k] =
          log_predicted(t, k) + LogWeight::of(log_density(t, k)) - total;
    }
  }

  // Predicts time t + 1, and says whether every entry is safe.
  bool predict(Index t) {
    const double* into =
        constant_ != nullptr
            ? constant_
            : moves_->chances(span_.begin + t + 1, chances_.colptr(t));
    const double* law = filtered_.colptr(t);
    bool safe = true;
    for (Index j = 0; j < n_; ++j, into += n_) {
      double sum = 0;
      for (Index i = 0; i < n_; ++i) sum += law[i] * into[i];
      predicted_.at(j, t + 1) = sum;
      safe = safe && sum >= kSafeProbability;
    }
    return safe;
  }

  // A tiny prediction mostly means a sparse chain, with few terms to add.
  void predict_in_logs(Index t) {
    const LogWeight* into = log_chances_after(t);
    const LogWeight* law = log_filtered_.colptr(t);
    for (Index j = 0; j < n_; ++j, into += n_) {
      if (is_safe(t + 1, j)) continue;
      Index count = 0;
      for (Index i = 0; i < n_; ++i) {
        if (into[i].possible()) terms_[count++] = law[i] + into[i];
      }
      log_predicted_.colptr(t + 1)[j] =
          count == 1 ? terms_[0]
                     : total_weight(count, [&](Index i) { return terms_[i]; });
    }
  }

  Index n_;
  const Moves* moves_ = nullptr;
  Span span_;
  Index steps_done_ = 0;
  // A column for each time. The logarithms are written only where needed.
  arma::mat predicted_, filtered_;
  LogLaws log_predicted_, log_filtered_;
  // The moves out of every time if they are constant, or else out of each.
  const double* constant_ = nullptr;
  arma::mat chances_;
  std::vector<LogWeight> log_room_;
  arma::vec earlier_, later_;
  std::vector<LogWeight> terms_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

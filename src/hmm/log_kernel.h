// Forward and backward passes in log space: slower, and never lose a state.
#ifndef LATENTTS_HMM_LOG_KERNEL_H
#define LATENTTS_HMM_LOG_KERNEL_H

#include "core/parallel.h"
#include "hmm/chain.h"

namespace latentts {

// The likelihood of the later data from each state, up to a constant, going
// back from the end of a sequence.
class LaterWeights {
 public:
  explicit LaterWeights(Index states) : later_(states), law_(states) {}

  // Writes to a row of `out` the log of the law `earlier` given those data too.
  void condition(const LogWeight* earlier, Block out, Index row) {
    for (Index k = 0; k < out.columns; ++k) law_[k] = earlier[k] + later_[k];
    normalise(out.columns, law_.data());
    for (Index k = 0; k < out.columns; ++k) out(row, k) = law_[k].value();
  }

  // Takes in a time's log `density(j)`, and the weight `move(i, j)` into it.
  template <class Move, class Density>
  void recede(const Move& move, const Density& density) {
    const Index n = law_.size();
    for (Index j = 0; j < n; ++j) {
      law_[j] = later_[j] + LogWeight::of(density(j));
    }
    const LogWeight top = heaviest(n, [&](Index j) { return law_[j]; }).weight;
    for (LogWeight& weight : law_) weight = weight - top;
    for (Index i = 0; i < n; ++i) {
      later_[i] =
          total_weight(n, [&](Index j) { return move(i, j) + law_[j]; });
    }
  }

 private:
  std::vector<LogWeight> later_, law_;
};

class LogKernel {
 public:
  LogKernel(Index states, Index longest)
      : log_predicted(states, longest + 1),
        log_filtered(states, longest),
        linear_(states),
        later_(states),
        terms_(states) {}

  // Filters from the first column of `log_predicted`. Returns the
  // log-likelihood; when that is -Inf, `steps_done` is the impossible time.
  double forward(const Chain& chain, Block log_density, Index steps) {
    const Index n = chain.states();
    CompensatedSum loglik;
    for (steps_done = 0; steps_done < steps; ++steps_done) {
      const Index t = steps_done;
      LogWeight* law = log_filtered.colptr(t);
      const LogWeight* predicted = log_predicted.colptr(t);
      LogWeight top = LogWeight::none();
      bool coarse = false;
      for (Index k = 0; k < n; ++k) {
        law[k] = predicted[k] + LogWeight::of(log_density(t, k));
        top.fine = std::max(top.fine, law[k].fine);
        coarse = coarse || law[k].coarse != 0;
      }
      if (coarse) top = heaviest(n, [=](Index k) { return law[k]; }).weight;
      if (!top.possible()) return -kInfinity;
      double total = 0;
      for (Index k = 0; k < n; ++k) {
        law[k] = law[k] - top;
        total += linear_[k] = fast_exp(law[k].value());
      }
      const double log_total = std::log(total);
      loglik.add(top.value() + log_total);
      for (Index k = 0; k < n; ++k) law[k].fine -= log_total;
      for (Index j = 0; j < n; ++j) {
        const double* into = chain.transition.colptr(j);
        double sum = 0;
        for (Index i = 0; i < n; ++i) sum += linear_[i] * into[i];
        log_predicted.colptr(t + 1)[j] =
            sum >= kSafeProbability ? LogWeight{0, std::log(sum / total)}
                                    : predict_in_logs(chain, law, j);
      }
      pacer_.count();
    }
    return loglik.value();
  }

  // P(state k at time t | data up to t).
  double filtered(Index t, Index k) const {
    return std::min(std::exp(log_filtered.at(k, t).value()), 1.0);
  }

  // P(state i at time t | state j at time t + 1, data up to t).
  double backward_kernel(const Chain& chain, Index t, Index i, Index j) const {
    return fast_exp((log_filtered.at(i, t) + chain.log_transition.at(i, j))
                        .over(log_predicted.at(j, t + 1)));
  }

  // Smooths after `forward`, adding to `jumps`. `smoothed_next` is the smoothed
  // law just after the last time, or null at the end of a sequence.
  void backward(const Chain& chain, Index steps, const double* smoothed_next,
                Block smoothed, double* jumps) {
    const Index n = chain.states();
    if (smoothed_next != nullptr) std::copy_n(smoothed_next, n, later_.begin());
    for (Index t = steps; t-- > 0;) {
      if (t + 1 == steps && smoothed_next == nullptr) {
        for (Index k = 0; k < n; ++k) linear_[k] = filtered(t, k);
      } else {
        linear_.zeros();
        for (Index j = 0; j < n; ++j) {
          if (later_[j] == 0 || !log_predicted.at(j, t + 1).possible()) {
            continue;
          }
          for (Index i = 0; i < n; ++i) {
            if (chain.transition.at(i, j) == 0) continue;
            const double jump = later_[j] * backward_kernel(chain, t, i, j);
            linear_[i] += jump;
            jumps[j * n + i] += jump;
          }
        }
      }
      // Rounding must not leak probability.
      const double total = arma::accu(linear_);
      for (Index k = 0; k < n; ++k) {
        smoothed(t, k) = later_[k] = total > 0 ? linear_[k] / total : 0;
      }
      pacer_.count();
    }
  }

  LogLaws log_predicted, log_filtered;
  Index steps_done = 0;

 private:
  // Skips the library's slow handling of underflow.
  static double fast_exp(double x) { return x < -707 ? 0 : std::exp(x); }

  // A tiny prediction mostly means a sparse chain, with few terms to add.
  LogWeight predict_in_logs(const Chain& chain, const LogWeight* law, Index j) {
    const double* moves = chain.log_transition.colptr(j);
    Index count = 0;
    for (Index i = 0; i < linear_.n_elem; ++i) {
      if (moves[i] > -kInfinity) terms_[count++] = law[i] + moves[i];
    }
    if (count == 1) return terms_[0];
    return total_weight(count, [&](Index i) { return terms_[i]; });
  }

  arma::vec linear_, later_;
  std::vector<LogWeight> terms_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

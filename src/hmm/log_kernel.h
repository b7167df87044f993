// Forward and backward passes in log space: slower, and never lose a state.
#ifndef LATENTTS_HMM_LOG_KERNEL_H
#define LATENTTS_HMM_LOG_KERNEL_H

#include "core/vector_math.h"
#include "hmm/chain.h"

namespace latentts {

class LogKernel {
 public:
  LogKernel(Index states, Index longest)
      : log_predicted(states, longest + 1),
        log_filtered(states, longest),
        linear_(states),
        later_(states) {}

  // Filters from the first column of `log_predicted`. Returns the
  // log-likelihood; when that is -Inf, `steps_done` is the impossible time.
  double forward(const Chain& chain, Block log_density, Index steps) {
    const Index n = chain.states();
    CompensatedSum loglik;
    for (steps_done = 0; steps_done < steps; ++steps_done) {
      const Index t = steps_done;
      double* filtered = log_filtered.colptr(t);
      for (Index k = 0; k < n; ++k) {
        filtered[k] = log_predicted.at(k, t) + log_density(t, k);
      }
      const double top = *std::max_element(filtered, filtered + n);
      if (top == -kInfinity) return top;
      double total = 0;
      for (Index k = 0; k < n; ++k) {
        filtered[k] -= top;
        total += linear_[k] = fast_exp(filtered[k]);
      }
      const double log_total = std::log(total);
      loglik.add(top + log_total);
      for (Index k = 0; k < n; ++k) filtered[k] -= log_total;
      for (Index j = 0; j < n; ++j) {
        const double* into = chain.transition.colptr(j);
        double sum = 0;
        for (Index i = 0; i < n; ++i) sum += linear_[i] * into[i];
        log_predicted.at(j, t + 1) =
            sum >= kSafeProbability
                ? std::log(sum / total)
                : log_sum_exp(n, [&](Index i) {
                    return filtered[i] + chain.log_transition.at(i, j);
                  });
      }
    }
    return loglik.value();
  }

  // P(state i at time t | state j at time t + 1, data up to t).
  double backward_kernel(const Chain& chain, Index t, Index i, Index j) const {
    return fast_exp(log_filtered.at(i, t) + chain.log_transition.at(i, j) -
                    log_predicted.at(j, t + 1));
  }

  // Smooths after `forward`, adding to `jumps`. `smoothed_next` is the smoothed
  // law just after the last time, or null at the end of a sequence.
  void backward(const Chain& chain, Index steps, const double* smoothed_next,
                Block smoothed, double* jumps) {
    const Index n = chain.states();
    if (smoothed_next != nullptr) std::copy_n(smoothed_next, n, later_.begin());
    for (Index t = steps; t-- > 0;) {
      if (t + 1 == steps && smoothed_next == nullptr) {
        linear_ = arma::exp(log_filtered.col(t));
      } else {
        linear_.zeros();
        for (Index j = 0; j < n; ++j) {
          if (later_[j] == 0 || log_predicted.at(j, t + 1) == -kInfinity) {
            continue;
          }
          for (Index i = 0; i < n; ++i) {
            const double jump = later_[j] * backward_kernel(chain, t, i, j);
            linear_[i] += jump;
            jumps[j * n + i] += jump;
          }
        }
      }
      // Huge logarithms round coarsely, which must not leak probability.
      const double total = arma::accu(linear_);
      for (Index k = 0; k < n; ++k) {
        smoothed(t, k) = later_[k] = total > 0 ? linear_[k] / total : 0;
      }
    }
  }

  arma::mat log_predicted;
  arma::mat log_filtered;
  Index steps_done = 0;

 private:
  // Skips the library's slow handling of underflow.
  static double fast_exp(double x) { return x < -707 ? 0 : std::exp(x); }

  arma::vec linear_, later_;
};

}  // namespace latentts

#endif

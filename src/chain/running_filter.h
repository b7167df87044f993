// An exact filter, one time at a time.
#ifndef LATENTTS_CHAIN_RUNNING_FILTER_H
#define LATENTTS_CHAIN_RUNNING_FILTER_H

#include <vector>

#include "chain/moves.h"
#include "core/log_weight.h"
#include "core/small_algebra.h"

namespace latentts {

// A probability is scale * exp(power), so the usual step takes no logarithm and
// yet no state is lost to underflow. While a state is possible but predicted to
// be below `kSafeProbability`, steps are taken in log space instead.
class RunningFilter {
 public:
  explicit RunningFilter(Index states)
      : probs(states, arma::fill::zeros),
        scale(probs),
        power(probs),
        logs_(states),
        next_logs_(states),
        terms_(states) {}

  void start_from(const double* law) {
    for (Index k = 0; k < probs.n_elem; ++k) {
      if (law[k] < kSafeProbability) next_logs_[k] = log_of(law[k]);
    }
    adopt<false>(probs.n_elem, law);
  }

  // From a prediction to the filter; returns the log density.
  template <bool Fixed, Index W = 2>
  LATENTTS_INLINE double observe(Index n, const double* log_density) {
    if (in_logs_) return observe_in_logs(log_density);
    // Each power is now zero or -Inf, so a huge density swallows nothing.
    double top = -kInfinity;
    repeat<Fixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      top = std::max(top, power[k] += log_density[k]);
    });
    if (top == -kInfinity) return top;
    double total = 0;
    repeat<Fixed>(0, (n + W - 1) / W, [&](Index b) LATENTTS_KERNEL {
      auto factor = Lanes<W>::each([&](Index i) LATENTTS_KERNEL {
        return b * W + i < n ? power[b * W + i] -= top : 0;
      });
      exp_nonpositive<1>(&factor);
      repeat<Fixed>(b * W, std::min(b * W + W, n),
                    [&](Index k) LATENTTS_KERNEL {
                      total += probs[k] = scale[k] * factor.v[k % W];
                    });
    });
    const double inverse = 1 / total;
    repeat<Fixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      probs[k] *= inverse;
      scale[k] *= inverse;
    });
    return top + std::log(total);
  }

  // From the filter to a prediction. Row j of `kernel` becomes the law of
  // the state now, given that the next is j.
  template <bool Fixed>
  LATENTTS_INLINE void predict(Index n, const double* transition,
                               double* kernel) {
    double predicted[Fixed ? 4 : kMaxStates];
    repeat<Fixed>(0, n, [&](Index j) LATENTTS_KERNEL {
      double* row = kernel + j;
      double total = 0;
      repeat<Fixed>(0, n, [&](Index i) LATENTTS_KERNEL {
        total += row[i * n] = probs[i] * transition[j * n + i];
      });
      predicted[j] = total;
      if (total < kSafeProbability) return predict_in_logs(j, transition, row);
      const double inverse = 1 / total;
      repeat<Fixed>(0, n,
                    [&](Index i) LATENTTS_KERNEL { row[i * n] *= inverse; });
    });
    adopt<Fixed>(n, predicted);
  }

  // After `observe`, these three are the whole state.
  arma::vec probs, scale, power;

 private:
  static LogWeight log_of(double probability) {
    return probability > 0 ? LogWeight{0, std::log(probability)}
                           : LogWeight::none();
  }

  // Takes on a prediction, whose unsafe entries are in `next_logs_`.
  template <bool Fixed>
  LATENTTS_INLINE void adopt(Index n, const double* law) {
    bool tiny = false;
    repeat<Fixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      if (law[k] < kSafeProbability) {
        scale[k] = 1;
        power[k] = -kInfinity;
        tiny = tiny || next_logs_[k].possible();
      } else {
        scale[k] = law[k];
        power[k] = 0;
      }
    });
    in_logs_ = tiny;
  }

  void predict_in_logs(Index j, const double* transition, double* row) {
    const Index n = probs.n_elem;
    for (Index i = 0; i < n; ++i) {
      terms_[i] = log_of(transition[j * n + i]);
      if (!terms_[i].possible()) continue;
      terms_[i] =
          terms_[i] +
          (in_logs_ ? logs_[i] : LogWeight::of(power[i]) + std::log(scale[i]));
    }
    const LogWeight total = total_weight(n, [&](Index i) { return terms_[i]; });
    for (Index i = 0; i < n; ++i) {
      row[i * n] = terms_[i].possible() ? std::exp(terms_[i].over(total)) : 0;
    }
    next_logs_[j] = total;
  }

  double observe_in_logs(const double* log_density) {
    const Index n = probs.n_elem;
    for (Index k = 0; k < n; ++k) {
      logs_[k] =
          (power[k] == 0 ? LogWeight{0, std::log(scale[k])} : next_logs_[k]) +
          LogWeight::of(log_density[k]);
    }
    const double total = normalise(n, logs_.data());
    for (Index k = 0; k < n; ++k) {
      const LogWeight weight = logs_[k];
      probs[k] = std::exp(weight.value());
      // A saved filter keeps both terms, as far as a scale can hold one.
      const bool apart = weight.coarse != 0 && std::abs(weight.fine) < 700;
      scale[k] = apart ? std::exp(weight.fine) : 1;
      power[k] = apart ? weight.coarse : weight.value();
    }
    return total;
  }

  bool in_logs_ = false;
  // While `in_logs_`: the filter, the prediction, and room for a sum's terms.
  std::vector<LogWeight> logs_, next_logs_, terms_;
};

}  // namespace latentts

#endif

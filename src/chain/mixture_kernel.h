// The posterior of states that are independent over time.
#ifndef LATENTTS_CHAIN_MIXTURE_KERNEL_H
#define LATENTTS_CHAIN_MIXTURE_KERNEL_H

#include <vector>

#include "chain/moves.h"
#include "chain/pass.h"
#include "core/vector_functions.h"
#include "emission/emission.h"

namespace latentts {

// Turns scaled densities into posterior probabilities, and sets `loglik` to the
// sum of the log normalisers. Returns false if one was too small to trust.
inline bool mixture_posterior(Block block, Index rows, const double* weights,
                              double& loglik) {
  for (Index k = 0; k < block.columns; ++k) {
    std::fill(block.column(k) + rows, block.column(k) + round_up_to_lanes(rows),
              1.0);
  }
  [[maybe_unused]] const FlushSubnormals flush(Flush::kInputsAndResults);
  return with_lanes([=, &loglik](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    LogProduct<width> likelihood;
    L least = L::all(1);
    for (Index t = 0; t < rows; t += width) {
      L total = L::all(0);
      for (Index k = 0; k < block.columns; ++k) {
        total = multiply_add(L::all(weights[k]), L::load(&block(t, k)), total);
      }
      const L inverse = L::all(1) / total;
      for (Index k = 0; k < block.columns; ++k) {
        (L::all(weights[k]) * L::load(&block(t, k)) * inverse)
            .store(&block(t, k));
      }
      least = smaller(total, least);
      likelihood.multiply(total);
    }
    for (Index lane = 0; lane < width; ++lane) {
      if (least.v[lane] < kSafeProbability) return false;
    }
    loglik = likelihood.log();
    return true;
  });
}

// The same from the emission, for when the best-fitting component has almost no
// weight. `log_weights(t)` points to those of a time. Returns the
// log-likelihood.
template <class LogWeights>
double mixture_posterior_in_logs(const Emission& emission, Span span,
                                 Block block, const LogWeights& log_weights) {
  const Index n = block.columns;
  double loglik = emission.log_densities(span, block);
  std::vector<LogWeight> law(n);
  for (Index t = 0; t < span.size; ++t) {
    const LogWeight* prior = log_weights(span.begin + t);
    for (Index k = 0; k < n; ++k)
      law[k] = LogWeight::of(block(t, k)) + prior[k];
    loglik += normalise(n, law.data());
    for (Index k = 0; k < n; ++k) block(t, k) = std::exp(law[k].value());
  }
  return loglik;
}

// The posterior times `cases`, which has an entry for every row of the data,
// and the log-likelihood with each row counted so often. `weights` has the
// prior for each row of a span of at most one window, or with no `step` one for
// all.
template <class LogWeights>
double weighted_posterior(const Emission& emission, Span span, Block block,
                          const double* cases, Block weights, Index step,
                          const LogWeights& log_weights) {
  alignas(64) double largest[kWindow];
  const double* counts = cases + span.begin;
  double loglik = kNaN;
  if (emission.log_densities(span, block) == 0) {
    exponentiate_rows(block, span.size, largest);
    loglik = with_lanes<kNarrowLanes>([&](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      L sum{};
      for (Index t = 0; t < span.size; t += width) {
        const L given = L::load(counts + t, span.size - t);
        const L count = zero_where_missing(given, given);
        L total{};
        for (Index k = 0; k < block.columns; ++k) {
          const L prior =
              step == 0 ? L::all(weights(0, k)) : L::load(&weights(t, k));
          const L joint = prior * L::load(&block(t, k));
          joint.store(&block(t, k));
          total = total + joint;
        }
        const L share = zero_where_missing(count / total, given);
        for (Index k = 0; k < block.columns; ++k)
          (share * L::load(&block(t, k))).store(&block(t, k));
        const L own = only_below(-total, -kSafeProbability, logarithm(total));
        sum = sum +
              zero_where_missing(count * (own + L::load(largest + t)), given);
      }
      return sum.sum();
    });
  }
  if (std::isfinite(loglik)) return loglik;
  alignas(64) double room[kMaxStates * kMaxLanes];
  const Block row{room, kMaxLanes, block.columns};
  loglik = 0;
  for (Index t = 0; t < round_up_to_lanes(span.size); ++t) {
    const double count = t < span.size ? counts[t] : 0;
    if (count > 0) {
      loglik += count * mixture_posterior_in_logs(emission, {span.begin + t, 1},
                                                  row, log_weights);
    }
    for (Index k = 0; k < block.columns; ++k)
      block(t, k) = count > 0 ? count * row(0, k) : 0;
  }
  return loglik;
}

}  // namespace latentts

#endif

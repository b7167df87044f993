// What a pass over the data gives, and the windows that it goes by.
#ifndef LATENTTS_CHAIN_PASS_H
#define LATENTTS_CHAIN_PASS_H

#include <algorithm>

#include "core/parallel.h"
#include "core/statistics_layout.h"

namespace latentts {

enum class Pass { kFilter, kSmooth };

// Where a pass's statistics lie in their flat vector: the law of each
// sequence's first state, the jumps by columns, then the emission's own.
struct PassStatistics {
  Index states;
  Index jumps() const { return states; }
  Index emission() const { return states + states * states; }

  // The blocks before the emission's.
  StatisticsLayout layout() const {
    return {StatisticsBlock::vector("initial", states),
            StatisticsBlock::matrix("jumps", states, states)};
  }
};

// Copies a span's smoothed probabilities, which rounding may have taken past
// one, to their own rows of `probs`. That may be empty.
inline void write_probabilities(Span span, Block smoothed, Block probs) {
  for (Index k = 0; k < probs.columns; ++k) {
    for (Index t = 0; t < span.size; ++t) {
      probs(span.begin + t, k) = std::min(smoothed(t, k), 1.0);
    }
  }
}

// Times whose densities are held at once: few enough to stay in cache.
constexpr Index kWindow = 512;

template <class Visit>
void for_each_window(Span span, Pacer& pacer, const Visit& visit) {
  for (Index at = span.begin; at < span.end(); at += kWindow) {
    const Span window{at, std::min(kWindow, span.end() - at)};
    visit(window);
    pacer.count(window.size);
  }
}

}  // namespace latentts

#endif

// Each time's law of the state given the past, from the filter.
#ifndef LATENTTS_CHAIN_PREDICTED_LAWS_H
#define LATENTTS_CHAIN_PREDICTED_LAWS_H

#include <algorithm>
#include <vector>

#include "chain/moves.h"
#include "chain/pass.h"
#include "core/design_products.h"

namespace latentts {

// Overwrites the filter in `laws`. The moves must be constant.
inline void predict_from_filter(const Moves& moves, const Sequences& sequences,
                                Block laws) {
  const Index n = moves.states();
  const double* chances = moves.chances(0, nullptr);
  const Index times = total_length(sequences);
  const Index longest = std::min(times, kWindow);
  AlignedBlock work(longest, n + 1);
  const Block filter = columns_of(work.view(), 0, n);
  double* predicted = work.view().column(n);
  Pacer pacer;
  for (Index end = times; end > 1;) {
    const Index size = std::min(longest, end - 1);
    end -= size;
    for (Index k = 0; k < n; ++k)
      std::copy_n(&laws(end - 1, k), size, filter.column(k));
    for (Index k = 0; k < n; ++k) {
      with_lanes([=](auto width) LATENTTS_KERNEL {
        for (Index t = 0; t < size; t += width)
          line_at<width>(filter, t, chances + k * n, 1).store(predicted + t);
      });
      std::copy_n(predicted, size, &laws(end, k));
    }
    pacer.count(size);
  }
  const LogWeight* first = moves.log_first(0, nullptr);
  for (Index k = 0; k < n; ++k) {
    const double chance = std::exp(first[k].value());
    for (const Span& sequence : sequences) {
      if (sequence.size > 0) laws(sequence.begin, k) = chance;
    }
  }
}

}  // namespace latentts

#endif

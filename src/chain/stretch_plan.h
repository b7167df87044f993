// How sequences are cut into stretches and shared out.
#ifndef LATENTTS_CHAIN_STRETCH_PLAN_H
#define LATENTTS_CHAIN_STRETCH_PLAN_H

#include <algorithm>
#include <vector>

#include "core/lanes.h"

namespace latentts {

// The plan depends only on the data and the processor, so sums come out the
// same on any number of threads.
struct StretchPlan {
  struct Piece {
    Span span;
    bool first;
    bool last;
  };

  // Long sequences, cut up, in time order.
  std::vector<Piece> pieces;
  // Short sequences, longest first so that neighbours fill lanes evenly.
  Sequences wholes;
  // Runs of `wholes` that make one task each.
  std::vector<Span> batches;
  Index longest = 0;
  // How many stretches are solved at once.
  Index lanes = lane_count();

  StretchPlan(const Sequences& sequences, Index states) {
    // Short enough to stay in cache; longer with many states, since each
    // piece keeps its own matrix of jumps.
    const Index limit = std::max<Index>(1024, 4 * states);
    // Processors with more lanes have more cache, and each join costs a
    // warm-up.
    const Index piece = std::max(limit, 256 * lanes);
    for (const Span& sequence : sequences) {
      if (sequence.size <= limit) {
        wholes.push_back(sequence);
        longest = std::max(longest, sequence.size);
      } else {
        cut(sequence,
            round_up_to_lanes((sequence.size + piece - 1) / piece, lanes));
      }
    }
    if (pieces.empty() && wholes.size() <= kNarrowLanes) {
      lanes = std::min(lanes, kNarrowLanes);
    }
    std::stable_sort(wholes.begin(), wholes.end(),
                     [](Span a, Span b) { return a.size > b.size; });
    Index load = 0;
    for (Index i = 0; i < wholes.size(); ++i) {
      if (i == 0 || (i % lanes == 0 && load >= lanes * limit)) {
        batches.push_back({i, 0});
        load = 0;
      }
      ++batches.back().size;
      load += wholes[i].size;
    }
  }

 private:
  void cut(Span sequence, Index count) {
    for (Index i = 0; i < count; ++i) {
      const Index from = sequence.size * i / count;
      const Index to = sequence.size * (i + 1) / count;
      pieces.push_back(
          {{sequence.begin + from, to - from}, i == 0, i + 1 == count});
      longest = std::max(longest, to - from);
    }
  }
};

}  // namespace latentts

#endif

// Paths of a chain, apart from any data.
#ifndef LATENTTS_CHAIN_PATHS_H
#define LATENTTS_CHAIN_PATHS_H

#include <vector>

#include "chain/moves.h"
#include "core/parallel.h"
#include "core/random.h"

namespace latentts {

// The log probability of `path`, whose states count from zero.
inline double path_log_probability(const Moves& moves,
                                   const Sequences& sequences,
                                   const int* path) {
  const Index n = moves.states();
  std::vector<LogWeight> room(std::max(moves.room_size(), n));
  CompensatedSum total;
  Pacer pacer;
  for (const Span& sequence : sequences) {
    total.add(moves.log_first(sequence.begin, room.data())[path[sequence.begin]]
                  .value());
    for (Index t = sequence.begin + 1; t < sequence.end(); ++t) {
      total.add(
          moves.log_chances(t, room.data())[path[t] * n + path[t - 1]].value());
      pacer.count();
    }
  }
  return total.value();
}

// Draws `count` paths forward, one after another, with states counted from one.
// Each state takes one uniform.
inline void draw_paths(const Moves& moves, const Sequences& sequences,
                       Index count, Draw uniform, int* out) {
  const Index n = moves.states();
  std::vector<LogWeight> log_room(n);
  std::vector<double> room(moves.room_size());
  Pacer pacer;
  for (Index draw = 0; draw < count; ++draw) {
    for (const Span& sequence : sequences) {
      const LogWeight* first = moves.log_first(sequence.begin, log_room.data());
      Index state = draw_index(
          n, uniform(), [=](Index k) { return std::exp(first[k].value()); });
      *out++ = static_cast<int>(state) + 1;
      pacer.count();
      for (Index t = sequence.begin + 1; t < sequence.end(); ++t) {
        const double* from = moves.chances(t, room.data()) + state;
        state = draw_index(n, uniform(), [=](Index k) { return from[k * n]; });
        *out++ = static_cast<int>(state) + 1;
        pacer.count();
      }
    }
  }
}

}  // namespace latentts

#endif

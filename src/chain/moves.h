// All that a kernel sees of a chain: its moves, time by time.
#ifndef LATENTTS_CHAIN_MOVES_H
#define LATENTTS_CHAIN_MOVES_H

#include "core/log_weight.h"

namespace latentts {

// Underflow loses at most 1e-307 of a term. While every normaliser and every
// predicted probability stays above this, that loss is far below rounding.
constexpr double kSafeProbability = 1e-140;

// Each method returns its answer, which lies in `room` if the moves vary.
// Matrices are K x K, with the move from i to j at j * K + i.
class Moves {
 public:
  Moves(Index states, bool varies) : states_(states), varies_(varies) {}
  virtual ~Moves() = default;

  Index states() const { return states_; }
  bool varies() const { return varies_; }

  // The law of a sequence's first state, if that is at time t.
  virtual const LogWeight* log_first(Index t, LogWeight* room) const = 0;
  // The probabilities of the moves into time t, which may have underflowed.
  virtual const double* chances(Index t, double* room) const = 0;
  // Their logarithms, which have not.
  virtual const LogWeight* log_chances(Index t, LogWeight* room) const = 0;

  // The size of the room that a matrix needs.
  Index room_size() const { return varies_ ? states_ * states_ : 0; }

 private:
  Index states_;
  bool varies_;
};

}  // namespace latentts

#endif

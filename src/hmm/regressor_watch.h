// Whether a stream's regressors have shown enough to fit slopes to.
#ifndef LATENTTS_HMM_REGRESSOR_WATCH_H
#define LATENTTS_HMM_REGRESSOR_WATCH_H

#include <vector>

#include "core/memory_reader.h"

namespace latentts {

// Over a few stays, a regressor that moves slowly stands in for the state. A
// slope fitted then swaps the states or loses one, so the emission must wait.
class RegressorWatch {
 public:
  explicit RegressorWatch(Block x) : x_(x), columns_(x.columns) {}

  // For each row that is learnt from.
  void see(Index row) {
    ++steps_;
    for (Index j = 0; j < columns_.size(); ++j) {
      Column& own = columns_[j];
      const double x = x_(row, j);
      if (own.varied > kFirstWait || std::isnan(x)) continue;
      const double move = steps_ > 1 ? x - own.last : 0, gap = x - own.mean;
      own.last = x;
      own.mean += gap / steps_;
      own.squares += gap * (x - own.mean);
      own.moves += move * move;
      if (own.moves > 0) ++own.varied;
    }
  }

  bool waits() const {
    for (const Column& own : columns_) {
      const bool fresh = steps_ < kFirstWait || own.varied < kLaterWait;
      // Independent values have moves of twice their squares.
      const bool slow = own.varied < kLeast || own.moves < 0.2 * own.squares;
      if (own.varied > 0 && fresh && slow) return true;
    }
    return false;
  }

  void save(std::vector<double>& memory) const {
    if (!columns_.empty()) memory.push_back(steps_);
    for (const Column& own : columns_) {
      memory.insert(memory.end(),
                    {own.last, own.mean, own.squares, own.moves, own.varied});
    }
  }
  void restore(MemoryReader& reader) {
    if (!columns_.empty()) steps_ = reader.next();
    for (Column& own : columns_) {
      for (double* field :
           {&own.last, &own.mean, &own.squares, &own.moves, &own.varied}) {
        *field = reader.next();
      }
    }
  }

 private:
  // Steps from the stream's start, and from when a regressor first changes.
  static constexpr double kFirstWait = 1000, kLaterWait = 200, kLeast = 10;

  struct Column {
    double last = 0, mean = 0;
    // Sums of squares: about the mean, and of the changes.
    double squares = 0, moves = 0;
    // The steps since it first changed.
    double varied = 0;
  };

  Block x_;
  std::vector<Column> columns_;
  double steps_ = 0;
};

}  // namespace latentts

#endif

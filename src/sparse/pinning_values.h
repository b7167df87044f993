// A conditional likelihood is the diffuse one less that of the values that
// first pin the start down.
#ifndef LATENTTS_SPARSE_PINNING_VALUES_H
#define LATENTTS_SPARSE_PINNING_VALUES_H

#include "sparse/sparse_filter.h"

namespace latentts {

class PinningValues : public FilterVisitor {
 public:
  PinningValues(SparseSystem& system, Block y)
      : filter_(system, y), y_(y), values_(y.stride, y.columns) {}

  // The data with all others missing.
  Block values() { return view(values_); }

  // Finds a sequence's, and returns the rows up to the last of them.
  Span find(Span sequence) {
    values_.rows(sequence.begin, sequence.end() - 1).fill(kNaN);
    last_ = sequence.begin;
    filter_.begin(sequence.begin);
    for (Index t = sequence.begin; t < sequence.end(); ++t) {
      if (filter_.start.determined() || !filter_.step(t, *this)) break;
    }
    return {sequence.begin, last_ + 1 - sequence.begin};
  }

  double loglik(Span sequence) {
    FilterVisitor none;
    return SparseFilter(filter_.system, values()).run(find(sequence), none);
  }

  void observed(Index t, const Update& update) {
    if (!update.spent()) return;
    last_ = t;
    values_.at(t, update.series) = y_(t, update.series);
  }

 private:
  SparseFilter filter_;
  Block y_;
  arma::mat values_;
  Index last_ = 0;
};

}  // namespace latentts

#endif

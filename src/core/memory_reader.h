// Reads back numbers that were saved as a flat vector.
#ifndef LATENTTS_CORE_MEMORY_READER_H
#define LATENTTS_CORE_MEMORY_READER_H

#include "core/types.h"

namespace latentts {

// It never reads past the end.
class MemoryReader {
 public:
  MemoryReader(const double* memory, Index size)
      : memory_(memory), size_(size) {}
  explicit MemoryReader(const arma::vec& memory)
      : MemoryReader(memory.memptr(), memory.n_elem) {}
  double next() { return at_++ < size_ ? memory_[at_ - 1] : 0; }
  void fill(arma::mat& to) {
    for (double& value : to) value = next();
  }
  bool complete() const { return at_ == size_; }

 private:
  const double* memory_;
  Index size_;
  Index at_ = 0;
};

}  // namespace latentts

#endif

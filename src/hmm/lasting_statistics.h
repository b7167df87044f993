// The long-run average of a stream's emission statistics.
#ifndef LATENTTS_HMM_LASTING_STATISTICS_H
#define LATENTTS_HMM_LASTING_STATISTICS_H

#include <vector>

#include "core/memory_reader.h"

namespace latentts {

// Running statistics span a short stretch, in which a regressor that moves
// slowly is all but constant. Slopes fitted to those alone are noise, and take
// a state away from the data for good. So the M-step also sees their average
// over the whole past, as if it were a few more observations.
class LastingStatistics {
 public:
  // With no `observations` it holds nothing, and changes nothing.
  LastingStatistics(Index size, double observations)
      : average(observations > 0 ? size : 0, arma::fill::zeros),
        observations_(observations) {}

  bool in_use() const { return !average.is_empty(); }
  void count_step() { ++steps_; }

  // Takes in `running`, with a weight in proportion to the time so that a poor
  // start fades, and then adds its own share to them.
  void blend(double step, double* running) {
    const double kept = (averaged_ * averaged_) / (steps_ * steps_);
    averaged_ = steps_;
    for (Index i = 0; i < average.n_elem; ++i) {
      average[i] = kept * average[i] + (1 - kept) * running[i];
      running[i] += observations_ * step * average[i];
    }
  }

  void save(std::vector<double>& memory) const {
    if (!in_use()) return;
    memory.insert(memory.end(), {steps_, averaged_});
    memory.insert(memory.end(), average.begin(), average.end());
  }
  void restore(MemoryReader& reader) {
    if (!in_use()) return;
    steps_ = reader.next();
    averaged_ = reader.next();
    reader.fill(average);
  }

  arma::vec average;

 private:
  double observations_;
  // The steps so far, and those that the average spans.
  double steps_ = 0, averaged_ = 0;
};

}  // namespace latentts

#endif

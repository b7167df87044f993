// The smoothed state of each step, however wide its filtered law.
#ifndef LATENTTS_REGIME_STATE_SMOOTHER_H
#define LATENTTS_REGIME_STATE_SMOOTHER_H

#include <vector>

#include "regime/branch.h"

namespace latentts {

// The adjoint says nothing along a direction that is still diffuse, and loses
// its digits where the later data narrow the state far. So a branch may also
// carry each Gaussian's smoothed moments back from its children's, as in the
// smoother of Rauch, Tung and Striebel. Those serve in such places, and only
// there, since they are the less accurate across a merge or with no noise.
class StateSmoother {
 public:
  explicit StateSmoother(Branch& branch)
      : branch_(branch), state_{branch.size()}, one_(state_.stride()) {}

  // Called with the branch set to that step, for each step of each time in turn
  // from the last.
  void describe(const SmoothedStep& step, Component& out) {
    const Index stride = state_.stride();
    const Index at = step.group * stride;
    if (at < later_.size() && later_[at] > 0 && needs_carried(step, at)) {
      out.mean = &later_[at + 1];
      out.cov = out.mean + state_.size();
    } else {
      branch_.smooth(step);
      branch_.describe(out);
    }
    out.diffuse = nullptr;
    if (!branch_.smooth_parent(step.parent, out, one_.data())) return;
    const Index end = (step.parent_number + 1) * stride;
    if (earlier_.size() < end) earlier_.resize(end, 0);
    mix_in(step.slope[0], &earlier_[end - stride]);
  }

  void end_time() {
    later_.swap(earlier_);
    earlier_.clear();
  }

 private:
  bool needs_carried(const SmoothedStep& step, Index at) const {
    constexpr double kFarNarrower = 1e-3;
    const Index n = state_.size();
    for (Index cell = 1 + n; cell < state_.stride(); cell += n + 1) {
      if (later_[at + cell] < kFarNarrower * step.child[cell]) return true;
    }
    return branch_.diffuse_before(step.time + 1);
  }

  // `total` is a flat Gaussian with a plain weight.
  void mix_in(double weight, double* total) const {
    const Index n = state_.size();
    const double share = weight / (total[0] += weight);
    const auto gap = [&](Index i) { return one_[1 + i] - total[1 + i]; };
    state_.each_pair([&](Index i, Index j, Index at) {
      double& cov = total[1 + n + at];
      cov = (1 - share) * (cov + share * gap(i) * gap(j)) +
            share * one_[1 + n + at];
    });
    state_.each([&](Index i) { total[1 + i] += share * gap(i); });
  }

  Branch& branch_;
  StateLoops<0> state_;
  std::vector<double> one_, later_, earlier_;
};

}  // namespace latentts

#endif

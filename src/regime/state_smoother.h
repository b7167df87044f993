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
    const bool carried = at < later_.size() && later_[at] > 0;
    const bool sound = !(carried && needs_carried(step, at)) &&
                       by_adjoint(step, out) &&
                       !(carried && is_too_narrow(out, step, at));
    if (!sound && carried) {
      out.mean = &later_[at + 1];
      out.cov = out.mean + state_.size();
    } else if (!sound) {
      // With nothing carried, the filtered law stands in.
      branch_.observe(step.regime, step.parent);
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

  // Across a merge of far-apart children the adjoint's variance falls short,
  // even below zero.
  bool is_too_narrow(const Component& own, const SmoothedStep& step,
                     Index at) const {
    constexpr double kLeastShare = 0.25;
    const Index n = state_.size();
    for (Index cell = 0; cell < n * n; cell += n + 1) {
      const double least =
          std::min(later_[at + 1 + n + cell], step.child[1 + n + cell]);
      if (own.cov[cell] < kLeastShare * least) return true;
    }
    return false;
  }

  // Returns whether the covariance is one, to within rounding.
  bool by_adjoint(const SmoothedStep& step, Component& out) {
    branch_.smooth(step);
    branch_.describe(out);
    const Index n = state_.size();
    const double* before = step.parent + 1 + n;
    double scale = 0;
    for (Index j = 0; j < n; ++j) scale = std::max(scale, before[j * (n + 1)]);
    std::vector<double>& x = pivoted_;
    x.assign(out.cov, out.cov + n * n);
    for (Index cell = 0; cell < n * n; cell += n + 1)
      x[cell] += 1e-8 * (std::abs(x[cell]) + before[cell]) + 1e-12 * scale;
    for (Index j = 0; j < n; ++j) {
      const double* column = &x[j * n];
      if (column[j] < 0) return false;
      for (Index k = j + 1; k < n && column[j] > 0; ++k) {
        for (Index i = k; i < n; ++i)
          x[k * n + i] -= column[i] * (column[k] / column[j]);
      }
    }
    return true;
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
  std::vector<double> one_, later_, earlier_, pivoted_;
};

}  // namespace latentts

#endif

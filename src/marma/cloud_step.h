// One time step of a cloud of weighted Gaussians.
#ifndef LATENTTS_MARMA_CLOUD_STEP_H
#define LATENTTS_MARMA_CLOUD_STEP_H

#include <vector>

#include "core/parallel.h"
#include "marma/branch.h"
#include "marma/cloud.h"

namespace latentts {

// Which regimes a step branches into.
struct RegimeRange {
  Index first;
  Index count;
};

// Child c is parent c / width under the regime c % width of the range. Children
// are then gathered in groups, and each group becomes one Gaussian.
template <Index Fixed>
class CloudStep {
 public:
  explicit CloudStep(const Regimes& system)
      : branch(system), regimes(&system) {}

  Index stride() const { return branch.stride(); }
  Index n_children() const { return shares.size(); }
  double* child(Index c) { return &children[c * stride()]; }

  // After `expand`: child c's log weight, less `height()` and a shared term.
  double log_weight(Index c) {
    return apart_.empty() ? child(c)[0] : below(apart_[c], top_).value();
  }

  // Calls `visit(parent, regime, child)` with `branch` set to each.
  template <class Visit>
  LATENTTS_INLINE void each_branch(const Cloud& parents, double y,
                                   RegimeRange range, const Visit& visit) {
    Index c = 0;
    for (Index at = 0; at < parents.size(); at += stride()) {
      for (Index i = range.first; i < range.first + range.count; ++i, ++c) {
        branch.observe(regimes->each[i], &parents[at], y);
        visit(&parents[at], i, c);
      }
    }
  }

  void expand(const Cloud& parents, double y, RegimeRange range) {
    shares.resize(parents.size() / stride() * range.count);
    children.resize(shares.size() * stride());
    constant_ = std::isnan(y) ? 0 : -kLogTwoPi / 2;
    double lowest = 0;
    each_branch(parents, y, range,
                [&](const double* parent, Index i, Index c) LATENTTS_KERNEL {
                  const Regime& regime = regimes->each[i];
                  double* flat = child(c);
                  flat[0] = parent[0] + regime.log_weight + branch.exponent;
                  lowest = std::min(lowest, flat[0]);
                  shares[c] = branch.height();
                  branch.predict(regime, flat);
                });
    apart_.clear();
    if (lowest < -kHugeLog) weigh_children_apart(parents, y, range);
    pacer_.count(n_children());
  }

  // The children of group g: `size` of them, `gap` apart, from g * `lead`.
  struct Grouping {
    Index groups, size, gap, lead;
    Index member(Index g, Index k) const { return g * lead + k * gap; }
  };
  // Keeps the newest regimes that fit in `groups`, and forgets the oldest.
  Grouping by_recent(Index groups) const {
    return {groups, n_children() / groups, groups, 1};
  }
  Grouping by_parent(Index width) const {
    return {n_children() / width, width, 1, width};
  }

  // Sets `shares` within each group, and the log weights of `next`. Returns the
  // log density of y. Weights stay in logarithms, so no history is ever lost.
  double weigh(Grouping grouping, Cloud& next) {
    next.resize(grouping.groups * stride());
    next.remainders.clear();
    leaders_.resize(grouping.groups);
    if (!apart_.empty()) return weigh_groups_apart(grouping, next);
    for (Index g = 0; g < grouping.groups; ++g) {
      next[g * stride()] = share_within(grouping, g);
    }
    const double total = log_sum_exp(
        grouping.groups, [&](Index g) { return next[g * stride()]; });
    for (Index g = 0; g < grouping.groups; ++g) next[g * stride()] -= total;
    return total + constant_;
  }

  // After `weigh`: matches each group's mean and covariance. Measuring from the
  // heaviest child keeps the merge exact if the others are identical or have no
  // weight.
  void merge(Grouping grouping, Cloud& next) {
    const Index n = branch.size();
    for (Index g = 0; g < grouping.groups; ++g) {
      double* m = &next[g * stride() + 1];
      const Index leader = leaders_[g];
      const double* origin = child(leader) + 1;
      const auto each_other = [&](const auto& visit) LATENTTS_KERNEL {
        for (Index k = 0; k < grouping.size; ++k) {
          const Index c = grouping.member(g, k);
          if (c != leader) visit(shares[c], child(c) + 1);
        }
      };
      branch.each([&](Index i) LATENTTS_KERNEL { m[i] = origin[i]; });
      each_other([&](double share, const double* from) LATENTTS_KERNEL {
        branch.each([&](Index i) LATENTTS_KERNEL {
          m[i] += share * (from[i] - origin[i]);
        });
      });
      const double lead = shares[leader];
      branch.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
        m[n + at] =
            origin[n + at] + lead * ((origin[i] - m[i]) * (origin[j] - m[j]));
      });
      each_other([&](double share, const double* from) LATENTTS_KERNEL {
        branch.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
          m[n + at] += share * (from[n + at] - origin[n + at] +
                                (from[i] - m[i]) * (from[j] - m[j]));
        });
      });
    }
  }

  // The adjoint of `merge`, for child c of the group `merged`.
  LATENTTS_INLINE void unmerge(Index c, const double* merged,
                               const double* merged_slope, double* out) {
    const Index n = branch.size();
    const double* from = child(c) + 1;
    const double* m = merged + 1;
    const double* by = merged_slope + 1;
    const double share = shares[c];
    double weight = merged_slope[0];
    branch.each([&](Index i) LATENTTS_KERNEL {
      weight += by[i] * (from[i] - m[i]);
      out[1 + i] = share * by[i];
    });
    branch.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      const double offset = from[j] - m[j];
      weight +=
          by[n + at] * (from[n + at] - m[n + at] + (from[i] - m[i]) * offset);
      out[1 + i] += 2 * share * by[n + at] * offset;
      out[1 + n + at] = share * by[n + at];
    });
    out[0] = share * weight;
  }

  // As `unmerge`, as if the child were the merged Gaussian: Kim's smoother.
  void unmerge_evenly(Index c, const double* merged_slope, double* out) const {
    for (Index k = 0; k < stride(); ++k) out[k] = shares[c] * merged_slope[k];
  }

  // Makes Gaussian g of `next` a copy of child c, keeping its weight.
  void adopt(Index c, Index g, Cloud& next) {
    std::copy_n(child(c) + 1, stride() - 1, &next[g * stride() + 1]);
  }

  Branch<Fixed> branch;
  const Regimes* regimes;
  std::vector<double> children, shares;

 private:
  // Sets one group's `shares`, and returns its log weight.
  LATENTTS_INLINE double share_within(Grouping grouping, Index g) {
    Index leader = grouping.member(g, 0);
    double top = child(leader)[0];
    for (Index k = 1; k < grouping.size; ++k) {
      const Index c = grouping.member(g, k);
      leader = child(c)[0] > top ? c : leader;
      top = std::max(top, child(c)[0]);
    }
    leaders_[g] = leader;
    double total = 0;
    for (Index k = 0; k < grouping.size; ++k) {
      const Index c = grouping.member(g, k);
      const double gap = child(c)[0] == top ? 0 : child(c)[0] - top;
      total += shares[c] *= gap == 0 ? 1 : gap > -700 ? std::exp(gap) : 0;
    }
    for (Index k = 0; k < grouping.size; ++k) {
      shares[grouping.member(g, k)] /= total;
    }
    return top + std::log(total);
  }

  static LogWeight below(LogWeight weight, double coarse) {
    return {gap_beyond_rounding(weight.coarse, coarse), weight.fine};
  }

  __attribute__((noinline)) void weigh_children_apart(const Cloud& parents,
                                                      double y,
                                                      RegimeRange range) {
    each_branch(parents, y, range, [&](const double*, Index i, Index c) {
      apart_.push_back(parents.weight(c / range.count, stride()) +
                       regimes->each[i].log_weight +
                       LogWeight::of(branch.exponent));
    });
    top_ = heaviest(n_children(), [&](Index c) {
             return apart_[c];
           }).weight.coarse;
  }

  __attribute__((noinline)) double weigh_groups_apart(Grouping grouping,
                                                      Cloud& next) {
    std::vector<LogWeight> weights(grouping.groups);
    for (Index g = 0; g < grouping.groups; ++g) {
      const auto member = [&](Index k) {
        return apart_[grouping.member(g, k)];
      };
      const double top = heaviest(grouping.size, member).weight.coarse;
      for (Index k = 0; k < grouping.size; ++k) {
        child(grouping.member(g, k))[0] = below(member(k), top).value();
      }
      weights[g] = below({top, share_within(grouping, g)}, top_);
      // The last digit of a huge mean must not be merged in as variance.
      const double* origin = child(leaders_[g]);
      for (Index k = 0; k < grouping.size; ++k) {
        double* from = child(grouping.member(g, k));
        for (Index at = 1; at < stride(); ++at) {
          if (gap_beyond_rounding(from[at], origin[at]) == 0)
            from[at] = origin[at];
        }
      }
    }
    const double total = normalise(grouping.groups, weights.data());
    for (Index g = 0; g < grouping.groups; ++g) {
      next.set_weight(g, stride(), weights[g]);
    }
    return top_ + total + constant_;
  }

  double constant_ = 0;
  // Empty, unless a child's log weight is huge or -Inf. Then each one's in two
  // terms, and the coarse term of the heaviest.
  std::vector<LogWeight> apart_;
  double top_ = 0;
  // The child in each group with the highest log weight.
  std::vector<Index> leaders_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

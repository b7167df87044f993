// One time step of a cloud of weighted Gaussians.
#ifndef LATENTTS_REGIME_CLOUD_STEP_H
#define LATENTTS_REGIME_CLOUD_STEP_H

#include <vector>

#include "chain/chain.h"
#include "core/parallel.h"
#include "regime/branch.h"
#include "regime/cloud.h"

namespace latentts {

// Which regimes a step branches into.
struct RegimeRange {
  Index first;
  Index count;
};

// Children in `groups` of `size` each, whose members are `gap` apart.
struct Grouping {
  Index groups, size, gap;
  Index member(Index g, Index k) const {
    return (g < gap ? g : g + g / gap * gap * (size - 1)) + k * gap;
  }
};

// Child c is parent c / width under the regime c % width of the range. Children
// are then gathered in groups, and each group becomes one Gaussian. `B` is
// `Branch`, or a final subclass whose steps are then inlined.
template <class B>
class CloudStep {
 public:
  CloudStep(B& steps, Chain& chain)
      : branch(steps),
        chain_(chain),
        state_{steps.size()},
        memory_(chain.has_memory() ? steps.count() : 1),
        room_(steps.count() * memory_) {}

  Index stride() const { return state_.stride(); }
  Index n_children() const { return shares.size(); }
  double* child(Index c) { return &children[c * stride()]; }
  RegimeRange all() const { return {0, branch.count()}; }
  // The fewest Gaussians that tell what the next regime depends on.
  Index memory() const { return memory_; }

  // After `expand`: child c's log weight, less `height()` and a shared term.
  double log_weight(Index c) {
    return apart_.empty() ? child(c)[0] : below(apart_[c], top_).value();
  }

  // Readies the branch and the regimes' chances at time t.
  LATENTTS_INLINE void load(const Cloud& parents, Index t, Sight sight) {
    branch.load(t, sight);
    const Moves& moves = chain_.moves();
    law_ = parents.latest.empty() ? moves.log_first(t, room_.data())
                                  : moves.log_chances(t, room_.data());
  }

  // After `load`: the chance of a regime after parent g.
  LATENTTS_INLINE LogWeight chance(const Cloud& parents, Index g,
                                   Index regime) const {
    return law_[parents.latest.empty() ? regime
                                       : regime * memory_ + parents.latest[g]];
  }

  // After `load`: calls `visit(parent's number, regime, child's number)` with
  // `branch` set to each.
  template <class Visit>
  LATENTTS_INLINE void each_branch(const Cloud& parents, RegimeRange range,
                                   const Visit& visit) {
    for (Index g = 0, c = 0; g * stride() < parents.size(); ++g) {
      for (Index i = range.first; i < range.first + range.count; ++i, ++c) {
        branch.observe(i, &parents[g * stride()]);
        visit(g, i, c);
      }
    }
  }

  void expand(const Cloud& parents, Index t, Sight sight, RegimeRange range) {
    load(parents, t, sight);
    range_ = range;
    shares.resize(parents.size() / stride() * range.count);
    children.resize(shares.size() * stride());
    double lowest = 0;
    each_branch(parents, range, [&](Index g, Index i, Index c) LATENTTS_KERNEL {
      double* flat = child(c);
      flat[0] = parents[g * stride()] + chance(parents, g, i).value() +
                branch.exponent;
      lowest = std::min(lowest, flat[0]);
      shares[c] = branch.height();
      branch.predict(flat);
    });
    apart_.clear();
    if (lowest < -kHugeLog) weigh_children_apart(parents);
    pacer_.count(n_children());
  }

  // Keeps the newest regimes that fit in `groups`, and forgets the oldest.
  Grouping by_recent(Index groups) const {
    return {groups, n_children() / groups, groups};
  }
  Grouping by_parent(Index width) const {
    return {n_children() / width, width, 1};
  }
  // Keeps the oldest regimes, and of the rest only what the next depends on.
  Grouping by_oldest() const {
    return {n_children() / range_.count, range_.count, memory_};
  }

  // Sets `shares` within each group, and the log weights of `next`. Returns the
  // log density of y. Weights stay in logarithms, so no history is ever lost.
  double weigh(Grouping grouping, Cloud& next) {
    next.resize(grouping.groups * stride());
    next.remainders.clear();
    leaders_.resize(grouping.groups);
    next.latest.resize(memory_ > 1 ? grouping.groups : 0);
    for (Index g = 0; g < next.latest.size(); ++g) {
      next.latest[g] = range_.first + grouping.member(g, 0) % range_.count;
    }
    if (!apart_.empty()) return weigh_groups_apart(grouping, next);
    for (Index g = 0; g < grouping.groups; ++g) {
      next[g * stride()] = share_within(grouping, g).log();
    }
    const auto weight = [&](Index g) { return next[g * stride()]; };
    const double total =
        grouping.groups == 1 ? next[0] : log_sum_exp(grouping.groups, weight);
    for (Index g = 0; g < grouping.groups; ++g) next[g * stride()] -= total;
    return total + branch.log_constant;
  }

  // As `weigh`, without the logarithms, where the weights of `next` go unread.
  void share_out(Grouping grouping, Cloud& next) {
    if (!apart_.empty()) {
      weigh(grouping, next);
      return;
    }
    next.resize(grouping.groups * stride());
    leaders_.resize(grouping.groups);
    for (Index g = 0; g < grouping.groups; ++g) share_within(grouping, g);
  }

  // After `weigh`: matches each group's mean and covariance. Measuring from the
  // heaviest child keeps the merge exact if the others are identical or have no
  // weight.
  void merge(Grouping grouping, Cloud& next) {
    const Index n = state_.size();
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
      state_.each([&](Index i) LATENTTS_KERNEL { m[i] = origin[i]; });
      each_other([&](double share, const double* from) LATENTTS_KERNEL {
        state_.each([&](Index i) LATENTTS_KERNEL {
          m[i] += share * (from[i] - origin[i]);
        });
      });
      const double lead = shares[leader];
      state_.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
        m[n + at] =
            origin[n + at] + lead * ((origin[i] - m[i]) * (origin[j] - m[j]));
      });
      each_other([&](double share, const double* from) LATENTTS_KERNEL {
        state_.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
          m[n + at] += share * (from[n + at] - origin[n + at] +
                                (from[i] - m[i]) * (from[j] - m[j]));
        });
      });
    }
  }

  // The adjoint of `merge`, for child c of the group `merged`.
  LATENTTS_INLINE void unmerge(Index c, const double* merged,
                               const double* merged_slope, double* out) {
    const Index n = state_.size();
    const double* from = child(c) + 1;
    const double* m = merged + 1;
    const double* by = merged_slope + 1;
    const double share = shares[c];
    double weight = merged_slope[0];
    state_.each([&](Index i) LATENTTS_KERNEL {
      weight += by[i] * (from[i] - m[i]);
      out[1 + i] = share * by[i];
    });
    state_.each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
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
    if (memory_ > 1) next.latest[g] = range_.first + c % range_.count;
  }

  B& branch;
  std::vector<double> children, shares;

 private:
  struct GroupWeight {
    double top, total;
    double log() const { return top + std::log(total); }
  };

  // Sets one group's `shares`.
  LATENTTS_INLINE GroupWeight share_within(Grouping grouping, Index g) {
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
    return {top, total};
  }

  static LogWeight below(LogWeight weight, double coarse) {
    return {gap_beyond_rounding(weight.coarse, coarse), weight.fine};
  }

  __attribute__((noinline)) void weigh_children_apart(const Cloud& parents) {
    each_branch(parents, range_, [&](Index g, Index i, Index /*child*/) {
      apart_.push_back(parents.weight(g, stride()) + chance(parents, g, i) +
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
      weights[g] = below({top, share_within(grouping, g).log()}, top_);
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
    return top_ + total + branch.log_constant;
  }

  Chain& chain_;
  StateLoops<B::kFixed> state_;
  Index memory_;
  std::vector<LogWeight> room_;
  const LogWeight* law_ = nullptr;
  RegimeRange range_{};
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

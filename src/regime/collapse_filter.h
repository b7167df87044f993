// The deterministic regime-switching filter, and its smoother.
#ifndef LATENTTS_REGIME_COLLAPSE_FILTER_H
#define LATENTTS_REGIME_COLLAPSE_FILTER_H

#include <vector>

#include "regime/cloud_step.h"

namespace latentts {

// Keeps a Gaussian for each history of the latest regimes, up to `histories` of
// them (a power of the number of regimes), and merges older differences by
// moments. With room for every history it is exact. Given a `path`, it follows
// that alone, as a plain Kalman filter.
template <class B>
class CollapseFilter {
 public:
  CollapseFilter(B& branch, Chain& chain, Index histories)
      : step(branch, chain),
        histories_(std::max(histories, step.memory())),
        work_(2 * step.stride()) {}

  RegimeRange range(Index t) const {
    return path == nullptr ? step.all()
                           : RegimeRange{static_cast<Index>(path[t]), 1};
  }

  // After `step.expand` at time t.
  Grouping grouping(Index t) const {
    if (t + 1 == span_.end()) return step.by_recent(1);
    const Index most = step.branch.known_at(t + 1) ? step.memory() : histories_;
    return step.by_recent(std::min(step.n_children(), most));
  }

  // Filters a modelled span, calling `visit(t, parents, log density)` at each
  // time. Returns the log-likelihood; when that is -Inf, `failed_row` is why.
  template <class Visit>
  double filter(Span span, const Visit& visit) {
    begin(span);
    CompensatedSum loglik;
    for (Index t = span.begin; t < span.end(); ++t) {
      const double term = advance(t, current_, next_);
      if (!std::isfinite(term)) {
        failed_row = t;
        return -kInfinity;
      }
      loglik.add(term);
      visit(t, current_, term);
      current_.swap(next_);
    }
    return loglik.value();
  }

  // Filters, then runs the adjoint back. It calls `visit(SmoothedStep)` with
  // the branch set to each step, and then `done(t)`.
  template <class Visit, class Done>
  double smooth(Span span, const Visit& visit, const Done& done) {
    if (span.size == 0) return 0;
    // Clouds are kept for one window of time; earlier ones are filtered again.
    const Index window = window_size();
    const Index last = (span.size - 1) / window;
    if (kept_.size() <= std::min(window, span.size)) {
      kept_.resize(std::min(window, span.size) + 1);
    }
    checkpoints_.resize(last + 1);
    const double loglik =
        filter(span, [&](Index t, const Cloud& parents, double) {
          const Index at = t - span.begin;
          if (at >= last * window) kept_[at - last * window] = parents;
          if (at % window == 0) checkpoints_[at / window] = parents;
        });
    if (!std::isfinite(loglik)) return loglik;
    later_slope_.assign(step.stride(), 0);
    later_slope_[0] = 1;
    for (Index w = last + 1; w-- > 0;) {
      const Index first = span.begin + w * window;
      const Index size = std::min(window, span.end() - first);
      kept_[0] = checkpoints_[w];
      for (Index k = 0; w < last && k + 1 < size; ++k) {
        advance(first + k, kept_[k], kept_[k + 1]);
      }
      for (Index k = size; k-- > 0;) {
        recede(first + k, kept_[k], visit);
        done(first + k);
      }
    }
    step.branch.end_span(later_slope_.data());
    return loglik;
  }

  // The most probable path, where each history keeps only its best past.
  // Returns the log of its joint density with the data.
  double decode(Span span, int* out) {
    if (span.size == 0) return 0;
    begin(span);
    CompensatedSum joint;
    std::vector<std::vector<std::uint32_t>> chosen(span.size);
    for (Index t = span.begin; t < span.end(); ++t) {
      step.expand(current_, t, Sight::kSeen, range(t));
      const auto groups = grouping(t);
      joint.add(step.weigh(groups, next_));
      for (Index g = 0; g < groups.groups; ++g) {
        Index best = g;
        for (Index k = 1; k < groups.size; ++k) {
          const Index c = groups.member(g, k);
          if (step.shares[c] > step.shares[best]) best = c;
        }
        step.adopt(best, g, next_);
        next_.set_weight(
            g, step.stride(),
            next_.weight(g, step.stride()) + std::log(step.shares[best]));
        chosen[t - span.begin].push_back(static_cast<std::uint32_t>(best));
      }
      current_.swap(next_);
    }
    Index group = 0;
    for (Index k = span.size; k-- > 0;) {
      out[span.begin + k] =
          static_cast<int>(chosen[k][group] % step.all().count);
      group = chosen[k][group] / step.all().count;
    }
    return joint.value() + current_[0];
  }

  CloudStep<B> step;
  const int* path = nullptr;
  // Whether `smooth` is to give probabilities, rather than the exact gradient.
  bool for_probabilities = false;
  Index failed_row = 0;

 private:
  void begin(Span span) {
    span_ = span;
    if (span.size > 0) step.branch.begin(span, current_.reset(step.stride()));
  }

  Index window_size() const {
    constexpr Index kBudget = Index{1} << 22;
    const Index widest = (path == nullptr ? histories_ : 1) * step.stride();
    return std::clamp<Index>(kBudget / widest, 64, 16384);
  }

  double advance(Index t, const Cloud& parents, Cloud& next) {
    step.expand(parents, t, Sight::kSeen, range(t));
    const auto groups = grouping(t);
    const double term = step.weigh(groups, next);
    step.merge(groups, next);
    return term;
  }

  // The adjoint weighs a merge's children to first order. Before an outlier
  // that magnifies their rounding, and gives huge weights of both signs, which
  // would spoil every earlier time.
  bool adjoint_overshoots(double* child_slope) {
    for (Index at = 0; at < next_.size(); at += step.stride()) {
      for (Index k = at + 1; k < at + step.stride(); ++k) {
        if (kEpsilon * std::abs(later_slope_[k] * next_[k]) > 1e-8) return true;
      }
    }
    for (Index c = 0, at = 0; c < step.n_children(); ++c) {
      step.unmerge(c, &next_[at], &later_slope_[at], child_slope);
      if (!(std::abs(child_slope[0] - 0.5) <= 1)) return true;
      at = at + step.stride() == next_.size() ? 0 : at + step.stride();
    }
    return false;
  }

  template <class Visit>
  void recede(Index t, const Cloud& parents, const Visit& visit) {
    const Index stride = step.stride();
    // The stack lets a small state stay in registers.
    double small[2 * (1 + B::kFixed * (1 + B::kFixed))];
    double* child_slope = B::kFixed != 0 ? small : work_.data();
    double* slope = child_slope + stride;
    step.expand(parents, t, Sight::kSeen, range(t));
    const Grouping merged = grouping(t);
    step.share_out(merged, next_);
    step.merge(merged, next_);
    earlier_slope_.assign(parents.size(), 0);
    const bool evenly = for_probabilities && adjoint_overshoots(child_slope);
    const Index groups = next_.size() / stride;
    Index group = 0;
    step.each_branch(
        parents, range(t), [&](Index g, Index i, Index c) LATENTTS_KERNEL {
          const Index at = group * stride;
          if (evenly) {
            step.unmerge_evenly(c, &later_slope_[at], child_slope);
          } else {
            step.unmerge(c, &next_[at], &later_slope_[at], child_slope);
          }
          const double* parent = &parents[g * stride];
          step.branch.adjoint(parent, child_slope, slope);
          double* sum = &earlier_slope_[g * stride];
          for (Index k = 0; k < stride; ++k) sum[k] += slope[k];
          const Index origin =
              parents.latest.empty() ? step.all().count : parents.latest[g];
          visit(SmoothedStep{t, i, origin, g, group, parent, slope,
                             step.child(c), child_slope});
          group = group + 1 == groups ? 0 : group + 1;
        });
    later_slope_.swap(earlier_slope_);
  }

  Index histories_;
  Span span_;
  Cloud current_, next_;
  std::vector<double> work_, later_slope_, earlier_slope_;
  std::vector<Cloud> kept_, checkpoints_;
};

}  // namespace latentts

#endif

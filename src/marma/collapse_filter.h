// The deterministic regime-switching filter, and its smoother.
#ifndef LATENTTS_MARMA_COLLAPSE_FILTER_H
#define LATENTTS_MARMA_COLLAPSE_FILTER_H

#include <vector>

#include "marma/cloud_step.h"

namespace latentts {

// The data as the filters see them.
struct RegimeData {
  const Regimes& regimes;
  const double* values;

  double operator[](Index t) const { return values[t] - regimes.centre; }

  // Whether the p values before t, all in its sequence, are observed. MAR's
  // state is then known, whatever the regimes were.
  bool known_at(Index t) const {
    if (!regimes.mar) return false;
    return std::none_of(values + t - regimes.ar_order, values + t,
                        [](double y) { return std::isnan(y); });
  }

  // The span of a sequence that the likelihood covers: for MAR, what follows
  // its first p observed values in a row.
  Span modelled(Span sequence) const {
    if (!regimes.mar) return sequence;
    Index t = sequence.begin + regimes.ar_order;
    while (t < sequence.end() && !known_at(t)) ++t;
    t = std::min(t, sequence.end());
    return {t, sequence.end() - t};
  }

  // The one Gaussian at the start of a modelled span.
  void begin(Index t, Cloud& cloud) const {
    const Index n = regimes.size;
    cloud.assign(1 + n + n * n, 0);
    std::copy_n(regimes.initial_mean.begin(), n, &cloud[1]);
    std::copy_n(regimes.initial_cov.begin(), n * n, &cloud[1 + n]);
    for (Index j = 0; regimes.mar && j < regimes.ar_order; ++j) {
      cloud[n - j] = (*this)[t - 1 - j];
    }
  }
};

// Keeps a Gaussian for each history of the latest regimes, up to `histories` of
// them (a power of the number of regimes), and merges older differences by
// moments. With room for every history it is exact. Given a `path`, it follows
// that alone, as a plain Kalman filter.
template <Index Fixed>
class CollapseFilter {
 public:
  CollapseFilter(RegimeData y, Index histories)
      : step(y.regimes), y_(y), histories_(histories) {}

  RegimeRange range(Index t) const {
    return path == nullptr ? RegimeRange{0, y_.regimes.count}
                           : RegimeRange{static_cast<Index>(path[t]), 1};
  }

  // After `step.expand` at time t.
  typename CloudStep<Fixed>::Grouping grouping(Index t) const {
    const bool alone = t + 1 == span_.end() || y_.known_at(t + 1);
    return step.by_recent(alone ? 1 : std::min(step.n_children(), histories_));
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

  // Filters, then runs the adjoint back, adding to `slopes` and
  // `initial_slope`. For each branch it calls `visit(t, regime, parent,
  // slope)`, where `slope[0]` is the branch's smoothed probability, and then
  // `done(t)`.
  template <class Visit, class Done>
  double smooth(Span span, std::vector<Regime>& slopes,
                arma::mat& initial_slope, const Visit& visit,
                const Done& done) {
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
        recede(first + k, kept_[k], slopes, visit);
        done(first + k);
      }
    }
    const Index n = y_.regimes.size;
    for (Index i = 0; i < n * n; ++i)
      initial_slope[i] += later_slope_[1 + n + i];
    return loglik;
  }

  // The most probable path, where each history keeps only its best past.
  void decode(Span span, int* out) {
    begin(span);
    std::vector<std::vector<std::uint32_t>> chosen(span.size);
    for (Index t = span.begin; t < span.end(); ++t) {
      step.expand(current_, y_[t], range(t));
      const auto groups = grouping(t);
      step.weigh(groups, next_);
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
          static_cast<int>(chosen[k][group] % y_.regimes.count);
      group = chosen[k][group] / y_.regimes.count;
    }
  }

  CloudStep<Fixed> step;
  const int* path = nullptr;
  // Whether `smooth` is to give probabilities, rather than the exact gradient.
  bool for_probabilities = false;
  Index failed_row = 0;

 private:
  void begin(Span span) {
    span_ = span;
    if (span.size > 0) y_.begin(span.begin, current_);
  }

  Index window_size() const {
    constexpr Index kBudget = Index{1} << 22;
    const Index widest = (path == nullptr ? histories_ : 1) * step.stride();
    return std::clamp<Index>(kBudget / widest, 64, 16384);
  }

  double advance(Index t, const Cloud& parents, Cloud& next) {
    step.expand(parents, y_[t], range(t));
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
  void recede(Index t, const Cloud& parents, std::vector<Regime>& slopes,
              const Visit& visit) {
    constexpr Index kSize = Branch<Fixed>::kCapacity;
    double child_slope[1 + kSize * (1 + kSize)];
    double slope[1 + kSize * (1 + kSize)];
    const Index stride = step.stride();
    advance(t, parents, next_);
    earlier_slope_.assign(parents.size(), 0);
    const bool evenly = for_probabilities && adjoint_overshoots(child_slope);
    Index at = 0;
    step.each_branch(
        parents, y_[t], range(t),
        [&](const double* parent, Index i, Index c) LATENTTS_KERNEL {
          if (evenly) {
            step.unmerge_evenly(c, &later_slope_[at], child_slope);
          } else {
            step.unmerge(c, &next_[at], &later_slope_[at], child_slope);
          }
          at = at + stride == next_.size() ? 0 : at + stride;
          step.branch.adjoint(y_.regimes.each[i], parent, child_slope, slope,
                              slopes[i]);
          double* sum = &earlier_slope_[parent - parents.data()];
          for (Index k = 0; k < stride; ++k) sum[k] += slope[k];
          visit(t, i, parent, slope);
        });
    later_slope_.swap(earlier_slope_);
  }

  RegimeData y_;
  Index histories_;
  Span span_;
  Cloud current_, next_;
  std::vector<double> later_slope_, earlier_slope_;
  std::vector<Cloud> kept_, checkpoints_;
};

}  // namespace latentts

#endif

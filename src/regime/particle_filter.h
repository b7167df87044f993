// The mixture Kalman filter, and paths from its smoother.
#ifndef LATENTTS_REGIME_PARTICLE_FILTER_H
#define LATENTTS_REGIME_PARTICLE_FILTER_H

#include <vector>

#include "core/random.h"
#include "regime/collapse_filter.h"

namespace latentts {

// Each particle is a path of regimes with its exact Kalman filter. It draws its
// next regime from that regime's posterior, and is weighted by its predictive
// density. Particles are resampled when their effective number falls by half.
class ParticleFilter {
 public:
  ParticleFilter(Branch& branch, Chain& chain, Index particles, Draw uniform)
      : step(branch, chain), n_(particles), uniform_(uniform), origin_(n_) {}

  // As CollapseFilter's. Memory doesn't grow with time unless `remember` is
  // set.
  template <class Visit>
  double filter(Span span, const Visit& visit) {
    if (span.size == 0) return 0;
    span_ = span;
    past_.clear();
    step.branch.begin(span, next_.reset(step.stride()));
    next_[0] = -std::log(static_cast<double>(n_));
    current_ = Cloud();
    for (Index j = 0; j < n_; ++j) {
      current_.insert(current_.end(), next_.begin(), next_.end());
    }
    CompensatedSum loglik;
    for (Index t = span.begin; t < span.end(); ++t) {
      step.expand(current_, t, Sight::kSeen, step.all());
      const double term = step.weigh(step.by_parent(step.all().count), next_);
      if (!std::isfinite(term)) {
        failed_row = t;
        return -kInfinity;
      }
      loglik.add(term);
      move();
      visit(t, current_, term);
      if (remember) past_.push_back({next_, origin_});
      current_.swap(next_);
    }
    return loglik.value();
  }

  // After `filter` with `remember`: draws the columns of `paths`, and counts
  // the distinct particles that they pass through at each time.
  //
  // Ancestral lines coalesce, so this simulates backward: at each time a path
  // may swap its whole past for another particle's, by Metropolis steps.
  void sample(arma::Mat<int>& paths, int* distinct) {
    if (past_.empty()) return;
    const Index count = step.all().count;
    std::vector<LaterData> later(paths.n_cols, LaterData(step.branch.size()));
    std::vector<Index> held(paths.n_cols);
    std::vector<bool> used(n_);
    resample(past_.back().cloud, held);
    for (Index i = held.size(); i > 1; --i)
      std::swap(held[i - 1], held[pick(i)]);
    for (Index t = span_.end(); t-- > span_.begin;) {
      const Moment& moment = past_[t - span_.begin];
      used.assign(n_, false);
      // Swaps weigh the next regime too.
      const bool last = t + 1 == span_.end();
      if (!last) step.load(moment.cloud, t + 1, Sight::kBlind);
      step.branch.load(t, Sight::kSeen);
      const bool proper = !step.branch.diffuse_before(t + 1);
      for (Index d = 0; d < paths.n_cols; ++d) {
        const auto prior = [&](Index j) {
          const double own = moment.cloud[j * step.stride()];
          if (last || moment.cloud.latest.empty()) return own;
          return own + step.chance(moment.cloud, j, paths.at(t + 1, d)).value();
        };
        if (proper && later[d].finite)
          held[d] = swapped(held[d], moment.cloud, later[d], prior);
        used[held[d]] = true;
        const Index child = moment.origin[held[d]];
        paths.at(t, d) = static_cast<int>(child % count);
        held[d] = child / count;
        step.branch.recede(child % count, later[d]);
      }
      distinct[t] =
          static_cast<int>(std::count(used.begin(), used.end(), true));
      poll_interrupt();
    }
  }

  CloudStep<Branch> step;
  bool remember = false;
  // At the latest time, before resampling.
  double effective_size = 0;
  Index failed_row = 0;

 private:
  // The particles after a time, and the child that each came from.
  struct Moment {
    Cloud cloud;
    std::vector<Index> origin;
  };

  Index pick(Index n) const {
    return std::min(n - 1,
                    static_cast<Index>(uniform_() * static_cast<double>(n)));
  }

  // The particle that some Metropolis steps from `held` end at.
  template <class Prior>
  Index swapped(Index held, const Cloud& cloud, const LaterData& later,
                const Prior& prior) {
    constexpr int kProposals = 2;
    const auto score = [&](Index j) {
      return later.log_expectation(&cloud[j * step.stride()], work_);
    };
    double held_score = score(held);
    for (int k = 0; k < kProposals && std::isfinite(held_score); ++k) {
      const Index other = pick(n_);
      const double other_score = score(other);
      const double gain = gap_beyond_rounding(other_score, held_score) +
                          (prior(other) - prior(held));
      if (gain >= 0 || uniform_() < std::exp(gain)) {
        held = other;
        held_score = other_score;
      }
    }
    return held;
  }

  // Systematic resampling.
  void resample(const Cloud& cloud, std::vector<Index>& chosen) const {
    draw_in_strata(
        n_, chosen.size(),
        [&](Index j) { return std::exp(cloud[j * step.stride()]); },
        [place = uniform_()] { return place; },
        [&](Index i, Index j) { chosen[i] = j; });
  }

  void move() {
    const Index count = step.all().count;
    double squares = 0;
    for (Index j = 0; j < n_; ++j) {
      squares += std::exp(2 * next_[j * step.stride()]);
      origin_[j] = j;
    }
    effective_size = std::min(1 / squares, static_cast<double>(n_));
    if (2 * effective_size < static_cast<double>(n_)) {
      resample(next_, origin_);
      const double equal = -std::log(static_cast<double>(n_));
      for (Index j = 0; j < n_; ++j) next_[j * step.stride()] = equal;
    }
    for (Index j = 0; j < n_; ++j) {
      const Index first = origin_[j] * count;
      origin_[j] = first + draw_index(count, uniform_(), [&](Index i) {
                     return step.shares[first + i];
                   });
      step.adopt(origin_[j], j, next_);
    }
  }

  Index n_;
  Draw uniform_;
  Span span_;
  Cloud current_, next_;
  std::vector<Index> origin_;
  std::vector<Moment> past_;
  arma::mat work_;
};

}  // namespace latentts

#endif

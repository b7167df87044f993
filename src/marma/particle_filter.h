// The mixture Kalman filter, and paths from its smoother.
#ifndef LATENTTS_MARMA_PARTICLE_FILTER_H
#define LATENTTS_MARMA_PARTICLE_FILTER_H

#include <vector>

#include "core/random.h"
#include "marma/collapse_filter.h"

namespace latentts {

// The likelihood of later data along a path, as a function of the state:
// exp(-x' information x / 2 + slope' x), up to a constant.
class LaterData {
 public:
  explicit LaterData(Index size)
      : n_(size), information_(size * size), slope_(size) {}

  // Takes in the time before, with its regime and observation.
  void recede(const Regime& regime, double y) {
    const bool seen = !std::isnan(y);
    const double response = seen ? y - regime.intercept : 0;
    double work[kMaxOrder];
    if (!seen) {
      const double curvature =
          1 / regime.variance + form(regime.h.memptr(), work);
      const double along = dot(regime.h.memptr(), slope_.data());
      for (Index j = 0; j < n_; ++j) {
        slope_[j] -= work[j] * along / curvature;
        for (Index i = 0; i < n_; ++i)
          at(i, j) -= work[i] * work[j] / curvature;
      }
    }
    double drift[kMaxOrder];
    for (Index i = 0; i < n_; ++i)
      drift[i] = regime.h[i] * response + regime.d[i];
    form(drift, work);
    for (Index i = 0; i < n_; ++i) slope_[i] -= work[i];
    // Pull both back through S + a z', and add the observation's own term.
    const double* a = seen ? regime.a.memptr() : regime.b.memptr();
    const double precision = seen ? 1 / regime.variance : 0;
    const double curvature = form(a, work) + precision;
    const double along = dot(a, slope_.data()) + response * precision;
    const arma::vec& z = regime.z;
    for (Index j = n_; j-- > 0;) {
      slope_[j] = (j > 0 ? slope_[j - 1] : 0) + z[j] * along;
      for (Index i = n_; i-- > 0;) {
        at(i, j) = (i > 0 && j > 0 ? at(i - 1, j - 1) : 0) +
                   (i > 0 ? work[i - 1] * z[j] : 0) +
                   (j > 0 ? work[j - 1] * z[i] : 0) + curvature * z[i] * z[j];
      }
    }
  }

  // The log of its expectation under a flat Gaussian.
  double log_expectation(const double* gaussian) {
    const double* m = gaussian + 1;
    const double* p = m + n_;
    double pull[kMaxOrder], pivots[kMaxOrder], lower[kMaxOrder * kMaxOrder];
    double value = dot(slope_.data(), m) - form(m, pull) / 2;
    for (Index i = 0; i < n_; ++i) pull[i] = slope_[i] - pull[i];
    // Integrate out the Gaussian's independent factors one at a time.
    factor_ldl(p, n_, lower, pivots);
    double rest[kMaxOrder * kMaxOrder], bent[kMaxOrder];
    std::copy(information_.begin(), information_.end(), rest);
    double determinant = 1;
    for (Index k = 0; k < n_; ++k) {
      if (pivots[k] == 0) continue;
      const double* direction = lower + k * n_;
      for (Index i = 0; i < n_; ++i) bent[i] = dot(rest + i * n_, direction);
      const double growth = 1 + pivots[k] * dot(direction, bent);
      const double variance = pivots[k] / growth;
      const double along = dot(direction, pull);
      value += along * variance * along / 2;
      determinant *= growth;
      for (Index j = 0; j < n_; ++j) {
        pull[j] -= bent[j] * variance * along;
        for (Index i = 0; i < n_; ++i) {
          rest[j * n_ + i] -= bent[i] * variance * bent[j];
        }
      }
    }
    return determinant == 1 ? value : value - std::log(determinant) / 2;
  }

 private:
  double& at(Index i, Index j) { return information_[j * n_ + i]; }
  double dot(const double* x, const double* y) const {
    return std::inner_product(x, x + n_, y, 0.0);
  }
  // Sets `product` to information x, and returns x' information x.
  double form(const double* x, double* product) {
    for (Index i = 0; i < n_; ++i) product[i] = dot(&at(0, i), x);
    return dot(x, product);
  }

  Index n_;
  std::vector<double> information_, slope_;
};

// Each particle is a path of regimes with its exact Kalman filter. It draws its
// next regime from that regime's posterior, and is weighted by its predictive
// density. Particles are resampled when their effective number falls by half.
class ParticleFilter {
 public:
  ParticleFilter(RegimeData y, Index particles, Draw uniform)
      : step(y.regimes), y_(y), n_(particles), uniform_(uniform), origin_(n_) {}

  RegimeRange range(Index /*t*/) const { return {0, y_.regimes.count}; }

  // As CollapseFilter's. Memory doesn't grow with time unless `remember` is
  // set.
  template <class Visit>
  double filter(Span span, const Visit& visit) {
    if (span.size == 0) return 0;
    span_ = span;
    past_.clear();
    y_.begin(span.begin, next_);
    next_[0] = -std::log(static_cast<double>(n_));
    current_.clear();
    for (Index j = 0; j < n_; ++j) {
      current_.insert(current_.end(), next_.begin(), next_.end());
    }
    CompensatedSum loglik;
    for (Index t = span.begin; t < span.end(); ++t) {
      step.expand(current_, y_[t], range(t));
      const double term = step.weigh(step.by_parent(y_.regimes.count), next_);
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
    constexpr int kProposals = 2;
    if (past_.empty()) return;
    const Index count = y_.regimes.count;
    std::vector<LaterData> later(paths.n_cols, LaterData(y_.regimes.size));
    std::vector<Index> held(paths.n_cols);
    std::vector<bool> used(n_);
    resample(past_.back().cloud, held);
    for (Index i = held.size(); i > 1; --i)
      std::swap(held[i - 1], held[pick(i)]);
    for (Index t = span_.end(); t-- > span_.begin;) {
      const Moment& moment = past_[t - span_.begin];
      used.assign(n_, false);
      for (Index d = 0; d < paths.n_cols; ++d) {
        const auto cloud = [&](Index j) {
          return &moment.cloud[j * step.stride()];
        };
        double held_score = later[d].log_expectation(cloud(held[d]));
        for (int k = 0; k < kProposals && std::isfinite(held_score); ++k) {
          const Index other = pick(n_);
          const double other_score = later[d].log_expectation(cloud(other));
          const double gain = gap_beyond_rounding(other_score, held_score) +
                              (cloud(other)[0] - cloud(held[d])[0]);
          if (gain >= 0 || uniform_() < std::exp(gain)) {
            held[d] = other;
            held_score = other_score;
          }
        }
        used[held[d]] = true;
        const Index child = moment.origin[held[d]];
        paths.at(t, d) = static_cast<int>(child % count);
        held[d] = child / count;
        later[d].recede(y_.regimes.each[child % count], y_[t]);
      }
      distinct[t] =
          static_cast<int>(std::count(used.begin(), used.end(), true));
      poll_interrupt();
    }
  }

  CloudStep<0> step;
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

  // Systematic resampling.
  void resample(const Cloud& cloud, std::vector<Index>& chosen) const {
    draw_in_strata(
        n_, chosen.size(),
        [&](Index j) { return std::exp(cloud[j * step.stride()]); },
        [place = uniform_()] { return place; },
        [&](Index i, Index j) { chosen[i] = j; });
  }

  void move() {
    const Index count = y_.regimes.count;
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

  RegimeData y_;
  Index n_;
  Draw uniform_;
  Span span_;
  Cloud current_, next_;
  std::vector<Index> origin_;
  std::vector<Moment> past_;
};

}  // namespace latentts

#endif

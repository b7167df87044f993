// The Kalman smoother.
#ifndef LATENTTS_LGSSM_KALMAN_SMOOTHER_H
#define LATENTTS_LGSSM_KALMAN_SMOOTHER_H

#include <vector>

#include "lgssm/tracked_covariance.h"

namespace latentts {

// Keeps one spread for each stretch of equal steps, and rebuilds the backward
// kernel from it on the way back.
template <Index N, Index R>
class KalmanSmoother : public Sizes<N, R> {
 public:
  using Sizes<N, R>::n;
  using Sizes<N, R>::r;
  static constexpr bool kFixed = N != 0;
  static constexpr Index kTracked =
      3 * Sizes<N, R>::kStates + Sizes<N, R>::kSeries;

  KalmanSmoother(const System& system, Observations y)
      : Sizes<N, R>{system.states(), system.series()},
        filter(system, y),
        step(filter.step),
        cov(step),
        system_(system),
        y_(y) {}
  KalmanSmoother(const KalmanSmoother&) = delete;
  KalmanSmoother& operator=(const KalmanSmoother&) = delete;

  double forward(Span sequence) {
    sequence_ = sequence;
    starts_.clear();
    spreads_.clear();
    if (record_.size() < sequence.size * (n() + r())) {
      record_.resize(sequence.size * (n() + r()));
    }
    double* to = record_.data();
    start_memory_.clear();
    start_ends_.assign(1, 0);
    return filter.run_sequence(sequence, [&](Index t, const double* mean,
                                             const double* innovation,
                                             bool fresh) LATENTTS_KERNEL {
      if (fresh) keep_spread(t);
      repeat<kFixed>(0, n(), [&](Index i) LATENTTS_KERNEL { *to++ = mean[i]; });
      repeat<kFixed>(0, r(),
                     [&](Index i) LATENTTS_KERNEL { *to++ = innovation[i]; });
    });
  }

  const double* predicted(Index t) const {
    return &record_[(t - sequence_.begin) * (n() + r())];
  }
  const double* innovation(Index t) const { return predicted(t) + n(); }
  Index slice(Index t) const {
    return system_.first_slice(sequence_) + t - sequence_.begin;
  }

  // Whether a diffuse start was still active at time t.
  bool starting(Index t) const {
    return !system_.diffuse.is_empty() &&
           t - sequence_.begin < start_ends_.size();
  }

  // The start as it was before time t's observations.
  void recall_start(Index t, DiffuseStart& start) const {
    const Index k = t - sequence_.begin;
    if (!starting(t)) {
      start = filter.start;
    } else if (k == 0) {
      arma::vec unused(n());
      start.begin(system_, unused);
    } else {
      MemoryReader reader(&start_memory_[start_ends_[k - 1]],
                          start_ends_[k] - start_ends_[k - 1]);
      start.restore(reader, n());
    }
  }

  // From within `each_stretch`: a series' standardised innovation, or zero.
  double score(Index t, Index i) const {
    if (starting(t)) return filter.start.scores[i];
    return innovation(t)[i] * std::sqrt(step.precision[i]);
  }

  // From last to first, sets `step`, `filter.spread` and `filter.next` for each
  // stretch of equal steps, and calls `visit(stretch)`. A time with an active
  // start is a stretch of its own, and sets `filter.start` too.
  template <class Visit>
  void each_stretch(const Visit& visit) {
    Index end = sequence_.end();
    for (Index k = starts_.size(); k-- > 0; end = starts_[k]) {
      const Index t = starts_[k];
      bool observed[Sizes<N, R>::kSeries];
      for (Index i = 0; i < r(); ++i) observed[i] = !std::isnan(y_(t, i));
      filter.spread.unpack(&spreads_[k * filter.spread.packed_size()]);
      step.template compute<true>(system_, slice(t), filter.spread, observed);
      step.write_next(filter.next);
      if (starting(t)) {
        recall_start(t, filter.start);
        filter.start.advance(system_, slice(t), filter.spread,
                             arma::mat(innovation(t), r(), 1), true, step,
                             filter.next);
      }
      visit(Span{t, end - t});
      if (k % (kFixed ? 4096 : 16) == 15) poll_interrupt();
    }
  }

  // The tracked rows' mean at time t, given the next z.
  LATENTTS_INLINE void tracked_mean(Index t, const double* next_z,
                                    double* out) const {
    const Index m = cov.size();
    const double* e = innovation(t);
    const auto column = [&](Index p) LATENTTS_KERNEL {
      return &step.coefficients.at(step.z_row(), p);
    };
    repeat<kFixed>(
        0, m, [&](Index i) LATENTTS_KERNEL { out[i] = e[0] * column(0)[i]; });
    repeat<kFixed>(1, r(), [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(0, m, e[j], column(j), out);
    });
    repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(0, m, next_z[j], column(r() + j), out);
    });
    step.add_start_mean(out);
  }

  // After `forward`, gives `sink` each stretch (`prepare`), each time's
  // smoothed tracked rows (`mean`), and each span of equal `cov`
  // (`covariance`).
  template <class Sink>
  void backward(Sink& sink) {
    const StartLaw last = filter.next_law();
    double z[Sizes<N, R>::kStates];
    repeat<kFixed>(0, n(),
                   [&](Index i) LATENTTS_KERNEL { z[i] = last.mean[i]; });
    cov.reset(filter.next.variance, last.wide);
    each_stretch([&](Span stretch) {
      sink.prepare(stretch);
      for (Index end = stretch.end(); end > stretch.begin;) {
        const bool converged = cov.step_back();
        // The ends of a sequence stand alone, as their statistics differ.
        const Index earliest = std::max(stretch.begin, sequence_.begin + 1);
        const bool shared =
            converged && end < sequence_.end() && end > earliest;
        const Index begin = shared ? earliest : end - 1;
        sink.covariance(Span{begin, end - begin});
        for (; end > begin; --end) {
          double tracked[kTracked];
          tracked_mean(end - 1, z, tracked);
          repeat<kFixed>(0, n(),
                         [&](Index i) LATENTTS_KERNEL { z[i] = tracked[i]; });
          sink.mean(end - 1, tracked);
        }
      }
    });
  }

  KalmanFilter<N, R, false> filter;
  KalmanStep<N, R>& step;
  TrackedCovariance<N, R> cov;

 private:
  void keep_spread(Index t) {
    const Index size = filter.spread.packed_size();
    starts_.push_back(t);
    spreads_.resize(spreads_.size() + size);
    filter.spread.pack(&spreads_[spreads_.size() - size]);
    if (filter.start.active() && t + 1 < sequence_.end()) {
      filter.start.save(start_memory_);
      start_ends_.push_back(start_memory_.size());
    }
  }

  const System& system_;
  Observations y_;
  Span sequence_;
  // For each time: the predicted mean, then the innovations.
  std::vector<double> record_;
  std::vector<Index> starts_;
  std::vector<double> spreads_;
  // The start after each time that left it active, and where each such ends.
  std::vector<double> start_memory_;
  std::vector<Index> start_ends_;
};

}  // namespace latentts

#endif

// The Kalman smoother.
#ifndef LATENTTS_LGSSM_KALMAN_SMOOTHER_H
#define LATENTTS_LGSSM_KALMAN_SMOOTHER_H

#include <vector>

#include "lgssm/kalman_filter.h"

namespace latentts {

// The covariance of a step's tracked rows, given that of the next z.
template <Index N, Index R>
class TrackedCovariance {
 public:
  explicit TrackedCovariance(const KalmanStep<N, R>& step) : step_(step) {
    set_zero(value, size(), size());
    set_zero(later, step.n(), step.n());
    set_zero(carried, size(), step.n());
  }

  LATENTTS_INLINE Index size() const { return step_.rows() - step_.z_row(); }

  // Starts from a z about which later data say nothing.
  template <class Variances>
  void reset(const Variances& variances) {
    later.zeros();
    for (Index i = 0; i < step_.n(); ++i) later.at(i, i) = variances[i];
  }

  // Fills the lower triangle of `value`, from the sources' `variances`.
  void compute(const double* variances) {
    const Index n = step_.n();
    const Index m = size();
    const auto onward = [&](Index k) LATENTTS_KERNEL {
      return &step_.coefficients.at(step_.z_row(), step_.r() + k);
    };
    carried.zeros();
    value.zeros();
    repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      repeat<kFixed>(0, n, [&](Index l) LATENTTS_KERNEL {
        add_scaled<kFixed>(0, m, later.at(l, k), onward(l), &carried.at(0, k));
      });
    });
    repeat<kFixed>(0, m, [&](Index j) LATENTTS_KERNEL {
      double* column = &value.at(0, j);
      repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
        add_scaled<kFixed>(j, m, onward(k)[j], &carried.at(0, k), column);
      });
      for (Index s = 0; s < step_.sources(); ++s) {
        const double* source = &step_.remainder.at(step_.z_row(), s);
        add_scaled<kFixed>(j, m, source[j] * variances[s], source, column);
      }
    });
  }

  // Moves back a time. Returns whether the covariance of z has converged.
  bool recede() {
    bool converged = true;
    for (Index j = 0; j < step_.n(); ++j) {
      for (Index i = j; i < step_.n(); ++i) {
        const double move = (value.at(i, j) - later.at(i, j)) / kSteady;
        converged = converged &&
                    (move == 0 ||
                     (move / value.at(i, i)) * (move / value.at(j, j)) <= 1);
        later.at(i, j) = later.at(j, i) = value.at(i, j);
      }
    }
    return converged;
  }

  Matrix<3 * N + R, 3 * N + R> value;
  Matrix<N, N> later;
  // The covariance of the tracked rows with the next z.
  Matrix<3 * N + R, N> carried;

 private:
  static constexpr bool kFixed = N != 0;
  const KalmanStep<N, R>& step_;
};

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

  // From last to first, sets `step` and `filter.spread` for each stretch of
  // equal steps, and calls `visit(stretch)`.
  template <class Visit>
  void each_stretch(const Visit& visit) {
    Index end = sequence_.end();
    for (Index k = starts_.size(); k-- > 0; end = starts_[k]) {
      const Index t = starts_[k];
      bool observed[Sizes<N, R>::kSeries];
      for (Index i = 0; i < r(); ++i) observed[i] = !std::isnan(y_(t, i));
      filter.spread.unpack(&spreads_[k * filter.spread.packed_size()]);
      step.template compute<true>(system_, slice(t), filter.spread, observed);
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
  }

  // After `forward`, gives `sink` each stretch (`prepare`), each time's
  // smoothed tracked rows (`mean`), and each span of equal `cov`
  // (`covariance`).
  template <class Sink>
  void backward(Sink& sink) {
    double z[Sizes<N, R>::kStates] = {};
    cov.reset(filter.next.variance);
    each_stretch([&](Span stretch) {
      sink.prepare(stretch);
      for (Index end = stretch.end(); end > stretch.begin;) {
        cov.compute(step.source_variance.memptr());
        const bool converged = cov.recede();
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
  }

  const System& system_;
  Observations y_;
  Span sequence_;
  // For each time: the predicted mean, then the innovations.
  std::vector<double> record_;
  std::vector<Index> starts_;
  std::vector<double> spreads_;
};

}  // namespace latentts

#endif

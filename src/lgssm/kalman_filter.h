// The Kalman filter.
#ifndef LATENTTS_LGSSM_KALMAN_FILTER_H
#define LATENTTS_LGSSM_KALMAN_FILTER_H

#include "core/parallel.h"
#include "lgssm/diffuse_start.h"

namespace latentts {

// Covariances that move by less than this, relatively, have converged.
constexpr double kSteady = 1e-14;

// With `Track`, each step also gives the backward kernel.
template <Index N, Index R, bool Track>
class KalmanFilter : public Sizes<N, R> {
 public:
  using Sizes<N, R>::n;
  using Sizes<N, R>::r;
  using Sizes<N, R>::kStates;
  using Sizes<N, R>::kSeries;
  static constexpr bool kFixed = N != 0;

  KalmanFilter(const System& system, Observations y)
      : Sizes<N, R>{system.states(), system.series()},
        step(n(), r()),
        spread(n()),
        next(n()),
        mean(n()),
        least_variance(r(), arma::fill::value(kInfinity)),
        system_(system),
        y_(y) {}

  void begin_sequence() {
    const Covariance& initial = system_.initial_cov;
    std::copy_n(system_.initial_mean.at(0), n(), mean.begin());
    std::copy_n(initial.lower_at(0), n() * n(), next.lower.begin());
    std::copy_n(initial.pivots_at(0), n(), next.variance.begin());
    if (has_start_) {
      start.begin(system_, next.variance);
      // A diffuse state's mean says nothing, and a far one would cost digits.
      for (const Index i : system_.diffuse) mean[i] = 0;
    }
    system_changed();
  }

  void system_changed() { steady_ = false; }

  // What a diffuse start adds to the log-likelihood of the `run`s since the
  // last call.
  double settle() {
    return has_start_ ? -start.settle(system_.conditional) / 2 : 0;
  }

  StartLaw next_law() const { return start.law(next.lower); }

  // From within a visit: a series' standardised innovation, or zero if it has
  // none.
  double score(Index i, const double* innovation) const {
    if (starting_) return start.scores[i];
    return step.precision[i] > 0 ? innovation[i] * std::sqrt(step.precision[i])
                                 : 0;
  }

  // Filters on through `span`, whose first row has `slice`. For each row it
  // calls `visit(row, predicted mean, innovations, fresh)`, where `fresh` says
  // that `step` was recomputed. Returns the log-likelihood; when that is -Inf,
  // `failed_row` is the first impossible row.
  template <class Visit>
  LATENTTS_INLINE double run(Span span, Index slice, const Visit& visit) {
    double a[kStates], later[kStates], e[kSeries];
    repeat<kFixed>(0, n(), [&](Index i) LATENTTS_KERNEL { a[i] = mean[i]; });
    const double* f = system_.transition.at(slice);
    const double* g = system_.observation.at(slice);
    const bool has_inputs = y_.state_inputs.columns + y_.obs_inputs.columns > 0;
    double twice_loss = 0;
    const auto accept = [&](Index t, double loss, bool fresh) LATENTTS_KERNEL {
      twice_loss += loss;
      visit(t, a, e, fresh);
      repeat<kFixed>(0, n(), [&](Index i) LATENTTS_KERNEL { a[i] = later[i]; });
    };
    for (Index t = span.begin; t < span.end(); ++t, ++slice) {
      // Most rows need no test but that of their loss, which a gap makes NaN.
      if (kFixed && !Track && !has_inputs && routine()) {
        for (; t + 1 < span.end(); ++t, ++slice) {
          repeat<kFixed>(0, r(),
                         [&](Index i) LATENTTS_KERNEL { e[i] = y_(t, i); });
          predict(f, g, a, e, later);
          const double loss = correct(e, later);
          if (!(loss < kInfinity)) break;
          accept(t, loss, false);
        }
      }
      bool fresh = !steady_;
      repeat<kFixed>(0, r(), [&](Index i) LATENTTS_KERNEL {
        const bool seen = !std::isnan(y_(t, i));
        fresh |= seen != observed_[i];
        e[i] = seen ? y_(t, i) : 0;
      });
      if (fresh) {
        refresh(t, slice);
        f = system_.transition.at(slice);
        g = system_.observation.at(slice);
      }
      predict(f, g, a, e, later);
      if (has_inputs) {
        // Through a copy, so that the plain loop's arrays stay in registers.
        double push[kStates + kSeries];
        std::fill_n(push, n() + r(), 0.0);
        add_inputs(system_.state_effect, y_.state_inputs, t, 1, n(), push);
        add_inputs(system_.obs_effect, y_.obs_inputs, t, -1, r(), push + n());
        add_scaled<kFixed>(0, n(), 1, push, later);
        add_scaled<kFixed>(0, r(), 1, push + n(), e);
      }
      double loss = correct(e, later);
      if (starting_) {
        double copy[kSeries];
        repeat<kFixed>(0, r(),
                       [&](Index i) LATENTTS_KERNEL { copy[i] = e[i]; });
        loss = advance_start(slice, copy);
        add_scaled<kFixed>(0, n(), 1, start.shift.memptr(), later);
      }
      if (!(loss < kInfinity) || (any_certain_ && contradicts(t, g, a, e))) {
        failed_row = t;
        return -kInfinity;
      }
      accept(t, loss, fresh);
    }
    repeat<kFixed>(0, n(), [&](Index i) LATENTTS_KERNEL { mean[i] = a[i]; });
    return -twice_loss / 2;
  }

  // Filters a whole sequence from its start.
  template <class Visit>
  double run_sequence(Span sequence, const Visit& visit) {
    const Index block = kFixed ? 2048 : 1 + 2048 / (n() * n());
    begin_sequence();
    CompensatedSum loglik;
    for (Index done = 0; done < sequence.size; done += block) {
      const Span span{sequence.begin + done,
                      std::min(block, sequence.size - done)};
      const auto run_block = [&](auto /*width*/) LATENTTS_KERNEL {
        return this->run(span, system_.first_slice(sequence) + done, visit);
      };
      // A bare filter waits on its own products, which AVX2 machines fuse.
      if constexpr (kFixed && !Track) {
        loglik.add(with_lanes<kNarrowLanes>(run_block));
      } else {
        loglik.add(run_block(0));
      }
      if (loglik.value() == -kInfinity) return -kInfinity;
      pacer.count(span.size);
    }
    loglik.add(settle());
    return loglik.value();
  }

  KalmanStep<N, R> step;
  Pacer pacer;
  // Of the state at the last row visited, and at the row after it.
  Spread<N> spread, next;
  // While it is active, the mean and spreads are those given the start.
  DiffuseStart start;
  // The predicted mean at the row after the last `run`.
  arma::vec mean;
  // The least innovation variance of each series so far.
  arma::vec least_variance;
  Index failed_row = 0;

 private:
  // Whether the last step serves any complete row.
  LATENTTS_INLINE bool routine() const {
    return steady_ && !any_certain_ &&
           std::find(observed_, observed_ + r(), false) == observed_ + r();
  }

  // From the mean `a`: takes its prediction off `e`, and moves it to `later`.
  LATENTTS_INLINE void predict(const double* f, const double* g,
                               const double* a, double* e,
                               double* later) const {
    repeat<kFixed>(0, n(),
                   [&](Index i) LATENTTS_KERNEL { later[i] = f[i] * a[0]; });
    repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(0, r(), -a[j], g + j * r(), e);
      if (j > 0) add_scaled<kFixed>(0, n(), a[j], f + j * n(), later);
    });
  }

  // Turns `e` into innovations and adds their gains to `later`. Returns twice
  // the negative log density. A missing entry's innovation is garbage, with no
  // gain or precision.
  LATENTTS_INLINE double correct(double* e, double* later) const {
    double loss = constant_;
    repeat<kFixed>(0, r(), [&](Index j) LATENTTS_KERNEL {
      const double* column = &step.coefficients.at(0, j);
      add_scaled<kFixed>(j + 1, r(), -e[j], column, e);
      add_scaled<kFixed>(0, n(), e[j], column + r(), later);
      loss += e[j] * step.precision[j] * e[j];
    });
    return loss;
  }

  void refresh(Index t, Index slice) {
    for (Index i = 0; i < r(); ++i) observed_[i] = !std::isnan(y_(t, i));
    repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
      spread.variance[j] = next.variance[j];
      repeat<kFixed>(j + 1, n(), [&](Index i) LATENTTS_KERNEL {
        spread.lower.at(i, j) = next.lower.at(i, j);
      });
    });
    step.template compute<Track>(system_, slice, spread, observed_);
    step.write_next(next);
    starting_ = start.active();
    steady_ = !system_.varies && !starting_ && converged();
    set_constant();
  }

  // Returns twice the negative log density.
  __attribute__((noinline)) double advance_start(Index slice,
                                                 const double* innovation) {
    const double loss =
        start.advance(system_, slice, spread, arma::mat(innovation, r(), 1),
                      Track, step, next);
    for (Index i = 0; i < r(); ++i) {
      if (step.variance[i] == 0 || start.spent[i] != 0) continue;
      least_variance[i] = std::min(least_variance[i], step.variance[i]);
    }
    return constant_ + loss;
  }

  LATENTTS_INLINE bool converged() const {
    for (Index i = 0; i < n(); ++i) {
      const double variance = spread.variance[i];
      if (!(std::abs(next.variance[i] - variance) <= kSteady * variance)) {
        return false;
      }
      for (Index j = 0; j < i; ++j) {
        const double entry = spread.lower.at(i, j);
        const double move = (next.lower.at(i, j) - entry) / kSteady;
        if ((move * move - entry * entry) * spread.variance[j] > variance) {
          return false;
        }
      }
    }
    return true;
  }

  LATENTTS_INLINE void set_constant() {
    constant_ = 0;
    any_certain_ = false;
    double product = 1;
    for (Index i = 0; i < r(); ++i) {
      if (!observed_[i]) continue;
      const double size = step.variance[i];
      if (size == 0) {
        any_certain_ = true;
        // Noise that others determine is a collapse; no noise at all is not.
        if (system_.obs_cov.at(0)[i * (r() + 1)] > 0) least_variance[i] = 0;
        continue;
      }
      constant_ += kLogTwoPi;
      if (!starting_) least_variance[i] = std::min(least_variance[i], size);
      if (!std::isnormal(product * size)) {
        constant_ += std::log(product);
        product = 1;
      }
      product *= size;
    }
    constant_ += std::log(product);
  }

  // Whether an observation that has no variance left misses its prediction.
  LATENTTS_INLINE bool contradicts(Index t, const double* g, const double* a,
                                   const double* e) const {
    bool missed = false;
    repeat<kFixed>(0, r(), [&](Index i) LATENTTS_KERNEL {
      if (!observed_[i] || step.variance[i] > 0) return;
      double size = std::abs(y_(t, i));
      repeat<kFixed>(0, n(), [&](Index j) LATENTTS_KERNEL {
        size += std::abs(g[j * r() + i] * a[j]);
      });
      repeat<kFixed>(0, i, [&](Index j) LATENTTS_KERNEL {
        size += std::abs(step.coefficients.at(i, j) * e[j]);
      });
      missed = missed || std::abs(e[i]) > 1e-11 * size;
    });
    return missed;
  }

  const System& system_;
  Observations y_;
  bool observed_[kSeries] = {};
  bool has_start_ = !system_.diffuse.is_empty();
  // Whether the start was active at the last row visited.
  bool starting_ = false;
  bool steady_ = false;
  bool any_certain_ = false;
  // Twice the negative log density of a row whose innovations are zero.
  double constant_ = 0;
};

}  // namespace latentts

#endif

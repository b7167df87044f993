// The mode of the signal given the counts, by Newton's steps on the smoother.
#ifndef LATENTTS_COUNTS_SIGNAL_MODE_H
#define LATENTTS_COUNTS_SIGNAL_MODE_H

#include "counts/working_series.h"
#include "sparse/watched_states.h"

namespace latentts {

// Smoothing the stand-ins of one signal gives Newton's next. The smoother's
// slopes u are those of minus the log prior, so a step's gain needs no matrix.
class SignalMode : public SmootherVisitor {
 public:
  SignalMode(SparseSystem& system, WorkingSeries& working)
      : signal(working.rows(), arma::fill::zeros),
        variance(signal),
        working_(working),
        smoother_(system, working.y()),
        watched_(smoother_, system.parts[kLoading]),
        slopes_(signal),
        next_(signal),
        next_slopes_(signal) {}
  SignalMode(const SignalMode&) = delete;
  SignalMode& operator=(const SignalMode&) = delete;

  // Leaves the stand-ins at the mode, and says whether there is one. If `warm`,
  // it first tries from the last mode.
  bool find(Span sequence, bool warm) {
    runaway = 0;
    if (warm && climb(sequence, true)) return true;
    each(sequence, [&](Index t) {
      working_.set(t, working_.at(t).rough(working_.count(t)));
    });
    return climb(sequence, false);
  }

  // The same with stand-ins that give about the signal's mean.
  bool centre(Span sequence) {
    if (!find(sequence, false)) return false;
    smooth(sequence);
    skew(sequence);
    return true;
  }
  void skew(Span sequence) {
    each(sequence, [&](Index t) { working_.values[t] += skew(t); });
  }
  double smoothed(Index t) const { return next_[t]; }

  // Laplace's log-likelihood, less that of the stand-ins.
  double correction(Span sequence) {
    CompensatedSum sum;
    each(sequence, [&](Index t) {
      const double own = working_.variance(t);
      sum.add(working_.at(t).log_mass(working_.count(t), signal[t]) +
              (kLogTwoPi + std::log(own) +
               std::pow(working_.values[t] - signal[t], 2) / own) /
                  2);
    });
    return sum.value();
  }

  // Smooths the stand-ins as they are, and returns their log-likelihood.
  double smooth(Span sequence) {
    watched_.clear();
    const double loglik = smoother_.forward(sequence, *this);
    if (std::isfinite(loglik)) smoother_.backward(*this);
    return loglik;
  }

  // The change in a stand-in that takes the smoothed signal from the mode to
  // about the mean. It is also how the mode's shift bears on the likelihood.
  double skew(Index t) const {
    const double tilt =
        working_.at(t).slopes(working_.count(t), signal[t]).tilt;
    return -variance[t] * tilt / 2;
  }

  // These three make it the smoother's visitor.
  void filtered(Index /*t*/) {
    watched_.follow(smoother_.system.parts[kLoading]);
    watched_.keep();
  }
  void moved(Index t) {
    watched_.follow(smoother_.system.parts[kLoading]);
    watched_.recall();
    next_[t] = watched_.means[0][0] + smoother_.system.total(kObsShift, 0);
    variance[t] = std::max(watched_.covariance(0, 0), 0.0);
  }
  void read(Index t, const Reading& reading) {
    next_slopes_[t] = reading.slope[0];
  }

  // At the observed rows. The variances are those of the last smoothing.
  arma::vec signal, variance;
  // A row, from one, whose signal has no finite mode; or zero.
  Index runaway = 0;

 private:
  template <class Visit>
  void each(Span sequence, const Visit& visit) const {
    working_.each_observed(sequence, visit);
  }

  void linearise(Span sequence) {
    each(sequence, [&](Index t) {
      working_.set(t, working_.at(t).working(working_.count(t), signal[t]));
    });
  }

  bool climb(Span sequence, bool warm) {
    constexpr int kMostSteps = 200;
    // The next step would be about the square of this.
    constexpr double kSettled = 1e-6;
    if (warm) linearise(sequence);
    for (int step = 0; step < kMostSteps; ++step) {
      if (!std::isfinite(smooth(sequence))) return false;
      Index farthest = sequence.begin;
      double longest = 0, promise = 0;
      each(sequence, [&](Index t) {
        const double move = std::abs(next_[t] - signal[t]);
        promise += move * move / working_.variance(t);
        if (move <= longest) return;
        longest = move;
        farthest = t;
      });
      if (!std::isfinite(longest) || (warm && step == 0 && longest > 3))
        return false;
      // The first signal is none that the model can give, so has no prior.
      const bool whole = step == 0 || longest < 0.01;
      if (!whole && promise < 1e-11) {
        runaway = farthest + 1;
        return false;
      }
      const double length = whole ? 1 : step_length(sequence);
      each(sequence, [&](Index t) {
        signal[t] += length * (next_[t] - signal[t]);
        slopes_[t] += length * (next_slopes_[t] - slopes_[t]);
        if (whole) {
          signal[t] = next_[t];
          slopes_[t] = next_slopes_[t];
        }
      });
      linearise(sequence);
      if (longest < kSettled && (step > 0 || warm)) return true;
    }
    return false;
  }

  // Halves a step until it gains. From far above, a log mean falls by only one
  // at a step, so one that gains much is doubled while that gains more.
  double step_length(Span sequence) const {
    const auto gain = [&](double length) {
      double sum = 0;
      each(sequence, [&](Index t) {
        const double move = length * (next_[t] - signal[t]);
        const double pull =
            slopes_[t] + length / 2 * (next_slopes_[t] - slopes_[t]);
        sum += working_.at(t).gain(working_.count(t), signal[t],
                                   signal[t] + move) -
               move * pull;
      });
      return sum;
    };
    double length = 1, best = gain(1);
    if (!(best > 0)) {
      while (length > 1e-30 && !(gain(length) > 0)) length /= 2;
      return length;
    }
    for (double more = 0;
         length < 16 && (more = gain(2 * length)) > best + 1;) {
      best = more;
      length *= 2;
    }
    return length;
  }

  WorkingSeries& working_;
  DisturbanceSmoother smoother_;
  WatchedStates watched_;
  arma::vec slopes_, next_, next_slopes_;
};

}  // namespace latentts

#endif

// What one smoothing pass tells of a few components and of their noises.
#ifndef LATENTTS_SPARSE_SPARSE_COMPONENTS_H
#define LATENTTS_SPARSE_SPARSE_COMPONENTS_H

#include "sparse/watched_states.h"

namespace latentts {

// Each has a row for each time. The caller fills them with NA first.
struct ComponentResults {
  // Of each combination of the states.
  Block mean, variance;
  // Of each series' signal, which leaves out its noise.
  Block signal_mean, signal_variance;
  // Standardised: each series given all other values, and each shock to the
  // state as it comes into a time.
  Block deletions, shocks;
};

class SmoothedComponents : public SmootherVisitor {
 public:
  // `shocks` has a row for each direction in which noise moves the state.
  SmoothedComponents(DisturbanceSmoother& smoother, SparseRows combinations,
                     SparseRows shocks, ComponentResults out)
      : smoother_(smoother),
        watched_(smoother, std::move(combinations)),
        signals_(smoother, smoother.system.parts[kLoading]),
        shocks_(std::move(shocks)),
        out_(out) {}

  double run(Span sequence) {
    const double loglik = smoother_.forward(sequence, *this);
    if (!std::isfinite(loglik) || spread_) return -kInfinity;
    smoother_.backward(*this);
    return loglik;
  }

  void filtered(Index /*t*/) {
    watched_.keep();
    if (!wants_signals()) return;
    signals_.follow(smoother_.system.parts[kLoading]);
    signals_.keep();
    spread_ = spread_ || smoother_.filter.too_spread();
  }

  void moved(Index t) {
    write(watched_, t, out_.mean, out_.variance);
    if (!wants_signals()) return;
    signals_.follow(smoother_.system.parts[kLoading]);
    write(signals_, t, out_.signal_mean, out_.signal_variance);
    for (Index i = 0; i < out_.signal_mean.columns; ++i) {
      out_.signal_mean(t, i) += smoother_.system.total(kObsShift, i);
    }
  }

  void read(Index t, const Reading& reading) {
    standardise(reading.slope[0], smoother_.information(reading),
                1 / reading.variance, out_.deletions(t, reading.series));
  }

  void reached(Index t) {
    const Index width = smoother_.width();
    row_.reset(1, width);
    double* row = row_[0];
    for (Index k = 0; k < out_.shocks.columns; ++k) {
      multiply(shocks_, k, 1, smoother_.slope, row);
      double curvature = 0, size = 0;
      for (Index a = 0; a < shocks_.size(k); ++a) {
        const Term& term = shocks_.begin(k)[a];
        curvature += term.value * shocks_.dot(k, smoother_.curvature[term.at]);
        size += term.value * term.value * smoother_.curvature[term.at][term.at];
      }
      standardise(row[0], curvature - dot(row + 1, row + 1, width - 1), size,
                  out_.shocks(t, k));
    }
  }

 private:
  bool wants_signals() const { return out_.signal_mean.columns > 0; }

  static void write(WatchedStates& states, Index t, Block mean,
                    Block variance) {
    states.recall();
    for (Index k = 0; k < mean.columns; ++k) {
      mean(t, k) = states.means[k][0];
      variance(t, k) = std::max(states.covariance(k, k), 0.0);
      if (states.vague(k)) variance(t, k) = kInfinity;
    }
  }

  // Where the start takes up all the information, only rounding is left.
  static void standardise(double slope, double information, double size,
                          double& out) {
    if (information > 1e-9 * size && size > 0) {
      out = slope / std::sqrt(information);
    }
  }

  DisturbanceSmoother& smoother_;
  WatchedStates watched_, signals_;
  SparseRows shocks_;
  ComponentResults out_;
  Rows row_;
  bool spread_ = false;
};

}  // namespace latentts

#endif

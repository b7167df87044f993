// What the regime filters ask of an observation model with a continuous state.
#ifndef LATENTTS_REGIME_BRANCH_H
#define LATENTTS_REGIME_BRANCH_H

#include <memory>

#include "regime/later_data.h"

namespace latentts {

// How a step takes a row: as it is; as missing; or as missing, with its values
// kept in the state of a branch from `with_memory()`.
enum class Sight { kSeen, kBlind, kRemembered };

// One Gaussian of a time's mixture. The state is as the filter holds it.
struct Component {
  Index time = 0;
  Index regime = 0;
  double log_weight = 0;
  // Set only for a smoothed step, as in `SmoothedStep`.
  Index origin = kMaxStates;
  const double* mean = nullptr;
  const double* cov = nullptr;
  // Null, or for each entry of the state whether it is still diffuse.
  const char* diffuse = nullptr;
  // These are set only for a prediction. The first two have an entry for each
  // series, and the last is the flat Gaussian that the step began from.
  const double* forecast = nullptr;
  const double* variance = nullptr;
  const double* parent = nullptr;
};

// A step, as the adjoint of the filter meets it. Each pointer is to a flat
// Gaussian or its gradient, and `slope[0]` is the step's smoothed probability.
struct SmoothedStep {
  Index time, regime;
  // The regime before, or the number of regimes if that doesn't matter.
  Index origin;
  // The parent's place in its cloud, and that of the child's group in the next.
  Index parent_number, group;
  const double *parent, *slope, *child, *child_slope;
};

// The data as a branch sees them: a column for each series and each regressor.
struct RegimeData {
  const double* values = nullptr;
  Index rows = 0, series = 1;
  Block regressors;

  double operator()(Index t, Index j) const { return values[j * rows + t]; }

  // Whether the `lags` rows before t, all in its sequence, are wholly observed.
  bool lags_known(Index t, Index lags) const {
    for (Index j = 0; j < series; ++j) {
      const double* end = values + j * rows + t;
      if (std::any_of(end - lags, end, [](double y) { return std::isnan(y); }))
        return false;
    }
    return true;
  }

  // What follows the first `lags` such rows of a sequence.
  Span after_lags(Span sequence, Index lags) const {
    Index t = sequence.begin + lags;
    while (t < sequence.end() && !lags_known(t, lags)) ++t;
    t = std::min(t, sequence.end());
    return {t, sequence.end() - t};
  }
};

// One Kalman step under one regime, and its adjoint, bound to data. A weighted
// Gaussian is stored flat: its log weight, mean and covariance. So is the
// gradient of the log-likelihood in those three.
class Branch {
 public:
  // A final subclass may fix the size of the state, for unrolled loops.
  static constexpr Index kFixed = 0;
  virtual ~Branch() = default;

  Index count() const { return count_; }
  Index size() const { return size_; }
  const RegimeData& data() const { return data_; }

  // The span of a sequence that the filter covers.
  virtual Span modelled(Span sequence) const = 0;
  // Starts such a span, and writes its first mean and covariance.
  virtual void begin(Span span, double* gaussian) = 0;
  // Whether the data before t give the state, whatever the regimes were.
  virtual bool known_at(Index t) const = 0;
  // Whether part of the state is diffuse before the step at t.
  virtual bool diffuse_before(Index /*t*/) const { return false; }

  // Readies the steps at a row, and sets `log_constant`.
  virtual void load(Index t, Sight sight) = 0;
  // Takes `parent` through that row. The row's density is then
  // `height() * exp(exponent + log_constant)`.
  virtual void observe(Index regime, const double* parent) = 0;

  // These follow `observe`.
  virtual double height() const = 0;
  virtual void predict(double* child) const = 0;
  virtual void describe(Component& out) const = 0;
  // Takes the gradient in the child back to the parent, whose share it writes,
  // and adds to the gradient in the parameters.
  virtual void adjoint(const double* parent, const double* child_slope,
                       double* parent_slope) = 0;
  // Makes `describe` give the state's smoothed moments.
  virtual void smooth(const SmoothedStep& step) = 0;
  // Writes the parent's as a flat Gaussian, from the child's, if the branch has
  // a use for that.
  virtual bool smooth_parent(const double* /*parent*/,
                             const Component& /*child*/,
                             double* /*out*/) const {
    return false;
  }

  // What a fit sums: for each step, once a time is done, and for the gradient
  // in a span's first Gaussian.
  virtual void tally(const SmoothedStep& step) = 0;
  virtual void end_time() {}
  virtual void end_span(const double* first_slope) = 0;

  // After `load`: takes the row into a likelihood of later data.
  virtual void recede(Index regime, LaterData& later) const = 0;

  // A copy whose state ends with room for one row of the data.
  virtual std::unique_ptr<Branch> with_memory() const = 0;

  // After `load`: moves `state` through a row with `shocks()` standard normals.
  // It writes the row, and the state that users see at it.
  virtual Index shocks() const = 0;
  virtual void draw(Index regime, bool first, const double* noise,
                    arma::vec& state, double* y, double* shown) const = 0;

  // Users see entry `place(j)` of the state as the jth, plus `state_centre()`.
  // The filter's data are the user's less `centre()`.
  virtual Index place(Index j) const { return j; }
  virtual double state_centre() const { return 0; }
  virtual double centre() const { return 0; }

  double exponent = 0, log_constant = 0;

 protected:
  Branch(RegimeData data, Index count, Index size)
      : data_(data), count_(count), size_(size) {}

  RegimeData data_;
  Index count_, size_;
};

// Loops over a state of `n` entries, which are unrolled if `Fixed` gives it.
template <Index Fixed>
struct StateLoops {
  Index n;

  LATENTTS_INLINE Index size() const { return Fixed != 0 ? Fixed : n; }
  LATENTTS_INLINE Index stride() const { return 1 + size() * (1 + size()); }

  template <class Body>
  LATENTTS_INLINE void each(const Body& body) const {
    repeat<Fixed != 0>(0, size(), body);
  }
  template <class Body>
  LATENTTS_INLINE void each_pair(const Body& body) const {
    each([&](Index j) LATENTTS_KERNEL {
      each([&](Index i) LATENTTS_KERNEL { body(i, j, j * size() + i); });
    });
  }
  LATENTTS_INLINE double dot(const double* x, const double* y) const {
    double sum = x[0] * y[0];
    repeat<Fixed != 0>(1, size(),
                       [&](Index i) LATENTTS_KERNEL { sum += x[i] * y[i]; });
    return sum;
  }
  LATENTTS_INLINE void multiply(const double* symmetric, const double* x,
                                double* out) const {
    each([&](Index i)
             LATENTTS_KERNEL { out[i] = dot(symmetric + i * size(), x); });
  }

  // A Gaussian's smoothed moments, from its gradient. A likelihood's slopes in
  // a prior's moments are its posterior moments, so the adjoint of the filter
  // is the disturbance smoother, and inverts nothing. `work` is a Gaussian's.
  LATENTTS_INLINE void smooth(const double* gaussian, const double* slope,
                              double* mean, double* cov, double* work) const {
    const double* p = gaussian + 1 + size();
    double* shift = work;
    double* half = work + size();
    multiply(p, slope + 1, shift);
    each([&](Index j) LATENTTS_KERNEL {
      shift[j] /= slope[0];
      mean[j] = gaussian[1 + j] + shift[j];
      multiply(slope + 1 + size(), p + j * size(), half + j * size());
    });
    each_pair([&](Index i, Index j, Index at) LATENTTS_KERNEL {
      cov[at] = p[at] - shift[i] * shift[j] +
                2 * dot(p + i * size(), half + j * size()) / slope[0];
    });
  }
};

}  // namespace latentts

#endif

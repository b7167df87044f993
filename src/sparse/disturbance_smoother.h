// The backward recursion for r and N, the slope and curvature of the later
// data's log-likelihood in the state (Durbin and Koopman, section 4.5).
#ifndef LATENTTS_SPARSE_DISTURBANCE_SMOOTHER_H
#define LATENTTS_SPARSE_DISTURBANCE_SMOOTHER_H

#include "sparse/sparse_filter.h"

namespace latentts {

// The same for one observation, whose `slope` is a row like those of r.
struct Reading {
  Index series;
  const double* slope;
  double curvature;
  // The filter's gain and variance, and N times that gain.
  const double* gain;
  double variance;
  const double* pull;
};

// What a backward pass may report. At `moved`, r and N are those of the state
// at t + 1; at `reached`, those of the state at t before its observations.
struct SmootherVisitor {
  void filtered(Index /*t*/) {}
  void moved(Index /*t*/) {}
  void read(Index /*t*/, const Reading& /*reading*/) {}
  void reached(Index /*t*/) {}
};

// It keeps a gain for each observation, and no covariance. While the start is
// unknown, each quantity is a row of its posterior mean and its loadings on
// independent standard normals, so that an expected product is a dot product.
class DisturbanceSmoother {
 public:
  DisturbanceSmoother(SparseSystem& sparse, Block y)
      : filter(sparse, y), system(sparse) {}

  struct Record {
    Index time, series;
    double variance;
    // Where its innovation lies in `innovations`.
    Index at;
  };

  Index n() const { return system.states(); }

  template <class Visitor>
  double forward(Span sequence, Visitor& visitor) {
    struct Recorder : FilterVisitor {
      void observed(Index t, const Update& update) { self.keep(t, update); }
      void filtered(Index t) { visitor.filtered(t); }
      void folded(Index t, const Rows& states) {
        self.fold_time = t;
        self.folded_states = states;
      }
      DisturbanceSmoother& self;
      Visitor& visitor;
    };
    sequence_ = sequence;
    records.clear();
    innovations.clear();
    gains.reset(0, n());
    fold_time = sequence.end();
    Recorder recorder{{}, *this, visitor};
    return filter.run(sequence, recorder);
  }

  template <class Visitor>
  void backward(Visitor& visitor) {
    [[maybe_unused]] const FlushSubnormals flush;
    const Index width = filter.mean.width();
    shape_slope(width);
    posterior = filter.starting() ? filter.start.whitener() : Rows::identity(1);
    curvature.reset(n(), n());
    curvature_work_.reset(n(), n());
    vectors_.reset(2, n());
    Index next = records.size();
    for (Index t = sequence_.end(); t-- > sequence_.begin;) {
      system.move_to(t);
      visitor.moved(t);
      move_rows(system.transition_back, slope, slope_work_);
      move_covariance(system.transition_back, t % 16 == 0, curvature,
                      curvature_work_);
      for (; next > 0 && records[next - 1].time == t; --next) {
        read(next - 1, visitor);
      }
      visitor.reached(t);
      if (t == fold_time) unfold();
      pacer_.count();
    }
  }

  Index width() const { return slope.width(); }

  // Each of these is minus the second derivative of the log-likelihood, in a
  // shift of two states or of one observation, with the start integrated out.
  double information(Index i, Index j) const {
    return curvature[i][j] - dot(slope[i] + 1, slope[j] + 1, width() - 1);
  }
  double information(const Reading& reading) const {
    return reading.curvature -
           dot(reading.slope + 1, reading.slope + 1, width() - 1);
  }

  SparseFilter filter;
  SparseSystem& system;
  std::vector<Record> records;
  Rows gains;
  std::vector<double> innovations;
  // The time before which the start was folded, or the sequence's end.
  Index fold_time = 0;
  Rows folded_states;
  // r and N.
  Rows slope, curvature;
  // Turns a row of the filter's, from the time at hand, into a row of these.
  Rows posterior;

 private:
  void keep(Index t, const Update& update) {
    records.push_back({t, update.series, update.variance, innovations.size()});
    innovations.insert(innovations.end(), update.innovation,
                       update.innovation + filter.mean.width());
    std::copy_n(update.gain, n(), gains.grow());
  }

  void shape_slope(Index width) {
    slope.reset(n(), width);
    slope_work_.reset(n(), width);
    row_.reset(1, width);
  }

  template <class Visitor>
  void read(Index k, Visitor& visitor) {
    const Record& record = records[k];
    const double* gain = gains[k];
    const double precision = 1 / record.variance;
    double* own = row_[0];
    std::fill_n(own, width(), 0.0);
    add_product(precision, &innovations[record.at], posterior, own);
    add_product(-1, gain, slope, own);
    double* pull = vectors_[0];
    multiply(gain, curvature, pull);
    const double bend = precision + dot(gain, pull, n());
    visitor.read(record.time, Reading{record.series, own, bend, gain,
                                      record.variance, pull});
    // N gains -(z h' + h z'), where z is the loading and h is this.
    const SparseRows& loading = system.parts[kLoading];
    const Term* terms = loading.begin(record.series);
    const Index count = loading.size(record.series);
    double* dense = vectors_[1];
    std::fill_n(dense, n(), 0.0);
    for (Index a = 0; a < count; ++a) dense[terms[a].at] += terms[a].value;
    add_scaled<false>(0, n(), -bend / 2, dense, pull);
    for (Index a = 0; a < count; ++a) {
      add_scaled<false>(0, width(), terms[a].value, own, slope[terms[a].at]);
      add_scaled<false>(0, n(), -terms[a].value, pull, curvature[terms[a].at]);
    }
    add_outer(-1, pull, dense, curvature);
  }

  // Recovers what the recursion would hold had the start never been folded.
  // With A its effect on the state, its posterior has the mean A'r and the
  // covariance C C' = I - A'N A, and r has the loadings -N A C'^-1.
  void unfold() {
    const Rows effects = transposed(folded_states);
    const Rows pulled = product(curvature, folded_states);
    Rows shrunk = Rows::identity(effects.count());
    add_product(-1, effects, pulled, shrunk);
    const Ldl factors(shrunk.as_columns());
    arma::mat root = factors.root();
    const Rows shifts = product(effects, slope);
    for (Index j = 1; j < root.n_rows; ++j) root.at(j, 0) = shifts[j][0];
    posterior = product(filter.start.whitener(), Rows::of_columns(root.t()));
    const Rows before = slope;
    shape_slope(root.n_rows);
    for (Index i = 0; i < n(); ++i) {
      double* row = slope[i];
      for (Index j = 1; j < width(); ++j) row[j] = -pulled[i][j];
      for (Index j = 1; j < width(); ++j) {
        row[j] /= root.at(j, j);
        add_scaled<false>(j + 1, width(), -row[j], root.colptr(j), row);
      }
    }
    add_product(1, slope, transposed(slope), curvature);
    for (Index i = 0; i < n(); ++i) slope[i][0] = before[i][0];
  }

  Span sequence_;
  Rows slope_work_, curvature_work_, vectors_, row_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

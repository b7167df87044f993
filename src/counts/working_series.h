// Counts, and the normal observations that stand in for them in a sparse
// system.
#ifndef LATENTTS_COUNTS_WORKING_SERIES_H
#define LATENTTS_COUNTS_WORKING_SERIES_H

#include "core/require.h"
#include "counts/count_family.h"
#include "sparse/sparse_filter.h"

namespace latentts {

// The last two of the system's weights are each row's trials, and the variance
// of its stand-in. This holds its own copy of them, to rewrite the latter.
class WorkingSeries {
 public:
  WorkingSeries(CountFamily given, Block y, Block weights)
      : family(given),
        counts(y),
        values(y.data, y.stride),
        weights_(weights.data, y.stride, weights.columns) {
    require(y.columns == 1 && weights.columns >= 2, "shape of counts");
    for (Index t = 0; t < values.n_elem; ++t) {
      if (!(at(t).size > 0)) values[t] = kNaN;
      variance(t) = 1;
    }
    guess();
  }

  Block y() { return view(values); }
  Index rows() const { return values.n_elem; }
  double count(Index t) const { return counts(t, 0); }
  bool observed(Index t) const { return !std::isnan(values[t]); }
  double& variance(Index t) { return weights_.at(t, weights_.n_cols - 1); }

  CountFamily at(Index t) const {
    if (family.kind != CountFamily::kBinomial) return family;
    return {family.kind, weights_.at(t, weights_.n_cols - 2)};
  }

  template <class Visit>
  void each_observed(Span rows, const Visit& visit) const {
    for (Index t = rows.begin; t < rows.end(); ++t) {
      if (observed(t)) visit(t);
    }
  }

  void set(Index t, WorkingValue own) {
    values[t] = own.value;
    variance(t) = own.variance;
  }

  // Takes the stand-ins that follow from each count alone.
  void guess() {
    each_observed({0, rows()}, [&](Index t) { set(t, at(t).rough(count(t))); });
  }

  // Makes a system read these weights. The variances may span many powers of
  // ten, and its scales must suit the rows that say the most.
  void bind(SparseSystem& system) {
    system.weights = view(weights_);
    double precision = 1, seen = 1;
    each_observed({0, rows()}, [&](Index t) {
      precision += 1 / at(t).rough(count(t)).variance;
      ++seen;
    });
    system.set_typical_weight(weights_.n_cols, seen / precision);
  }

  CountFamily family;
  Block counts;
  arma::vec values;

 private:
  arma::mat weights_;
};

// Filters a sequence, and gives each count the stand-in that leaves the signal
// its exact mean and variance, were it normal before. No row sees a later one.
inline double filter_counts(SparseFilter& filter, WorkingSeries& working,
                            Span sequence) {
  struct Visitor : FilterVisitor {
    void predicted(Index t) {
      if (!working.observed(t)) return;
      // The stand-in's variance so far is left out of the signal's.
      working.variance(t) = 0;
      filter.system.move_to(t);
      const auto [mean, variance] = filter.predict(0);
      working.set(t, matched(working.at(t), working.count(t), mean, variance));
      filter.system.move_to(t);
    }

    static WorkingValue matched(CountFamily family, double y, double mean,
                                double variance) {
      const WorkingValue rough = family.rough(y);
      if (!(variance < 1e4)) return rough;
      const double weight = family.slopes(y, mean).weight;
      if (variance * (weight + 1 / rough.variance) < 1e-7)
        return family.working(y, mean);
      // Moments about the first node, which is near the peak.
      double origin = kNaN, total = 0, first = 0, second = 0;
      family.log_mixed_mass(y, mean, std::sqrt(variance),
                            [&](double x, double w) {
                              if (total == 0) origin = x;
                              total += w;
                              first += w * (x - origin);
                              second += w * (x - origin) * (x - origin);
                            });
      const double after = origin + first / total;
      const double narrowing =
          1 / (second / total - std::pow(first / total, 2)) - 1 / variance;
      const double own = 1 / std::max(narrowing, 1e-8 / variance);
      return {after + (after - mean) * own / variance, own};
    }

    SparseFilter& filter;
    WorkingSeries& working;
  };
  Visitor visitor{{}, filter, working};
  return filter.run(sequence, visitor);
}

}  // namespace latentts

#endif

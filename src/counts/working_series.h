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

  // The values and variances of some rows, to be put back.
  arma::mat stand_ins(Span rows) const {
    const arma::span own(rows.begin, rows.end() - 1);
    return arma::join_rows(values(own), weights_(own, weights_.n_cols - 1));
  }
  void set(Span rows, const arma::mat& kept) {
    for (Index i = 0; i < rows.size; ++i)
      set(rows.begin + i, {kept.at(i, 0), kept.at(i, 1)});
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

}  // namespace latentts

#endif

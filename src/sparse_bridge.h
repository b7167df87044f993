// Reads a sparse system from R.
#ifndef LATENTTS_SPARSE_BRIDGE_H
#define LATENTTS_SPARSE_BRIDGE_H

#include "bridge.h"
#include "sparse/score_climb.h"

namespace latentts {

// Indices that count from one in R, and must be at most `size`.
inline arma::uvec read_indices(SEXP indices, Index size) {
  const auto given = Rcpp::as<arma::uvec>(indices);
  require(arma::all(given >= 1) && arma::all(given <= size), "an index");
  return given - 1;
}

// From R's `sparse_spec()`. A row of `entries` has the part, row, column and
// weight, the first factor's form, and then each factor's parameter or zero.
inline SparseSpec read_sparse_spec(const Rcpp::List& given, Index weights) {
  SparseSpec spec;
  spec.states = Rcpp::as<int>(given["states"]);
  spec.series = Rcpp::as<int>(given["series"]);
  spec.parameters = Rcpp::as<int>(given["parameters"]);
  spec.diffuse = read_indices(given["diffuse"], spec.states);
  spec.stationary = read_indices(given["stationary"], spec.states);
  spec.conditional = Rcpp::as<bool>(given["conditional"]);
  const Rcpp::NumericMatrix entries = given["entries"];
  const Rcpp::NumericVector coefficients = given["coefficients"];
  require(spec.states > 0 && entries.nrow() == coefficients.size() &&
              entries.ncol() >= 5,
          "entries of a system");
  for (int k = 0; k < entries.nrow(); ++k) {
    const auto at = [&](int j) { return static_cast<Index>(entries(k, j)); };
    const Entry entry{at(0) - 1, at(1) - 1, at(2) - 1, at(3)};
    const Index part = entry.part;
    const bool wide = part <= kStateCov || part == kFirstCov;
    require(part < kParts &&
                entry.row < (is_seen(part) ? spec.series : spec.states) &&
                entry.column < (wide ? spec.states : 1) &&
                entry.weight <= weights,
            "place of an entry");
    Monomial monomial{entry, coefficients[k], {}};
    for (int j = 5; j < entries.ncol(); ++j) {
      if (at(j) == 0) continue;
      require(at(j) <= spec.parameters && at(4) <= 2, "a factor");
      monomial.factors.push_back(
          {at(j) - 1, static_cast<Factor::Form>(j == 5 ? at(4) : 0)});
    }
    spec.monomials.push_back(std::move(monomial));
  }
  return spec;
}

// A system bound to data, from R's `sparse_query()`.
struct SparseQuery {
  explicit SparseQuery(const Rcpp::List& query)
      : series(Rcpp::as<Rcpp::List>(query["series"])),
        y{const_cast<double*>(series.values), series.rows, series.columns},
        system(read_sparse_spec(query["spec"], series.extra("weights").columns),
               series.extra("weights")) {
    configure(query["options"]);
    require(series.columns == system.series(), "columns of a series");
  }

  // Adds up `run(sequence)`, for a system that has no free parameters.
  template <class Run>
  double total(const Run& run) {
    require(system.spec.parameters == 0, "parameters of a question");
    system.set({});
    system.least_share = 1e-9;
    if (!system.prepare_start()) return -kInfinity;
    if (system.scales.is_empty()) system.find_scales();
    CompensatedSum loglik;
    std::optional<PinningValues> pinning;
    if (system.spec.conditional) pinning.emplace(system, y);
    for (const Span& sequence : series.sequences) {
      if (pinning) loglik.add(-pinning->loglik(sequence));
      loglik.add(run(sequence));
      if (!std::isfinite(loglik.value())) break;
    }
    return loglik.value();
  }

  Series series;
  Block y;
  SparseSystem system;
};

inline Coordinates read_coordinates(const Rcpp::List& problem, Index count) {
  Coordinates coordinates;
  const Rcpp::List groups = problem["groups"];
  const Rcpp::IntegerVector kinds = problem["kinds"];
  const Rcpp::IntegerVector orders = problem["orders"];
  require(groups.size() == kinds.size() && orders.size() == kinds.size(),
          "coordinates");
  for (R_xlen_t k = 0; k < groups.size(); ++k) {
    coordinates.groups.push_back(
        {static_cast<CoordinateGroup::Kind>(kinds[k] - 1),
         read_indices(groups[k], count), static_cast<Index>(orders[k])});
  }
  return coordinates;
}

inline ClimbTask read_climb(const SparseQuery& model, const Rcpp::List& problem,
                            const arma::mat& starts) {
  const Index count = model.system.spec.parameters;
  ClimbTask task{model.y,
                 model.series.sequences,
                 read_coordinates(problem, count),
                 Rcpp::as<arma::vec>(problem["variance_floor"]),
                 Rcpp::as<bool>(problem["full"]),
                 Rcpp::as<bool>(problem["may_be_indefinite"])};
  require(starts.n_rows == count &&
              task.variance_floor.n_elem == model.system.series(),
          "number of parameters");
  return task;
}

}  // namespace latentts

#endif

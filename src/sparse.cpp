// Entry points for a sparse system. A question's answer is NULL if it must be
// left to the square-root filter.
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "bridge.h"
#include "sparse/recursive_variances.h"
#include "sparse/score_climb.h"
#include "sparse/sparse_components.h"

using namespace latentts;

namespace {

// Indices that count from one in R, and must be at most `size`.
arma::uvec read_indices(SEXP indices, Index size) {
  const auto given = Rcpp::as<arma::uvec>(indices);
  require(arma::all(given >= 1) && arma::all(given <= size), "an index");
  return given - 1;
}

// From R's `sparse_spec()`. A row of `entries` has the part, row, column and
// weight, the first factor's form, and then each factor's parameter or zero.
SparseSpec read_sparse_spec(const Rcpp::List& given, Index weights) {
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

SEXP answer_if_possible(double loglik, Rcpp::List answer) {
  if (!std::isfinite(loglik)) return R_NilValue;
  answer.push_front(loglik, "loglik");
  return answer;
}

SparseRows sparse_columns(const arma::mat& columns, Index states) {
  require(columns.n_rows == states, "rows of a combination");
  SparseRows rows{{0}, {}};
  for (Index k = 0; k < columns.n_cols; ++k) {
    for (Index i = 0; i < states; ++i) {
      if (columns.at(i, k) != 0) rows.terms.push_back({i, columns.at(i, k)});
    }
    rows.starts.push_back(rows.terms.size());
  }
  return rows;
}

// Covariances over time, not yet filled. They are named here, as R would copy
// them to name them.
Rcpp::NumericVector blank_covariances(Index n, Index times, SEXP names) {
  Rcpp::NumericVector array =
      Rcpp::no_init(static_cast<R_xlen_t>(n * n * times));
#ifdef MADV_HUGEPAGE
  // Mapping a large array page by page can take longer than filling it.
  constexpr std::size_t kHugePage = 1 << 21;
  void* first = array.begin();
  std::size_t bytes = sizeof(double) * n * n * times;
  if (std::align(kHugePage, kHugePage, first, bytes) != nullptr) {
    madvise(first, bytes - bytes % kHugePage, MADV_HUGEPAGE);
  }
#endif
  array.attr("dim") = Rcpp::IntegerVector::create(n, n, times);
  if (names != R_NilValue) {
    array.attr("dimnames") = Rcpp::List::create(names, names, R_NilValue);
  }
  return array;
}

Coordinates read_coordinates(const Rcpp::List& problem, Index count) {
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

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_climb(const Rcpp::List& query, const Rcpp::List& problem,
                            const arma::mat& starts,
                            const Rcpp::List& control) {
  const SparseQuery model(query);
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
  return run_em_for_r(ScoreClimb(model.system, std::move(task)), starts,
                      control);
}

// The log-likelihood, each series' prediction from the past, and the filtered
// states of the last `kept` rows.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sparse_filter(const Rcpp::List& query, bool predict, int kept) {
  SparseQuery model(query);
  const Index n = model.system.states();
  const Index rows = model.series.rows;
  require(kept >= 0 && static_cast<Index>(kept) <= rows, "rows to keep");
  Rcpp::NumericMatrix fitted =
      missing_matrix(predict ? rows : 0, model.series.columns);
  Rcpp::NumericMatrix variance = Rcpp::clone(fitted);
  Rcpp::NumericMatrix mean = missing_matrix(kept, n);
  Rcpp::NumericVector cov = blank_covariances(n, kept, query["names"]);
  struct Visitor : FilterVisitor {
    void predicted(Index t) {
      for (Index i = 0; fitted.stride > 0 && i < fitted.columns; ++i) {
        std::tie(fitted(t, i), variance(t, i)) = filter.predict(i);
      }
    }
    void filtered(Index t) {
      if (t < first) return;
      const Index n = filter.n();
      arma::vec state(n);
      arma::mat own(cov + (t - first) * n * n, n, n, false, true);
      write_law(filter, state, own);
      for (Index i = 0; i < n; ++i) mean(t - first, i) = state[i];
    }
    SparseFilter& filter;
    Block fitted, variance, mean;
    double* cov;
    Index first;
  };
  SparseFilter filter(model.system, model.y);
  Visitor visitor{{},         filter,      view(fitted), view(variance),
                  view(mean), cov.begin(), rows - kept};
  const double loglik =
      model.total([&](Span sequence) { return filter.run(sequence, visitor); });
  using Rcpp::Named;
  return answer_if_possible(
      loglik, Rcpp::List::create(Named("mean") = mean, Named("cov") = cov,
                                 Named("fitted") = fitted,
                                 Named("variance") = variance));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_sparse_states(const Rcpp::List& query) {
  SparseQuery model(query);
  const Index n = model.system.states();
  const Index rows = model.series.rows;
  Rcpp::NumericMatrix mean = missing_matrix(rows, n);
  Rcpp::NumericVector cov = blank_covariances(n, rows, query["names"]);
  Rcpp::NumericVector lag_cov = blank_covariances(n, rows, query["names"]);
  DisturbanceSmoother smoother(model.system, model.y);
  model.system.set({});
  SmoothedCovariances states(smoother, view(mean), cov.begin(),
                             lag_cov.begin());
  states.unknown = NA_REAL;
  const double loglik =
      model.total([&](Span sequence) { return states.run(sequence); });
  using Rcpp::Named;
  return answer_if_possible(
      loglik, Rcpp::List::create(Named("mean") = mean, Named("cov") = cov,
                                 Named("lag_cov") = lag_cov));
}

// Both matrices have a row for each state.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sparse_components(const Rcpp::List& query,
                           const arma::mat& combinations,
                           const arma::mat& shocks, bool signals) {
  SparseQuery model(query);
  const Index n = model.system.states();
  const Index r = model.series.columns;
  Rcpp::List answer;
  const auto result = [&](const char* name, Index columns) {
    Rcpp::NumericMatrix values = missing_matrix(model.series.rows, columns);
    answer.push_back(values, name);
    return view(values);
  };
  const ComponentResults out{result("mean", combinations.n_cols),
                             result("variance", combinations.n_cols),
                             result("signal_mean", signals ? r : 0),
                             result("signal_variance", signals ? r : 0),
                             result("deletions", r),
                             result("shocks", shocks.n_cols)};
  DisturbanceSmoother smoother(model.system, model.y);
  SmoothedComponents components(smoother, sparse_columns(combinations, n),
                                sparse_columns(shocks, n), out);
  return answer_if_possible(
      model.total([&](Span sequence) { return components.run(sequence); }),
      answer);
}

// The first sequence's smoothed first state.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sparse_first_state(const Rcpp::List& query) {
  SparseQuery model(query);
  model.series.sequences.resize(1);
  struct Visitor : SmootherVisitor {
    void filtered(Index t) {
      if (t == 0) states.keep();
    }
    void moved(Index t) {
      if (t == 0) states.recall();
    }
    WatchedStates states;
  };
  std::vector<Index> all(model.system.states());
  std::iota(all.begin(), all.end(), 0);
  DisturbanceSmoother smoother(model.system, model.y);
  Visitor visitor{{}, {smoother, WatchedStates::units(all)}};
  const double loglik = model.total(
      [&](Span sequence) { return smoother.forward(sequence, visitor); });
  if (!std::isfinite(loglik)) return R_NilValue;
  smoother.backward(visitor);
  Rcpp::NumericVector mean(all.size());
  for (const Index i : all)
    mean[static_cast<R_xlen_t>(i)] = visitor.states.means[i][0];
  return mean;
}

// NULL if the transition has no stationary law.
// [[Rcpp::export(rng = false)]]
SEXP cpp_stationary_state(const arma::mat& transition, const arma::mat& cov,
                          const arma::vec& push) {
  require(transition.is_square() && arma::size(cov) == arma::size(transition) &&
              push.n_elem == cov.n_rows,
          "sizes of a stationary law");
  const PowerSums powers(Rows::of_columns(transition.t()));
  if (!powers.stable()) return R_NilValue;
  const arma::vec mean = powers.mean(push);
  const arma::mat sum = powers.covariance(Rows::of_columns(cov)).as_columns();
  return Rcpp::List::create(
      Rcpp::Named("mean") = Rcpp::NumericVector(mean.begin(), mean.end()),
      Rcpp::Named("cov") = arma::mat(arma::symmatl(sum)));
}

// `problem$memory` is where a stream with no rows of its own begins, if not at
// the start of a sequence.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sparse_online(const Rcpp::List& query, const Rcpp::List& problem,
                             const Rcpp::List& stream) {
  const SparseQuery model(query);
  const auto followers = Rcpp::as<arma::uvec>(problem["followers"]);
  const arma::uvec places = read_indices(problem["places"], followers.n_elem);
  require(places.n_elem == model.system.spec.parameters &&
              arma::all(followers <= places.n_elem),
          "places of a stream");
  RecursiveVariances online(model.system, model.y, model.series.sequences,
                            places, followers,
                            Rcpp::as<double>(problem["past"]));
  const auto memory = Rcpp::as<arma::vec>(problem["memory"]);
  if (!memory.is_empty() && !online.restore(memory)) return {};
  return run_online_for_r(online, model.series, followers > 0, stream);
}

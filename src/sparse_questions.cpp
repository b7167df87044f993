// Entry points for questions to a sparse system. An answer is NULL if it must
// be left to the square-root filter.
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "sparse/sparse_components.h"
#include "sparse/sparse_states.h"
#include "sparse_bridge.h"

using namespace latentts;

namespace {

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

}  // namespace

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

// Entry points for the regression of a series on its lags.
#include "bridge.h"
#include "emission/linear_normal.h"

using namespace latentts;

// A row of one, the lags and the value for each of `rows`, counted from one.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_lagged_design(SEXP values,
                                      const Rcpp::IntegerVector& rows,
                                      int lags) {
  require(TYPEOF(values) == REALSXP && lags >= 0, "values of a series");
  const R_xlen_t length = Rf_xlength(values);
  require(std::all_of(rows.begin(), rows.end(),
                      [=](int row) { return row > lags && row <= length; }),
          "rows of a design");
  Rcpp::NumericMatrix design =
      Rcpp::no_init(static_cast<int>(rows.size()), lags + 2);
  const double* y = REAL_RO(values);
  double* out = std::fill_n(design.begin(), rows.size(), 1.0);
  for (int column = 1; column <= lags + 1; ++column) {
    const int lag = column <= lags ? column : 0;
    for (const int row : rows) *out++ = y[row - 1 - lag];
  }
  return design;
}

// The root mean square of what is left of each column after a regression on
// those before it. The first is ones.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_unexplained_spreads(const arma::mat& design) {
  const arma::vec spreads = FactoredDesign(design).r.diag();
  return {spreads.begin(), spreads.end()};
}

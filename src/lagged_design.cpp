// Entry points for the regression of a series on its lags.
#include "bridge.h"
#include "core/factored_design.h"

using namespace latentts;

// For each of `rows`, counted from one: a one, each lag of all the series in
// turn, the regressors and the values.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_lagged_design(const Rcpp::NumericMatrix& values,
                                      const Rcpp::NumericMatrix& regressors,
                                      const Rcpp::IntegerVector& rows,
                                      int lags) {
  const R_xlen_t length = values.nrow();
  require(lags >= 0 && regressors.nrow() == length &&
              std::all_of(rows.begin(), rows.end(),
                          [=](int row) { return row > lags && row <= length; }),
          "rows of a design");
  Rcpp::NumericMatrix design =
      Rcpp::no_init(static_cast<int>(rows.size()),
                    1 + (lags + 1) * values.ncol() + regressors.ncol());
  double* out = std::fill_n(design.begin(), rows.size(), 1.0);
  const auto add = [&](const Rcpp::NumericMatrix& x, int lag) {
    for (R_xlen_t j = 0; j < x.ncol(); ++j) {
      const double* column = x.begin() + j * length;
      for (const int row : rows) *out++ = column[row - 1 - lag];
    }
  };
  for (int lag = 1; lag <= lags; ++lag) add(values, lag);
  add(regressors, 0);
  add(values, 0);
  return design;
}

// The root mean square of what is left of each column after a regression on
// those before it. The first is ones.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_unexplained_spreads(const arma::mat& design) {
  const arma::vec spreads = FactoredDesign(design).r.diag();
  return {spreads.begin(), spreads.end()};
}

// Summaries of the data that every fit takes. R's own functions spend longer on
// their checks than a short series takes to sort.
#include "bridge.h"
#include "core/sort_values.h"
#include "core/vector_math.h"

namespace {

using latentts::Index;

// It neither overflows nor underflows.
double spread_of(const double* x, Index n) {
  const auto [lowest, highest] = std::minmax_element(x, x + n);
  const double width = *highest - *lowest;
  if (!(width > 0)) return 0;
  long double mean = 0;
  for (Index i = 0; i < n; ++i) mean += (x[i] - *lowest) / width;
  mean /= n;
  long double squares = 0;
  for (Index i = 0; i < n; ++i) {
    const long double gap = (x[i] - *lowest) / width - mean;
    squares += gap * gap;
  }
  return width * std::sqrt(static_cast<double>(squares / (n - 1)));
}

double median_of(std::vector<double> x) {
  const auto middle = x.begin() + static_cast<std::ptrdiff_t>(x.size() / 2);
  std::nth_element(x.begin(), middle, x.end());
  if (x.size() % 2 == 1) return *middle;
  return *std::max_element(x.begin(), middle) / 2 + *middle / 2;
}

std::vector<double> without_missing(const Rcpp::NumericVector& x) {
  std::vector<double> seen;
  seen.reserve(x.size());
  std::copy_if(x.begin(), x.end(), std::back_inserter(seen),
               [](double y) { return !std::isnan(y); });
  return seen;
}

}  // namespace

// For each column: the number observed and their range, with no copy.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_scan_values(SEXP values) {
  latentts::require(TYPEOF(values) == REALSXP, "type of values");
  const latentts::Index rows = Rf_nrows(values);
  Rcpp::NumericMatrix scans(3, Rf_ncols(values));
  for (int j = 0; j < scans.ncol(); ++j) {
    const latentts::ValueScan scan =
        latentts::scan_values(REAL_RO(values) + j * rows, rows);
    scans(0, j) = scan.observed;
    scans(1, j) = scan.lowest;
    scans(2, j) = scan.highest;
  }
  return scans;
}

// [[Rcpp::export(rng = false)]]
bool cpp_all_whole(SEXP values) {
  latentts::require(TYPEOF(values) == REALSXP, "type of values");
  return latentts::all_whole(REAL_RO(values), Rf_xlength(values));
}

// A short vector of numbers, bare or a `ts`, as a scanned series. It is NULL
// for any other data, and for values past `magnitude`: R then reads them.
// [[Rcpp::export(rng = false)]]
SEXP cpp_short_series(SEXP y, double magnitude) {
  // A longer one is not worth a copy.
  constexpr R_xlen_t kLongest = 2000;
  const bool numeric = TYPEOF(y) == REALSXP || TYPEOF(y) == INTSXP;
  if (!numeric || Rf_xlength(y) == 0 || Rf_xlength(y) > kLongest)
    return R_NilValue;
  using Rcpp::Named;
  Rcpp::List index(1);
  if (ATTRIB(y) != R_NilValue) {
    SEXP tsp = Rf_getAttrib(y, R_TspSymbol);
    const bool is_ts = Rf_length(ATTRIB(y)) == 2 && tsp != R_NilValue &&
                       Rf_length(Rf_getAttrib(y, R_ClassSymbol)) == 1 &&
                       Rf_inherits(y, "ts") != FALSE;
    if (!is_ts) return R_NilValue;
    index[0] = Rcpp::List::create(Named("form") = "ts", Named("tsp") = tsp);
  }
  const Rcpp::NumericVector given(y);
  const int rows = static_cast<int>(given.size());
  const latentts::ValueScan scan = latentts::scan_values(given.begin(), rows);
  if (std::max(-scan.lowest, scan.highest) > magnitude) return R_NilValue;
  Rcpp::List series = Rcpp::List::create(
      Named("values") = Rcpp::NumericMatrix(rows, 1, given.begin()),
      Named("ends") = rows, Named("index") = index,
      Named("observed") = scan.observed,
      Named("range") = Rcpp::NumericVector::create(scan.lowest, scan.highest));
  series.attr("class") = "latentts_series";
  return series;
}

// These three leave out what is missing.
// [[Rcpp::export(rng = false)]]
double cpp_spread(const Rcpp::NumericVector& x) {
  const std::vector<double> seen = without_missing(x);
  return seen.empty() ? 0 : spread_of(seen.data(), seen.size());
}

// [[Rcpp::export(rng = false)]]
double cpp_median(const Rcpp::NumericVector& x) {
  std::vector<double> seen = without_missing(x);
  return seen.empty() ? NA_REAL : median_of(std::move(seen));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_sort(const Rcpp::NumericVector& x) {
  std::vector<double> seen = without_missing(x);
  latentts::sort_values(seen);
  return {seen.begin(), seen.end()};
}

// Columns about their medians, in units of their spread, with 0 for a gap.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_standardised(const Rcpp::NumericMatrix& features) {
  Rcpp::NumericMatrix out(features.nrow(), features.ncol());
  for (int j = 0; j < features.ncol(); ++j) {
    const auto column = features.column(j);
    std::vector<double> seen;
    std::copy_if(column.begin(), column.end(), std::back_inserter(seen),
                 [](double y) { return std::isfinite(y); });
    if (seen.empty()) continue;
    const double spread = spread_of(seen.data(), seen.size());
    const double median = median_of(std::move(seen));
    for (int t = 0; t < features.nrow(); ++t) {
      // Rounding keeps a change of units from breaking ties.
      const double z = std::nearbyint((column[t] - median) / spread * 1e8);
      out(t, j) = std::isfinite(z) ? z / 1e8 : 0;
    }
  }
  return out;
}

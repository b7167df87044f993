// Summaries of the data that every fit takes. R's own functions spend longer on
// their checks than a short series takes to sort.
#include "bridge.h"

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

// These two leave out what is missing.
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

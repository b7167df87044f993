// A stream's path of estimates, as the data frames that users see.
#include "bridge.h"

using namespace latentts;

// `path` has `recorded` rows in use, each with a time, and then the average and
// the iterate of each parameter in `names`. `last` is a further row, or empty.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_path_frames(const Rcpp::NumericVector& path, int recorded,
                           const Rcpp::NumericVector& last,
                           const Rcpp::CharacterVector& names) {
  constexpr int kMostRows = 500;
  const R_xlen_t count = names.size() - 1;
  const R_xlen_t width = 1 + 2 * count;
  require(count >= 0 && recorded >= 0 && recorded * width <= path.size() &&
              (last.size() == 0 || last.size() == width),
          "size of a path");
  const int all = recorded + (last.size() > 0 ? 1 : 0);
  const int shown = std::min(all, kMostRows);
  const double step = all > shown ? (all - 1.0) / (shown - 1) : 1;
  std::array<const double*, kMostRows> rows{};
  for (int i = 0; i < shown; ++i) {
    const auto row = static_cast<R_xlen_t>(std::lrint(i * step));
    rows[i] = row < recorded ? path.begin() + row * width : last.begin();
  }
  const auto column = [&](R_xlen_t j) {
    SEXP values = Rf_allocVector(REALSXP, shown);
    std::transform(rows.begin(), rows.begin() + shown, REAL(values),
                   [j](const double* row) { return row[j]; });
    return values;
  };
  const auto frame = [&](R_xlen_t offset) {
    Rcpp::List columns(count + 1);
    SET_VECTOR_ELT(columns, 0, column(0));
    for (R_xlen_t j = 1; j <= count; ++j)
      SET_VECTOR_ELT(columns, j, column(offset + j));
    // Users may rename the columns in place.
    columns.attr("names") = Rcpp::clone(names);
    columns.attr("class") = "data.frame";
    columns.attr("row.names") =
        shown > 0 ? Rcpp::IntegerVector::create(NA_INTEGER, -shown)
                  : Rcpp::IntegerVector();
    return columns;
  };
  return Rcpp::List::create(frame(0), frame(count));
}

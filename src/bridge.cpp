// Series and lists from R, and empty results for it.
#include "bridge.h"

namespace latentts {

Timeline::Timeline(const Rcpp::List& series) {
  const Rcpp::IntegerVector ends = series["ends"];
  int begin = 0;
  for (const int end : ends) {
    require(end > begin, "order of a series' ends");
    sequences.push_back(
        {static_cast<Index>(begin), static_cast<Index>(end - begin)});
    begin = end;
  }
  rows = total_length(sequences);
  require(rows > 0, "length of a series");
  SEXP beside = optional_element(series, "extra");
  if (beside != R_NilValue) extra_ = beside;
}

Series::Series(const Rcpp::List& series) : Timeline(series) {
  SEXP matrix = series["values"];
  require(TYPEOF(matrix) == REALSXP && Rf_isMatrix(matrix) == TRUE,
          "values of a series");
  require(static_cast<Index>(Rf_nrows(matrix)) == rows, "length of a series");
  values = REAL_RO(matrix);
  columns = Rf_ncols(matrix);
}

Block Timeline::extra(const std::string& name) const {
  SEXP matrix = optional_element(extra_, name.c_str());
  if (matrix == R_NilValue) return {};
  require(
      TYPEOF(matrix) == REALSXP && static_cast<Index>(Rf_nrows(matrix)) == rows,
      "covariates of a series");
  if (Rf_ncols(matrix) == 0) return {};
  return {REAL(matrix), rows, static_cast<Index>(Rf_ncols(matrix))};
}

SEXP optional_element(SEXP list, const char* name) {
  require(TYPEOF(list) == VECSXP, "type of a list");
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0)
      return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

Rcpp::NumericMatrix missing_matrix(Index rows, Index columns) {
  Rcpp::NumericMatrix matrix =
      Rcpp::no_init(static_cast<int>(rows), static_cast<int>(columns));
  std::fill(matrix.begin(), matrix.end(), NA_REAL);
  return matrix;
}

Rcpp::NumericVector missing_array(Index rows, Index columns, Index slices) {
  Rcpp::NumericVector array(static_cast<R_xlen_t>(rows * columns * slices),
                            NA_REAL);
  array.attr("dim") = Rcpp::IntegerVector::create(rows, columns, slices);
  return array;
}

}  // namespace latentts

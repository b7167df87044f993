// The columns of a parameter table, from the blocks of R/core-parameters.R.
// Every question builds one, and R's loops would cost more than the answer.
#include <map>

#include "bridge.h"

namespace {

// Places count from one, as in R.
struct TableColumns {
  explicit TableColumns(R_xlen_t count)
      : value(count), free(count), leader(count), simplex(count) {}

  Rcpp::IntegerVector add(const Rcpp::List& block) {
    const Rcpp::NumericVector own = block["value"];
    const Rcpp::LogicalVector movable = block["free"];
    const Rcpp::IntegerVector tied = block["tied"];
    const auto transform = Rcpp::as<std::string>(block["transform"]);
    const bool derived = Rf_isNull(block["follows"]) == FALSE;
    const int size = static_cast<int>(own.size());
    latentts::require(size == 0 || (movable.size() > 0 && tied.size() > 0),
                      "masks of a block");
    const int rows = Rf_nrows(own);
    Rcpp::IntegerVector places(size);
    places.attr("dim") = own.attr("dim");
    std::map<int, int> firsts;
    for (int i = 0; i < size; ++i) {
      const int at = end + i;
      const int row = i % rows;
      const int column = i / rows;
      value[at] = own[i];
      free[at] = movable[i % movable.size()] != 0 && !derived ? 1 : 0;
      leader[at] = places[i] = at + 1;
      const int label = tied[i % tied.size()];
      if (label != 0) leader[at] = firsts.emplace(label, at + 1).first->second;
      if (transform == "simplex")
        simplex[at] = end + 1 + (Rf_isMatrix(own) != 0 ? row : 0);
      // An entry above the diagonal follows its mirror image.
      if (transform == "covariance" && row < column % rows)
        leader[at] -= (column % rows - row) * (rows - 1);
    }
    end += size;
    return places;
  }

  Rcpp::NumericVector value;
  Rcpp::LogicalVector free;
  Rcpp::IntegerVector leader, simplex;
  int end = 0;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_parameter_table(const Rcpp::List& blocks) {
  R_xlen_t count = 0;
  for (const Rcpp::List block : blocks) count += Rf_xlength(block["value"]);
  latentts::require(count < std::numeric_limits<int>::max(),
                    "number of parameters");
  TableColumns columns(count);
  Rcpp::List places(blocks.size());
  places.attr("names") = blocks.attr("names");
  for (R_xlen_t i = 0; i < blocks.size(); ++i)
    places[i] = columns.add(blocks[i]);
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("value") = columns.value, Named("free") = columns.free,
      Named("leader") = columns.leader, Named("simplex") = columns.simplex,
      Named("blocks") = blocks, Named("places") = places);
}

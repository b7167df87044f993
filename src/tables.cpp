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

R_xlen_t field_number(SEXP list, SEXP name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; TYPEOF(list) == VECSXP && i < Rf_xlength(names); ++i) {
    if (Rf_NonNullStringMatch(STRING_ELT(names, i), name) != FALSE) return i;
  }
  latentts::require(false, "fields of a model");
  return 0;
}

// Calls `visit(path, first place, size)` for each block that has entries.
template <class Visit>
R_xlen_t each_block(SEXP table, const Visit& visit) {
  SEXP paths = latentts::optional_element(table, "paths");
  SEXP places = latentts::optional_element(table, "places");
  latentts::require(Rf_xlength(paths) == Rf_xlength(places), "table");
  R_xlen_t end = 0;
  for (R_xlen_t i = 0; i < Rf_xlength(places); ++i) {
    const R_xlen_t size = Rf_xlength(VECTOR_ELT(places, i));
    if (size > 0) visit(VECTOR_ELT(paths, i), end, size);
    end += size;
  }
  return end;
}

// Calls `visit(field, first place, size)` for what a path leads to from its
// `step`. A `*` there leads to each element of a list, and they share the block
// evenly. `open(list, number, last)` gives an element.
template <class Open, class Visit>
void follow(SEXP field, SEXP path, R_xlen_t step, R_xlen_t first, R_xlen_t size,
            const Open& open, const Visit& visit) {
  for (; step < Rf_xlength(path); ++step) {
    SEXP name = STRING_ELT(path, step);
    if (std::strcmp(CHAR(name), "*") == 0) {
      const R_xlen_t count = TYPEOF(field) == VECSXP ? Rf_xlength(field) : 0;
      latentts::require(count > 0 && size % count == 0, "size of a block");
      for (R_xlen_t i = 0; i < count; ++i) {
        follow(open(field, i, false), path, step + 1, first + i * size / count,
               size / count, open, visit);
      }
      return;
    }
    field =
        open(field, field_number(field, name), step + 1 == Rf_xlength(path));
  }
  latentts::require(Rf_xlength(field) == size, "size of a block");
  visit(field, first, size);
}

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
  Rcpp::List paths(blocks.size());
  for (R_xlen_t i = 0; i < blocks.size(); ++i) {
    places[i] = columns.add(blocks[i]);
    SEXP path = latentts::optional_element(blocks[i], "path");
    paths[i] = path != R_NilValue
                   ? path
                   : Rf_ScalarString(STRING_ELT(places.names(), i));
  }
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("value") = columns.value, Named("free") = columns.free,
      Named("leader") = columns.leader, Named("simplex") = columns.simplex,
      Named("blocks") = blocks, Named("places") = places,
      Named("paths") = paths);
}

// The flat values of a model that has the table's shape.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_read_values(SEXP model, SEXP table) {
  Rcpp::NumericVector values(each_block(table, [](auto... /*unused*/) {}));
  const auto open = [](SEXP list, R_xlen_t at, bool /*last*/) {
    return VECTOR_ELT(list, at);
  };
  const auto read = [&](SEXP field, R_xlen_t first, R_xlen_t /*size*/) {
    const Rcpp::NumericVector own(field);
    std::copy(own.begin(), own.end(), values.begin() + first);
  };
  each_block(table, [&](SEXP path, R_xlen_t first, R_xlen_t size) {
    follow(model, path, 0, first, size, open, read);
  });
  return values;
}

// A copy of such a model, with other values.
// [[Rcpp::export(rng = false)]]
SEXP cpp_write_values(SEXP model, SEXP table,
                      const Rcpp::NumericVector& values) {
  const Rcpp::RObject copy = Rf_shallow_duplicate(model);
  const auto open = [](SEXP list, R_xlen_t at, bool last) {
    SEXP old = VECTOR_ELT(list, at);
    const bool converts = last && TYPEOF(old) != REALSXP;
    return SET_VECTOR_ELT(
        list, at,
        converts ? Rf_coerceVector(old, REALSXP) : Rf_shallow_duplicate(old));
  };
  const auto write = [&](SEXP field, R_xlen_t first, R_xlen_t size) {
    latentts::require(first + size <= values.size(), "size of a block");
    std::copy_n(values.begin() + first, size, REAL(field));
  };
  each_block(table, [&](SEXP path, R_xlen_t first, R_xlen_t size) {
    follow(copy, path, 0, first, size, open, write);
  });
  return copy;
}

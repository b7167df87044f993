// Conversions between R's values and the areas' types.
#ifndef LATENTTS_BRIDGE_H
#define LATENTTS_BRIDGE_H

#include "core/em_problem.h"

namespace latentts {

// R validates all input first. These checks only keep a slip from crashing.
inline void require(bool holds, const char* what) {
  if (!holds) Rcpp::stop("latentts: internal error: %s", what);
}

// A prepared series. It views R's memory, and must not outlive the call.
struct Series {
  explicit Series(const Rcpp::List& series);

  const double* values;
  Index rows;
  Index columns;
  Sequences sequences;
};

// Applies R's `engine_options()` and returns the number of threads to use.
Index configure(const Rcpp::List& options);

Rcpp::List run_em_for_r(const EmProblem& problem, const arma::mat& starts,
                        const Rcpp::List& control);

}  // namespace latentts

#endif

// A regression's data in orthogonal form.
#ifndef LATENTTS_CORE_FACTORED_DESIGN_H
#define LATENTTS_CORE_FACTORED_DESIGN_H

#include <utility>

#include "core/small_algebra.h"

namespace latentts {

// The QR factors of a design whose first column is ones, with the responses'
// projections and residuals. Weighted moments of orthonormal columns are well
// conditioned, however collinear the regressors are.
struct FactoredDesign {
  // `columns` holds the design, then the responses; no entry is missing.
  explicit FactoredDesign(arma::mat columns)
      : q(std::move(columns)), r(q.n_cols, q.n_cols, arma::fill::eye) {
    const auto rows = static_cast<double>(q.n_rows);
    for (Index j = 1; j < q.n_cols; ++j) {
      // Gram-Schmidt twice over is orthogonal to rounding.
      for (Index pass = 0; pass < 2 * j; ++pass) {
        const double* earlier = q.colptr(pass % j);
        const double share = dot(earlier, q.colptr(j), q.n_rows) / rows;
        add_scaled<false>(0, q.n_rows, -share, earlier, q.colptr(j));
        r.at(pass % j, j) += share;
      }
      r.at(j, j) = arma::norm(q.col(j)) / std::sqrt(rows);
      if (r.at(j, j) > 0) q.col(j) /= r.at(j, j);
    }
  }
  arma::mat q, r;
};

}  // namespace latentts

#endif

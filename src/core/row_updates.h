// Factorisations that take in one row at a time.
#ifndef LATENTTS_CORE_ROW_UPDATES_H
#define LATENTTS_CORE_ROW_UPDATES_H

#include <cmath>

#include "core/types.h"

namespace latentts {

// A regression kept as the R of its design's QR, and Q' times its responses.
struct TriangularFit {
  // Adds coefficients about which no row so far says anything.
  void grow(Index count) {
    factor.resize(factor.n_rows + count, factor.n_cols + count);
    target.resize(factor.n_rows, target.n_cols);
  }

  // By Givens rotations. `responses` become the row's recursive residuals.
  void add_row(arma::rowvec row, arma::rowvec& responses) {
    for (Index j = 0; j < row.n_elem; ++j) {
      if (row[j] == 0) continue;
      const double length = std::hypot(factor.at(j, j), row[j]);
      const double cosine = factor.at(j, j) / length;
      const double sine = row[j] / length;
      const auto rotate = [&](double& kept, double& left) {
        const double sum = cosine * kept + sine * left;
        left = cosine * left - sine * kept;
        kept = sum;
      };
      for (Index k = j; k < row.n_elem; ++k) rotate(factor.at(j, k), row[k]);
      for (Index k = 0; k < responses.n_elem; ++k) {
        rotate(target.at(j, k), responses[k]);
      }
    }
  }

  // `effects` of the coefficients, a column each, times the inverse of R: the
  // effects of independent standard errors, whose means are `target`.
  arma::mat whiten(arma::mat effects) const {
    for (Index j = 0; j < factor.n_cols; ++j) {
      double* column = effects.colptr(j);
      for (Index k = 0; k < j; ++k) {
        const double* earlier = effects.colptr(k);
        const double share = factor.at(k, j);
        for (Index i = 0; share != 0 && i < effects.n_rows; ++i) {
          column[i] -= share * earlier[i];
        }
      }
      const double pivot = factor.at(j, j);
      effects.col(j) *= pivot == 0 ? 0 : 1 / pivot;
    }
    return effects;
  }

  arma::mat factor;
  arma::mat target{arma::zeros(0, 1)};
};

// Of the space that the columns span.
inline double log_volume(const arma::mat& columns) {
  if (columns.n_cols == 0) return 0;
  TriangularFit volume;
  volume.grow(columns.n_cols);
  arma::rowvec none;
  for (Index i = 0; i < columns.n_rows; ++i) {
    volume.add_row(columns.row(i), none);
  }
  return arma::accu(arma::log(volume.factor.diag()));
}

// Adds `column` times its transpose to L diag(pivots) L', which may be
// singular.
inline void add_to_ldl(arma::vec column, arma::mat& lower, arma::mat& pivots) {
  double weight = 1;
  for (Index j = 0; j < column.n_elem; ++j) {
    const double pivot = pivots[j] + weight * column[j] * column[j];
    if (column[j] == 0 || pivot == 0) continue;
    const double share = weight * column[j] / pivot;
    weight *= pivots[j] / pivot;
    pivots[j] = pivot;
    for (Index i = j + 1; i < column.n_elem; ++i) {
      column[i] -= column[j] * lower.at(i, j);
      lower.at(i, j) += share * column[i];
    }
  }
}

}  // namespace latentts

#endif

// The regression of a filter's innovations on the unknown start, by QR.
#ifndef LATENTTS_SPARSE_START_REGRESSION_H
#define LATENTTS_SPARSE_START_REGRESSION_H

#include "core/row_updates.h"
#include "core/small_algebra.h"
#include "sparse/rows.h"

namespace latentts {

// A quantity that depends on the start is a row: its value for a start of zero,
// then its slope in each unknown. An unknown's unit is the modest standard
// deviation that the filter gives its state, so a standardised innovation has
// slopes of at most one, whatever the data's units.
class StartRegression {
 public:
  void reset(Index unknowns) {
    factor.reset(unknowns + 1, unknowns + 1);
    units.ones(unknowns + 1);
    constant = 0;
  }

  Index width() const { return factor.width(); }
  bool determined() const { return rank() + 1 == width(); }
  Index rank() const {
    Index count = 0;
    for (Index j = 1; j < width(); ++j) count += factor[j][j] > 0 ? 1 : 0;
    return count;
  }

  // Rotates a standardised innovation in, leaving its recursive residual first.
  // Returns the ratio of its standard deviation given the start to its whole
  // one, which is zero if it was spent on a new direction.
  double add(double* row) {
    double ratio = 1;
    for (Index j = 1; j < width(); ++j) {
      double* kept = factor[j];
      // Dropping so small a slope is no worse than rounding in the regressor.
      if (std::abs(row[j]) <= (kept[j] > 0 ? 0 : kUnseen)) continue;
      const double length = std::sqrt(kept[j] * kept[j] + row[j] * row[j]);
      const double cosine = kept[j] / length;
      const double sine = row[j] / length;
      const auto rotate = [&](Index k) {
        const double sum = cosine * kept[k] + sine * row[k];
        row[k] = cosine * row[k] - sine * kept[k];
        kept[k] = sum;
      };
      rotate(0);
      for (Index k = j; k < width(); ++k) rotate(k);
      ratio *= cosine;
      if (cosine == 0) break;
    }
    return ratio;
  }

  // Turns a row into its posterior mean, then its loadings on independent
  // standard normals. Slopes in directions that the data haven't seen go to
  // `unseen`, if given. Returns the largest of those.
  double whiten(double* row, double* unseen = nullptr) const {
    double largest = 0;
    for (Index j = 1; j < width(); ++j) {
      const double* kept = factor[j];
      if (kept[j] == 0) {
        largest = std::max(largest, std::abs(row[j]));
        if (unseen != nullptr) unseen[j] = row[j];
        row[j] = 0;
      } else if (row[j] != 0) {
        row[j] /= kept[j];
        row[0] -= row[j] * kept[0];
        add_scaled<false>(j + 1, width(), -row[j], kept, row);
      }
    }
    return largest;
  }

  // The matrix by which `whiten` multiplies a row.
  Rows whitener() const {
    Rows result = Rows::identity(width());
    for (Index j = 1; j < width(); ++j) whiten(result[j]);
    return result;
  }

  // Whether no unknown's posterior variance is so far above its unit that
  // adding it to the filter's would cost more than about three digits.
  bool firm() const {
    constexpr double kWidest = 1e3;
    for (Index j = 1; j < width(); ++j) {
      if (factor[j][j] * factor[j][j] * kWidest < 1) return false;
    }
    const Rows root = whitener();
    for (Index j = 1; j < width(); ++j) {
      if (dot(root[j] + 1, root[j] + 1, width() - 1) > kWidest) return false;
    }
    return true;
  }

  // The start's share of twice the negative log-likelihood. Unless `exact`, it
  // lacks a term that is zero once all unknowns are determined.
  double loss(bool exact = true) const {
    double sum = constant;
    for (Index j = 1; j < width(); ++j) {
      if (factor[j][j] > 0) {
        sum += 2 * std::log(factor[j][j] / units[j]) - kLogTwoPi;
      }
    }
    return exact && !determined() ? sum + 2 * log_slant() : sum;
  }

  // A slope in an unseen direction makes a quantity undetermined, if it is
  // above this share of the quantity's standard deviation.
  static constexpr double kVague = 1e-8;

  // Row j is that of unknown j's pivot, and zero while it has none.
  Rows factor;
  // Each unknown's unit, in its state's own.
  arma::vec units;
  double constant = 0;

 private:
  static constexpr double kUnseen = 1e-10;

  // The log volume that the pivots' rows span, beyond that of their pivots.
  double log_slant() const {
    const arma::mat all = factor.as_columns();
    const arma::uvec seen = arma::find(all.diag() > 0);
    arma::mat rows = all.cols(seen).eval().each_col() / units;
    rows.row(0).zeros();
    const double pivots = arma::accu(arma::log(rows.rows(seen).eval().diag()));
    return log_volume(rows) - pivots;
  }
};

}  // namespace latentts

#endif

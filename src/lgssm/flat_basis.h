// Factors of the state that keep its still diffuse directions to themselves.
#ifndef LATENTTS_LGSSM_FLAT_BASIS_H
#define LATENTTS_LGSSM_FLAT_BASIS_H

#include "lgssm/start_law.h"

namespace latentts {

// A diffuse direction that shrinks while it waits for its first observation has
// smoothed values that grow without limit towards the start. Any z that shared
// in them would lose its digits. So the state is factored again, with each such
// direction a z of its own. That only moves the state along directions where
// its law is flat, and so changes no result.
class FlatBasis {
 public:
  // The `shifts` are triangular. If they stray from the states' own axes by
  // more than `slant`, in natural `scales`, `pivots` is empty and nothing
  // changes.
  FlatBasis(arma::mat shifts, const arma::vec& scales, double slant,
            arma::mat& lower, arma::mat& variances) {
    if (!reduce(shifts, scales, slant)) {
      pivots.reset();
      return;
    }
    const Index n = lower.n_rows;
    // Gram-Schmidt on the states, a column each, as sums of the old z.
    arma::mat states = lower.t();
    arma::mat factors = arma::eye(n, n);
    arma::vec sizes(n);
    for (Index i = 0, k = 0; i < n; ++i) {
      const arma::vec weighted = states.col(i) % variances;
      sizes[i] = arma::dot(weighted, states.col(i));
      const bool flat = k < pivots.n_elem && pivots[k] == i;
      for (Index j = i + 1; j < n && (flat || sizes[i] > 0); ++j) {
        const double share = factors.at(j, i) =
            flat ? shifts.at(j, k)
                 : exact_dot(weighted.memptr(), 1, states.colptr(j), n) /
                       sizes[i];
        for (Index l = 0; share != 0 && l <= i; ++l) {
          double& entry = states.at(l, j);
          entry =
              unless_rounding(entry - share * states.at(l, i), std::abs(entry));
        }
      }
      k += flat ? 1 : 0;
    }
    sizes(pivots) = arma::square(scales(pivots));
    to_new = states.t();
    to_old = z_of_shifts(lower, factors);
    lower = factors;
    variances = sizes;
  }

  // Coefficients `on_old` z as those on the new, with exact zeros for what the
  // diffuse z don't move. `sizes` has each row's terms, in standard deviations.
  arma::mat carry(const arma::mat& on_old, const arma::vec& sizes,
                  const arma::mat& variances) const {
    arma::mat on_new = on_old * to_old;
    for (const Index j : pivots) {
      for (Index i = 0; i < on_new.n_rows; ++i) {
        const double effect = on_new.at(i, j) * std::sqrt(variances[j]);
        if (std::abs(effect) <= 1e-11 * sizes[i]) on_new.at(i, j) = 0;
      }
    }
    return on_new;
  }

  // The diffuse z, and the maps between the old z and the new.
  arma::uvec pivots;
  arma::mat to_new, to_old;

 private:
  // To reduced echelon form. Returns whether that stayed within the `slant`.
  bool reduce(arma::mat& shifts, const arma::vec& scales, double slant) {
    pivots.set_size(shifts.n_cols);
    arma::mat terms(arma::size(shifts));
    for (Index k = shifts.n_cols; k-- > 0;) {
      const arma::uvec first = arma::find(shifts.col(k), 1);
      if (first.is_empty()) return false;
      pivots[k] = first[0];
      shifts.col(k) /= double{shifts.at(pivots[k], k)};
      terms.col(k) = arma::abs(shifts.col(k));
      terms.at(pivots[k], k) = 0;
      for (Index l = k + 1; l < shifts.n_cols; ++l) {
        const double share = shifts.at(pivots[l], k);
        shifts.col(k) -= share * shifts.col(l);
        terms.col(k) += std::abs(share) * terms.col(l);
        terms.at(pivots[l], k) = 0;
      }
      if (!arma::all(terms.col(k) * scales[pivots[k]] <= slant * scales)) {
        return false;
      }
    }
    return true;
  }
};

}  // namespace latentts

#endif

// A normal vector that is conditioned on its entries one at a time.
#ifndef LATENTTS_SWITCHING_JOINT_NORMAL_H
#define LATENTTS_SWITCHING_JOINT_NORMAL_H

#include "core/small_algebra.h"

namespace latentts {

// Part of a matrix, or its transpose.
struct Patch {
  double* data;
  Index rows, columns, down, across;

  Patch(double* first, Index height, Index width, Index stride)
      : data(first), rows(height), columns(width), down(1), across(stride) {}
  Patch(const double* first, Index height, Index width)
      : Patch(const_cast<double*>(first), height, width, height) {}
  // NOLINTNEXTLINE(google-explicit-constructor)
  Patch(const arma::mat& x) : Patch(x.memptr(), x.n_rows, x.n_cols) {}

  double& operator()(Index i, Index j) const {
    return data[i * down + j * across];
  }
  Patch t() const {
    Patch turned = *this;
    std::swap(turned.rows, turned.columns);
    std::swap(turned.down, turned.across);
    return turned;
  }

  void set(Patch from) const {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) (*this)(i, j) = from(i, j);
    }
  }
  void add(Patch from) const {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) (*this)(i, j) += from(i, j);
    }
  }
  void clear() const {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) (*this)(i, j) = 0;
    }
  }
  // The zeros of `b` cost next to nothing, so a sparse factor goes there.
  void add(Patch a, Patch b, double scale = 1) const {
    for (Index j = 0; j < columns; ++j) {
      for (Index k = 0; k < b.rows; ++k) {
        const double factor = scale * b(k, j);
        for (Index i = 0; factor != 0 && i < rows; ++i)
          (*this)(i, j) += a(i, k) * factor;
      }
    }
  }
  void set(Patch a, Patch b) const {
    clear();
    add(a, b);
  }
  // Rounding leaves a product's two triangles a little apart.
  void mirror() const {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < j; ++i) (*this)(i, j) = (*this)(j, i);
    }
  }
};

// Joseph's form of a covariance after an update by `gain` on the value of `map`
// times the vector plus `noise`. It is a sum of squares, so it stays accurate
// where the update removes nearly all of it.
inline void write_updated_cov(Patch cov, Patch gain, Patch map, Patch noise,
                              Patch out) {
  arma::mat kept = arma::eye(cov.rows, cov.rows);
  arma::mat half(cov.rows, cov.rows), spread(cov.rows, noise.rows);
  Patch(kept).add(gain, map, -1);
  Patch(half).set(kept, cov);
  Patch(spread).set(gain, noise);
  out.set(half, Patch(kept).t());
  out.add(spread, gain.t());
  out.mirror();
}

// Its first `head` entries are x, and the rest are a linear map of x plus
// noise. A gradient has the same shape.
struct JointNormal {
  JointNormal(Index first, Index rest)
      : head(first),
        tail(rest),
        mean(first + rest, arma::fill::zeros),
        cov(first + rest, first + rest, arma::fill::zeros),
        column_(first + rest) {}

  Patch x() { return {mean.memptr(), head, 1}; }
  Patch y() { return {mean.memptr() + head, tail, 1}; }
  Patch xx() { return {cov.memptr(), head, head, cov.n_rows}; }
  Patch xy() { return {cov.colptr(head), head, tail, cov.n_rows}; }
  Patch yx() { return {cov.memptr() + head, tail, head, cov.n_rows}; }
  Patch yy() { return {cov.colptr(head) + head, tail, tail, cov.n_rows}; }

  // Given x's moments, and the mean that `y()` holds before the map's part.
  void extend(const arma::mat& map, const arma::mat& noise) {
    y().t().add(x().t(), Patch(map).t());
    xy().set(xx(), Patch(map).t());
    yx().set(xy().t());
    yy().set(noise);
    yy().add(yx(), Patch(map).t());
    yy().mirror();
  }

  // Takes entry j as known to be `error` above its mean. With no `fixed` gain,
  // it needs a positive variance. Writes the gain.
  void condition(Index j, double error, const double* fixed, double* gain) {
    const Index n = mean.n_elem;
    std::copy_n(cov.colptr(j), n, column_.begin());
    const double variance = column_[j];
    for (Index i = 0; i < n; ++i) {
      gain[i] = fixed != nullptr ? fixed[i] : column_[i] / variance;
      mean[i] += gain[i] * error;
    }
    for (Index b = 0; b < n; ++b) {
      // This is zero for the gain that the variances give.
      const double rest =
          fixed != nullptr ? column_[b] - variance * gain[b] : 0;
      for (Index a = b; a < n; ++a) {
        cov.at(b, a) = cov.at(a, b) -= gain[b] * column_[a] + rest * gain[a];
      }
    }
  }

  // `total` says how the mean has moved with the errors that the last entries
  // had before any was known. This adds the `gain` of the jth of them.
  void add_gain(Index j, const double* gain, arma::mat& total) const {
    for (Index i = 0; i < tail; ++i) {
      add_scaled<false>(0, total.n_rows,
                        (i == j ? 1 : 0) - total.at(head + j, i), gain,
                        total.colptr(i));
    }
  }

  // The adjoint of `condition`, on a gradient. `weight` is the slope in the
  // entry's log density, `precision` its inverse variance or zero for a fixed
  // gain, and `pull` its error times that.
  void undo_condition(Index j, const double* gain, double pull,
                      double precision, double weight) {
    const Index n = mean.n_elem;
    for (Index i = 0; i < n; ++i) column_[i] = dot(cov.colptr(i), gain, n);
    const double along = dot(mean.memptr(), gain, n);
    cov.at(j, j) += weight * (pull * pull - precision) / 2 - along * pull +
                    dot(column_.memptr(), gain, n);
    for (Index i = 0; i < n; ++i) {
      const double half = mean[i] * pull / 2 - column_[i];
      cov.at(i, j) += half;
      cov.at(j, i) += half;
    }
    mean[j] -= along - weight * pull;
  }

  Index head, tail;
  arma::vec mean;
  arma::mat cov;

 private:
  arma::vec column_;
};

}  // namespace latentts

#endif

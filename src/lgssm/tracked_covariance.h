// The smoother's recursion for covariances.
#ifndef LATENTTS_LGSSM_TRACKED_COVARIANCE_H
#define LATENTTS_LGSSM_TRACKED_COVARIANCE_H

#include "lgssm/kalman_filter.h"

namespace latentts {

// The covariance of a step's tracked rows, given that of the next z.
template <Index N, Index R>
class TrackedCovariance {
 public:
  explicit TrackedCovariance(const KalmanStep<N, R>& step) : step_(step) {
    set_zero(value, size(), size());
    set_zero(later_, step.n(), step.n());
    set_zero(carried, size(), step.n());
  }

  LATENTTS_INLINE Index size() const { return step_.rows() - step_.z_row(); }

  // Starts from a z about which later data say nothing.
  void reset(const arma::mat& variances, const arma::mat& wide) {
    wide_ = wide;
    later_.zeros();
    for (Index i = 0; i < step_.n(); ++i) later_.at(i, i) = variances[i];
  }

  // Fills the lower triangle of `value`, and moves back a time. Returns whether
  // the covariance of z has converged.
  bool step_back() {
    compute();
    const bool converged = recede();
    if (wide_.n_cols > 0) add_wide();
    return converged;
  }

  Matrix<3 * N + R, 3 * N + R> value;
  // The covariance of the tracked rows with the next z.
  Matrix<3 * N + R, N> carried;

 private:
  static constexpr bool kFixed = N != 0;

  void compute() {
    const Index n = step_.n();
    const Index m = size();
    const auto onward = [&](Index k) LATENTTS_KERNEL {
      return &step_.coefficients.at(step_.z_row(), step_.r() + k);
    };
    carried.zeros();
    value.zeros();
    repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
      repeat<kFixed>(0, n, [&](Index l) LATENTTS_KERNEL {
        add_scaled<kFixed>(0, m, later_.at(l, k), onward(l), &carried.at(0, k));
      });
    });
    repeat<kFixed>(0, m, [&](Index j) LATENTTS_KERNEL {
      double* column = &value.at(0, j);
      repeat<kFixed>(0, n, [&](Index k) LATENTTS_KERNEL {
        add_scaled<kFixed>(j, m, onward(k)[j], &carried.at(0, k), column);
      });
      for (Index s = 0; s < step_.sources(); ++s) {
        const double* source = &step_.remainder.at(step_.z_row(), s);
        add_scaled<kFixed>(j, m, source[j] * step_.source_variance[s], source,
                           column);
      }
      for (Index s = 1; s < step_.start_terms.n_cols; ++s) {
        const double* source = &step_.start_terms.at(step_.z_row(), s);
        add_scaled<kFixed>(j, m, source[j], source, column);
      }
    });
  }

  bool recede() {
    bool converged = true;
    for (Index j = 0; j < step_.n(); ++j) {
      for (Index i = j; i < step_.n(); ++i) {
        const double move = (value.at(i, j) - later_.at(i, j)) / kSteady;
        converged = converged &&
                    (move == 0 ||
                     (move / value.at(i, i)) * (move / value.at(j, j)) <= 1);
        later_.at(i, j) = later_.at(j, i) = value.at(i, j);
      }
    }
    return converged;
  }

  void add_wide() {
    const arma::mat rows =
        step_.coefficients.submat(step_.z_row(), step_.r(),
                                  arma::size(size(), step_.n())) *
        wide_;
    value += rows * rows.t();
    carried += rows * wide_.t();
    wide_ = rows.head_rows(step_.n());
  }

  const KalmanStep<N, R>& step_;
  // The covariance of the next z is `later_` plus `wide_` times its transpose.
  // That term, from a poorly determined start, would swamp the rest if added.
  Matrix<N, N> later_;
  arma::mat wide_;
};

}  // namespace latentts

#endif

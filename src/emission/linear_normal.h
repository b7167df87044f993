// Emissions that are a linear regression in each state.
#ifndef LATENTTS_EMISSION_LINEAR_NORMAL_H
#define LATENTTS_EMISSION_LINEAR_NORMAL_H

#include "core/small_algebra.h"
#include "emission/family.h"
#include "emission/normal_noise.h"

namespace latentts {

// Updates state k's coefficients, a row of the matrix that starts `parameters`,
// and its standard deviation. `moments` are the weighted second moments of
// (q, z): z is the standardised residual, and the regressors are q' `basis`.
inline void update_regression(Index k, const arma::mat& moments, double weight,
                              const arma::mat& basis, const NormalNoise& noise,
                              const arma::uvec& free, arma::vec& parameters) {
  if (!(weight > kNegligibleWeight)) return;
  const Index p = basis.n_cols;
  const arma::uvec places =
      k + noise.states * arma::regspace<arma::uvec>(0, p - 1);
  const arma::uvec columns = arma::find(free(places));
  // The triangular factor of the weighted data stands in for them.
  const arma::mat rows = Ldl(moments).root().t();
  const arma::mat x = rows.head_cols(p) * basis.cols(columns);
  const arma::vec change = least_squares(x, rows.col(p));
  parameters(places(columns)) += parameters[noise.at(k)] * change;
  const double rest = arma::accu(arma::square(rows.col(p) - x * change));
  const double rounding = 64 * kEpsilon * moments.at(p, p);
  noise.rescale(k, std::max(rest, rounding) / weight, free, parameters);
}

// Coordinates for a matrix of coefficients with a row for each state. A free
// intercept is measured at the regressors' centre, where it is nearly
// independent of the slopes.
struct CoefficientCoordinates {
  Index states;
  // For each column, the intercept's first.
  arma::vec centre, unit;

  double centring(Index k, const arma::vec& parameters) const {
    double sum = 0;
    for (Index j = 1; j < unit.n_elem; ++j) {
      sum += parameters[j * states + k] * centre[j];
    }
    return sum - centre[0];
  }

  void to(const arma::vec& parameters, arma::vec& coordinates) const {
    for (Index i = 0; i < states * unit.n_elem; ++i) {
      const double shift = i < states ? centring(i, parameters) : 0;
      coordinates[i] = (parameters[i] + shift) / unit[i / states];
    }
  }

  void from(const arma::vec& coordinates, const arma::uvec& free,
            arma::vec& parameters) const {
    for (Index i = states * unit.n_elem; i-- > 0;) {
      const double shift = i < states ? centring(i, parameters) : 0;
      const double scale = unit[i / states];
      if (free[i] == 0 || coordinates[i] == (parameters[i] + shift) / scale) {
        continue;
      }
      parameters[i] = coordinates[i] * scale - shift;
    }
  }
};

// The QR factors of a design whose first column is ones, with the response's
// projection and residual. Weighted moments of orthonormal columns are well
// conditioned, however collinear the regressors are.
struct FactoredDesign {
  // `columns` holds the design, then the response; no entry is missing.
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

// Parameters: coefficients (states by regressors), then standard deviations.
// Statistics: each state's weight, then each state's moments of (q, z).
class LinearNormalEmission final : public Emission {
 public:
  LinearNormalEmission(arma::mat columns, Index states, double sd_floor)
      : Emission(states, states * columns.n_cols,
                 {StatisticsBlock::matrix(
                     "moments", columns.n_cols * columns.n_cols, states)}),
        p_(columns.n_cols - 1),
        design_(std::make_shared<const FactoredDesign>(std::move(columns))),
        noise_{states * p_, states, sd_floor, p_},
        basis_(design_->r.submat(0, 0, p_ - 1, p_ - 1)),
        loadings_(p_ + 1, states),
        log_peak_(states) {
    const arma::mat& r = design_->r;
    coordinates_ = {states, r.row(0).head(p_).t(), arma::vec(p_)};
    coordinates_.centre[0] = r.at(0, p_);
    const double spread = arma::norm(r.col(p_).tail(p_));
    for (Index j = 0; j < p_; ++j) {
      const double size = j == 0 ? 1 : arma::norm(r.col(j).tail(p_));
      coordinates_.unit[j] = size > 0 && spread > 0 ? spread / size : 1;
    }
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<LinearNormalEmission>(*this);
  }
  bool stands_alone() const override { return true; }
  bool observed(Index /*t*/) const override { return true; }

  void set_parameters(const arma::vec& parameters) override {
    for (Index k = 0; k < states(); ++k) {
      const double sd = parameters[noise_.at(k)];
      for (Index i = 0; i <= p_; ++i) {
        double loading = design_->r.at(i, p_);
        for (Index j = i; j < p_; ++j) {
          loading -= basis_.at(i, j) * parameters[j * states() + k];
        }
        loadings_.at(i, k) = loading / sd;
      }
      log_peak_[k] = -std::log(sd) - kLogTwoPi / 2;
    }
  }

  double log_densities(Span span, Block out) const override {
    with_small_count(p_, [&](auto fixed) {
      with_lanes([&](auto width) LATENTTS_KERNEL {
        using L = Lanes<width>;
        for (Index k = 0; k < states(); ++k) {
          const L peak = L::all(log_peak_[k]);
          each_row<width, decltype(fixed)::value>(
              span, k, [&](Index t, const L* row, Index p) LATENTTS_KERNEL {
                multiply_add(row[p] * L::all(-0.5), row[p], peak)
                    .store(&out(t, k));
              });
        }
      });
    });
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    with_small_count(p_, [&](auto fixed) {
      with_lanes([&](auto width) LATENTTS_KERNEL {
        for (Index k = 0; k < states(); ++k) {
          add_moments<width, decltype(fixed)::value>(span, k, weights.column(k),
                                                     statistics);
        }
      });
    });
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      const arma::mat moments(statistics + states() + k * moments_size(),
                              p_ + 1, p_ + 1);
      update_regression(k, moments, statistics[k], basis_, noise_, free,
                        parameters);
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    coordinates_.to(parameters, coordinates);
    noise_.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    coordinates_.from(coordinates, free, parameters);
    return noise_.from_coordinates(coordinates, free, parameters);
  }

  // A coefficient's slope is the weighted sum of its regressor times z / sd.
  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < states(); ++k) {
      const double* last = statistics + states() + k * moments_size() + p_;
      const double sd = parameters[noise_.at(k)];
      for (Index j = 0; j < p_; ++j) {
        double sum = 0;
        for (Index i = 0; i <= j; ++i)
          sum += basis_.at(i, j) * last[i * (p_ + 1)];
        out[j * states() + k] = sum / sd;
      }
      out[noise_.at(k)] = (last[p_ * (p_ + 1)] - statistics[k]) / sd;
    }
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    return noise_.degenerate_state(statistics, free, parameters);
  }

  void add_charges(const double* statistics, const arma::uvec& free,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    noise_.add_charges(statistics, free, parameters, charges);
  }

  static constexpr Index kMaxRegressors = 31;

 private:
  Index moments_size() const { return (p_ + 1) * (p_ + 1); }

  // Calls `visit(t, row, p)`, where `row` holds p entries of q, then state k's
  // z. Lanes past the end of the data are NaN.
  template <Index W, Index Fixed, class Visit>
  LATENTTS_INLINE void each_row(Span span, Index k, const Visit& visit) const {
    using L = Lanes<W>;
    const Index p = Fixed != 0 ? Fixed : p_;
    const double* q = design_->q.memptr() + span.begin;
    const Index stride = design_->q.n_rows;
    const double* loadings = loadings_.colptr(k);
    L row[(Fixed != 0 ? Fixed : kMaxRegressors) + 1];
    row[0] = L::all(1);
    for (Index t = 0; t < span.size; t += W) {
      L z = L::all(loadings[0]);
      repeat<Fixed != 0>(1, p + 1, [&](Index j) LATENTTS_KERNEL {
        row[j] = L::load(q + j * stride + t, span.size - t);
        z = multiply_add(row[j], L::all(loadings[j]), z);
      });
      row[p] = z;
      visit(t, row, p);
    }
  }

  // Fills the lower triangle.
  template <Index W, Index Fixed>
  LATENTTS_INLINE void add_moments(Span span, Index k, const double* weights,
                                   double* statistics) const {
    using L = Lanes<W>;
    constexpr Index kOrder = (Fixed != 0 ? Fixed : kMaxRegressors) + 1;
    const Index order = (Fixed != 0 ? Fixed : p_) + 1;
    const auto each_pair = [order](const auto& body) LATENTTS_KERNEL {
      repeat<Fixed != 0>(0, order, [&](Index j) LATENTTS_KERNEL {
        repeat<Fixed != 0>(j, order,
                           [&](Index i) LATENTTS_KERNEL { body(i, j); });
      });
    };
    L sums[kOrder][kOrder];
    each_pair([&](Index i, Index j)
                  LATENTTS_KERNEL { sums[j][i] = L::all(0); });
    each_row<W, Fixed>(span, k, [&](Index t, L* row, Index p) LATENTTS_KERNEL {
      const L weight = zero_where_missing(L::load(weights + t), row[p]);
      if (t + W > span.size) {
        repeat<Fixed != 0>(1, order, [&](Index j) LATENTTS_KERNEL {
          row[j] = zero_where_missing(row[j], row[j]);
        });
      }
      each_pair([&](Index i, Index j) LATENTTS_KERNEL {
        sums[j][i] = multiply_add(weight * row[j], row[i], sums[j][i]);
      });
    });
    statistics[k] += sums[0][0].sum();
    double* moments = statistics + states() + k * moments_size();
    each_pair([&](Index i, Index j) LATENTTS_KERNEL {
      moments[j * order + i] += sums[j][i].sum();
    });
  }

  Index p_;
  std::shared_ptr<const FactoredDesign> design_;
  NormalNoise noise_;
  arma::mat basis_;
  CoefficientCoordinates coordinates_;
  // A column for each state: z in terms of the columns of q.
  arma::mat loadings_;
  arma::vec log_peak_;
};

inline const Family linear_normal_family(
    "linear_normal", [](const ResponseSpec& spec) {
      require(spec.width >= 2 &&
                  spec.width <= LinearNormalEmission::kMaxRegressors + 1 &&
                  !spec.has_ties(),
              "number of regressors");
      return std::make_unique<LinearNormalEmission>(
          arma::mat(spec.y, spec.rows, spec.width), spec.states, spec.sd_floor);
    });

}  // namespace latentts

#endif

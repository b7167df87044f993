// The M-step of one equation: response = coefficients * regressors + noise.
#ifndef LATENTTS_LGSSM_REGRESSION_H
#define LATENTTS_LGSSM_REGRESSION_H

#include <vector>

#include "core/covariance_estimate.h"
#include "core/covariance_score.h"
#include "lgssm/moments.h"

namespace latentts {

// What a fit estimates, and the units that it works in.
struct Estimation {
  arma::vec start;
  arma::uvec free;
  arma::vec state_scale, obs_scale;
};

class Regression {
 public:
  Regression(const MomentLayout& layout, Index equation, const Slices& map,
             const Slices* effect, const Slices& noise,
             const Estimation& estimation)
      : layout_(layout),
        equation_(equation),
        // The inputs' effects follow the map, so their entries make one matrix.
        offset_(map.offset - (map.varies() ? map.values.n_elem_slice : 0)),
        first_constant_(map.varies() ? map.values.n_elem_slice : 0),
        moments_offset_(layout.offset(equation)),
        order_(layout.order(equation)),
        first_response_(1 + layout.regressors(equation)),
        noise_offset_(noise.offset),
        noise_varies_(noise.varies()),
        free_(
            map.values.n_rows,
            map.values.n_cols + (effect == nullptr ? 0 : effect->values.n_cols),
            arma::fill::zeros) {
    const arma::vec& scale = equation == MomentLayout::kObservation
                                 ? estimation.obs_scale
                                 : estimation.state_scale;
    if (!noise.varies()) {
      covariance = {noise.offset, estimation.start, estimation.free, scale};
    }
    for (Index i = first_constant_; !noise.varies() && i < free_.n_elem; ++i) {
      free_[i] = estimation.free[offset_ + i];
    }
    free_places_ = arma::find(free_);
    arma::vec sizes(free_.n_cols, arma::fill::ones);
    if (effect != nullptr)
      sizes.head(map.values.n_cols) = estimation.state_scale;
    units_ = scale * (1 / sizes).t();
  }

  bool any_free() const { return !free_places_.is_empty(); }

  // Returns false if the result is invalid.
  bool maximise(const arma::vec& statistics, arma::vec& parameters) const {
    const double* moments = statistics.memptr() + moments_offset_;
    if (!(moments[0] > 0)) return true;
    if (!any_free()) return covariance.maximise(sample(moments), parameters);

    // A square root of the moments stands in for the data, so that restoring
    // the centre costs only the digits that it would cost the data.
    const arma::mat rows = Ldl(arma::mat(moments, order_, order_)).root().t();
    arma::mat x = rows.col(0);
    arma::mat y = rows.tail_cols(free_.n_rows);
    if (first_response_ > 1) {
      const arma::mat centred = rows.cols(1, first_response_ - 1);
      if (layout_.levels[equation_]) {
        const arma::mat map(&parameters[offset_], free_.n_rows, free_.n_cols);
        const arma::vec& origin = equation_ == MomentLayout::kState
                                      ? layout_.centre
                                      : layout_.obs_centre;
        y -= centred * map.t() + x * (map * centre() - origin).t();
      }
      x = centred + x * centre().t();
    }
    const arma::mat change = solve(x, y, parameters);
    for (const Index i : free_places_) parameters[offset_ + i] += change[i];
    y -= x * change.t();
    const arma::mat products = arma::symmatl(y.t() * y) / moments[0];
    const auto entry = [&](Index i, Index j) { return products.at(i, j); };
    return covariance.maximise(entry, parameters) && change.is_finite();
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (const Index i : free_places_) {
      coordinates[offset_ + i] = parameters[offset_ + i] / units_[i];
    }
    covariance.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    for (const Index i : free_places_) {
      parameters[offset_ + i] = coordinates[offset_ + i] * units_[i];
    }
    return covariance.from_coordinates(coordinates, parameters);
  }

  // Needs moments of the noise, not of levels.
  void gradient(const arma::vec& statistics, const arma::vec& parameters,
                arma::vec& out) const {
    const arma::mat moments(statistics.memptr() + moments_offset_, order_,
                            order_);
    if (!(moments[0] > 0)) return;
    covariance.gradient(sample(moments.memptr()), moments[0], parameters, out);
    if (!any_free()) return;
    const arma::mat w = Ldl(covariance.value(parameters)).whitener();
    const arma::mat slope = w.t() * (w * cross_moments(moments));
    for (const Index i : free_places_) out[offset_ + i] = slope[i] * units_[i];
  }

  // The coefficients' slope is V^-1 E(noise regressors'), for the noise's
  // covariance V. An equation whose V varies has none.
  void score(const arma::vec& statistics, const arma::vec& parameters,
             arma::vec& out) const {
    if (noise_varies_) return;
    const arma::mat moments(statistics.memptr() + moments_offset_, order_,
                            order_);
    const Index n = free_.n_rows;
    const arma::mat inverse = noisy_inverse(covariance.value(parameters));
    const arma::mat slope = inverse * cross_moments(moments);
    for (Index i = first_constant_; i < slope.n_elem; ++i)
      out[offset_ + i] = slope[i];
    const arma::mat products =
        moments.submat(first_response_, first_response_, arma::size(n, n));
    arma::mat(&out[noise_offset_], n, n, false, true) =
        covariance_score(inverse, products, moments[0]);
  }

  CovarianceEstimate covariance;

 private:
  struct Sample {
    const double* corner;
    Index stride;
    double weight;
    double operator()(Index i, Index j) const {
      return corner[j * stride + i] * weight;
    }
  };

  // Inputs are not centred.
  arma::vec centre() const {
    return arma::resize(layout_.centre, free_.n_cols, 1);
  }

  // The sums of the noise times the regressors, with their centre restored.
  arma::mat cross_moments(const arma::mat& moments) const {
    const arma::mat noise = moments.tail_rows(free_.n_rows);
    if (first_response_ == 1) return noise.col(0);
    return noise.cols(1, first_response_ - 1) + noise.col(0) * centre().t();
  }

  Sample sample(const double* moments) const {
    return {moments + first_response_ * (order_ + 1), order_, 1 / moments[0]};
  }

  // The change in the coefficients that best explains the residuals `y`.
  arma::mat solve(const arma::mat& x, const arma::mat& y,
                  const arma::vec& parameters) const {
    if (free_places_.n_elem == free_.n_elem) return least_squares(x, y).t();
    if (!covariance.diagonal()) return solve_jointly(x, y, parameters);
    arma::mat change(arma::size(free_), arma::fill::zeros);
    for (Index i = 0; i < free_.n_rows; ++i) {
      const arma::uvec columns = arma::find(free_.row(i));
      const arma::mat row = least_squares(x.cols(columns), y.col(i));
      for (Index k = 0; k < columns.n_elem; ++k) {
        change.at(i, columns[k]) = row[k];
      }
    }
    return change;
  }

  // Correlated noise couples the rows. Along a direction with no noise
  // the equation is exact, so the change must vanish there.
  arma::mat solve_jointly(const arma::mat& x, const arma::mat& y,
                          const arma::vec& parameters) const {
    const Ldl factor(covariance.value(parameters));
    const arma::mat w = factor.whitener();
    const arma::mat exact =
        factor.inverse_lower().rows(arma::find(factor.pivots == 0));
    arma::mat design(y.n_elem, free_places_.n_elem);
    arma::mat constraints(exact.n_rows * x.n_cols, design.n_cols,
                          arma::fill::zeros);
    for (Index k = 0; k < design.n_cols; ++k) {
      const Index i = free_places_[k] % free_.n_rows;
      const Index j = free_places_[k] / free_.n_rows;
      design.col(k) = arma::vectorise(x.col(j) * w.col(i).t());
      for (Index l = 0; l < exact.n_rows; ++l) {
        constraints.at(j * exact.n_rows + l, k) = exact.at(l, i);
      }
    }
    const arma::mat target = arma::vectorise(y * w.t());
    arma::mat change(arma::size(free_), arma::fill::zeros);
    if (exact.is_empty()) {
      change(free_places_) = least_squares(design, target);
      return change;
    }
    // The columns of `basis` span the changes that meet the constraints.
    arma::mat basis = arma::eye(design.n_cols, design.n_cols) -
                      least_squares(constraints, constraints);
    basis.clean(1e-10);
    change(free_places_) = basis * least_squares(design * basis, target);
    return change;
  }

  const MomentLayout& layout_;
  Index equation_, offset_, first_constant_, moments_offset_, order_,
      first_response_, noise_offset_;
  bool noise_varies_;
  arma::umat free_;
  arma::uvec free_places_;
  arma::mat units_;
};

inline std::vector<Regression> make_regressions(const System& system,
                                                const MomentLayout& layout,
                                                const Estimation& estimation) {
  return {{layout, MomentLayout::kState, system.transition,
           &system.state_effect, system.state_cov, estimation},
          {layout, MomentLayout::kObservation, system.observation,
           &system.obs_effect, system.obs_cov, estimation},
          {layout, MomentLayout::kInitial, system.initial_mean, nullptr,
           system.initial_cov, estimation}};
}

}  // namespace latentts

#endif

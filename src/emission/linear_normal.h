// Emissions that are a linear regression in each state.
#ifndef LATENTTS_EMISSION_LINEAR_NORMAL_H
#define LATENTTS_EMISSION_LINEAR_NORMAL_H

#include "core/factored_design.h"
#include "emission/family.h"
#include "emission/regressions.h"

namespace latentts {

// Parameters: coefficients (states by regressors), then standard deviations.
// Statistics: each state's weight, then each state's moments of (q, z).
class LinearNormalEmission final : public Emission {
 public:
  explicit LinearNormalEmission(const ResponseSpec& spec)
      : Emission(spec.states, spec.states * spec.width,
                 {StatisticsBlock::matrix("moments", spec.width * spec.width,
                                          spec.states)}),
        p_(spec.width - 1),
        design_(std::make_shared<const FactoredDesign>(
            arma::mat(spec.y, spec.rows, spec.width))),
        lines_(spec.states, p_, spec.sd_floor, {spec.free, spec.leader}),
        basis_(design_->r.submat(0, 0, p_ - 1, p_ - 1)),
        loadings_(p_ + 1, spec.states),
        log_peak_(spec.states) {
    require(spec.size() == n_parameters(), "size of a regression");
    const arma::mat& r = design_->r;
    const double spread = arma::norm(r.col(p_).tail(p_));
    for (Index j = 0; j < p_; ++j) {
      const double size = j == 0 ? 1 : arma::norm(r.col(j).tail(p_));
      lines_.centre[j] = r.at(0, j == 0 ? p_ : j);
      lines_.unit[j] = size > 0 && spread > 0 ? spread / size : 1;
    }
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<LinearNormalEmission>(*this);
  }
  bool stands_alone() const override { return true; }
  bool observed(Index /*t*/) const override { return true; }

  void set_parameters(const arma::vec& parameters) override {
    for (Index k = 0; k < states(); ++k) {
      const double sd = parameters[lines_.noise.at(k)];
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

  void maximise(const double* statistics, const arma::uvec& /*free*/,
                arma::vec& parameters) const override {
    lines_.update(statistics + states(), kNegligibleWeight, basis_, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    lines_.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        const arma::uvec& /*free*/,
                        arma::vec& parameters) const override {
    return lines_.from_coordinates(coordinates, parameters);
  }

  void gradient(const double* statistics, const arma::uvec& /*free*/,
                const arma::vec& parameters, arma::vec& out) const override {
    lines_.gradient(centred_slopes(statistics, parameters).memptr(), out);
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    lines_.score(centred_slopes(statistics, parameters).memptr(), parameters,
                 out);
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    return lines_.noise.degenerate_state(statistics, free, parameters);
  }

  void add_charges(const double* statistics, const arma::uvec& free,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    lines_.noise.add_charges(statistics, free, parameters, charges);
  }

  static constexpr Index kMaxRegressors = 31;

 private:
  Index moments_size() const { return (p_ + 1) * (p_ + 1); }

  // A coefficient's slope is the weighted sum of its regressor times z / sd.
  arma::vec centred_slopes(const double* statistics,
                           const arma::vec& parameters) const {
    arma::vec slopes(n_parameters());
    for (Index k = 0; k < states(); ++k) {
      const double* last = statistics + states() + k * moments_size() + p_;
      for (Index j = 0; j < p_; ++j) {
        double sum = 0;
        for (Index i = j == 0 ? 0 : 1; i <= j; ++i)
          sum += basis_.at(i, j) * last[i * (p_ + 1)];
        slopes[j * states() + k] = sum / parameters[lines_.noise.at(k)];
      }
      slopes[lines_.noise.at(k)] = last[p_ * (p_ + 1)] - statistics[k];
    }
    return slopes;
  }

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
  Regressions lines_;
  arma::mat basis_;
  // A column for each state: z in terms of the columns of q.
  arma::mat loadings_;
  arma::vec log_peak_;
};

inline const Family linear_normal_family(
    "linear_normal", [](const ResponseSpec& spec) {
      require(spec.width >= 2 &&
                  spec.width <= LinearNormalEmission::kMaxRegressors + 1,
              "number of regressors");
      return std::make_unique<LinearNormalEmission>(spec);
    });

}  // namespace latentts

#endif

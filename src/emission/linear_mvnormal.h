// Emissions that are a multivariate regression in each state.
#ifndef LATENTTS_EMISSION_LINEAR_MVNORMAL_H
#define LATENTTS_EMISSION_LINEAR_MVNORMAL_H

#include <memory>
#include <vector>

#include "core/covariance_score.h"
#include "core/design_products.h"
#include "core/factored_design.h"
#include "core/tied_covariances.h"
#include "emission/family.h"
#include "emission/mvnormal_kernel.h"
#include "emission/narrow_covariance.h"

namespace latentts {

// The data are ones, further regressors and the responses, with none missing.
// Parameters: coefficients (states by responses by regressors), then each
// state's covariance. Statistics: each state's weighted sums of 1, of v and of
// v v', where v is the orthogonal regressors after the ones, then the
// residuals.
class LinearMvnormalEmission final : public Emission {
 public:
  LinearMvnormalEmission(const ResponseSpec& spec, Index responses)
      : Emission(spec.states, spec.size(),
                 {StatisticsBlock::matrix("moments", spec.states,
                                          spec.width * (spec.width - 1))}),
        k_(spec.states),
        r_(responses),
        m_(spec.width - r_),
        design_(std::make_shared<const FactoredDesign>(padded(spec))),
        ties_{spec.free, spec.leader},
        covariances_(ties_),
        scale_(r_),
        factors_(k_, TiledFactor(r_)),
        loadings_(m_ + r_, r_ * k_),
        zeros_(k_ * (m_ + r_), arma::fill::zeros) {
    require(spec.size() == cov_at(k_), "size of a multivariate regression");
    for (Index i = 0; i < r_; ++i) {
      scale_[i] = arma::norm(design_->r.col(m_ + i).tail(r_));
      if (!(scale_[i] > 0)) scale_[i] = 1;
    }
    for (Index k = 0; k < k_; ++k)
      covariances_.add(k, cov_at(k), scale_, spec.start);
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<LinearMvnormalEmission>(*this);
  }
  bool observed(Index /*t*/) const override { return true; }

  void set_parameters(const arma::vec& parameters) override {
    const arma::mat& r = design_->r;
    singular_ = false;
    for (Index k = 0; k < k_; ++k) {
      for (Index i = 0; i < r_; ++i) {
        double* own = loadings_.colptr(k * r_ + i);
        std::copy_n(r.colptr(m_ + i), m_ + r_, own);
        for (Index j = 0; j < m_; ++j)
          add_scaled<false>(0, j + 1, -parameters[at(k, i, j)], r.colptr(j),
                            own);
      }
      factors_[k].set(&parameters[cov_at(k)]);
      singular_ = singular_ || factors_[k].singular();
    }
  }

  double log_densities(Span span, Block out) const override {
    arma::mat own(padded_rows(span.size), r_);
    for (Index k = 0; k < k_; ++k) {
      write_residuals(span, k, view(own));
      factors_[k].write_log_densities(deviations(own, span.size),
                                      out.column(k));
      // A collapsed state must end its run, not just drop out of it.
      if (singular_) std::fill_n(out.column(k), span.size, -kInfinity);
    }
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    const Index most = deviation_rows(m_ - 1 + r_);
    arma::mat own(padded_rows(std::min(most, span.size)), m_ - 1 + r_);
    double padded_weights[kMostDeviationRows + kMaxLanes];
    for (Index first = 0; first < span.size; first += most) {
      const Span rows{span.begin + first, std::min(most, span.size - first)};
      for (Index j = 1; j < m_; ++j)
        std::copy_n(&design_->q.at(rows.begin, j), rows.size,
                    own.colptr(j - 1));
      for (Index k = 0; k < k_; ++k) {
        write_residuals(rows, k, columns_of(view(own), m_ - 1, r_));
        std::copy_n(&weights(first, k), rows.size, padded_weights);
        std::fill_n(padded_weights + rows.size, kMaxLanes, 0.0);
        add_deviation_sums(deviations(own, rows.size), padded_weights,
                           statistics + k);
      }
    }
  }

  // The coefficients, given the covariances; then those, given the new lines.
  void maximise(const double* statistics, const arma::uvec& /*free*/,
                arma::vec& parameters) const override {
    std::vector<arma::mat> rows;
    std::vector<LinearRows> sets;
    for (Index k = 0; k < k_; ++k) {
      // The triangular factor of the weighted data stands in for them.
      rows.emplace_back(Ldl(moments(statistics, k)).root().t());
      if (statistics[k] > kNegligibleWeight)
        add_equations(k, rows[k], parameters, sets);
    }
    const arma::vec change = tied_least_squares(sets, ties_);
    arma::vec slopes(n_parameters(), arma::fill::zeros);
    for (Index k = 0; k < k_; ++k) {
      arma::mat moved(m_, r_);
      for (Index c = 0; c < moved.n_elem; ++c)
        parameters[at(k, c / m_, c % m_)] += moved[c] =
            change[at(k, c / m_, c % m_)];
      const arma::mat rest =
          rows[k].tail_cols(r_) - regressors(rows[k]) * moved;
      write_cov_slope(k, rest.t() * rest, statistics[k], parameters, slopes);
    }
    covariances_.maximise(slopes.memptr(), statistics, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index place = 0; place < cov_at(0); ++place)
      coordinates[place] = parameters[place] / unit(place);
    covariances_.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        const arma::uvec& /*free*/,
                        arma::vec& parameters) const override {
    for (Index place = 0; place < cov_at(0); ++place) {
      if (ties_.leads(place))
        parameters[place] = coordinates[place] * unit(place);
    }
    ties_.spread({0, cov_at(0)}, parameters);
    return covariances_.from_coordinates(coordinates, parameters);
  }

  void gradient(const double* statistics, const arma::uvec& /*free*/,
                const arma::vec& parameters, arma::vec& out) const override {
    arma::vec slopes(n_parameters());
    score(statistics, parameters, slopes);
    covariances_.gradient(slopes.memptr(), parameters, out);
    ties_.fold({0, cov_at(0)}, slopes);
    for (Index place = 0; place < cov_at(0); ++place) {
      if (ties_.leads(place)) out[place] = slopes[place] * unit(place);
    }
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < k_; ++k) {
      const arma::mat last = moments(statistics, k).tail_cols(r_);
      const arma::mat inverse = write_cov_slope(k, last.tail_rows(r_),
                                                statistics[k], parameters, out);
      const arma::mat slope = inverse * regressors(last.t());
      for (Index c = 0; c < slope.n_elem; ++c) out[c * k_ + k] = slope[c];
    }
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      if (free[cov_at(k)] != 0 && statistics[k] > kNegligibleWeight &&
          is_flat(cov(k, parameters), scale_, statistics[k], m_ + r_ - 1))
        return k + 1;
    }
    return 0;
  }

  void add_charges(const double* statistics, const arma::uvec& free,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    const double total = std::accumulate(statistics, statistics + k_, 0.0);
    arma::mat pooled(r_, r_, arma::fill::zeros);
    for (Index k = 0; k < k_; ++k)
      pooled += statistics[k] / total * cov(k, parameters);
    for (Index k = 0; k < k_; ++k) {
      if (free[cov_at(k)] == 0) continue;
      charges[k] += narrowness_charge(cov(k, parameters), pooled,
                                      {statistics[k], m_ + r_ - 1});
    }
  }

 private:
  // A kernel may read a whole vector past the last row.
  static FactoredDesign padded(const ResponseSpec& spec) {
    FactoredDesign design(arma::mat(spec.y, spec.rows, spec.width));
    design.q.resize(spec.rows + kMaxLanes, spec.width);
    return design;
  }

  Index at(Index k, Index response, Index regressor) const {
    return (regressor * r_ + response) * k_ + k;
  }
  Index cov_at(Index k) const { return (k_ * m_ + k * r_) * r_; }
  arma::mat cov(Index k, const arma::vec& parameters) const {
    return {parameters.memptr() + cov_at(k), r_, r_};
  }
  double unit(Index place) const {
    const Index j = place / (k_ * r_);
    const double size =
        std::sqrt(dot(design_->r.colptr(j), design_->r.colptr(j), m_));
    return scale_[place / k_ % r_] / (size > 0 ? size : 1);
  }

  Deviations deviations(const arma::mat& columns, Index rows) const {
    return {columns.memptr(), columns.n_rows,  rows,
            columns.n_cols,   zeros_.memptr(), k_};
  }

  void write_residuals(Span span, Index k, Block out) const {
    const arma::mat& q = design_->q;
    const Block x{const_cast<double*>(&q.at(span.begin, 0)), q.n_rows,
                  q.n_cols};
    with_lanes([&](auto width) LATENTTS_KERNEL {
      for (Index i = 0; i < r_; ++i) {
        const Block own = columns_of(x, 0, m_ + i + 1);
        for (Index t = 0; t < span.size; t += width)
          line_at<width>(own, t, loadings_.colptr(k * r_ + i), 1)
              .store(&out(t, i));
      }
    });
  }

  // Those of (1, v).
  arma::mat moments(const double* statistics, Index k) const {
    const Index n = m_ + r_;
    arma::mat all(n, n);
    for (Index j = 0; j < n; ++j) {
      all.at(0, j) = all.at(j, 0) = statistics[j * k_ + k];
      for (Index i = 1; j > 0 && i < n; ++i)
        all.at(i, j) = statistics[(j * (n - 1) + i) * k_ + k];
    }
    return all;
  }

  // The user's regressors, from rows of (1, v).
  arma::mat regressors(const arma::mat& rows) const {
    const arma::mat basis = design_->r.submat(0, 0, m_ - 1, m_ - 1);
    return arma::mat(rows.head_cols(m_)) * basis;
  }

  // Returns the covariance's inverse.
  arma::mat write_cov_slope(Index k, const arma::mat& products, double count,
                            const arma::vec& parameters, arma::vec& out) const {
    const arma::mat w = Ldl(cov(k, parameters)).whitener();
    arma::mat inverse = w.t() * w;
    const arma::mat slope = covariance_score(inverse, products, count);
    std::copy(slope.begin(), slope.end(), &out[cov_at(k)]);
    return inverse;
  }

  // Responses with the same free regressors, and no ties, can be fitted apart.
  // Otherwise their residuals are whitened, and they are fitted together.
  void add_equations(Index k, const arma::mat& rows,
                     const arma::vec& parameters,
                     std::vector<LinearRows>& sets) const {
    bool apart = true;
    for (Index place = 0; place < cov_at(0); ++place) {
      apart =
          apart && ties_.leader[place] == place &&
          ties_.free[place] == ties_.free[at(place % k_, 0, place / (k_ * r_))];
    }
    const arma::mat top = rows.head_rows(m_);
    const arma::mat x = regressors(top);
    arma::mat y = top.tail_cols(r_);
    std::vector<Index> places;
    for (Index i = 0; i < r_; ++i) {
      for (Index j = 0; j < m_; ++j) places.push_back(at(k, i, j));
      if (!apart) continue;
      sets.push_back({x, y.col(i), places});
      places.clear();
    }
    if (apart) return;
    const arma::mat w = Ldl(cov(k, parameters)).whitener();
    y = y * w.t();
    sets.push_back({arma::kron(w, x), arma::vectorise(y), places});
  }

  // The numbers of states, responses and regressors.
  Index k_, r_, m_;
  std::shared_ptr<const FactoredDesign> design_;
  Ties ties_;
  TiedCovariances covariances_;
  // The spread of each response about one line for all the data.
  arma::vec scale_;
  std::vector<TiledFactor> factors_;
  // For each state and response, the residual in terms of the columns of q.
  arma::mat loadings_;
  arma::vec zeros_;
  bool singular_ = false;
};

// The size of its parameters tells the responses from the regressors.
inline const Family linear_mvnormal_family(
    "linear_mvnormal", [](const ResponseSpec& spec) {
      const Index responses = spec.per_state() / spec.width;
      require(responses >= 1 && responses < spec.width &&
                  spec.width <= kMaxSeries + 1,
              "number of regressors");
      return std::make_unique<LinearMvnormalEmission>(spec, responses);
    });

}  // namespace latentts

#endif

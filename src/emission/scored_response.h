// A response of any scalar family, with or without a regression.
#ifndef LATENTTS_EMISSION_SCORED_RESPONSE_H
#define LATENTTS_EMISSION_SCORED_RESPONSE_H

#include <utility>

#include "core/small_algebra.h"
#include "emission/normal_noise.h"
#include "emission/responses.h"
#include "emission/scalar_families.h"

namespace latentts {

// Matches `limits$regressors` in R.
constexpr Index kMaxDesign = 200;

struct ScalarData {
  const double* y;
  // Columns: the offset, the trials, then any regressors.
  const double* design;
  Index rows, regressors;
  // Whether the location follows a line, even one of the offset alone.
  bool regression;
};

// Parameters are a matrix with a row for each state: the location or its
// coefficients, then the others. These families have no sufficient statistics,
// so the E-step sums the scores and the information, which add just as
// well. The M-step is one scoring step, for the driver to search along.
class ScoredResponse final : public Response {
 public:
  // `tied` marks the columns that all states share.
  ScoredResponse(const ScalarFamily& family, const Link& link, ScalarData data,
                 Index states, arma::uvec tied, double sd_floor)
      : family_(&family),
        link_(&link),
        data_(data),
        k_(states),
        p_(data.regression ? data.regressors : 1),
        m_(p_ + family.links.size()),
        tied_(std::move(tied)),
        noise_{p_ * k_, k_, sd_floor, p_},
        links_(p_, data.regression ? find_link("identity") : &link) {
    for (const char* name : family.links) links_.push_back(find_link(name));
  }

  std::unique_ptr<Response> clone() const override {
    return std::make_unique<ScoredResponse>(*this);
  }
  Index n_parameters() const override { return k_ * m_; }
  Index n_statistics() const override {
    return k_ * (1 + m_ + m_ * (m_ + 1) / 2);
  }
  bool only_proposes() const override { return true; }
  void set(const arma::vec& parameters) override { values_ = parameters; }

  bool add(Index t, double* log_densities, double* terms) const override {
    if (std::isnan(data_.y[t])) return false;
    const auto column = [&](Index j) {
      return data_.design[j * data_.rows + t];
    };
    for (Index k = 0; k < k_; ++k) {
      double own[3] = {0, 0, 0};
      double slopes[3], lever[kMaxDesign];
      for (Index j = p_; j < m_; ++j) own[1 + j - p_] = values_[j * k_ + k];
      double line = column(0);
      for (Index j = 0; j < data_.regressors; ++j) {
        line += values_[j * k_ + k] * column(2 + j);
      }
      own[0] = data_.regression ? link_->from_line(line) : values_[k];
      log_densities[k] += family_->density(data_.y[t], column(1), own, slopes);
      if (terms == nullptr) continue;
      // How the location moves with each of its parameters.
      lever[0] = 1;
      const double along = link_->slope(line, own[0]);
      for (Index j = 0; j < data_.regressors; ++j)
        lever[j] = along * column(2 + j);
      const double weight = family_->weight(data_.y[t], column(1), own);
      write_terms(lever, slopes, std::isfinite(weight) ? weight : 0, terms + k);
    }
    return true;
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    arma::vec slope(n_parameters(), arma::fill::zeros);
    arma::vec coordinates = slope;
    gradient(statistics, free, parameters, slope);
    to_coordinates(parameters, coordinates);
    arma::mat information(slope.n_elem, slope.n_elem, arma::fill::zeros);
    for (Index k = 0; k < k_; ++k) {
      if (!(statistics[k] > kNegligibleWeight)) continue;
      const double* product = statistics + (1 + m_) * k_ + k;
      for (Index j = 0; j < m_; ++j) {
        for (Index i = 0; i <= j; ++i, product += k_) {
          const Index a = leader(i, k);
          const Index b = leader(j, k);
          if (free[a] == 0 || free[b] == 0) continue;
          information.at(b, a) +=
              *product * stretch(a, parameters) * stretch(b, parameters);
        }
      }
    }
    // Damping bounds the step of a parameter that heads for the edge of its
    // range, and keeps it an ascent.
    for (Index at = 0; at < slope.n_elem; ++at) {
      information.at(at, at) += is_bounded(at) ? std::abs(slope[at]) : 0;
    }
    const arma::mat w = Ldl(information).whitener();
    from_coordinates(coordinates + w.t() * (w * slope), free, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index at = 0; at < parameters.n_elem; ++at) {
      const double value = links_[at / k_]->to_line(parameters[at]);
      coordinates[at] = std::isfinite(value) ? value : 0;
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index at = 0; at < parameters.n_elem; ++at) {
      const Index j = at / k_;
      const Index from = leader(j, at % k_);
      const double now = links_[j]->to_line(parameters[at]);
      if (free[from] == 0 || !std::isfinite(now) || coordinates[from] == now)
        continue;
      const double value = links_[j]->from_line(coordinates[from]);
      parameters[at] = is_scale(j) ? std::max(value, noise_.floor)
                       : j >= p_   ? std::min(value, kLargestShape)
                                   : value;
    }
    return parameters.is_finite();
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    for (Index at = 0; at < parameters.n_elem; ++at) {
      const Index to = leader(at / k_, at % k_);
      if (free[to] == 0 || !(statistics[at % k_] > kNegligibleWeight)) continue;
      const double slope = statistics[k_ + at] * stretch(at, parameters);
      const bool capped = at / k_ >= p_ && !is_scale(at / k_) &&
                          parameters[at] >= kLargestShape && slope > 0;
      if (!capped) out[to] += slope;
    }
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    if (family_->has_scale) {
      return noise_.degenerate_state(statistics, free, parameters);
    }
    // A gamma collapses by its shape.
    for (Index k = 0; family_->density == gamma_density && k < k_; ++k) {
      const Index at = p_ * k_ + k;
      const double most = statistics[k] < 2 + 3 * static_cast<double>(p_)
                              ? 2500
                              : kLargestShape / 2;
      if (free[at] != 0 && parameters[at] >= most) return k + 1;
    }
    return 0;
  }

 private:
  // Beyond this a size, shape or df changes nothing but the rounding.
  static constexpr double kLargestShape = 1e6;

  // One state's count, score and triangle of information. The location is taken
  // as orthogonal to the others, whose information is their scores' products.
  void write_terms(const double* lever, const double* slopes, double weight,
                   double* terms) const {
    const auto other = [&](Index j) { return j < p_ ? 0 : slopes[1 + j - p_]; };
    terms[0] = 1;
    double* product = terms + (1 + m_) * k_;
    for (Index j = 0; j < m_; ++j) {
      terms[(1 + j) * k_] = j < p_ ? slopes[0] * lever[j] : other(j);
      for (Index i = 0; i <= j; ++i, product += k_) {
        *product = j < p_ ? weight * lever[i] * lever[j] : other(i) * other(j);
      }
    }
  }

  Index leader(Index j, Index k) const {
    return j * k_ + (tied_[j] != 0 ? 0 : k);
  }
  bool is_scale(Index j) const { return family_->has_scale && j == p_; }
  bool is_bounded(Index at) const {
    return links_[at / k_] != find_link("identity");
  }

  // The slope of a parameter in its coordinate.
  double stretch(Index at, const arma::vec& parameters) const {
    return links_[at / k_]->slope(0, parameters[at]);
  }

  const ScalarFamily* family_;
  const Link* link_;
  ScalarData data_;
  // The numbers of states, of location parameters, and of all a state's.
  Index k_, p_, m_;
  arma::uvec tied_;
  NormalNoise noise_;
  std::vector<const Link*> links_;
  arma::vec values_;
};

}  // namespace latentts

#endif

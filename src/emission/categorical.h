// A categorical response.
#ifndef LATENTTS_EMISSION_CATEGORICAL_H
#define LATENTTS_EMISSION_CATEGORICAL_H

#include "core/simplex.h"
#include "emission/responses.h"

namespace latentts {

// Data are levels counted from one. Parameters and counts are states by levels.
class CategoricalResponse final : public Response {
 public:
  CategoricalResponse(const double* y, Index states, Index levels)
      : y_(y), k_(states), levels_(levels) {}

  std::unique_ptr<Response> clone() const override {
    return std::make_unique<CategoricalResponse>(*this);
  }
  Index n_parameters() const override { return k_ * levels_; }
  Index n_statistics() const override { return k_ * (1 + levels_); }
  void set(const arma::vec& parameters) override {
    logs_ = arma::log(parameters);
  }

  bool add(Index t, double* log_densities, double* terms) const override {
    if (!(y_[t] >= 1 && y_[t] <= static_cast<double>(levels_))) return false;
    const Index column = (static_cast<Index>(y_[t]) - 1) * k_;
    for (Index k = 0; k < k_; ++k) {
      log_densities[k] += logs_[column + k];
      if (terms != nullptr) terms[k] = terms[k_ + column + k] = 1;
    }
    return true;
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      const auto count = [&](Index j) { return statistics[(1 + j) * k_ + k]; };
      share_out(row(k), free, count, parameters);
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_to_coordinates(row(k), parameters, coordinates);
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_from_coordinates(row(k), free, coordinates, parameters);
    }
    return true;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    for (Index k = 0; k < k_; ++k) {
      simplex_gradient(row(k), free, parameters, statistics + k_, out);
    }
  }

 private:
  Simplex row(Index k) const { return {k, levels_, k_}; }

  const double* y_;
  Index k_, levels_;
  arma::vec logs_;
};

}  // namespace latentts

#endif

// The fast path of the normal family, for no regression and no ties.
#ifndef LATENTTS_EMISSION_NORMAL_KERNEL_H
#define LATENTTS_EMISSION_NORMAL_KERNEL_H

#include "emission/family.h"
#include "emission/normal_noise.h"
#include "emission/weighted_moments.h"

namespace latentts {

// Parameters: means, then standard deviations. Statistics: the weighted sums
// of 1, z and z^2, with z standardised by the state's current parameters, so
// that the data's location and units cost no digits.
class NormalKernel final : public Emission {
 public:
  explicit NormalKernel(const ResponseSpec& spec)
      : Emission(spec.states, 2 * spec.states,
                 {StatisticsBlock::vector("z", spec.states),
                  StatisticsBlock::vector("z2", spec.states)}),
        y_(spec.y),
        noise_{states(), states(), spec.sd_floor, 1},
        mean_(states()),
        precision_(states()),
        log_peak_(states()) {
    require(spec.width == 1 && spec.scale.n_elem == 1, "columns of a normal");
    data_scale_ = spec.scale[0];
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<NormalKernel>(*this);
  }
  bool stands_alone() const override { return true; }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  void set_parameters(const arma::vec& parameters) override {
    for (Index k = 0; k < states(); ++k) {
      mean_[k] = parameters[k];
      precision_[k] = 1 / parameters[noise_.at(k)];
      log_peak_[k] = -std::log(parameters[noise_.at(k)]) - kLogTwoPi / 2;
    }
  }

  double log_densities(Span span, Block out) const override {
    with_lanes(
        [=](auto width) LATENTTS_KERNEL {
          using L = Lanes<width>;
          const double* y = y_ + span.begin;
          const Index whole = span.size / width * width;
          for (Index k = 0; k < out.columns; ++k) {
            const L mean = L::all(mean_[k]);
            const L precision = L::all(precision_[k] * std::sqrt(0.5));
            const L peak = L::all(log_peak_[k]);
            double* column = out.column(k);
            const auto write = [&](const L& value, Index t) LATENTTS_KERNEL {
              const L z = (value - mean) * precision;
              zero_where_missing(L{peak.v - z.v * z.v}, value)
                  .store(column + t);
            };
            LATENTTS_UNROLL
            for (Index t = 0; t < whole; t += width) write(L::load(y + t), t);
            if (whole < span.size)
              write(L::load(y + whole, span.size - whole), whole);
          }
        },
        lanes_for(span.size));
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    add_weighted_moments<3>(y_ + span.begin, span.size, weights, statistics,
                            mean_.memptr(), precision_.memptr());
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const override {
    const bool seen = !std::isnan(y_[t]);
    for (Index k = 0; k < states(); ++k) {
      const double z = seen ? (y_[t] - mean_[k]) * precision_[k] : 0;
      log_densities[k] = seen ? log_peak_[k] - z * z / 2 : 0;
      statistics[k] = seen ? 1 : 0;
      statistics[states() + k] = z;
      statistics[2 * states() + k] = z * z;
    }
    return 0;
  }

  void rebase(const arma::vec& from, const arma::vec& to,
              double* statistics) const override {
    for (Index k = 0; k < states(); ++k) {
      const double ratio = from[noise_.at(k)] / to[noise_.at(k)];
      const double shift = (from[k] - to[k]) / to[noise_.at(k)];
      double& first = statistics[states() + k];
      double& second = statistics[2 * states() + k];
      const double scaled = ratio * first;
      first = scaled + shift * statistics[k];
      second = std::max(ratio * ratio * second + shift * (scaled + first), 0.0);
    }
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      const double weight = statistics[k];
      if (!(weight > kNegligibleWeight)) continue;
      const double sd = parameters[noise_.at(k)];
      const double first = statistics[states() + k] / weight;
      const double second = statistics[2 * states() + k] / weight;
      double moved = 0;
      if (free[k] != 0) {
        const double mean = parameters[k] + sd * first;
        moved = (mean - parameters[k]) / sd;
        parameters[k] = mean;
      }
      // After a long move of the mean, a smaller variance is only rounding.
      const double ratio = std::max(second - moved * (2 * first - moved),
                                    64 * kEpsilon * second);
      noise_.rescale(k, ratio, free, parameters);
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index k = 0; k < states(); ++k) {
      coordinates[k] = parameters[k] / data_scale_;
    }
    noise_.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      if (free[k] != 0 && coordinates[k] != parameters[k] / data_scale_) {
        parameters[k] = coordinates[k] * data_scale_;
      }
    }
    return noise_.from_coordinates(coordinates, free, parameters);
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    score(statistics, parameters, out);
    for (Index k = 0; k < states(); ++k) {
      const Index at = noise_.at(k);
      out[k] = free[k] != 0 ? out[k] * data_scale_ : 0;
      const bool moves = free[at] != 0 && parameters[at] > noise_.floor;
      out[at] = moves ? out[at] * parameters[at] : 0;
    }
  }

  // The weighted sums of z / sd, and of (z^2 - 1) / sd.
  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < states(); ++k) {
      const double sd = parameters[noise_.at(k)];
      out[k] = statistics[states() + k] / sd;
      out[noise_.at(k)] = (statistics[2 * states() + k] - statistics[k]) / sd;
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

 private:
  const double* y_;
  double data_scale_ = 1;
  NormalNoise noise_;
  arma::vec mean_, precision_, log_peak_;
};

}  // namespace latentts

#endif

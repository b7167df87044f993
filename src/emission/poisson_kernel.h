// The fast path of the Poisson family, for no regression and no ties.
#ifndef LATENTTS_EMISSION_POISSON_KERNEL_H
#define LATENTTS_EMISSION_POISSON_KERNEL_H

#include "core/lane_blocks.h"
#include "core/simplex.h"
#include "core/small_algebra.h"
#include "emission/distinct_counts.h"
#include "emission/family.h"
#include "emission/poisson_mass.h"
#include "emission/weighted_moments.h"

namespace latentts {

// Parameters: rates. Statistics: the weighted sums of 1 and y. Densities are
// computed once per distinct count.
class PoissonKernel final : public Emission {
 public:
  explicit PoissonKernel(const ResponseSpec& spec)
      : Emission(spec.states, spec.states,
                 {StatisticsBlock::vector("y", spec.states)}),
        y_(spec.y),
        counts_(std::make_shared<const DistinctCounts>(spec.y, spec.rows)),
        constant_(counts_->values.size()),
        work_(padded_rows(constant_.n_elem), states() + 1, arma::fill::zeros),
        log_table_(work_.n_elem, arma::fill::zeros),
        scaled_table_(log_table_),
        rates_(states(), arma::fill::zeros),
        log_rates_(rates_) {
    require(spec.width == 1, "columns of a Poisson");
    for (Index i = 1; i < constant_.n_elem; ++i) {
      constant_[i] = poisson_constant_term(counts_->values[i]);
    }
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<PoissonKernel>(*this);
  }
  bool stands_alone() const override { return true; }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  void set_parameters(const arma::vec& parameters) override {
    const Index count = constant_.n_elem;
    const double* values = counts_->values.data();
    for (Index k = 0; k < states(); ++k) {
      const double rate = parameters[k];
      const double log_rate = std::log(rate);
      double* logs = work_.colptr(k);
      logs[0] = 0;
      for (Index i = 1; i < count; ++i) {
        logs[i] = constant_[i] + poisson_rate_term(values[i], rate, log_rate);
      }
    }
    tabulate(log_table_);
    exponentiate_rows({work_.memptr(), work_.n_rows, states()},
                      constant_.n_elem, work_.colptr(states()));
    tabulate(scaled_table_);
  }

  double log_densities(Span span, Block out) const override {
    look_up(log_table_, span, out);
    return 0;
  }

  double scaled_densities(Span span, Block out) const override {
    return look_up(scaled_table_, span, out);
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    add_weighted_moments<2>(y_ + span.begin, span.size, weights, statistics);
  }

  void set_running(const arma::vec& parameters) override {
    for (Index k = 0; k < states(); ++k) {
      rates_[k] = parameters[k];
      log_rates_[k] = std::log(parameters[k]);
    }
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const override {
    const std::uint32_t code = counts_->codes[t];
    for (Index k = 0; k < states(); ++k) {
      log_densities[k] =
          code == 0 ? 0
                    : constant_[code] +
                          poisson_rate_term(y_[t], rates_[k], log_rates_[k]);
      statistics[k] = code == 0 ? 0 : 1;
      statistics[states() + k] = code == 0 ? 0 : y_[t];
    }
    return 0;
  }

  // The update is put off if a rate would vanish.
  bool maximise_running(const double* statistics, const arma::uvec& free,
                        RunningStep running,
                        arma::vec& parameters) const override {
    const auto zeros = [&] {
      return std::count(parameters.begin(), parameters.begin() + states(), 0.0);
    };
    const auto before = zeros();
    return Emission::maximise_running(statistics, free, running, parameters) &&
           zeros() <= before;
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      if (free[k] != 0 && statistics[k] > kNegligibleWeight) {
        parameters[k] = statistics[states() + k] / statistics[k];
      }
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    for (Index k = 0; k < states(); ++k) {
      coordinates[k] = std::sqrt(parameters[k]);
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index k = 0; k < states(); ++k) {
      if (free[k] == 0 || coordinates[k] == std::sqrt(parameters[k])) continue;
      parameters[k] = coordinates[k] * coordinates[k];
      if (!std::isfinite(parameters[k])) return false;
    }
    return true;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    score(statistics, parameters, out);
    for (Index k = 0; k < states(); ++k) {
      out[k] = free[k] != 0 ? 2 * std::sqrt(parameters[k]) * out[k] : 0;
    }
  }

  // The weighted sum of y / rate - 1.
  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    for (Index k = 0; k < states(); ++k) {
      out[k] = per_probability(statistics[states() + k], parameters[k]) -
               statistics[k];
    }
  }

 private:
  void tabulate(arma::vec& table) const {
    const Index count = constant_.n_elem, width = states() + 1;
    for (Index k = 0; k < width; ++k) {
      const double* from = work_.colptr(k);
      double* to = table.memptr() + k;
      LATENTTS_UNROLL
      for (Index i = 0; i < count; ++i) to[i * width] = from[i];
    }
  }

  // Copies each time's entries of `table`, and returns the sum of the log
  // scales.
  double look_up(const arma::vec& table, Span span, Block block) const {
    return with_count_and_lanes(states(), lanes_for(span.size),
                                [&](auto fixed, auto width) LATENTTS_KERNEL {
                                  return copy_entries<width, fixed>(table, span,
                                                                    block);
                                });
  }

  template <Index W, Index Fixed>
  LATENTTS_INLINE double copy_entries(const arma::vec& table, Span span,
                                      Block out) const {
    using L = Lanes<W>;
    const Index n = Fixed != 0 ? Fixed : states();
    const std::uint32_t* codes = counts_->codes.data() + span.begin;
    const double* entries = table.memptr();
    L total{};
    const auto copy_tile = [&](Index t, Index count) LATENTTS_KERNEL {
      repeat<Fixed != 0>(0, n / W + 1, [&](Index part) LATENTTS_KERNEL {
        L tile[W];
        repeat<true>(0, W, [&](Index i) LATENTTS_KERNEL {
          const Index code = i < count ? codes[t + i] : 0;
          tile[i] = L::load(entries + code * (n + 1) + part * W);
        });
        transpose_lanes(tile);
        repeat<true>(0, W, [&](Index i) LATENTTS_KERNEL {
          const Index k = part * W + i;
          if (k < n) tile[i].store(&out(t, k));
          if (k == n) total = total + tile[i];
        });
      });
    };
    Index t = 0;
    for (; t + W <= span.size; t += W) copy_tile(t, W);
    if (t < span.size) copy_tile(t, span.size - t);
    return total.sum();
  }

  const double* y_;
  std::shared_ptr<const DistinctCounts> counts_;
  arma::vec constant_;
  // A row for each distinct count: its densities, then the logarithm divided
  // out of the scaled ones. The tables hold it by rows, with room to read whole
  // vectors.
  arma::mat work_;
  arma::vec log_table_, scaled_table_;
  arma::vec rates_, log_rates_;
};

}  // namespace latentts

#endif

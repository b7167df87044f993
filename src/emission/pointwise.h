// The base of the families that are defined a time at a time.
#ifndef LATENTTS_EMISSION_POINTWISE_H
#define LATENTTS_EMISSION_POINTWISE_H

#include <algorithm>
#include <optional>
#include <vector>

#include "emission/family.h"
#include "emission/value_table.h"

namespace latentts {

// Only `evaluate` is needed. After `tabulate` it is called once for each
// distinct row; failing that, a family may have a way with whole blocks.
class PointwiseEmission : public Emission {
 public:
  void set_parameters(const arma::vec& parameters) final {
    set_running(parameters);
    if (!table_) return;
    table_->fill([this](Index t, double* log_densities, double* statistics) {
      running_terms(t, log_densities, statistics);
    });
  }
  void set_running(const arma::vec& parameters) override = 0;

  const ValueTable* table() const final { return table_ ? &*table_ : nullptr; }

  double log_densities(Span span, Block out) const final {
    if (table_) return table_->densities().log_densities(span, out);
    write_block(span, out);
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    if (table_) return table_->add_statistics(span, weights, statistics);
    add_block(span, weights, statistics);
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const final {
    std::fill_n(statistics, n_statistics(), 0.0);
    if (observed(t)) {
      evaluate(t, log_densities, statistics);
    } else {
      std::fill_n(log_densities, states(), 0.0);
    }
    return 0;
  }

 protected:
  using Emission::Emission;

  // Writes each state's log density at an observed time. Unless `terms` is null
  // it holds zeros, and takes that time's statistics, a row for each state.
  virtual void evaluate(Index t, double* log_densities,
                        double* terms) const = 0;

  // For a family of one column whose terms depend on that and its design alone.
  // It takes a table if a distinct row comes `repeats` times on average.
  void tabulate(const ResponseSpec& spec, Index repeats) {
    constexpr Index kMostTerms = Index{1} << 20;
    const Block design = spec.design;
    auto rows = find_distinct_rows(
        spec.rows, 1 + design.columns,
        std::min(spec.rows / repeats, kMostTerms / n_statistics()),
        [&](Index t, Index j) {
          return bits_of(j == 0 ? spec.y[t] : design(t, j - 1));
        });
    if (rows)
      table_.emplace(std::move(rows), states(), n_statistics() / states());
  }

  // `log_densities` and `add_statistics`, where there is no table.
  virtual void write_block(Span span, Block out) const {
    double row[kMaxStates];
    for (Index t = 0; t < span.size; ++t) {
      const bool seen = observed(span.begin + t);
      if (seen) evaluate(span.begin + t, row, nullptr);
      for (Index k = 0; k < states(); ++k) out(t, k) = seen ? row[k] : 0;
    }
  }

  virtual void add_block(Span span, Block weights, double* statistics) const {
    add_by_time(span, weights, nullptr, statistics);
  }

  // Leaves out the states that are `done`, unless that is null.
  void add_by_time(Span span, Block weights, const bool* done,
                   double* statistics) const {
    const Index n = states();
    double row[kMaxStates];
    std::vector<double> terms(n_statistics());
    for (Index t = 0; t < span.size; ++t) {
      if (!observed(span.begin + t)) continue;
      running_terms(span.begin + t, row, terms.data());
      for (Index k = 0; k < n; ++k) {
        // A state that can't have produced y may have infinite terms.
        const double weight = done != nullptr && done[k] ? 0 : weights(t, k);
        for (Index at = k; weight > 0 && at < terms.size(); at += n) {
          statistics[at] += weight * terms[at];
        }
      }
    }
  }

 private:
  std::optional<ValueTable> table_;
};

}  // namespace latentts

#endif

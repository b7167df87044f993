// A response's densities and statistics at each of its distinct values.
#ifndef LATENTTS_EMISSION_VALUE_TABLE_H
#define LATENTTS_EMISSION_VALUE_TABLE_H

#include <memory>
#include <utility>
#include <vector>

#include "core/log_weight.h"
#include "emission/density_table.h"

namespace latentts {

class ValueTable {
 public:
  // Each state has `terms` statistics.
  ValueTable(std::shared_ptr<const DistinctRows> rows, Index states,
             Index terms)
      : densities_(std::move(rows), states),
        n_terms_(terms),
        terms_(round_up_to_lanes(terms), states * count(), arma::fill::zeros),
        evaluated_(states * terms) {}

  const DensityTable& densities() const { return densities_; }
  Index count() const { return densities_.rows().count(); }
  bool has_huge_density() const { return huge_; }

  // `evaluate(t, log densities, statistics)` is like `running_terms`.
  template <class Evaluate>
  void fill(const Evaluate& evaluate) {
    const Index n = densities_.states();
    huge_ = false;
    finite_ = true;
    densities_.fill([&](Block logs) {
      double row[kMaxStates];
      for (Index code = 0; code < count(); ++code) {
        evaluate(densities_.rows().firsts[code], row, evaluated_.data());
        for (Index k = 0; k < n; ++k) {
          const bool possible = std::isfinite(row[k]);
          logs(code, k) = possible ? row[k] : -kInfinity;
          huge_ = huge_ || is_huge(row[k]);
          double* terms = terms_.colptr(k * count() + code);
          for (Index i = 0; i < n_terms_; ++i) {
            terms[i] = possible ? evaluated_[i * n + k] : 0;
            finite_ = finite_ && std::isfinite(terms[i]);
          }
        }
      }
    });
  }

  // Adds the statistics of one value, with that weight in state k.
  void add_value(Index code, Index k, double weight, double* statistics) const {
    const double* terms = terms_.colptr(k * count() + code);
    // Where a state all but can't have produced it, terms may be infinite.
    for (Index i = 0; weight > 0 && i < n_terms_; ++i)
      statistics[i * densities_.states() + k] += weight * terms[i];
  }

  void add_statistics(Span span, Block weights, double* statistics) const {
    const std::uint32_t* codes = &densities_.rows().codes[span.begin];
    if (!finite_) {
      for (Index k = 0; k < weights.columns; ++k) {
        for (Index t = 0; t < span.size; ++t)
          add_value(codes[t], k, weights(t, k), statistics);
      }
      return;
    }
    with_lanes([=](auto width) LATENTTS_KERNEL {
      for (Index k = 0; k < weights.columns; ++k) {
        for (Index first = 0; first < n_terms_; first += width) {
          double sums[width];
          weighted_sum<width>(terms_.colptr(k * count()) + first, codes,
                              weights.column(k), span.size)
              .store(sums);
          for (Index i = first; i < std::min(first + width, n_terms_); ++i)
            statistics[i * weights.columns + k] += sums[i - first];
        }
      }
    });
  }

 private:
  template <Index W>
  LATENTTS_INLINE Lanes<W> weighted_sum(const double* terms,
                                        const std::uint32_t* codes,
                                        const double* weights,
                                        Index size) const {
    using L = Lanes<W>;
    constexpr Index kSums = 4;
    const Index stride = terms_.n_rows;
    L sums[kSums] = {};
    const auto add = [&](Index t, L& sum) LATENTTS_KERNEL {
      sum = multiply_add(L::all(weights[t]), L::load(terms + codes[t] * stride),
                         sum);
    };
    Index t = 0;
    for (; t + kSums <= size; t += kSums) {
      LATENTTS_UNROLL
      for (Index i = 0; i < kSums; ++i) add(t + i, sums[i]);
    }
    for (; t < size; ++t) add(t, sums[0]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  DensityTable densities_;
  Index n_terms_;
  // A column for each value in the first state, then in the second, and so on.
  arma::mat terms_;
  std::vector<double> evaluated_;
  bool huge_ = false;
  bool finite_ = true;
};

}  // namespace latentts

#endif

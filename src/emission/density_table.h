// Densities that are worked out once for each distinct row of the data.
#ifndef LATENTTS_EMISSION_DENSITY_TABLE_H
#define LATENTTS_EMISSION_DENSITY_TABLE_H

#include <memory>
#include <utility>

#include "core/vector_math.h"
#include "emission/distinct_rows.h"

namespace latentts {

class DensityTable {
 public:
  DensityTable(std::shared_ptr<const DistinctRows> rows, Index states)
      : rows_(std::move(rows)),
        logs_(padded_rows(rows_->count()), states, arma::fill::zeros),
        scaled_(logs_.n_rows, states + 1, arma::fill::zeros) {}

  const DistinctRows& rows() const { return *rows_; }
  Index states() const { return logs_.n_cols; }
  double log_density(Index code, Index k) const { return logs_.at(code, k); }

  // `write(block)` gives the log densities, with a row for each code.
  template <class Write>
  void fill(const Write& write) {
    write(view(logs_));
    std::copy(logs_.begin(), logs_.end(), scaled_.begin());
    exponentiate_rows({scaled_.memptr(), scaled_.n_rows, states()},
                      rows_->count(), scaled_.colptr(states()));
  }

  // These two are like their namesakes in Emission.
  double log_densities(Span span, Block out) const {
    look_up(logs_, span, out);
    return 0;
  }

  double scaled_densities(Span span, Block out) const {
    look_up(scaled_, span, out);
    const double* scales = scaled_.colptr(states());
    const std::uint32_t* codes = &rows_->codes[span.begin];
    // Several sums take turns, so that none waits for its last term.
    constexpr Index kSums = 4;
    double sums[kSums] = {};
    Index t = 0;
    for (; t + kSums <= span.size; t += kSums) {
      LATENTTS_UNROLL
      for (Index i = 0; i < kSums; ++i) sums[i] += scales[codes[t + i]];
    }
    for (; t < span.size; ++t) sums[0] += scales[codes[t]];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

 private:
  void look_up(const arma::mat& table, Span span, Block block) const {
    with_small_count(states(), [&](auto fixed) {
      const Index n = fixed != 0 ? fixed : states();
      const Index size = span.size;
      const Index stride = table.n_rows;
      const Block out = block;
      const double* entries = table.memptr();
      const std::uint32_t* codes = &rows_->codes[span.begin];
      for (Index t = 0; t < size; t += 2) {
        const Index first = codes[t];
        const Index second = codes[t + 1];
        LATENTTS_UNROLL
        for (Index k = 0; k < n; ++k) {
          const double* column = entries + k * stride;
          Lanes<2>{{column[first], column[second]}}.store(&out(t, k));
        }
      }
    });
  }

  std::shared_ptr<const DistinctRows> rows_;
  // The last column of `scaled_` has the logarithm divided out of each row.
  arma::mat logs_, scaled_;
};

}  // namespace latentts

#endif

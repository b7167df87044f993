// Several responses of few values each, by the patterns that their rows make.
#ifndef LATENTTS_EMISSION_PATTERN_TABLE_H
#define LATENTTS_EMISSION_PATTERN_TABLE_H

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "emission/value_table.h"

namespace latentts {

// The responses' values are numbered in turn. A pattern lists one of each.
class PatternTable {
 public:
  using Tables = std::vector<const ValueTable*>;

  // Empty if there are too many values or patterns. `observed(t)` says whether
  // a row has anything in it.
  template <class Observed>
  static std::optional<PatternTable> of(const Tables& tables,
                                        const Observed& observed) {
    const Index states = tables[0]->densities().states();
    std::vector<const std::uint32_t*> codes;
    Index values = 0;
    for (const ValueTable* table : tables) {
      codes.push_back(table->densities().rows().codes.data());
      values += table->count();
    }
    if ((values + 1) * kGroup > kScratch) return std::nullopt;
    const Index times = tables[0]->densities().rows().codes.size() - kMaxLanes;
    auto rows = find_distinct_rows(
        times, tables.size(), times,
        [&](Index t, Index j) { return std::uint64_t{codes[j][t]}; });
    if (!rows) return std::nullopt;

    auto index = std::make_shared<PatternIndex>();
    for (const Index t : rows->firsts) {
      Index first = 0;
      for (Index j = 0; j < tables.size(); first += tables[j++]->count()) {
        index->places.push_back(
            static_cast<std::uint32_t>((first + codes[j][t]) * kGroup));
      }
      index->observed.push_back(observed(t) ? 1 : 0);
    }
    std::vector<Index> latest(rows->firsts);
    for (Index t = 0; t < times; ++t)
      index->gaps.push_back(t - std::exchange(latest[rows->codes[t]], t));
    return PatternTable({std::move(rows), states}, std::move(index), values);
  }

  const DensityTable& densities() const { return densities_; }

  // Follows each change to the responses' tables.
  void fill(const Tables& tables) {
    densities_.fill([&](Block logs) {
      alignas(64) double by_value[kScratch];
      each_group([&](Span group) {
        std::fill_n(by_value, n_values_ * kGroup, 0.0);
        each_value(tables, [&](Index j, Index code, Index place) {
          for (Index i = 0; i < group.size; ++i) {
            by_value[place + i] =
                tables[j]->densities().log_density(code, group.begin + i);
          }
        });
        sum_patterns(by_value, tables.size(), group, logs);
      });
    });
  }

  // Adds each state's observed weight to `statistics`, and response j's own
  // statistics from `offset(j)` on.
  template <class Offset>
  void add_statistics(const Tables& tables, Span span, Block weights,
                      const Offset& offset, double* statistics) const {
    alignas(64) double by_value[kScratch];
    each_group([&](Span group) {
      std::fill_n(by_value, (n_values_ + 1) * kGroup, 0.0);
      for (Index at = 0; at < span.size; at += kRows) {
        tally({span.begin + at, std::min(kRows, span.size - at)},
              {&weights(at, group.begin), weights.stride, group.size},
              tables.size(), by_value);
      }
      for (Index i = 0; i < group.size; ++i)
        statistics[group.begin + i] += by_value[n_values_ * kGroup + i];
      each_value(tables, [&](Index j, Index code, Index place) {
        for (Index i = 0; i < group.size; ++i) {
          tables[j]->add_value(code, group.begin + i, by_value[place + i],
                               statistics + offset(j));
        }
      });
    });
  }

 private:
  // Lanes run over states, of which so many are taken at once.
  static constexpr Index kGroup = kNarrowLanes;
  static constexpr Index kScratch = 4096;
  static constexpr Index kRows = 512;

  struct PatternIndex {
    // For each pattern: where its values lie in a table by value and state, and
    // 1 unless all are missing.
    std::vector<std::uint32_t> places;
    std::vector<double> observed;
    // For each time: how long ago its pattern last came, or zero.
    std::vector<Index> gaps;
  };

  PatternTable(DensityTable densities,
               std::shared_ptr<const PatternIndex> index, Index values)
      : densities_(std::move(densities)),
        index_(std::move(index)),
        n_values_(values) {}

  template <class Visit>
  void each_group(const Visit& visit) const {
    for (Index k = 0; k < densities_.states(); k += kGroup)
      visit(Span{k, std::min(kGroup, densities_.states() - k)});
  }

  // Calls `visit(response, code, place)`.
  template <class Visit>
  static void each_value(const Tables& tables, const Visit& visit) {
    Index place = 0;
    for (Index j = 0; j < tables.size(); ++j) {
      for (Index code = 0; code < tables[j]->count(); ++code, place += kGroup)
        visit(j, code, place);
    }
  }

  void sum_patterns(const double* by_value, Index responses, Span group,
                    Block logs) const {
    with_lanes<kGroup>([=](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      const std::uint32_t* places = index_->places.data();
      for (Index code = 0; code < index_->observed.size(); ++code) {
        double sums[kGroup];
        LATENTTS_UNROLL
        for (Index i = 0; i < kGroup; i += width) {
          L sum{};
          LATENTTS_UNROLL
          for (Index j = 0; j < responses; ++j)
            sum = sum + L::load(by_value + places[j] + i);
          sum.store(sums + i);
        }
        for (Index i = 0; i < group.size; ++i)
          logs(code, group.begin + i) = sums[i];
        places += responses;
      }
    });
  }

  // Adds up the weights of each value, and after those of the observed rows.
  // Going back, a row hands its weight to the one before with its pattern.
  void tally(Span span, Block weights, Index responses,
             double* by_value) const {
    alignas(64) double handed[kRows * kGroup];
    std::fill_n(handed, span.size * kGroup, 0.0);
    with_lanes<kGroup>([=, &handed](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      const auto add = [](const L& x, double* to)
                           LATENTTS_KERNEL { (L::load(to) + x).store(to); };
      const Index* gaps = &index_->gaps[span.begin];
      const std::uint32_t* codes = &densities_.rows().codes[span.begin];
      for (Index first = 0; first < weights.columns; first += width) {
        const double* columns[width];
        for (Index i = 0; i < width; ++i)
          columns[i] = weights.column(std::min(first + i, weights.columns - 1));
        L observed{};
        for (Index t = span.size; t-- > 0;) {
          double* own = handed + t * kGroup + first;
          const L weight = L::load(own) + L::gather(columns, t);
          if (gaps[t] - 1 < t) {
            weight.store(own - gaps[t] * kGroup);
            continue;
          }
          const std::uint32_t* places = &index_->places[codes[t] * responses];
          LATENTTS_UNROLL
          for (Index j = 0; j < responses; ++j)
            add(weight, by_value + places[j] + first);
          observed = multiply_add(L::all(index_->observed[codes[t]]), weight,
                                  observed);
        }
        add(observed, by_value + n_values_ * kGroup + first);
      }
    });
  }

  DensityTable densities_;
  std::shared_ptr<const PatternIndex> index_;
  Index n_values_;
};

}  // namespace latentts

#endif

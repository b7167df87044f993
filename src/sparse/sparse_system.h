// A state-space model as a list of its nonzero entries, each a function of the
// parameters. Its observation noises are independent.
#ifndef LATENTTS_SPARSE_SPARSE_SYSTEM_H
#define LATENTTS_SPARSE_SPARSE_SYSTEM_H

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>

#include "lgssm/natural_scales.h"
#include "sparse/stationary_law.h"

namespace latentts {

// In the order of `sparse_parts` in R.
enum Part : Index {
  kTransition,
  kLoading,
  kStateCov,
  kObsVar,
  kStateShift,
  kObsShift,
  kFirstMean,
  kFirstCov,
  kParts
};

// Whether a part has a row for each series, not for each state.
inline bool is_seen(Index part) {
  return part == kLoading || part == kObsVar || part == kObsShift;
}

// A parameter, or the cosine or sine of a turn in that many times.
struct Factor {
  enum Form { kPlain, kCosine, kSine };
  Index parameter;
  Form form;

  double value(const arma::vec& parameters) const {
    const double x = parameters[parameter];
    if (form == kPlain) return x;
    return form == kCosine ? std::cos(kTurn / x) : std::sin(kTurn / x);
  }
  double slope(const arma::vec& parameters) const {
    const double x = parameters[parameter];
    if (form == kPlain) return 1;
    const double angle = kTurn / x;
    return (form == kCosine ? std::sin(angle) : -std::cos(angle)) * angle / x;
  }
  static constexpr double kTurn = 6.283185307179586476925;
};

// At time t an entry is its value times row t of the known `weight` column,
// which counts from one; zero is for a constant.
struct Entry {
  Index part, row, column, weight;
  auto key() const { return std::tie(part, row, column, weight); }
};

// An entry's value is a sum of such products.
struct Monomial {
  Entry entry;
  double coefficient;
  std::vector<Factor> factors;
};

// The derivative of an entry's value in a parameter.
struct Tangent {
  Index entry, parameter;
  double slope;
};

struct SparseSpec {
  Index states = 0, series = 0, parameters = 0;
  std::vector<Monomial> monomials;
  // The states that start diffuse, and those that start stationary.
  arma::uvec diffuse, stationary;
  bool conditional = false;
};

class SparseSystem {
 public:
  SparseSystem(SparseSpec given, Block known)
      : spec(std::move(given)), weights(known) {
    std::stable_sort(spec.monomials.begin(), spec.monomials.end(),
                     [](const Monomial& a, const Monomial& b) {
                       return a.entry.key() < b.entry.key();
                     });
    for (const Monomial& monomial : spec.monomials) {
      if (entries.empty() || entries.back().key() != monomial.entry.key()) {
        entries.push_back(monomial.entry);
        moves.push_back(false);
      }
      owners_.push_back(entries.size() - 1);
      if (!monomial.factors.empty()) moves.back() = true;
    }
    values.zeros(entries.size());
    index_parts();
    inner.zeros(states());
    for (Index k = 0; k < spec.stationary.n_elem; ++k) {
      inner[spec.stationary[k]] = k + 1;
    }
  }

  Index states() const { return spec.states; }
  Index series() const { return spec.series; }
  // The entries of a part.
  Span span(Index part) const {
    return {firsts_[part], firsts_[part + 1] - firsts_[part]};
  }
  double weight(Index entry, Index t) const {
    const Index column = entries[entry].weight;
    return column == 0 ? 1 : weights(t, column - 1);
  }

  void set(const arma::vec& parameters) {
    values.zeros();
    tangents.clear();
    for (Index k = 0; k < owners_.size(); ++k) {
      const Monomial& monomial = spec.monomials[k];
      const std::vector<Factor>& factors = monomial.factors;
      const auto without = [&](Index left_out) {
        double value = monomial.coefficient;
        for (Index j = 0; j < factors.size(); ++j) {
          if (j != left_out) value *= factors[j].value(parameters);
        }
        return value;
      };
      values[owners_[k]] += without(factors.size());
      for (Index j = 0; j < factors.size(); ++j) {
        tangents.push_back({owners_[k], factors[j].parameter,
                            without(j) * factors[j].slope(parameters)});
      }
    }
    for (Index e = 0; e < entries.size(); ++e) write(e, values[e]);
  }

  // After `set`. Returns false if the stationary states have no such law.
  bool prepare_start() {
    if (!spec.diffuse.is_empty() || span(kFirstCov).size > 0) find_scales();
    if (spec.stationary.is_empty()) return true;
    powers = PowerSums(stationary_block(kTransition));
    if (!powers.stable()) return false;
    stationary_cov = powers.covariance(stationary_block(kStateCov));
    stationary_mean =
        powers.mean(stationary_block(kStateShift).as_columns().row(0).t());
    return true;
  }

  // Brings the entries that vary to time t.
  void move_to(Index t) {
    for (const Index e : varying_) write(e, values[e] * weight(e, t));
  }

  // The sum of a row of a part that has one column.
  double total(Index part, Index row) const {
    const double one = 1;
    return parts[part].dot(row, &one);
  }

  // Calls `visit(row, column, value)` for each entry of a part, as it is now.
  template <class Visit>
  void each(Index part, const Visit& visit) const {
    const Entry* own = entries.data() + firsts_[part];
    for (const Term& term : parts[part].terms) {
      visit((own++)->row, term.at, term.value);
    }
  }

  // Whether an entry is one of those that the stationary law follows from.
  bool shapes_start(const Entry& entry) const {
    const bool square = entry.part == kTransition || entry.part == kStateCov;
    return entry.weight == 0 && (square || entry.part == kStateShift) &&
           inner[entry.row] > 0 && (!square || inner[entry.column] > 0);
  }

  Rows stationary_block(Index part) const {
    Rows block(spec.stationary.n_elem, spec.stationary.n_elem);
    for (Index e = firsts_[part]; e < firsts_[part + 1]; ++e) {
      const Entry& entry = entries[e];
      if (!shapes_start(entry)) continue;
      const Index column = part == kStateShift ? 0 : inner[entry.column] - 1;
      block[inner[entry.row] - 1][column] += values[e];
    }
    return block;
  }

  // A part as a matrix, with each weight at its largest.
  arma::cube typical(Index part, Index rows, Index columns) const {
    arma::cube result(rows, columns, 1, arma::fill::zeros);
    for (Index e = firsts_[part]; e < firsts_[part + 1]; ++e) {
      const Entry& entry = entries[e];
      result.at(entry.row, part == kObsVar ? entry.row : entry.column, 0) +=
          values[e] * largest_[entry.weight];
    }
    return result;
  }

  void find_scales() {
    const Index n = states();
    const Index r = series();
    const arma::cube f = typical(kTransition, n, n);
    const arma::cube g = typical(kLoading, r, n);
    const arma::cube u = typical(kStateCov, n, n);
    arma::cube v = typical(kObsVar, r, r);
    // A slope's noise counts too, or a vanishing level's would set the scale.
    arma::mat reach = g.slice(0);
    for (Index lag = 1; lag < std::min<Index>(n, 4); ++lag) {
      reach *= f.slice(0);
      v.slice(0).diag() += arma::square(reach) * u.slice(0).diag();
    }
    scales = natural_scales(f, g, u, v);
  }

  // After a change to the weights.
  void measure_weights() {
    largest_.zeros(weights.columns + 1);
    largest_[0] = 1;
    for (Index j = 0; j < weights.columns; ++j) {
      for (Index t = 0; t < weights.stride; ++t) {
        largest_[j + 1] = std::max(largest_[j + 1], std::abs(weights(t, j)));
      }
    }
  }

  // Has a column of them, counted from one, taken as so large in `typical`.
  void set_typical_weight(Index column, double size) {
    largest_[column] = size;
  }

  SparseSpec spec;
  Block weights;
  // Sorted, so that each part's are together, by rows.
  std::vector<Entry> entries;
  // Whether each depends on a parameter.
  std::vector<bool> moves;
  arma::vec values;
  std::vector<Tangent> tangents;
  std::array<SparseRows, kParts> parts;
  SparseRows transition_back;
  // Each state's place among the stationary ones, from one, or zero.
  arma::uvec inner;
  PowerSums powers;
  Rows stationary_cov;
  arma::vec stationary_mean;
  // See `natural_scales()`.
  arma::vec scales;
  // The filter gives up on a variance that is under this share of those that
  // were subtracted to give it. A question, which has another filter to turn
  // to, raises it.
  double least_share = 1e-12;

 private:
  void index_parts() {
    for (Index part = 0; part < kParts; ++part) {
      parts[part].starts.assign((is_seen(part) ? series() : states()) + 1, 0);
    }
    transition_back.starts.assign(states() + 1, 0);
    for (Index e = 0; e < entries.size(); ++e) {
      const Entry& entry = entries[e];
      parts[entry.part].terms.push_back({entry.column, 0});
      ++parts[entry.part].starts[entry.row + 1];
      if (entry.part == kTransition) ++transition_back.starts[entry.column + 1];
      if (entry.weight > 0) varying_.push_back(e);
    }
    const auto accumulate = [&](std::vector<Index>& starts) {
      std::partial_sum(starts.begin(), starts.end(), starts.begin());
    };
    for (Index part = 0; part < kParts; ++part) {
      accumulate(parts[part].starts);
      firsts_[part + 1] = firsts_[part] + parts[part].terms.size();
    }
    accumulate(transition_back.starts);
    transition_back.terms.resize(span(kTransition).size);
    std::vector<Index> next = transition_back.starts;
    for (Index e = 0; e < span(kTransition).size; ++e) {
      mirrors_.push_back(next[entries[e].column]++);
      transition_back.terms[mirrors_.back()].at = entries[e].row;
    }
    measure_weights();
  }

  void write(Index e, double value) {
    const Index part = entries[e].part;
    parts[part].terms[e - firsts_[part]].value = value;
    if (part == kTransition) transition_back.terms[mirrors_[e]].value = value;
  }

  std::array<Index, kParts + 1> firsts_{};
  // Each monomial's entry; each transition entry's place in its transpose.
  std::vector<Index> owners_, mirrors_, varying_;
  arma::vec largest_;
};

}  // namespace latentts

#endif

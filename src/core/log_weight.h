// Logarithms of weights, in which a huge density leaves the prior its digits.
#ifndef LATENTTS_CORE_LOG_WEIGHT_H
#define LATENTTS_CORE_LOG_WEIGHT_H

#include <cmath>
#include <vector>

#include "core/vector_math.h"

namespace latentts {

// A logarithm below this rounds what is added to it by less than 1e-11.
constexpr double kHugeLog = 65536;

inline bool is_huge(double log_value) {
  return std::abs(log_value) > kHugeLog && std::abs(log_value) < kInfinity;
}

// An outlier's log density can be -1e70, and a log probability added to that is
// lost. So huge terms are summed apart from the others. They then cancel
// exactly between states that emit alike, however much later those are
// compared.
struct LogWeight {
  double coarse = 0;
  double fine = 0;

  static LogWeight of(double x) {
    return std::abs(x) > kHugeLog ? LogWeight{x, 0} : LogWeight{0, x};
  }
  static LogWeight none() { return {0, -kInfinity}; }

  double value() const { return coarse + fine; }
  bool possible() const { return value() > -kInfinity; }
  // The log of the ratio, which is NaN if neither is possible.
  double over(LogWeight b) const { return (*this - b).value(); }

  LogWeight operator+(LogWeight b) const {
    return {coarse + b.coarse, fine + b.fine};
  }
  LogWeight operator-(LogWeight b) const {
    return {coarse - b.coarse, fine - b.fine};
  }
  // For a term that can't be huge, such as the log of a number.
  LogWeight operator+(double b) const { return {coarse, fine + b}; }
};

// A law over the states in each column.
class LogLaws {
 public:
  LogLaws(Index states, Index columns)
      : states_(states), weights_(states * columns) {}
  LogWeight* colptr(Index j) { return &weights_[j * states_]; }
  const LogWeight* colptr(Index j) const { return &weights_[j * states_]; }
  LogWeight at(Index k, Index j) const { return colptr(j)[k]; }

 private:
  Index states_;
  std::vector<LogWeight> weights_;
};

struct Heaviest {
  Index index = 0;
  LogWeight weight = LogWeight::none();
};

// The first of the largest `term(i)`, over i < n.
template <class Term>
Heaviest heaviest(Index n, const Term& term) {
  Heaviest best;
  for (Index i = 0; i < n; ++i) {
    const LogWeight weight = term(i);
    if (weight.over(best.weight) > 0) best = {i, weight};
  }
  return best;
}

// The sum of the weights `term(i)`, over i < n.
template <class Term>
LogWeight total_weight(Index n, const Term& term) {
  const LogWeight top = heaviest(n, term).weight;
  if (!top.possible()) return top;
  return top + log_sum_of_gaps(n, [&](Index i) { return term(i).over(top); });
}

// Divides `n` weights by their sum, if they have one, and returns its log.
inline double normalise(Index n, LogWeight* law) {
  const LogWeight total = total_weight(n, [=](Index k) { return law[k]; });
  for (Index k = 0; k < n && total.possible(); ++k) law[k] = law[k] - total;
  return total.value();
}

inline double log_add(double a, double b) {
  return log_sum_exp(2, [&](Index i) { return i == 0 ? a : b; });
}

}  // namespace latentts

#endif

// The vocabulary that every area shares.
#ifndef LATENTTS_CORE_TYPES_H
#define LATENTTS_CORE_TYPES_H

// Armadillo as configured for R. The areas call no R API themselves.
#include <RcppArmadillo/Light>
#include <limits>
#include <vector>

namespace latentts {

using Index = arma::uword;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kPi = 3.141592653589793238463;
constexpr double kLogTwo = 0.693147180559945309417;
constexpr double kLogTwoPi = 1.837877066409345483561;

// Matches `limits$states` in R.
constexpr Index kMaxStates = 500;

// A state expected to be visited less than this has no data to learn from.
constexpr double kNegligibleWeight = 1e-10;

// Consecutive times, counted from zero over all the stacked sequences.
struct Span {
  Index begin = 0;
  Index size = 0;
  Index end() const { return begin + size; }
};

using Sequences = std::vector<Span>;

inline Index total_length(const Sequences& sequences) {
  return sequences.empty() ? 0 : sequences.back().end();
}

// A view of column-major memory with a row per time and a column per state.
struct Block {
  double* data = nullptr;
  Index stride = 0;
  Index columns = 0;
  double* column(Index k) const { return data + k * stride; }
  double& operator()(Index t, Index k) const { return data[k * stride + t]; }
};

inline Block view(arma::mat& matrix) {
  return {matrix.memptr(), matrix.n_rows, matrix.n_cols};
}

// Neumaier's sum, so that a long series' likelihood keeps its last digits.
class CompensatedSum {
 public:
  void add(double term) {
    const double next = sum_ + term;
    if (std::isfinite(next)) {
      lost_ += std::abs(sum_) >= std::abs(term) ? (sum_ - next) + term
                                                : (term - next) + sum_;
    }
    sum_ = next;
  }
  double value() const { return sum_ + lost_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

}  // namespace latentts

#endif

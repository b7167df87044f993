// Conversions between R's values and the areas' types.
#ifndef LATENTTS_BRIDGE_H
#define LATENTTS_BRIDGE_H

#include <optional>

#include "core/em_run.h"
#include "core/online_em.h"
#include "core/require.h"

namespace latentts {

// The times of a prepared series, and what lies beside them. It views R's
// memory, and must not outlive the call.
struct Timeline {
  explicit Timeline(const Rcpp::List& series);

  Index rows;
  Sequences sequences;

  // A matrix with a row for each time, from the series' `extra`; one with no
  // columns if it has none of that name.
  Block extra(const std::string& name) const;

 private:
  Rcpp::List extra_;
};

// Those, and its values.
struct Series : Timeline {
  explicit Series(const Rcpp::List& series);

  const double* values;
  Index columns;
};

// NULL if the list has no element of that name.
SEXP optional_element(SEXP list, const char* name);

// Flat statistics as a list of their named blocks.
Rcpp::List named_statistics(const StatisticsLayout& layout,
                            const arma::vec& statistics);

inline Block view(Rcpp::NumericMatrix& matrix) {
  return {matrix.begin(), static_cast<Index>(matrix.nrow()),
          static_cast<Index>(matrix.ncol())};
}

inline Rcpp::NumericVector plain_vector(const arma::vec& x) {
  return {x.begin(), x.end()};
}

// Passes the share of the work done to R's `report`, if there is one.
inline auto reporter(const Rcpp::List& settings) {
  return [f = optional_element(settings, "report")](double share) {
    if (f != R_NilValue) Rcpp::Function{f}(share);
  };
}

// Results full of NA.
Rcpp::NumericMatrix missing_matrix(Index rows, Index columns);
Rcpp::NumericVector missing_array(Index rows, Index columns, Index slices);

// Opens R's generator only if it is needed, so that deterministic methods leave
// `.Random.seed` alone.
class RandomScope {
 public:
  explicit RandomScope(bool needed) {
    if (needed) scope_.emplace();
  }

 private:
  std::optional<Rcpp::RNGScope> scope_;
};

// Applies R's `engine_options()` and returns the number of threads to use.
Index configure(const Rcpp::List& options);

// Turns results into runs, as R/core-runs.R describes them.
class RunWriter {
 public:
  using Numbers = std::initializer_list<std::pair<const char*, double>>;
  explicit RunWriter(StatisticsLayout layout);
  Rcpp::List operator()(const EmResult& result, Numbers more = {}) const;

 private:
  StatisticsLayout layout_;
  // Many runs share these. Those of the fields are from the last call.
  Rcpp::CharacterVector block_names_;
  mutable Rcpp::CharacterVector field_names_;
};

// The runs that finished in a search by the `given` plan.
Rcpp::List search_for_r(const EmProblem& problem, const arma::mat& starts,
                        const EmControl& control, const Rcpp::List& given,
                        const std::function<void(double)>& report);

// Climbs the likelihood plus R's `target` from each start. The traces are of
// that sum.
std::vector<EmResult> run_penalised(const EmProblem& problem,
                                    const arma::mat& starts,
                                    const EmControl& control,
                                    const Rcpp::List& target);

// As `Sampler::draw`; empty if the start is impossible.
arma::mat draw_posterior(const EmProblem& problem, const arma::vec& start,
                         const Rcpp::List& target);

// A run from each start. If `control` has a `penalty` they are penalised, and
// if it has a `posterior` they have `draws` too. With a `search`, the starts
// are only its first.
Rcpp::List run_em_for_r(const EmProblem& problem, const arma::mat& starts,
                        const Rcpp::List& control);

// Carries a stream's state on through `chunk`. The result is empty if that
// state has the wrong shape, and holds only `impossible` if a row was.
Rcpp::List run_online_for_r(OnlineProblem& problem, const Series& chunk,
                            const arma::uvec& free, const Rcpp::List& stream);

}  // namespace latentts

#endif

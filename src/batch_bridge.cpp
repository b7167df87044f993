// The batch driver, as R calls it.
#include "bridge.h"
#include "core/em_driver.h"

namespace latentts {

namespace {

Rcpp::CharacterVector block_names(const StatisticsLayout& layout) {
  Rcpp::CharacterVector names(layout.size());
  for (R_xlen_t i = 0; i < names.size(); ++i) names[i] = layout[i].name;
  return names;
}

Rcpp::List split_blocks(const StatisticsLayout& layout,
                        const Rcpp::CharacterVector& names,
                        const arma::vec& statistics) {
  require(statistics.n_elem == total_size(layout), "size of the statistics");
  Rcpp::List blocks(layout.size());
  const double* from = statistics.memptr();
  for (R_xlen_t i = 0; i < blocks.size(); ++i) {
    const StatisticsBlock& block = layout[i];
    SEXP values =
        block.is_matrix
            ? Rf_allocMatrix(REALSXP, static_cast<int>(block.rows),
                             static_cast<int>(block.columns))
            : Rf_allocVector(REALSXP, static_cast<R_xlen_t>(block.rows));
    SET_VECTOR_ELT(blocks, i, values);
    std::copy_n(from, block.size(), REAL(values));
    from += block.size();
  }
  Rf_setAttrib(blocks, R_NamesSymbol, names);
  return blocks;
}

const char* status_name(EmStatus status) {
  switch (status) {
    case EmStatus::kConverged:
      return "converged";
    case EmStatus::kDecreased:
      return "likelihood_decreased";
    case EmStatus::kDegenerate:
      return "degenerate";
    case EmStatus::kImpossible:
      return "impossible";
    default:
      return "max_iter";
  }
}

// NaN at an impossible point, whose statistics are void.
arma::vec score_at(const EmProblem& problem, const EmPoint& point) {
  arma::vec score(point.parameters.n_elem, arma::fill::zeros);
  if (std::isfinite(point.loglik)) {
    problem.score(point, score);
  } else {
    score.fill(kNaN);
  }
  return score;
}

}  // namespace

Rcpp::List named_statistics(const StatisticsLayout& layout,
                            const arma::vec& statistics) {
  return split_blocks(layout, block_names(layout), statistics);
}

RunWriter::RunWriter(StatisticsLayout layout)
    : layout_(std::move(layout)), block_names_(block_names(layout_)) {}

Rcpp::List RunWriter::operator()(const EmResult& result, Numbers more) const {
  constexpr std::array kFields = {"parameters", "statistics", "loglik", "trace",
                                  "status",     "degenerate", "charges"};
  Rcpp::List run(kFields.size() + more.size());
  if (field_names_.size() != run.size()) {
    std::vector<const char*> names(kFields.begin(), kFields.end());
    for (const auto& number : more) names.push_back(number.first);
    field_names_ = Rcpp::CharacterVector(names.begin(), names.end());
  }
  run[0] = plain_vector(result.point.parameters);
  run[1] = split_blocks(layout_, block_names_, result.point.statistics);
  run[2] = result.point.loglik;
  run[3] = result.trace;
  run[4] = status_name(result.status);
  run[5] = static_cast<int>(result.degenerate_state);
  run[6] = plain_vector(result.charges);
  auto at = static_cast<R_xlen_t>(kFields.size());
  for (const auto& number : more) run[at++] = number.second;
  Rf_setAttrib(run, R_NamesSymbol, field_names_);
  return run;
}

Rcpp::List run_em_for_r(const EmProblem& problem, const arma::mat& starts,
                        const Rcpp::List& control) {
  EmControl settings{Rcpp::as<double>(control["tol"]),
                     static_cast<Index>(Rcpp::as<int>(control["max_iter"])),
                     Rcpp::as<bool>(control["accelerate"]), configure(control),
                     nullptr};
  const bool remote = optional_element(control, "expect") != R_NilValue;
  // Whatever calls R back must stay on this thread.
  if (remote || problem.calls_host()) settings.threads = 1;
  if (remote) {
    settings.expect = [expect =
                           Rcpp::Function(control["expect"])](EmPoint& point) {
      const auto result =
          Rcpp::as<arma::vec>(expect(plain_vector(point.parameters)));
      require(result.n_elem == 1 + point.statistics.n_elem, "statistics");
      point.statistics = result.tail(point.statistics.n_elem);
      return result[0];
    };
  }
  const auto report = reporter(control);
  SEXP search = optional_element(control, "search");
  if (search != R_NilValue)
    return search_for_r(problem, starts, settings, search, report);
  SEXP penalty = optional_element(control, "penalty");
  SEXP posterior = optional_element(control, "posterior");
  const std::vector<EmResult> results =
      penalty != R_NilValue ? run_penalised(problem, starts, settings, penalty)
                            : run_em(problem, starts, settings, report);
  SEXP score = optional_element(control, "score");
  const bool with_score = score != R_NilValue && Rcpp::as<bool>(score);
  const RunWriter write(problem.layout());
  Rcpp::List runs(results.size());
  for (R_xlen_t i = 0; i < runs.size(); ++i) {
    const EmResult& result = results[i];
    Rcpp::List run = write(result);
    if (with_score)
      run["score"] = plain_vector(score_at(problem, result.point));
    if (posterior != R_NilValue)
      run["draws"] = draw_posterior(problem, starts.col(i), posterior);
    runs[i] = run;
  }
  return runs;
}

}  // namespace latentts

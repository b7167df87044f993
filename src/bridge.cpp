#include "bridge.h"

#ifndef _WIN32
#include <unistd.h>
#endif

#include "core/em_driver.h"

namespace latentts {

// Rcpp's own check would turn a time limit's error into an interrupt.
void check_host_interrupt() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

Timeline::Timeline(const Rcpp::List& series) {
  const Rcpp::IntegerVector ends = series["ends"];
  int begin = 0;
  for (const int end : ends) {
    require(end > begin, "order of a series' ends");
    sequences.push_back(
        {static_cast<Index>(begin), static_cast<Index>(end - begin)});
    begin = end;
  }
  rows = total_length(sequences);
  require(rows > 0, "length of a series");
  SEXP beside = optional_element(series, "extra");
  if (beside != R_NilValue) extra_ = beside;
}

Series::Series(const Rcpp::List& series) : Timeline(series) {
  SEXP matrix = series["values"];
  require(TYPEOF(matrix) == REALSXP && Rf_isMatrix(matrix) == TRUE,
          "values of a series");
  require(static_cast<Index>(Rf_nrows(matrix)) == rows, "length of a series");
  values = REAL_RO(matrix);
  columns = Rf_ncols(matrix);
}

Block Timeline::extra(const std::string& name) const {
  SEXP matrix = optional_element(extra_, name.c_str());
  if (matrix == R_NilValue) return {};
  require(
      TYPEOF(matrix) == REALSXP && static_cast<Index>(Rf_nrows(matrix)) == rows,
      "covariates of a series");
  if (Rf_ncols(matrix) == 0) return {};
  return {REAL(matrix), rows, static_cast<Index>(Rf_ncols(matrix))};
}

SEXP optional_element(SEXP list, const char* name) {
  require(TYPEOF(list) == VECSXP, "type of a list");
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0)
      return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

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

}  // namespace

Rcpp::List named_statistics(const StatisticsLayout& layout,
                            const arma::vec& statistics) {
  return split_blocks(layout, block_names(layout), statistics);
}

Rcpp::NumericMatrix missing_matrix(Index rows, Index columns) {
  Rcpp::NumericMatrix matrix =
      Rcpp::no_init(static_cast<int>(rows), static_cast<int>(columns));
  std::fill(matrix.begin(), matrix.end(), NA_REAL);
  return matrix;
}

Rcpp::NumericVector missing_array(Index rows, Index columns, Index slices) {
  Rcpp::NumericVector array(static_cast<R_xlen_t>(rows * columns * slices),
                            NA_REAL);
  array.attr("dim") = Rcpp::IntegerVector::create(rows, columns, slices);
  return array;
}

namespace {

#ifdef _WIN32
bool is_forked() { return false; }
#else
const pid_t loading_process = getpid();

// A child that was the first to load this library is known only to `parallel`.
bool is_forked() {
  if (getpid() != loading_process) return true;
  const Rcpp::Function is_loaded("isNamespaceLoaded", R_BaseEnv);
  if (!Rcpp::as<bool>(is_loaded("parallel"))) return false;
  SEXP is_child = Rcpp::Environment::namespace_env("parallel").get("isChild");
  return Rf_isFunction(is_child) == TRUE &&
         Rcpp::as<bool>(Rcpp::Function(is_child)());
}
#endif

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

Rcpp::NumericVector plain_vector(const arma::vec& x) {
  return {x.begin(), x.end()};
}

// Passes the share of the work done to R's `report`, if there is one.
auto reporter(const Rcpp::List& settings) {
  return [f = optional_element(settings, "report")](double share) {
    if (f != R_NilValue) Rcpp::Function{f}(share);
  };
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

Index configure(const Rcpp::List& options) {
  lane_limit = Rcpp::as<int>(options["lanes"]);
  const Index threads = usable_threads(Rcpp::as<int>(options["threads"]));
  // A fork copies OpenMP's record of its threads but not the threads, so a team
  // would wait for ever. Any package may have started them.
  return threads > 1 && is_forked() ? 1 : threads;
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

Rcpp::List run_online_for_r(OnlineProblem& problem, const Series& chunk,
                            const arma::uvec& free, const Rcpp::List& stream) {
  const auto number = [&](const char* name) {
    return Rcpp::as<double>(stream[name]);
  };
  const OnlineSchedule schedule{number("step"), number("least_step"),
                                number("burn_in"), number("average_from")};
  const std::array<std::pair<const char*, double OnlineState::*>, 6> counts = {
      {{"rows", &OnlineState::rows},
       {"steps", &OnlineState::steps},
       {"average_weight", &OnlineState::average_weight},
       {"loglik", &OnlineState::loglik},
       {"skipped", &OnlineState::skipped},
       {"path_stride", &OnlineState::path_stride}}};
  OnlineState state;
  for (const auto& [name, field] : counts) state.*field = number(name);
  state.iterate = Rcpp::as<arma::vec>(stream["iterate"]);
  state.average = Rcpp::as<arma::vec>(stream["average"]);
  // Padding keeps a stream's size steady. Most short chunks add no row.
  Rcpp::NumericVector path = stream["path"];
  const double recorded = std::floor(state.rows / state.path_stride);
  const bool path_grows = state.rows + static_cast<double>(chunk.rows) >=
                          (recorded + 1) * state.path_stride;
  require(recorded >= 0 && recorded < OnlineEm::kPathRows, "length of a path");
  if (path_grows) {
    const Index used =
        static_cast<Index>(recorded) * (path.size() / OnlineEm::kPathRows);
    state.path.reserve(path.size());
    state.path.assign(path.begin(), path.begin() + used);
  }
  const auto memory = Rcpp::as<arma::vec>(stream["memory"]);
  Rcpp::List result;
  if (state.iterate.n_elem != free.n_elem ||
      state.average.n_elem != free.n_elem ||
      (state.rows > 0 && !problem.restore(memory))) {
    return result;
  }

  OnlineEm online(problem, schedule, free, state);
  const auto report = reporter(stream);
  Clock::time_point next_report = Clock::now() + kTimeSlice;
  bool new_sequence = Rcpp::as<bool>(stream["new_sequence"]);
  for (const Span& sequence : chunk.sequences) {
    for (Index at = sequence.begin; at < sequence.end(); at += 1024) {
      const Span span{at, std::min<Index>(1024, sequence.end() - at)};
      const Index reached = online.consume(span, new_sequence);
      if (reached < span.end()) {
        result["impossible"] = static_cast<double>(reached + 1);
        return result;
      }
      new_sequence = span.end() == sequence.end();
      if (Clock::now() < next_report) continue;
      report(static_cast<double>(reached) / static_cast<double>(chunk.rows));
      next_report = Clock::now() + kTimeSlice;
    }
  }
  if (path_grows) {
    state.path.resize(path.size());
    path = Rcpp::NumericVector(state.path.begin(), state.path.end());
  }
  using Rcpp::Named;
  const auto count = [&](Index i) { return Rcpp::Argument(counts[i].first); };
  const auto value = [&](Index i) { return state.*counts[i].second; };
  return Rcpp::List::create(
      count(0) = value(0), count(1) = value(1), count(2) = value(2),
      count(3) = value(3), count(4) = value(4), count(5) = value(5),
      Named("iterate") = plain_vector(state.iterate),
      Named("average") = plain_vector(state.average), Named("path") = path,
      Named("filtered") = plain_vector(problem.filtered()),
      Named("memory") = plain_vector(problem.save()));
}

}  // namespace latentts

// [[Rcpp::export(rng = false)]]
int cpp_lane_count(const Rcpp::List& options) {
  latentts::configure(options);
  return static_cast<int>(latentts::lane_count());
}

// What `configure()` takes; NULL if `threads` or one of R's options is wrong.
// [[Rcpp::export(rng = false)]]
SEXP cpp_engine_options(SEXP threads) {
  const auto option = [](const char* name) {
    return Rf_GetOption1(Rf_install(name));
  };
  const auto count = [](SEXP x, int unset) {
    if (x == R_NilValue) return unset;
    const bool is_number = Rf_isReal(x) != FALSE || Rf_isInteger(x) != FALSE;
    const double value = is_number && Rf_xlength(x) == 1 ? Rf_asReal(x) : 0;
    const bool whole = value >= 1 && value <= std::numeric_limits<int>::max() &&
                       value == std::floor(value);
    return whole ? static_cast<int>(value) : 0;
  };
  const int workers =
      count(threads == R_NilValue ? option("latentts.threads") : threads, 1);
  SEXP portable = option("latentts.portable");
  const int lanes = Rf_isLogical(portable) != FALSE &&
                            Rf_xlength(portable) == 1 &&
                            Rf_asLogical(portable) == TRUE
                        ? 2
                        : count(option("latentts.lanes"), 8);
  if (workers == 0 || (lanes != 2 && lanes != 4 && lanes != 8))
    return R_NilValue;
  return Rcpp::List::create(Rcpp::Named("threads") = workers,
                            Rcpp::Named("lanes") = lanes);
}

// The online driver, as R calls it.
#include "bridge.h"

namespace latentts {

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

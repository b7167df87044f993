// The search of R/core-search.R, for any problem.
#include "bridge.h"
#include "search/search.h"

namespace latentts {

namespace {

// Calls back for a matrix of starts.
template <class... Arguments>
arma::mat starts_from(const Rcpp::Function& f, Index parameters,
                      const Arguments&... arguments) {
  [[maybe_unused]] const FlushSubnormals exact(Flush::kNothing);
  auto starts = Rcpp::as<arma::mat>(f(arguments...));
  require(starts.n_rows == parameters, "number of parameters");
  return starts;
}

SearchPlan read_plan(const Rcpp::List& given, const arma::mat& starts,
                     const RunWriter& write) {
  SearchPlan plan;
  for (const int total : Rcpp::IntegerVector(given["totals"])) {
    require(total >= 0, "iterations of a heat");
    plan.race.totals.push_back(total);
  }
  const int finalists = given["finalists"];
  const int count = given["count"];
  require(!plan.race.totals.empty() && finalists > 0 && count > 0, "search");
  plan.race.finalists = finalists;
  plan.race.seeded = std::max(Rcpp::as<int>(given["seeded"]), 0);
  plan.regular = given["regular"];
  plan.quorum = given["quorum"];
  plan.majority = given["majority"];
  plan.doubt = given["doubt"];
  plan.best_first = given["best_first"];
  const Index size = starts.n_rows;
  SEXP later = optional_element(given, "later_starts");
  plan.count = later == R_NilValue ? starts.n_cols : count;
  if (later != R_NilValue) {
    plan.later_starts = [size, f = Rcpp::Function(later)](Index done, Index n) {
      arma::mat more = starts_from(
          f, size,
          Rcpp::IntegerVector(Rcpp::seq(static_cast<int>(done + 1),
                                        static_cast<int>(done + n))));
      require(more.n_cols == n, "number of starts");
      return more;
    };
  }
  SEXP variants = optional_element(given, "variants");
  if (variants != R_NilValue) {
    plan.variants = [size, &write,
                     f = Rcpp::Function(variants)](const EmResult& run) {
      return starts_from(f, size, write(run));
    };
  }
  return plan;
}

}  // namespace

Rcpp::List search_for_r(const EmProblem& problem, const arma::mat& starts,
                        const EmControl& control, const Rcpp::List& given,
                        const std::function<void(double)>& report) {
  const RunWriter write(problem.layout());
  const SearchPlan plan = read_plan(given, starts, write);
  Clock::time_point next_report = Clock::now() + kTimeSlice;
  Search search(problem, control, plan, [&](double share) {
    if (Clock::now() < next_report) return;
    report(share);
    next_report = Clock::now() + kTimeSlice / 2;
  });
  search.run(starts);
  report(1);
  Maxima& maxima = search.maxima();
  const std::vector<Index>& leaders = search.leaders();
  Rcpp::List runs(maxima.size());
  for (Index at = 0; at < maxima.size(); ++at) {
    const auto turn = std::find(leaders.begin(), leaders.end(), at);
    const Index led = turn == leaders.end() ? 0 : turn - leaders.begin() + 1;
    runs[static_cast<R_xlen_t>(at)] = write(
        maxima[at].run,
        {{"reached", static_cast<double>(maxima[at].reached)},
         {"led", static_cast<double>(led)},
         {"floor", maxima[at].floor()},
         {"starts", static_cast<double>(search.starts() + search.variants())}});
  }
  return runs;
}

}  // namespace latentts

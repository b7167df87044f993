// Entry points for estimating a state-space model.
#include "lgssm/lgssm_em.h"
#include "lgssm/lgssm_online.h"
#include "lgssm_bridge.h"

using namespace latentts;

namespace {

arma::vec read_vector(const Rcpp::List& list, const char* name, Index size) {
  auto vector = Rcpp::as<arma::vec>(list[name]);
  require(vector.n_elem == size, name);
  return vector;
}

Estimation read_estimation(const Rcpp::List& problem, const System& system) {
  return {read_vector(problem, "start", system.n_parameters),
          read_vector(problem, "free", system.n_parameters) != 0,
          read_vector(problem, "state_scale", system.states()),
          read_vector(problem, "obs_scale", system.series())};
}

void require_forward_size(bool forward, const System& system) {
  require(!forward || system.states() <= kMaxForwardStates, "forward states");
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lgssm_em(const Rcpp::List& query, const Rcpp::List& problem,
                        const arma::mat& starts, const Rcpp::List& control) {
  const LgssmQuery model(query);
  const System& system = model.system;
  const LgssmTask task{
      model.y,
      model.series.sequences,
      read_estimation(problem, system),
      read_vector(problem, "centre", system.states()),
      read_vector(problem, "variance_floor", system.series()),
      read_vector(problem, "magnitude", system.series()),
      Rcpp::as<bool>(problem["forward"]),
      DirectParameters(read_vector(problem, "steps", system.n_parameters),
                       read_vector(problem, "linear", system.n_parameters))};
  require_forward_size(task.forward, system);
  require(starts.n_rows == system.n_parameters, "number of parameters");
  return run_em_for_r(LgssmEm(system, task), starts, control);
}

// The raw moments that `expected_stats()` names.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lgssm_moments(const Rcpp::List& query, bool forward) {
  const LgssmQuery model(query);
  require_forward_size(forward, model.system);
  MomentLayout layout(model.system, model.y);
  layout.levels = {true, true, false};
  const auto source =
      make_moment_source(forward, model.system, model.y, layout);
  arma::vec statistics(layout.size(), arma::fill::zeros);
  for (const Span& sequence : model.series.sequences) {
    source->add(sequence, model.threads, statistics.memptr());
  }
  const auto matrix = [&](Index equation) {
    return arma::mat(&statistics[layout.offset(equation)],
                     layout.order(equation), layout.order(equation));
  };
  const auto responses = [&](Index equation) {
    return arma::span(1 + layout.regressors(equation),
                      layout.order(equation) - 1);
  };
  const arma::mat state = matrix(MomentLayout::kState);
  const arma::mat seen = matrix(MomentLayout::kObservation);
  const arma::span x(1, model.system.states());
  const arma::span next = responses(MomentLayout::kState);
  const arma::span y = responses(MomentLayout::kObservation);
  return Rcpp::List::create(Rcpp::Named("S0") = arma::mat(state(next, next)),
                            Rcpp::Named("S1") = arma::mat(seen(x, x)),
                            Rcpp::Named("S2") = arma::mat(state(x, x)),
                            Rcpp::Named("S3") = arma::mat(state(x, next)),
                            Rcpp::Named("S4") = arma::mat(seen(x, y)),
                            Rcpp::Named("S5") = arma::mat(seen(y, y)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lgssm_online(const Rcpp::List& query, const Rcpp::List& problem,
                            const Rcpp::List& stream) {
  const LgssmQuery model(query);
  const System& system = model.system;
  require_forward_size(true, system);
  const Estimation estimation = read_estimation(problem, system);
  return with_sizes(system.states(), system.series(), [&](auto n, auto r) {
    LgssmOnline<n, r> online(system, model.y, estimation, model.threads);
    return run_online_for_r(online, model.series, estimation.free, stream);
  });
}

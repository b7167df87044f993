// Entry points for hidden Markov models and mixtures.
#include "hmm/discrete_online.h"
#include "hmm/elliott.h"
#include "hmm/forward_em.h"
#include "hmm/viterbi_training.h"
#include "hmm/weighted_em.h"
#include "hmm_bridge.h"

using namespace latentts;

namespace {

// The methods that update as they go need an exact M-step on sums.
void require_exact_step(const Emission& emission) {
  require(!emission.needs_line_search(), "family for a one-pass method");
}

std::vector<RepeatWatch> read_watches(const Rcpp::List& spec) {
  const Rcpp::LogicalVector continuous = spec["continuous"];
  const Rcpp::NumericVector atoms = spec["atoms"];
  require(continuous.size() == atoms.size(), "columns of a stream");
  std::vector<RepeatWatch> watches;
  for (R_xlen_t j = 0; j < atoms.size(); ++j)
    watches.emplace_back(continuous[j] == TRUE, atoms[j]);
  return watches;
}

std::unique_ptr<DiscreteEm> batch_problem(const DiscreteModel& model) {
  const Chain& chain = *model.chain;
  if (chain.cases() == nullptr || !chain.has_memory())
    return std::make_unique<DiscreteEm>(*model.emission, chain);
  return std::make_unique<WeightedEm>(*model.emission, chain);
}

// Calls `visit(time, state, log density)` with no shared term left out.
template <class Visit>
void each_log_density(const DiscreteQuery& model, const Visit& visit) {
  const Emission& emission = *model.emission;
  arma::mat block(padded_rows(kWindow), emission.states());
  const auto visit_rows = [&](Span span, double shared) {
    for (Index k = 0; k < block.n_cols; ++k) {
      for (Index t = 0; t < span.size; ++t)
        visit(span.begin + t, k, block.at(t, k) + shared);
    }
  };
  Pacer pacer;
  for_each_window({0, model.series.rows}, pacer, [&](Span window) {
    if (emission.log_densities(window, view(block)) == 0)
      return visit_rows(window, 0);
    // Only their sum is known, so each time's shared term is asked for alone.
    for (Index t = window.begin; t < window.end(); ++t) {
      visit_rows({t, 1}, emission.log_densities({t, 1}, view(block)));
    }
  });
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_discrete_em(const Rcpp::List& spec, const Rcpp::List& series,
                           const arma::mat& starts, const Rcpp::List& control) {
  require(starts.n_cols > 0, "number of starts");
  const auto method = Rcpp::as<std::string>(spec["method"]);
  const bool may_fit = method != "forward" &&
                       optional_element(control, "expect") == R_NilValue &&
                       Timeline(series).extra("cases").columns == 0;
  const DiscreteModel model(spec, series, {starts.col(0), spec}, may_fit);
  const Emission& emission = *model.emission;
  const auto run = [&](const EmProblem& problem) {
    return run_em_for_r(problem, starts, control);
  };
  if (method == "em") return run(*batch_problem(model));
  require(model.chain->cases() == nullptr, "method for case weights");
  if (method == "forward")
    return run(ForwardEm(emission, model.chain_as<ConstantChain>()));
  require(method == "viterbi", "name of a method");
  return run(ViterbiTraining(emission, model.chain_as<ConstantChain>()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hmm_elliott(const Rcpp::List& spec, const Rcpp::List& series,
                           const arma::vec& start, const Rcpp::List& control) {
  const DiscreteModel model(spec, series, {start, spec});
  require_exact_step(*model.emission);
  configure(control);
  const Rcpp::Function report = control["report"];
  arma::mat path;
  const Index impossible = run_elliott(
      *model.emission, model.chain_as<MarkovChain>(), start,
      Rcpp::as<bool>(control["apart"]), read_size(control, "burn_in"), path,
      [&](Index length) { report(static_cast<double>(length)); });
  return Rcpp::List::create(
      Rcpp::Named("path") = path,
      Rcpp::Named("impossible") = static_cast<double>(impossible));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_discrete_online(const Rcpp::List& spec, const Rcpp::List& series,
                               const arma::vec& start,
                               const Rcpp::List& stream) {
  DiscreteModel model(spec, series, {start, spec});
  require_exact_step(*model.emission);
  configure(stream);
  const Series& chunk = model.series;
  Rcpp::NumericMatrix x = stream["regressors"];
  require(static_cast<Index>(x.nrow()) == chunk.rows, "rows of the regressors");
  DiscreteOnline online(
      std::move(model.emission),
      {const_cast<double*>(chunk.values), chunk.rows, chunk.columns},
      *model.chain, read_watches(spec), start,
      {x.begin(), chunk.rows, static_cast<Index>(x.ncol())},
      Rcpp::as<double>(stream["lasting"]));
  return run_online_for_r(online, model.series, model.chain->free(), stream);
}

// `want` is "loglik", "filtered", "smoothed", "statistics", or "forward" for
// the statistics from a forward pass alone.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hmm_pass(const Rcpp::List& query, const std::string& want) {
  const bool want_probs = want == "filtered" || want == "smoothed";
  const bool want_statistics = want == "statistics" || want == "forward";
  require(want_probs || want_statistics || want == "loglik", "name of a pass");
  const DiscreteQuery model(query);
  Emission& emission = *model.emission;
  Rcpp::NumericMatrix probs(want_probs ? model.rows() : 0, model.states());
  const StatisticsLayout layout =
      want_statistics ? joined(PassStatistics{emission.states()}.layout(),
                               emission.layout())
                      : StatisticsLayout{};
  arma::vec statistics(total_size(layout), arma::fill::zeros);
  double loglik = 0;
  if (want == "forward") {
    emission.set_running(model.parameters);
    ForwardStatistics forward(emission, false);
    loglik = forward_pass(forward, model.series.sequences, model.series.rows,
                          model.chain_as<ConstantChain>().as_markov(), false,
                          statistics);
  } else {
    const bool smooth = want == "smoothed" || want_statistics;
    loglik = model.chain->pass(emission, smooth ? Pass::kSmooth : Pass::kFilter,
                               model.threads,
                               want_statistics ? &statistics : nullptr,
                               want_probs ? view(probs) : Block{});
  }
  if (std::isnan(loglik)) loglik = -kInfinity;
  return Rcpp::List::create(
      Rcpp::Named("loglik") = loglik, Rcpp::Named("probs") = probs,
      Rcpp::Named("statistics") = named_statistics(layout, statistics));
}

// The log-likelihood under the series' case weights, which other questions
// ignore.
// [[Rcpp::export(rng = false)]]
double cpp_weighted_loglik(const Rcpp::List& query) {
  const DiscreteQuery model(query);
  const std::unique_ptr<DiscreteEm> problem = batch_problem(model);
  arma::vec statistics(total_size(problem->layout()), arma::fill::zeros);
  const double loglik =
      problem->expect(model.parameters, statistics, model.threads);
  if (std::isnan(loglik)) return -kInfinity;
  return loglik;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_log_densities(const Rcpp::List& query) {
  const DiscreteQuery model(query);
  Rcpp::NumericMatrix table(model.rows(), model.states());
  each_log_density(model, [out = view(table)](Index t, Index k, double value) {
    out(t, k) = value;
  });
  return table;
}

// The joint log density of the data and a path of states counted from one.
// [[Rcpp::export(rng = false)]]
double cpp_path_log_density(const Rcpp::List& query,
                            const Rcpp::IntegerVector& path) {
  const DiscreteQuery model(query);
  require(path.size() == model.rows(), "length of a path");
  std::vector<int> states(path.begin(), path.end());
  for (int& state : states) {
    require(state >= 1 && state <= model.states(), "states of a path");
    --state;
  }
  CompensatedSum total;
  total.add(model.chain->log_probability(states.data()));
  each_log_density(model, [&](Index t, Index k, double value) {
    if (static_cast<int>(k) == states[t]) total.add(value);
  });
  return total.value();
}

// [[Rcpp::export(rng = false)]]
int cpp_hmm_first_impossible(const Rcpp::List& query) {
  const DiscreteQuery model(query);
  return static_cast<int>(model.chain->first_impossible(*model.emission));
}

// This and the next two return NULL when the data are impossible.
// [[Rcpp::export(rng = false)]]
SEXP cpp_hmm_viterbi(const Rcpp::List& query) {
  const DiscreteQuery model(query);
  Rcpp::IntegerVector path = Rcpp::no_init(model.rows());
  if (!model.chain->decode(*model.emission, path.begin())) return R_NilValue;
  for (int& state : path) ++state;
  return path;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_hmm_log_weights(const Rcpp::List& query, bool use_future) {
  const DiscreteQuery model(query);
  Rcpp::NumericMatrix weights(model.rows(), model.states());
  const bool possible =
      model.chain->log_weights(*model.emission, use_future, view(weights));
  return possible ? static_cast<SEXP>(weights) : R_NilValue;
}

// [[Rcpp::export]]
SEXP cpp_hmm_sample(const Rcpp::List& query, int draws) {
  require(draws >= 0, "number of draws");
  const DiscreteQuery model(query);
  Rcpp::IntegerMatrix paths(model.rows(), draws);
  arma::Mat<int> alias(paths.begin(), model.series.rows, draws, false, true);
  const bool possible =
      model.chain->sample(*model.emission, draw_uniform, alias);
  return possible ? static_cast<SEXP>(paths) : R_NilValue;
}

// The query has no responses, and its series needs no values.
// [[Rcpp::export]]
Rcpp::IntegerVector cpp_simulate_chain(const Rcpp::List& query, int nsim) {
  require(nsim >= 0, "number of simulations");
  const Timeline times(Rcpp::as<Rcpp::List>(query["series"]));
  const FlatParameters flat(Rcpp::as<arma::vec>(query["parameters"]));
  const std::unique_ptr<Chain> chain = read_chain(query, times, flat, 0);
  chain->set_parameters(flat.values);
  Rcpp::IntegerVector states(static_cast<R_xlen_t>(times.rows) * nsim);
  chain->simulate(nsim, draw_uniform, states.begin());
  return states;
}

// NULL if the law isn't unique.
// [[Rcpp::export(rng = false)]]
SEXP cpp_stationary_law(const arma::mat& transition) {
  require(transition.is_square() && !transition.is_empty(), "size of a chain");
  arma::mat work;
  arma::vec law;
  if (!stationary_law(transition, work, law)) return R_NilValue;
  return Rcpp::NumericVector(law.begin(), law.end());
}

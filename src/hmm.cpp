// Entry points for hidden Markov models and mixtures.
#include "families.h"
#include "hmm/covariate_em.h"
#include "hmm/discrete_online.h"
#include "hmm/forward_em.h"
#include "hmm/log_posterior.h"
#include "hmm/mixture_em.h"
#include "hmm/varying_chain.h"
#include "hmm/viterbi_training.h"

using namespace latentts;

namespace {

// An HMM bound to data, from R's `hmm_query()`.
struct Query {
  explicit Query(const Rcpp::List& query)
      : threads(configure(query["options"])),
        series(Rcpp::as<Rcpp::List>(query["series"])),
        emission(make_emission(query["emission"], series)),
        chain(emission->states()),
        parameters(Rcpp::as<arma::vec>(query["parameters"])) {
    const Index n = chain.states();
    require(parameters.n_elem == emission->n_parameters() + n * n + n,
            "number of parameters");
    emission->set_parameters(parameters);
    chain.set(parameters.memptr() + emission->n_parameters());
  }

  int rows() const { return static_cast<int>(series.rows); }
  int states() const { return static_cast<int>(chain.states()); }

  // Filters each sequence in log space, then calls `visit`. Returns the first
  // impossible row, counted from one, or zero.
  template <class Visit>
  int each_log_posterior(const Visit& visit) const {
    LogPosterior posterior(chain, *emission);
    for (const Span& sequence : series.sequences) {
      const Index reached = posterior.filter(sequence);
      if (reached < sequence.end()) return static_cast<int>(reached) + 1;
      visit(posterior);
    }
    return 0;
  }

  Index threads;
  Series series;
  std::unique_ptr<Emission> emission;
  Chain chain;
  arma::vec parameters;
};

// An estimation problem bound to data, from R's `discrete_spec()`.
struct Problem {
  Problem(const Rcpp::List& spec, const Rcpp::List& data,
          Index given_parameters)
      : series(data),
        emission(make_emission(spec["emission"], series)),
        free(Rcpp::as<arma::uvec>(spec["free"])),
        method(Rcpp::as<std::string>(spec["method"])),
        stationary(Rcpp::as<bool>(spec["stationary"])) {
    const Index n = emission->states();
    const Index terms = std::max<Index>(series.extra("chain").columns, 1);
    const Index chain = method == "mixture" ? n * terms : n * n * terms + n;
    require(free.n_elem == emission->n_parameters() + chain &&
                given_parameters == free.n_elem,
            "number of parameters");
  }

  template <class Method>
  Method make() const {
    return {*emission, series.sequences, free, stationary};
  }

  Series series;
  std::unique_ptr<Emission> emission;
  arma::uvec free;
  std::string method;
  bool stationary;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_discrete_em(const Rcpp::List& spec, const Rcpp::List& series,
                           const arma::mat& starts, const Rcpp::List& control) {
  const Problem problem(spec, series, starts.n_rows);
  const auto run = [&](const EmProblem& method) {
    return run_em_for_r(method, starts, control);
  };
  const Block design = problem.series.extra("chain");
  if (design.columns > 0) {
    return run(
        CovariateEm(*problem.emission, problem.series.sequences, problem.free,
                    arma::mat(design.data, design.stride, design.columns).t(),
                    problem.method == "mixture"));
  }
  if (problem.method == "mixture") {
    return run(
        MixtureEm(*problem.emission, problem.series.sequences, problem.free));
  }
  if (problem.method == "viterbi") return run(problem.make<ViterbiTraining>());
  if (problem.method == "forward") return run(problem.make<ForwardEm>());
  return run(problem.make<BaumWelch>());
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hmm_elliott(const Rcpp::List& spec, const Rcpp::List& series,
                           const arma::vec& start, const Rcpp::List& control) {
  const Problem problem(spec, series, start.n_elem);
  configure(control);
  const Rcpp::Function report = control["report"];
  arma::mat path;
  const Index impossible = problem.make<ForwardEm>().run_elliott(
      start, Rcpp::as<int>(control["burn_in"]), path,
      [&](Index length) { report(static_cast<double>(length)); });
  return Rcpp::List::create(
      Rcpp::Named("path") = path,
      Rcpp::Named("impossible") = static_cast<double>(impossible));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_discrete_online(const Rcpp::List& spec, const Rcpp::List& series,
                               const arma::vec& start,
                               const Rcpp::List& stream) {
  Problem problem(spec, series, start.n_elem);
  configure(stream);
  auto data = DiscreteOnline::Data::kCounts;
  if (Rcpp::as<bool>(spec["continuous"]))
    data = DiscreteOnline::Data::kContinuous;
  if (Rcpp::as<bool>(spec["categorical"])) data = DiscreteOnline::Data::kLevels;
  DiscreteOnline online(std::move(problem.emission), problem.series.values,
                        problem.method == "mixture", data, start, problem.free);
  return run_online_for_r(online, problem.series, problem.free, stream);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hmm_forward_statistics(const Rcpp::List& query) {
  const Query hmm(query);
  hmm.emission->set_running(hmm.parameters);
  ForwardStatistics forward(*hmm.emission, false);
  arma::vec statistics;
  const double loglik = forward_pass(
      forward, hmm.series.sequences, hmm.series.rows,
      &hmm.parameters[hmm.emission->n_parameters()], false, statistics);
  return Rcpp::List::create(Rcpp::Named("loglik") = loglik,
                            Rcpp::Named("statistics") = statistics);
}

// A log density is its state's `own` term, plus the one `shared` at its time.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_log_densities(const Rcpp::List& query) {
  const Query hmm(query);
  Rcpp::NumericMatrix own(hmm.rows(), hmm.states());
  Rcpp::NumericVector shared(hmm.rows());
  arma::mat block(kMaxLanes, hmm.chain.states());
  Pacer pacer;
  for (int t = 0; t < hmm.rows(); ++t) {
    shared[t] =
        hmm.emission->log_densities({static_cast<Index>(t), 1}, view(block));
    for (int k = 0; k < hmm.states(); ++k) own(t, k) = block.at(0, k);
    pacer.count();
  }
  return Rcpp::List::create(Rcpp::Named("own") = own,
                            Rcpp::Named("shared") = shared);
}

// `want` is "loglik"; "paths", for the most probable one if `draws` is zero,
// else so many draws; or the `log_weights` that are "predicted", "filtered",
// "smoothed" or given all "others".
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_varying_chain(const arma::mat& log_moves,
                             const arma::mat& log_density, int draws,
                             const std::string& want = "paths") {
  require(log_moves.n_rows == log_density.n_rows && !log_density.is_empty() &&
              log_moves.n_cols == log_density.n_cols * log_density.n_cols,
          "size of a varying chain");
  const RandomScope random(draws > 0);
  VaryingChain chain(log_moves, log_density);
  const auto impossible = static_cast<double>(chain.filter());
  Rcpp::List result =
      Rcpp::List::create(Rcpp::Named("loglik") = chain.loglik,
                         Rcpp::Named("impossible") = impossible);
  if (impossible > 0 || want == "loglik") return result;
  if (want != "paths") {
    result["log_weights"] =
        chain.log_weights(want == "filtered" || want == "smoothed",
                          want == "others" || want == "smoothed");
    return result;
  }
  Rcpp::IntegerMatrix paths(static_cast<int>(log_moves.n_rows),
                            std::max(draws, 1));
  for (int d = 0; d < draws; ++d) {
    chain.sample([] { return R::unif_rand(); }, &paths(0, d));
  }
  if (draws == 0) chain.decode(paths.begin());
  for (int& state : paths) ++state;
  result["paths"] = paths;
  return result;
}

// `want` is "loglik", "filtered", "smoothed" or "statistics".
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_hmm_pass(const Rcpp::List& query, const std::string& want) {
  const Query hmm(query);
  const bool want_probs = want == "filtered" || want == "smoothed";
  const bool smooth = want == "smoothed" || want == "statistics";
  Rcpp::NumericMatrix probs(want_probs ? hmm.rows() : 0, hmm.states());
  arma::vec statistics;
  const double loglik =
      ForwardBackward(hmm.series.sequences, *hmm.emission)
          .run(hmm.chain, *hmm.emission, smooth ? Pass::kSmooth : Pass::kFilter,
               hmm.threads, want == "statistics" ? &statistics : nullptr,
               want_probs ? view(probs) : Block{});
  return Rcpp::List::create(Rcpp::Named("loglik") = loglik,
                            Rcpp::Named("probs") = probs,
                            Rcpp::Named("statistics") = statistics);
}

// [[Rcpp::export(rng = false)]]
int cpp_hmm_first_impossible(const Rcpp::List& query) {
  return Query(query).each_log_posterior([](LogPosterior& /*unused*/) {});
}

// This and the next two return NULL when the data are impossible.
// [[Rcpp::export(rng = false)]]
SEXP cpp_hmm_viterbi(const Rcpp::List& query) {
  const Query hmm(query);
  Rcpp::IntegerVector path(hmm.rows());
  Viterbi viterbi(hmm.chain.states());
  for (const Span& sequence : hmm.series.sequences) {
    if (!viterbi.decode(hmm.chain, *hmm.emission, sequence, path.begin())) {
      return R_NilValue;
    }
  }
  for (int& state : path) ++state;
  return path;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_hmm_log_weights(const Rcpp::List& query, bool use_future) {
  const Query hmm(query);
  Rcpp::NumericMatrix weights(hmm.rows(), hmm.states());
  const int impossible = hmm.each_log_posterior([&](LogPosterior& posterior) {
    posterior.log_weights(use_future, view(weights));
  });
  return impossible == 0 ? static_cast<SEXP>(weights) : R_NilValue;
}

// [[Rcpp::export]]
SEXP cpp_hmm_sample(const Rcpp::List& query, int draws) {
  const Query hmm(query);
  Rcpp::IntegerMatrix paths(hmm.rows(), draws);
  arma::Mat<int> alias(paths.begin(), hmm.series.rows, draws, false, true);
  const int impossible = hmm.each_log_posterior([&](LogPosterior& posterior) {
    posterior.sample([] { return R::unif_rand(); }, alias);
  });
  return impossible == 0 ? static_cast<SEXP>(paths) : R_NilValue;
}

// [[Rcpp::export]]
Rcpp::IntegerVector cpp_simulate_chain(const arma::mat& transition,
                                       const arma::vec& initial,
                                       const Rcpp::IntegerVector& lengths) {
  const Index n = initial.n_elem;
  require(transition.n_rows == n && transition.n_cols == n, "size of a chain");
  Rcpp::IntegerVector states(
      std::accumulate(lengths.begin(), lengths.end(), R_xlen_t{0}));
  int* out = states.begin();
  for (const int length : lengths) {
    Index state = 0;
    for (int t = 0; t < length; ++t) {
      state = draw_index(n, R::unif_rand(), [&](Index k) {
        return t == 0 ? initial[k] : transition.at(state, k);
      });
      *out++ = static_cast<int>(state) + 1;
      if ((out - states.begin()) % 65536 == 0) poll_interrupt();
    }
  }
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

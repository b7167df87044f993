// Entry points for hidden Markov models and mixtures.
#include "families.h"
#include "hmm/log_posterior.h"
#include "hmm/mixture_em.h"
#include "hmm/viterbi_training.h"

using namespace latentts;

namespace {

// An HMM bound to data, from R's `hmm_query()`.
struct Query {
  explicit Query(const Rcpp::List& query)
      : threads(configure(query["options"])),
        series(Rcpp::as<Rcpp::List>(query["series"])),
        emission(make_emission(query["emission"], series)),
        chain(emission->states()) {
    const auto parameters = Rcpp::as<arma::vec>(query["parameters"]);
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
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_discrete_em(const Rcpp::List& problem, const Rcpp::List& series,
                           const arma::mat& starts, const Rcpp::List& control) {
  const Series data(series);
  const auto emission = make_emission(problem["emission"], data);
  const auto free = Rcpp::as<arma::uvec>(problem["free"]);
  const auto method = Rcpp::as<std::string>(problem["method"]);
  const Index n = emission->states();
  const Index n_parameters =
      emission->n_parameters() + (method == "mixture" ? n : n * n + n);
  require(free.n_elem == n_parameters && starts.n_rows == n_parameters,
          "number of parameters");
  if (method == "mixture") {
    return run_em_for_r(MixtureEm(*emission, data.sequences, free), starts,
                        control);
  }
  const bool stationary = Rcpp::as<bool>(problem["stationary"]);
  if (method == "viterbi") {
    return run_em_for_r(
        ViterbiTraining(*emission, data.sequences, free, stationary), starts,
        control);
  }
  return run_em_for_r(BaumWelch(*emission, data.sequences, free, stationary),
                      starts, control);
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

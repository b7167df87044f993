// Entry points for questions to a state-space model. All but the first need
// data that it found possible.
#include "lgssm/innovations.h"
#include "lgssm/sampling.h"
#include "lgssm_bridge.h"

using namespace latentts;

namespace {

template <class Visit>
double each_filtered(const LgssmQuery& model, AnySmoother& smoother,
                     const Visit& visit) {
  CompensatedSum loglik;
  for (const Span& sequence : model.series.sequences) {
    loglik.add(smoother.forward(sequence));
    require(std::isfinite(loglik.value()), "possible data");
    visit(sequence);
  }
  return loglik.value();
}

double standard_normal() { return R::norm_rand(); }

}  // namespace

// The first slice that its factors don't reproduce, counted from one, or zero.
// [[Rcpp::export(rng = false)]]
double cpp_first_invalid_covariance(const Rcpp::NumericVector& slices, int n) {
  arma::mat lower(n, n);
  arma::vec pivots(n);
  const auto cells = static_cast<R_xlen_t>(lower.n_elem);
  for (R_xlen_t t = 0; (t + 1) * cells <= slices.size(); ++t) {
    const double* matrix = slices.begin() + t * cells;
    factor_ldl(matrix, n, lower.memptr(), pivots.memptr());
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < n; ++i) {
        double error = matrix[j * n + i];
        for (int k = 0; k <= std::min(i, j); ++k) {
          error -= lower.at(i, k) * pivots[k] * lower.at(j, k);
        }
        const double scale =
            std::sqrt(matrix[i * n + i]) * std::sqrt(matrix[j * n + j]);
        if (!(std::abs(error) <= 1e-7 * scale))
          return static_cast<double>(t + 1);
      }
    }
  }
  return 0;
}

// The log-likelihood, and the first impossible row or zero.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_lgssm_loglik(const Rcpp::List& query) {
  const LgssmQuery model(query);
  const System& system = model.system;
  return with_sizes(system.states(), system.series(), [&](auto n, auto r) {
    KalmanFilter<n, r, false> filter(system, model.y);
    CompensatedSum loglik;
    for (const Span& sequence : model.series.sequences) {
      loglik.add(filter.run_sequence(sequence, [](auto... /*unused*/) {}));
      if (std::isfinite(loglik.value())) continue;
      return Rcpp::NumericVector{-kInfinity,
                                 static_cast<double>(filter.failed_row + 1)};
    }
    return Rcpp::NumericVector{loglik.value(), 0.0};
  });
}

// [[Rcpp::export(rng = false)]]
bool cpp_lgssm_undetermined(const Rcpp::List& query) {
  const LgssmQuery model(query);
  return any_undetermined(model.system, model.y, model.series.sequences);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lgssm_states(const Rcpp::List& query, bool smooth) {
  const LgssmQuery model(query);
  const Index n = model.system.states();
  const Index rows = model.series.rows;
  Rcpp::NumericMatrix mean = missing_matrix(rows, n);
  Rcpp::NumericVector cov = missing_array(n, n, rows);
  Rcpp::NumericVector lag_cov = missing_array(n, n, smooth ? rows : 0);
  AnySmoother smoother(model.system, model.y);
  StateEstimates estimates(smoother, view(mean), cov.begin(),
                           smooth ? lag_cov.begin() : nullptr);
  const double loglik = each_filtered(model, smoother, [&](Span sequence) {
    smooth ? estimates.smooth(sequence) : estimates.filter();
  });
  return Rcpp::List::create(
      Rcpp::Named("loglik") = loglik, Rcpp::Named("mean") = mean,
      Rcpp::Named("cov") = cov, Rcpp::Named("lag_cov") = lag_cov);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_lgssm_predictions(const Rcpp::List& query) {
  const LgssmQuery model(query);
  Rcpp::NumericMatrix mean =
      missing_matrix(model.series.rows, model.series.columns);
  Rcpp::NumericMatrix variance = Rcpp::clone(mean);
  AnySmoother smoother(model.system, model.y);
  each_filtered(model, smoother, [&](Span /*sequence*/) {
    predict_observations(model.system, model.y, smoother, view(mean),
                         view(variance));
  });
  return Rcpp::List::create(Rcpp::Named("mean") = mean,
                            Rcpp::Named("variance") = variance);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_lgssm_residuals(const Rcpp::List& query,
                                        bool use_future) {
  const LgssmQuery model(query);
  Rcpp::NumericMatrix out =
      missing_matrix(model.series.rows, model.series.columns);
  AnySmoother smoother(model.system, model.y);
  each_filtered(model, smoother, [&](Span /*sequence*/) {
    use_future ? deletion_residuals(model.system, smoother, view(out))
               : sequential_residuals(smoother, view(out));
  });
  return out;
}

// [[Rcpp::export]]
Rcpp::NumericVector cpp_lgssm_sample(const Rcpp::List& query, int draws) {
  const LgssmQuery model(query);
  const Index n = model.system.states();
  Rcpp::NumericVector out = missing_array(model.series.rows, n, draws);
  arma::cube paths(out.begin(), model.series.rows, n, draws, false, true);
  AnySmoother smoother(model.system, model.y);
  each_filtered(model, smoother, [&](Span /*sequence*/) {
    sample_posterior(smoother, standard_normal, paths);
  });
  return out;
}

// `slices` has the first slice of each sequence.
// [[Rcpp::export]]
Rcpp::List cpp_lgssm_simulate(const Rcpp::List& spec, const arma::uvec& lengths,
                              const arma::uvec& slices, arma::mat state_inputs,
                              arma::mat obs_inputs) {
  const System system = read_system(spec);
  require(slices.n_elem == lengths.n_elem, "number of slices");
  const Index rows = arma::accu(lengths);
  require(arma::size(state_inputs) ==
                  arma::size(rows, system.state_effect.values.n_cols) &&
              arma::size(obs_inputs) ==
                  arma::size(rows, system.obs_effect.values.n_cols),
          "inputs");
  Rcpp::NumericMatrix states = missing_matrix(rows, system.states());
  Rcpp::NumericMatrix y = missing_matrix(rows, system.series());
  Span sequence;
  for (Index i = 0; i < lengths.n_elem; ++i) {
    sequence = {sequence.end(), lengths[i]};
    simulate_sequence(system, sequence, slices[i], standard_normal,
                      view(state_inputs), view(obs_inputs), view(states),
                      view(y));
  }
  return Rcpp::List::create(Rcpp::Named("y") = y,
                            Rcpp::Named("state") = states);
}

// Entry points for MAR and MARMA models.
#include "bridge.h"
#include "emission/linear_normal.h"
#include "marma/mar_online.h"
#include "marma/mixture_summaries.h"
#include "marma/regime_likelihood.h"

using namespace latentts;

namespace {

double uniform() { return R::unif_rand(); }

// From R's `regime_system()`. Its parameters are not yet set.
Regimes read_regimes(const Rcpp::List& spec) {
  const auto shape = Rcpp::as<arma::uvec>(spec["shape"]);
  require(shape.n_elem == 3 && shape[0] >= 1 && shape[0] <= kMaxStates &&
              std::max(shape[1], shape[2]) <= kMaxOrder,
          "shape of a model");
  Regimes regimes(shape[0], shape[1], shape[2], Rcpp::as<bool>(spec["mar"]),
                  Rcpp::as<double>(spec["centre"]));
  if (regimes.mar) return regimes;
  regimes.stationary = Rcpp::as<bool>(spec["stationary"]);
  const auto law = Rcpp::as<arma::vec>(spec["initial"]);
  const Index n = regimes.size;
  require(law.n_elem == n + n * n, "size of the initial law");
  regimes.initial_mean = law.head(n);
  regimes.initial_cov = arma::reshape(law.tail(n * n), n, n);
  return regimes;
}

bool set_parameters(const Rcpp::List& spec, Regimes& regimes) {
  const auto parameters = Rcpp::as<arma::vec>(spec["parameters"]);
  require(parameters.n_elem == regimes.n_parameters(), "number of parameters");
  return regimes.set(parameters);
}

Index read_count(const Rcpp::List& list, const char* name) {
  return static_cast<Index>(Rcpp::as<double>(list[name]));
}

// A model, its data and a method, from R's `regime_query()`.
struct RegimeQuery {
  explicit RegimeQuery(const Rcpp::List& query)
      : series(Rcpp::as<Rcpp::List>(query["series"])),
        regimes(read_regimes(query["system"])),
        y{regimes, series.values},
        inference(y, series.rows, read_count(query, "histories"),
                  read_count(query, "particles"), uniform) {
    require(series.columns == 1, "columns of a series");
    require(set_parameters(query["system"], regimes), "stationary law");
  }

  // Calls `run(modelled span)` for each sequence, and adds to `result` the
  // log-likelihood and the first impossible row, or zero.
  template <class Run>
  Rcpp::List answer(Rcpp::List result, const Run& run) {
    CompensatedSum loglik;
    Index failed = 0;
    for (const Span& sequence : series.sequences) {
      loglik.add(run(y.modelled(sequence)));
      if (std::isfinite(loglik.value())) continue;
      failed = inference.failed_row + 1;
      break;
    }
    result["loglik"] = loglik.value();
    result["impossible"] = static_cast<double>(failed);
    return result;
  }

  Rcpp::List answer(const Rcpp::List& result, int given,
                    const RegimeInference::Sink& sink) {
    require(given >= 0 && given <= static_cast<int>(Given::kAll), "given");
    return answer(result, [&](Span span) {
      return inference.run(span, static_cast<Given>(given), sink);
    });
  }

  Series series;
  Regimes regimes;
  RegimeData y;
  RegimeInference inference;
};

}  // namespace

// In all of these, `given` is 0 for the past, 1 for the present, 2 for all.

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_loglik(const Rcpp::List& query) {
  const RandomScope random(read_count(query, "particles") > 0);
  return RegimeQuery(query).answer(Rcpp::List(), 0, nullptr);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_states(const Rcpp::List& query, int given) {
  const bool particles = read_count(query, "particles") > 0;
  const RandomScope random(particles);
  RegimeQuery model(query);
  const Index rows = model.series.rows;
  const Index n = model.regimes.size;
  Rcpp::NumericMatrix probs = missing_matrix(rows, model.regimes.count);
  Rcpp::NumericMatrix mean = missing_matrix(rows, n);
  Rcpp::NumericVector cov = missing_array(n, n, rows);
  Rcpp::NumericVector ess(static_cast<R_xlen_t>(particles ? rows : 0), NA_REAL);
  if (particles) model.inference.effective_size = ess.begin();
  MixtureMoments moments(model.regimes, view(probs), view(mean), cov.begin());
  Rcpp::List result = model.answer(
      Rcpp::List::create(Rcpp::Named("probs") = probs,
                         Rcpp::Named("mean") = mean, Rcpp::Named("cov") = cov,
                         Rcpp::Named("ess") = ess),
      given, [&](const Component& component) { moments.add(component); });
  result["distinct"] = model.inference.distinct;
  return result;
}

// One row's mixture, as log weight, mean and variance: of y if `entry` is zero,
// else of that entry of the state.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_components(const Rcpp::List& query, int given, int row,
                                 int entry) {
  const RandomScope random(read_count(query, "particles") > 0);
  RegimeQuery model(query);
  require(entry >= 0 && static_cast<Index>(entry) <= model.regimes.size,
          "entry");
  const StateView state{model.regimes};
  std::vector<double> components;
  Rcpp::List result =
      model.answer(Rcpp::List(), given, [&](const Component& c) {
        if (c.time + 1 != static_cast<Index>(row)) return;
        components.push_back(c.log_weight);
        components.push_back(entry == 0 ? c.forecast + model.regimes.centre
                                        : state.mean(c, entry - 1));
        components.push_back(entry == 0 ? c.variance
                                        : state.cov(c, entry - 1, entry - 1));
      });
  result["components"] = components;
  return result;
}

// The state's mixture at the last row, given the rows before: for each normal
// its log weight, mean and covariance, as `cpp_regime_simulate` takes a state.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_last_state(const Rcpp::List& query) {
  RegimeQuery model(query);
  const Index n = model.regimes.size;
  const double shift = model.regimes.mar ? model.regimes.centre : 0;
  std::vector<double> normals;
  Rcpp::List result = model.answer(Rcpp::List(), 0, [&](const Component& c) {
    if (c.time + 1 != model.series.rows) return;
    normals.push_back(c.log_weight);
    for (Index i = 0; i < n; ++i) normals.push_back(c.mean[i] + shift);
    normals.insert(normals.end(), c.cov, c.cov + n * n);
  });
  result["normals"] = normals;
  return result;
}

// From a possible series that ends with the first missing value to forecast.
// [[Rcpp::export]]
Rcpp::List cpp_regime_forecast(const Rcpp::List& query, int steps, int widest) {
  RegimeQuery model(query);
  const Span span = model.y.modelled(model.series.sequences.back());
  require(span.size > 0, "rows to forecast from");
  using Columns = std::vector<std::vector<double>>;
  Columns paths(steps), merged(steps);
  std::vector<bool> exact(steps, true);
  const auto keep = [&](Columns& to, const Component& c) {
    to[c.time].insert(to[c.time].end(), {c.log_weight, c.forecast, c.variance});
  };
  model.inference.forecast(
      span, steps, widest, [&](const Component& c) { keep(paths, c); },
      [&](const Component& c) {
        keep(paths, c);
        exact[c.time] = false;
      },
      [&](const Component& c) { keep(merged, c); });
  return Rcpp::List::create(Rcpp::Named("paths") = paths,
                            Rcpp::Named("merged") = merged,
                            Rcpp::Named("exact") = exact);
}

// For each row, given the past or all other rows: the log of the total weight,
// the mean, and the weighted log probabilities below and above the value seen.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_tails(const Rcpp::List& query, bool use_future,
                            double widest) {
  const RandomScope random(read_count(query, "particles") > 0);
  RegimeQuery model(query);
  Rcpp::NumericMatrix table = missing_matrix(model.series.rows, 4);
  const Block out = view(table);
  const auto sink = [&](const Component& c) {
    const Index t = c.time;
    if (c.log_weight == -kInfinity) return;
    if (std::isnan(out(t, 0))) {
      out(t, 0) = out(t, 2) = out(t, 3) = -kInfinity;
      out(t, 1) = model.regimes.centre;
    }
    out(t, 0) = log_add(out(t, 0), c.log_weight);
    out(t, 1) += std::exp(c.log_weight - out(t, 0)) *
                 (c.forecast + model.regimes.centre - out(t, 1));
    if (std::isnan(model.y[t])) return;
    double below = 0;
    double above = 0;
    R::pnorm_both((model.y[t] - c.forecast) / std::sqrt(c.variance), &below,
                  &above, 2, 1);
    out(t, 2) = log_add(out(t, 2), c.log_weight + below);
    out(t, 3) = log_add(out(t, 3), c.log_weight + above);
  };
  const Rcpp::List result = Rcpp::List::create(Rcpp::Named("table") = table);
  if (!use_future) return model.answer(result, 0, sink);
  return model.answer(result, [&](Span span) {
    return model.inference.leave_one_out(span, static_cast<Index>(widest),
                                         sink);
  });
}

// This and the next count regimes from zero, and leave NA where a MAR's first
// values are given.
// [[Rcpp::export]]
Rcpp::List cpp_regime_sample(const Rcpp::List& query, int draws) {
  RegimeQuery model(query);
  Rcpp::IntegerMatrix paths(static_cast<int>(model.series.rows), draws);
  paths.fill(NA_INTEGER);
  arma::Mat<int> alias(paths.begin(), model.series.rows, draws, false, true);
  return model.answer(
      Rcpp::List::create(Rcpp::Named("paths") = paths),
      [&](Span span) { return model.inference.sample(span, alias); });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_decode(const Rcpp::List& query) {
  RegimeQuery model(query);
  Rcpp::IntegerVector path(static_cast<R_xlen_t>(model.series.rows),
                           NA_INTEGER);
  return model.answer(
      Rcpp::List::create(Rcpp::Named("path") = path), [&](Span span) {
        const double loglik = model.inference.run(span, Given::kPast, nullptr);
        if (std::isfinite(loglik)) {
          model.inference.decode(span, path.begin());
        }
        return loglik;
      });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_ascent(const Rcpp::List& query, const Rcpp::List& problem,
                             const arma::mat& starts,
                             const Rcpp::List& control) {
  const Series series(Rcpp::as<Rcpp::List>(query["series"]));
  const Regimes regimes = read_regimes(query["system"]);
  const auto task = std::make_shared<const RegimeTask>(RegimeTask{
      series.values, series.sequences, Rcpp::as<arma::uvec>(problem["free"]),
      read_count(query, "histories"), Rcpp::as<double>(problem["scale"]),
      Rcpp::as<double>(problem["sd_floor"]),
      Rcpp::as<bool>(problem["invertible"]),
      Rcpp::as<arma::Mat<int>>(problem["paths"])});
  require(starts.n_rows == regimes.n_parameters() &&
              task->free.n_elem == starts.n_rows,
          "number of parameters");
  require(task->paths.is_empty() || task->paths.n_rows == series.rows, "paths");
  if (regimes.size == 1) {
    return run_em_for_r(RegimeLikelihood<1>(regimes, task), starts, control);
  }
  if (regimes.size == 2) {
    return run_em_for_r(RegimeLikelihood<2>(regimes, task), starts, control);
  }
  return run_em_for_r(RegimeLikelihood<0>(regimes, task), starts, control);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_mar_online(const Rcpp::List& query, const Rcpp::List& problem,
                          const Rcpp::List& stream) {
  const Series series(Rcpp::as<Rcpp::List>(query["series"]));
  const Regimes regimes = read_regimes(query["system"]);
  const auto start = Rcpp::as<arma::vec>(problem["start"]);
  const auto free = Rcpp::as<arma::uvec>(problem["free"]);
  require(regimes.mar && start.n_elem == regimes.n_parameters() &&
              free.n_elem == start.n_elem,
          "number of parameters");
  MarOnline online(regimes, series.values, read_count(query, "histories"),
                   start, free, Rcpp::as<double>(problem["sd_floor"]));
  return run_online_for_r(online, series, free, stream);
}

// NULL if the second moments don't exist.
// [[Rcpp::export(rng = false)]]
SEXP cpp_marma_stationary_cov(const Rcpp::List& spec) {
  Regimes regimes = read_regimes(spec);
  regimes.stationary = true;
  return set_parameters(spec, regimes) ? Rcpp::wrap(regimes.initial_cov)
                                       : R_NilValue;
}

// Runs the system on given `regime`s (from one) and standard normal `noise`.
// Each sequence starts from its column of `first`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_simulate(const Rcpp::List& spec,
                               const arma::uvec& lengths,
                               const arma::mat& first,
                               const Rcpp::IntegerVector& regime,
                               const Rcpp::NumericVector& noise) {
  Regimes regimes = read_regimes(spec);
  set_parameters(spec, regimes);
  const Index n = regimes.size;
  const Index rows = arma::accu(lengths);
  require(first.n_rows == n && first.n_cols == lengths.n_elem &&
              static_cast<Index>(std::min(regime.size(), noise.size())) == rows,
          "size of a simulation");
  Rcpp::NumericVector y(noise.size());
  Rcpp::NumericMatrix states = missing_matrix(regimes.mar ? 0 : rows, n);
  R_xlen_t t = 0;
  for (Index s = 0; s < lengths.n_elem; ++s) {
    arma::vec x = first.col(s);
    for (Index k = 0; k < lengths[s]; ++k, ++t) {
      const Regime& now = regimes.each.at(regime[t] - 1);
      const double signal = arma::dot(now.z, x);
      const double e = std::sqrt(now.variance) * noise[t];
      y[t] = regimes.centre + now.intercept + signal + e;
      for (Index i = 0; i < n; ++i) {
        if (!regimes.mar) states(t, i) = x[i];
        x[i] = (i + 1 < n ? x[i + 1] : 0) + now.b[i] * signal + now.h[i] * e +
               now.d[i];
      }
      if (t % 65536 == 0) poll_interrupt();
    }
  }
  return Rcpp::List::create(Rcpp::Named("y") = y, Rcpp::Named("x") = states);
}

// Entry points for questions to a model whose regimes switch.
#include "regime/mixture_summaries.h"
#include "regime_bridge.h"

using namespace latentts;

namespace {

// A model, its data and a method.
struct RegimeQuery : RegimeModel {
  explicit RegimeQuery(const Rcpp::List& query)
      : RegimeModel(query),
        inference(*branch, *chain, read_count(query, "histories"),
                  read_count(query, "particles"), draw_uniform) {}

  // Calls `run(modelled span)` for each sequence, and adds to `result` the
  // log-likelihood and the first impossible row, or zero.
  template <class Run>
  Rcpp::List answer(Rcpp::List result, const Run& run) {
    CompensatedSum loglik;
    Index failed = 0;
    for (const Span& sequence : series.sequences) {
      loglik.add(run(branch->modelled(sequence)));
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
  const Index n = model.branch->size();
  Rcpp::NumericMatrix probs = missing_matrix(rows, model.branch->count());
  Rcpp::NumericMatrix mean = missing_matrix(rows, n);
  Rcpp::NumericVector cov = missing_array(n, n, rows);
  Rcpp::NumericVector ess(static_cast<R_xlen_t>(particles ? rows : 0), NA_REAL);
  if (particles) model.inference.effective_size = ess.begin();
  arma::mat jumps(probs.ncol(), probs.ncol(), arma::fill::zeros);
  MixtureMoments moments(*model.branch, view(probs), view(mean), cov.begin());
  Rcpp::List result =
      model.answer(Rcpp::List::create(
                       Rcpp::Named("probs") = probs, Rcpp::Named("mean") = mean,
                       Rcpp::Named("cov") = cov, Rcpp::Named("ess") = ess),
                   given, [&](const Component& c) {
                     moments.add(c);
                     if (c.origin < jumps.n_rows)
                       jumps.at(c.origin, c.regime) += std::exp(c.log_weight);
                   });
  result["jumps"] = jumps;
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
  require(entry >= 0 && static_cast<Index>(entry) <= model.branch->size(),
          "entry");
  const StateView state{*model.branch};
  std::vector<double> components;
  Rcpp::List result =
      model.answer(Rcpp::List(), given, [&](const Component& c) {
        if (c.time + 1 != static_cast<Index>(row)) return;
        components.push_back(c.log_weight);
        components.push_back(entry == 0 ? *c.forecast + model.branch->centre()
                                        : state.mean(c, entry - 1));
        components.push_back(entry == 0 ? *c.variance
                                        : state.cov(c, entry - 1, entry - 1));
      });
  result["components"] = components;
  return result;
}

// The steps into the last row, given the rows before. Each has its log weight,
// its regime, and the mean and covariance of the state that it begins from, as
// `cpp_regime_simulate` takes one.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_last_state(const Rcpp::List& query) {
  RegimeQuery model(query);
  const Index n = model.branch->size();
  std::vector<double> normals;
  Rcpp::List result = model.answer(Rcpp::List(), 0, [&](const Component& c) {
    if (c.time + 1 != model.series.rows) return;
    normals.insert(normals.end(),
                   {c.log_weight, static_cast<double>(c.regime + 1)});
    for (Index i = 1; i <= n; ++i)
      normals.push_back(c.parent[i] + model.branch->state_centre());
    normals.insert(normals.end(), c.parent + 1 + n, c.parent + 1 + n + n * n);
  });
  result["normals"] = normals;
  return result;
}

// From a possible series that ends with the missing rows to forecast. Each
// normal is its log weight, and then each series' mean and variance in turn.
// [[Rcpp::export]]
Rcpp::List cpp_regime_forecast(const Rcpp::List& query, int steps, int widest) {
  RegimeQuery model(query);
  const Span span = model.branch->modelled(model.series.sequences.back());
  require(steps > 0 && span.size >= static_cast<Index>(steps),
          "rows to forecast");
  using Columns = std::vector<std::vector<double>>;
  Columns paths(steps), merged(steps);
  std::vector<bool> exact(steps, true);
  const auto keep = [&](Columns& to, const Component& c) {
    to[c.time].push_back(c.log_weight);
    for (Index j = 0; j < model.series.columns; ++j) {
      to[c.time].insert(
          to[c.time].end(),
          {c.forecast[j] + model.branch->centre(), c.variance[j]});
    }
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

// For each value, given the past or all other rows: the log of the total
// weight, the mean, and the weighted log probabilities below and above the
// value seen.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regime_tails(const Rcpp::List& query, bool use_future,
                            double widest) {
  const RandomScope random(read_count(query, "particles") > 0);
  RegimeQuery model(query);
  const RegimeData& y = model.branch->data();
  const double centre = model.branch->centre();
  Rcpp::NumericMatrix table = missing_matrix(y.rows * y.series, 4);
  const Block out = view(table);
  const auto add = [&](const Component& c, Index j) {
    const Index at = j * y.rows + c.time;
    if (std::isnan(out(at, 0))) {
      out(at, 0) = out(at, 2) = out(at, 3) = -kInfinity;
      out(at, 1) = centre;
    }
    out(at, 0) = log_add(out(at, 0), c.log_weight);
    out(at, 1) += std::exp(c.log_weight - out(at, 0)) *
                  (c.forecast[j] + centre - out(at, 1));
    if (std::isnan(y.values[at])) return;
    double below = 0;
    double above = 0;
    R::pnorm_both((y.values[at] - centre - c.forecast[j]) /
                      std::sqrt(std::max(c.variance[j], 1e-300)),
                  &below, &above, 2, 1);
    out(at, 2) = log_add(out(at, 2), c.log_weight + below);
    out(at, 3) = log_add(out(at, 3), c.log_weight + above);
  };
  const auto sink = [&](const Component& c) {
    for (Index j = 0; j < y.series && c.log_weight > -kInfinity; ++j) {
      if (c.variance[j] < kInfinity) add(c, j);
    }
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
  double joint = 0;
  Rcpp::List result = model.answer(
      Rcpp::List::create(Rcpp::Named("path") = path), [&](Span span) {
        const double loglik = model.inference.run(span, Given::kPast, nullptr);
        if (std::isfinite(loglik))
          joint += model.inference.decode(span, path.begin());
        return loglik;
      });
  result["joint"] = joint;
  return result;
}

// Runs the model over its series again and again, on given `regime`s (from
// one). Each sequence starts from its column of `first`, which is the state at
// the row before if the draws go `onward`.
// [[Rcpp::export]]
Rcpp::List cpp_regime_simulate(const Rcpp::List& query, const arma::mat& first,
                               const Rcpp::IntegerVector& regime, bool onward) {
  const RegimeModel model(query);
  Branch& branch = *model.branch;
  const Sequences& sequences = model.series.sequences;
  const auto rows = static_cast<Index>(regime.size());
  const Index r = model.series.columns;
  require(first.n_rows == branch.size() &&
              first.n_cols * model.series.rows == rows * sequences.size(),
          "size of a simulation");
  Rcpp::NumericMatrix y = missing_matrix(rows, r);
  Rcpp::NumericMatrix states = missing_matrix(rows, branch.size());
  arma::vec noise(branch.shocks()), row(r), shown(branch.size());
  Pacer pacer;
  for (Index s = 0, at = 0; s < first.n_cols; ++s) {
    arma::vec x = first.col(s);
    const Span span = sequences[s % sequences.size()];
    for (Index t = span.begin; t < span.end(); ++t, ++at) {
      const auto own =
          static_cast<Index>(regime[static_cast<R_xlen_t>(at)] - 1);
      require(own < branch.count(), "regimes of a simulation");
      for (double& shock : noise) shock = R::norm_rand();
      branch.load(t, Sight::kBlind);
      branch.draw(own, t == span.begin && !onward, noise.memptr(), x,
                  row.memptr(), shown.memptr());
      for (Index j = 0; j < r; ++j) view(y)(at, j) = row[j];
      for (Index j = 0; j < shown.n_elem; ++j) view(states)(at, j) = shown[j];
      pacer.count();
    }
  }
  return Rcpp::List::create(Rcpp::Named("y") = y, Rcpp::Named("x") = states);
}

// NULL if the second moments don't exist. The series needs no values.
// [[Rcpp::export(rng = false)]]
SEXP cpp_marma_stationary_cov(const Rcpp::List& query) {
  Regimes regimes = read_lags(query);
  regimes.stationary = true;
  const FlatParameters flat(Rcpp::as<arma::vec>(query["parameters"]));
  const Timeline times(Rcpp::as<Rcpp::List>(query["series"]));
  const auto chain = read_chain(query, times, flat, regimes.n_parameters());
  chain->set_parameters(flat.values);
  return regimes.set(flat.values, *chain) ? Rcpp::wrap(regimes.initial_cov)
                                          : R_NilValue;
}

// What the data make of a diffuse start: whether they leave it `undetermined`,
// whether the regimes `differ` on it, and the places that it `rests` on.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_switching_diffuse(const Rcpp::List& query) {
  const Series series(Rcpp::as<Rcpp::List>(query["series"]));
  MatrixSystem system = read_matrices(query);
  require(series.columns == system.series, "columns of a series");
  DiffusePlan plan;
  for (const Span& sequence : series.sequences)
    plan.make(system, regime_data(series), sequence);
  std::vector<double> rests;
  const auto keep = [&](Index at) {
    rests.push_back(static_cast<double>(at + 1));
  };
  for (Index j = 0; j < system.states; ++j) {
    if (plan.moved[j] != 0)
      system.each_place(&RegimeMatrices::transition, j, keep);
    if (plan.seen[j] != 0)
      system.each_place(&RegimeMatrices::observation, j, keep);
  }
  return Rcpp::List::create(Rcpp::Named("undetermined") = plan.undetermined,
                            Rcpp::Named("differ") = plan.differs,
                            Rcpp::Named("rests") = rests);
}

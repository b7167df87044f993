// Entry points for counts whose signal is a sparse system's.
#include "counts/count_filter.h"
#include "counts/laplace_climb.h"
#include "sparse_bridge.h"

using namespace latentts;

namespace {

CountFamily count_family(double kind, double size) {
  require(kind >= 1 && kind <= 3, "name of a family of counts");
  return {static_cast<CountFamily::Kind>(kind - 1), size};
}

// The spec's `size` is any positive number where none is held.
WorkingSeries read_counts(const Rcpp::List& query, const SparseQuery& model) {
  const Rcpp::List spec = query["spec"];
  require(!model.system.spec.conditional, "likelihood of counts");
  return {count_family(spec["family"], spec["size"]), model.y,
          model.system.weights};
}

// The log of P(count <= y), or of the rest, given the signal.
double log_tail(CountFamily family, double y, double signal, bool lower) {
  const int side = lower ? 1 : 0;
  if (family.kind == CountFamily::kPoisson)
    return R::ppois(y, std::exp(signal), side, 1);
  const double odds = family.log_odds(signal);
  const double failures =
      family.kind == CountFamily::kNegbin ? family.size : family.size - y;
  return odds < 0
             ? R::pbeta(CountFamily::chance(odds), y + 1, failures, 1 - side, 1)
             : R::pbeta(CountFamily::chance(-odds), failures, y + 1, side, 1);
}

// The same for a normal signal. The count is at most y if the signal is below a
// threshold, whose density is in proportion to a mass of y + 1. The integral
// runs over the narrower of the two, on which the other's tail is smooth.
double log_mixed_tail(CountFamily family, double y, double mean, double sd,
                      bool lower) {
  const bool bounded = family.kind == CountFamily::kBinomial;
  if (y < 0 || (bounded && y >= family.size))
    return (y < 0) == lower ? -kInfinity : 0;
  if (!(sd > 1e-12)) return log_tail(family, y, mean, lower);
  CountFamily next = family;
  if (bounded) ++next.size;
  const double width = next.width(y + 1);
  if (sd < width) {
    const auto h = [&](double z) {
      return log_tail(family, y, mean + sd * z, lower) - z * z / 2;
    };
    return std::min(log_concave_integral(h, 0, 1) - kLogTwoPi / 2, 0.0);
  }
  const double peak = next.rough(y + 1).value;
  const auto h = [&](double x) {
    return next.gain(y + 1, peak, x) + R::pnorm(x, mean, sd, lower ? 1 : 0, 1);
  };
  const double scale = (y + 1) * (bounded ? (family.size - y) / next.size : 1);
  return std::min(std::log(scale) + next.log_mass(y + 1, peak) +
                      log_concave_integral(h, peak, width),
                  0.0);
}

Rcpp::List stand_ins_for_r(WorkingSeries& working, double loglik) {
  using Rcpp::Named;
  const double* variances = &working.variance(0);
  return Rcpp::List::create(
      Named("loglik") = loglik, Named("values") = plain_vector(working.values),
      Named("variances") =
          Rcpp::NumericVector(variances, variances + working.rows()));
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_count_climb(const Rcpp::List& query, const Rcpp::List& problem,
                           const arma::mat& starts, const Rcpp::List& control) {
  const SparseQuery model(query);
  const ClimbTask task = read_climb(model, problem, starts);
  Index size = 0;
  for (const CoordinateGroup& group : task.coordinates.groups) {
    if (group.kind == CoordinateGroup::kSize) size = group.members[0] + 1;
  }
  return run_em_for_r(
      LaplaceClimb(model.system, task, read_counts(query, model), size), starts,
      control);
}

// The counts' stand-ins, for a system with no free parameters: those of the
// mode, or if `centred` those that give about the signal's mean. The `loglik`
// is Laplace's, or -Inf. The mode is the `signal`, with its `spread`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_working_series(const Rcpp::List& query, bool centred) {
  SparseQuery model(query);
  WorkingSeries working = read_counts(query, model);
  working.bind(model.system);
  SignalMode mode(model.system, working);
  const double loglik = model.total([&](Span sequence) {
    model.system.least_share = 1e-12;
    if (!mode.find(sequence, false)) return -kInfinity;
    const double own = mode.smooth(sequence) + mode.correction(sequence);
    if (centred) mode.skew(sequence);
    return own;
  });
  Rcpp::List found = stand_ins_for_r(working, loglik);
  found["signal"] = plain_vector(mode.signal);
  found["spread"] = plain_vector(arma::sqrt(mode.variance));
  found["runaway"] = static_cast<double>(mode.runaway);
  return found;
}

// Those of the filter, as in `CountFilter::run()`, with each sequence's count
// of `fresh` rows. A sequence that is wholly `settled` is passed over.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_filtered_series(const Rcpp::List& query,
                               const arma::uvec& settled) {
  SparseQuery model(query);
  require(settled.n_elem == model.series.sequences.size(), "rows settled");
  WorkingSeries working = read_counts(query, model);
  working.bind(model.system);
  CountFilter filter(model.system, working);
  std::vector<double> fresh;
  const double loglik = model.total([&](Span sequence) {
    model.system.least_share = 1e-12;
    const Index done = settled[fresh.size()];
    const bool open = done < sequence.size;
    fresh.push_back(
        static_cast<double>(open ? filter.run(sequence, done) : done));
    return open ? filter.loglik : 0;
  });
  Rcpp::List found = stand_ins_for_r(working, loglik);
  found["fresh"] = fresh;
  return found;
}

// For counts whose signals are normal: their log masses if `tail` is 0, and
// otherwise the logs of their lower (-1) or upper (1) tails. The columns of
// `laws` are the count, the signal's mean and sd, the family and its size.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_mixed_counts(const arma::mat& laws, int tail) {
  require(laws.n_cols == 5, "columns of a law of counts");
  Rcpp::NumericVector out(static_cast<R_xlen_t>(laws.n_rows), NA_REAL);
  double* result = out.begin();
  Pacer pacer;
  for (Index i = 0; i < laws.n_rows; ++i, pacer.count(30)) {
    const double y = laws.at(i, 0), mean = laws.at(i, 1), sd = laws.at(i, 2);
    const CountFamily family = count_family(laws.at(i, 3), laws.at(i, 4));
    if (!std::isfinite(y + mean + sd)) continue;
    if (tail != 0) {
      result[i] = log_mixed_tail(family, y, mean, sd, tail < 0);
    } else if (y < 0 ||
               (family.kind == CountFamily::kBinomial && y > family.size)) {
      result[i] = -kInfinity;
    } else {
      result[i] =
          sd > 1e-9 ? family.log_mixed_mass(y, mean, sd, [](double, double) {})
                    : family.log_mass(y, mean);
    }
  }
  return out;
}

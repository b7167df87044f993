// A problem's penalised fit, or its posterior draws, in place of plain EM.
#include "bridge.h"
#include "posterior/sampler.h"

namespace latentts {

namespace {

arma::uvec read_entries(SEXP numbers, Index count) {
  const auto entries = Rcpp::as<arma::uvec>(numbers);
  require(arma::all(entries >= 1) && arma::all(entries <= count), "entries");
  return entries - 1;
}

Prior read_prior(const Rcpp::List& target, Index count) {
  Prior prior;
  const auto powers = Rcpp::as<arma::mat>(target["powers"]);
  require(powers.n_cols == 5, "terms of a prior");
  for (Index i = 0; i < powers.n_rows; ++i) {
    const arma::rowvec row = powers.row(i);
    require(row[0] >= 1 && row[0] <= static_cast<double>(count), "entries");
    prior.powers.push_back(
        {static_cast<Index>(row[0]) - 1, row[1], row[2], row[3], row[4]});
  }
  for (const Rcpp::List term : Rcpp::List(target["normals"])) {
    Prior::Normal own{
        read_entries(term["places"], count), Rcpp::as<arma::mat>(term["root"]),
        Rcpp::as<arma::vec>(term["centre"]), Rcpp::as<double>(term["tail"])};
    require(own.root.n_cols == own.members.n_elem &&
                own.centre.n_elem == own.members.n_elem,
            "size of a normal prior");
    prior.normals.push_back(std::move(own));
  }
  for (const Rcpp::List term : Rcpp::List(target["covariances"])) {
    Prior::Covariance own{read_entries(term["places"], count),
                          Rcpp::as<arma::mat>(term["scale"]),
                          Rcpp::as<double>(term["weight"])};
    require(own.scale.is_square() && own.scale.n_elem == own.members.n_elem,
            "size of a prior on a covariance");
    prior.covariances.push_back(std::move(own));
  }
  return prior;
}

// From R's `new_target()`.
PosteriorSpec read_target(const Rcpp::List& target, Index n_parameters) {
  PosteriorSpec spec;
  spec.values = Rcpp::as<arma::vec>(target["values"]);
  const Index count = spec.values.n_elem;
  spec.leader = read_entries(target["leader"], count);
  spec.fed = read_entries(target["fed"], count);
  spec.places = read_entries(target["places"], n_parameters);
  spec.units = Rcpp::as<arma::vec>(target["units"]);
  spec.prior = read_prior(target, count);
  Index first = 0;
  for (const Rcpp::List group : Rcpp::List(target["groups"])) {
    spec.groups.push_back(
        {static_cast<OpenGroup::Kind>(Rcpp::as<int>(group["kind"]) - 1),
         read_entries(group["places"], count), Rcpp::as<double>(group["bound"]),
         first});
    require(!spec.groups.back().members.is_empty(), "size of a group");
    first += spec.groups.back().size();
  }
  require(first == spec.units.n_elem && first > 0 &&
              spec.leader.n_elem == count &&
              spec.fed.n_elem == spec.places.n_elem,
          "size of a posterior");
  return spec;
}

}  // namespace

std::vector<EmResult> run_penalised(const EmProblem& problem,
                                    const arma::mat& starts,
                                    const EmControl& control,
                                    const Rcpp::List& target) {
  const PosteriorSpec spec = read_target(target, starts.n_rows);
  std::vector<EmResult> results;
  for (Index j = 0; j < starts.n_cols; ++j) {
    Posterior posterior(problem, spec, starts.col(j), control.threads,
                        control.expect);
    EmResult result = find_mode(posterior, posterior.coordinates(starts.col(j)),
                                control.tol, control.max_iter);
    arma::vec unused;
    posterior.evaluate(result.point.parameters, unused);
    result.point = posterior.point();
    if (result.status != EmStatus::kImpossible) {
      result.degenerate_state = problem.degenerate_state(
          result.point.parameters, result.point.statistics);
    }
    results.push_back(std::move(result));
  }
  return results;
}

arma::mat draw_posterior(const EmProblem& problem, const arma::vec& start,
                         const Rcpp::List& target) {
  PosteriorSpec spec = read_target(target, start.n_elem);
  spec.jacobian_weight = 1;
  const auto count = [&](const char* name) {
    const int value = Rcpp::as<int>(target[name]);
    require(value > 0, name);
    return static_cast<Index>(value);
  };
  const RandomScope random(true);
  Posterior posterior(problem, spec, start, 1, nullptr);
  Sampler sampler(posterior, unif_rand, norm_rand);
  if (!sampler.start(posterior.coordinates(start), count("chains"))) return {};
  sampler.warm_up(count("warm_up"));
  return sampler.draw(count("draws"));
}

}  // namespace latentts

// Reads a model with a discrete state from R.
#ifndef LATENTTS_HMM_BRIDGE_H
#define LATENTTS_HMM_BRIDGE_H

#include <memory>
#include <string>
#include <utility>

#include "chain_bridge.h"
#include "chains.h"
#include "emission/joint.h"
#include "families.h"

namespace latentts {

// Binds a response's closures, if it has any, to its data.
inline HostFunctions read_host_functions(const Rcpp::List& response,
                                         const ResponseSpec& spec,
                                         bool may_fit) {
  HostFunctions host;
  if (optional_element(response, "densities") == R_NilValue) return host;
  const Rcpp::NumericVector y(spec.y, spec.y + spec.rows);
  const auto bind = [&](const char* name) {
    return [y, f = Rcpp::Function(response[name])](const arma::vec& theta,
                                                   const auto&... more) {
      [[maybe_unused]] const FlushSubnormals exact(Flush::kNothing);
      return Rcpp::RObject(
          f(Rcpp::NumericVector(theta.begin(), theta.end()), y, more...));
    };
  };
  host.densities = [f = bind("densities")](const arma::vec& theta,
                                           bool slopes) {
    return Rcpp::as<arma::vec>(f(theta, slopes));
  };
  if (!spec.estimating) return host;
  host.accepts = [f = bind("accepts")](const arma::vec& theta) {
    return Rcpp::as<bool>(f(theta));
  };
  if (may_fit && optional_element(response, "fit") != R_NilValue) {
    host.fit = [f = bind("fit")](const arma::vec& theta,
                                 const arma::mat& weights) {
      return Rcpp::as<arma::vec>(f(theta, weights));
    };
  }
  return host;
}

// The response's parameters lie at `offset`.
inline ResponseSpec read_response(const Rcpp::List& response, Index states,
                                  const Series& series,
                                  const FlatParameters& flat, Index offset) {
  ResponseSpec spec;
  const Index column = read_size(response, "column");
  const Index size = read_size(response, "size");
  spec.states = states;
  spec.rows = series.rows;
  spec.width = read_size(response, "width");
  require(spec.width >= 1 && column + spec.width <= series.columns, "columns");
  require(offset + size <= flat.values.n_elem, "number of parameters");
  spec.y = series.values + column * series.rows;
  spec.design = series.extra(Rcpp::as<std::string>(response["design"]));
  spec.regression = Rcpp::as<bool>(response["regression"]);
  // The look-up refuses an unknown link, even for a family that reads none.
  spec.link = find_link(Rcpp::as<std::string>(response["link"])).name;
  spec.scale = Rcpp::as<arma::vec>(response["scale"]);
  spec.sd_floor = Rcpp::as<double>(response["sd_floor"]);
  spec.estimating = flat.estimating;
  spec.start = arma::vec(flat.values.memptr() + offset, size);
  spec.free = arma::uvec(flat.free.memptr() + offset, size);
  spec.leader = arma::uvec(flat.leader.memptr() + offset, size);
  for (Index& leader : spec.leader) {
    require(leader >= offset, "tie between responses");
    leader -= offset;
  }
  return spec;
}

// `may_fit` says whether the E-step will show the emission every time's
// weights.
inline std::unique_ptr<Emission> read_emission(const Rcpp::List& spec,
                                               const Series& series,
                                               const FlatParameters& flat,
                                               bool may_fit) {
  const Index states = read_states(spec);
  const Rcpp::List responses = spec["responses"];
  require(responses.size() > 0, "number of responses");
  Emissions emissions;
  Index offset = 0;
  for (const Rcpp::List response : responses) {
    ResponseSpec own = read_response(response, states, series, flat, offset);
    own.host = read_host_functions(response, own, may_fit);
    emissions.push_back(
        Family::make(Rcpp::as<std::string>(response["family"]), own));
    require(emissions.back()->n_parameters() == own.size(),
            "number of a family's parameters");
    offset += own.size();
  }
  return join_responses(states, std::move(emissions),
                        series.extra("known").data);
}

// An emission and a chain, bound to data.
struct DiscreteModel {
  DiscreteModel(const Rcpp::List& spec, const Rcpp::List& data,
                const FlatParameters& flat, bool may_fit = false)
      : series(data),
        parameters(flat.values),
        emission(read_emission(spec, series, flat, may_fit)),
        chain(read_chain(spec, series, flat, emission->n_parameters())) {}

  // The chain, for a method that serves only some kinds.
  template <class Kind>
  Kind& chain_as() const {
    auto* own = dynamic_cast<Kind*>(chain.get());
    require(own != nullptr, "kind of chain for this method");
    return *own;
  }

  Series series;
  arma::vec parameters;
  std::unique_ptr<Emission> emission;
  std::unique_ptr<Chain> chain;
};

// A model with its parameters set, for a question.
struct DiscreteQuery : DiscreteModel {
  explicit DiscreteQuery(const Rcpp::List& query)
      : DiscreteModel(query, query["series"],
                      FlatParameters(Rcpp::as<arma::vec>(query["parameters"]))),
        threads(configure(query["options"])) {
    if (emission->calls_host()) threads = 1;
    emission->set_parameters(parameters);
    chain->set_parameters(parameters);
  }

  int rows() const { return static_cast<int>(series.rows); }
  int states() const { return static_cast<int>(chain->states()); }

  Index threads;
};

}  // namespace latentts

#endif

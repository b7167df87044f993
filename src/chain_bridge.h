// Reads flat parameters and a chain from R.
#ifndef LATENTTS_CHAIN_BRIDGE_H
#define LATENTTS_CHAIN_BRIDGE_H

#include <memory>
#include <numeric>
#include <string>
#include <utility>

#include "bridge.h"
#include "chain/chain.h"

namespace latentts {

// The flat parameters, and what a fit may do with them.
struct FlatParameters {
  // For a question, which moves nothing.
  explicit FlatParameters(arma::vec given)
      : values(std::move(given)),
        free(values.n_elem, arma::fill::zeros),
        leader(free) {
    std::iota(leader.begin(), leader.end(), Index{0});
  }

  FlatParameters(arma::vec start, const Rcpp::List& spec)
      : FlatParameters(std::move(start)) {
    estimating = true;
    const Rcpp::IntegerVector flags = spec["free"];
    const Rcpp::IntegerVector leaders = spec["leader"];
    require(static_cast<Index>(flags.size()) == values.n_elem &&
                leaders.size() == flags.size(),
            "number of parameters");
    for (R_xlen_t at = 0; at < flags.size(); ++at) {
      const int first = leaders[at];
      require(first >= 1 && first <= at + 1 && leaders[first - 1] == first,
              "leader of a tie");
      free[at] = flags[at] != 0 ? 1 : 0;
      leader[at] = first - 1;
    }
  }

  arma::vec values;
  // Leaders count from zero.
  arma::uvec free, leader;
  bool estimating = false;
};

inline Index read_size(const Rcpp::List& list, const char* name) {
  const int size = Rcpp::as<int>(list[name]);
  require(size >= 0, name);
  return size;
}

inline Index read_states(const Rcpp::List& spec) {
  const Index states = read_size(spec, "states");
  require(states >= 1 && states <= kMaxStates, "number of states");
  return states;
}

// The chain's parameters lie from `offset` to the end.
inline std::unique_ptr<Chain> read_chain(const Rcpp::List& spec,
                                         const Timeline& times,
                                         const FlatParameters& flat,
                                         Index offset) {
  const Rcpp::List chain = spec["chain"];
  const auto kind = Rcpp::as<std::string>(chain["kind"]);
  return ChainKind::make(kind, {read_states(spec),
                                times.sequences,
                                times.extra("chain"),
                                times.extra("initial_design"),
                                Rcpp::as<bool>(chain["stationary"]),
                                offset,
                                {flat.free, flat.leader},
                                kind,
                                times.extra("cases").data});
}

inline double draw_uniform() { return R::unif_rand(); }

}  // namespace latentts

#endif

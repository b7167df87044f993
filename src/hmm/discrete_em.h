// EM for any model with a discrete state: an emission times a chain.
#ifndef LATENTTS_HMM_DISCRETE_EM_H
#define LATENTTS_HMM_DISCRETE_EM_H

#include <memory>

#include "chain/chain.h"
#include "core/em_problem.h"
#include "emission/emission.h"

namespace latentts {

// Parameters are the emission's, then the chain's. Statistics are the chain's,
// then the emission's.
class DiscreteEm : public EmProblem {
 public:
  DiscreteEm(const Emission& emission, const Chain& chain)
      : emission_(emission.clone()), chain_(chain.clone()) {}

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<DiscreteEm>(*emission_, *chain_);
  }
  Index n_times() const final { return total_length(chain_->sequences()); }
  StatisticsLayout layout() const final {
    return joined(chain_->layout(), emission_->layout());
  }
  bool calls_host() const final { return emission_->calls_host(); }
  void restart() override { chain_->restart(); }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) final {
    if (!parameters.is_finite()) return -kInfinity;
    if (reads_weights_) evaluated_ = parameters;
    chain_->set_parameters(parameters);
    return e_step(parameters, statistics, threads);
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) final {
    // The emission holds the weights of the last point evaluated, which may
    // have been a trial that the driver turned down.
    if (reads_weights_ && !std::equal(parameters.begin(), parameters.end(),
                                      evaluated_.begin(), evaluated_.end())) {
      arma::vec again = statistics;
      expect(parameters, again, 1);
    }
    emission_->maximise(emitted(statistics), chain_->free(), parameters);
    chain_->maximise(statistics, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const final {
    emission_->to_coordinates(parameters, coordinates);
    chain_->to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) final {
    return chain_->from_coordinates(coordinates, parameters) &&
           emission_->from_coordinates(coordinates, chain_->free(), parameters);
  }

  bool needs_line_search() const final {
    return emission_->needs_line_search() || chain_->needs_line_search();
  }
  bool stops_when_degenerate() const final { return needs_line_search(); }

  // Where the M-step is exact, SQUAREM alone accelerates it.
  bool gradient(const EmPoint& point, arma::vec& out) final {
    if (!needs_line_search()) return false;
    emission_->gradient(emitted(point.statistics), chain_->free(),
                        point.parameters, out);
    chain_->gradient(point, out);
    return true;
  }

  void score(const EmPoint& point, arma::vec& out) const final {
    emission_->score(emitted(point.statistics), point.parameters, out);
    chain_->score(point, out);
  }

  Index degenerate_state(const arma::vec& parameters,
                         const arma::vec& statistics) const final {
    return emission_->degenerate_state(emitted(statistics), chain_->free(),
                                       parameters);
  }

  arma::vec charges(const EmPoint& point) const final {
    arma::vec each(chain_->states(), arma::fill::zeros);
    emission_->add_charges(emitted(point.statistics), chain_->free(),
                           point.parameters, each);
    return each;
  }

  bool derive(arma::vec& parameters) final {
    return chain_->derive(parameters);
  }

  void probes(const EmPoint& point, std::vector<arma::vec>& out) const final {
    chain_->probes(point, out);
  }

 protected:
  // What the variants of EM differ in. The chain's parameters are already set.
  virtual double e_step(const arma::vec& parameters, arma::vec& statistics,
                        Index threads) {
    emission_->set_parameters(parameters);
    return chain_->expect(*emission_, threads, statistics);
  }

  const double* emitted(const arma::vec& statistics) const {
    return statistics.end() - emission_->n_statistics();
  }

  std::unique_ptr<Emission> emission_;
  std::unique_ptr<Chain> chain_;

 private:
  bool reads_weights_ = emission_->reads_weights();
  arma::vec evaluated_;
};

}  // namespace latentts

#endif

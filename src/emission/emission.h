// What mixtures and hidden Markov models need from a family of distributions.
#ifndef LATENTTS_EMISSION_EMISSION_H
#define LATENTTS_EMISSION_EMISSION_H

#include <memory>
#include <stdexcept>

#include "core/vector_math.h"

namespace latentts {

// A family bound to its data. Its parameters come first in a model's flat
// parameter vector. Blocks have a row per time of the span and room for whole
// vectors; a missing observation has density one and adds no statistics.
class Emission {
 public:
  explicit Emission(Index states) : states_(states) {}
  virtual ~Emission() = default;
  virtual std::unique_ptr<Emission> clone() const = 0;

  Index states() const { return states_; }
  virtual Index n_parameters() const = 0;
  // The first `states()` statistics are each state's observed weight.
  virtual Index n_statistics() const = 0;

  // Sets the parameters that the densities and statistics below use.
  virtual void set_parameters(const arma::vec& parameters) = 0;

  // A huge term that all states share at a time may be left out, so that it
  // swallows no other. Returns the sum of those.
  virtual double log_densities(Span span, Block out) const = 0;

  // Densities over the largest at their time. Returns the sum of the
  // logarithms divided out.
  virtual double scaled_densities(Span span, Block out) const {
    const double shared = log_densities(span, out);
    return shared + exponentiate_rows(out, span.size);
  }

  virtual void add_statistics(Span span, Block weights,
                              double* statistics) const = 0;

  // A family with sufficient statistics also works one time at a time, for
  // forward and online EM. Its parameters and statistics are then matrices with
  // a row for each state. `running_terms` is `log_densities` for one time, and
  // also gives the statistics of that observation alone; `rebase` carries
  // statistics over to new parameters, where they depend on them.
  virtual void set_running(const arma::vec& parameters) {
    set_parameters(parameters);
  }
  virtual double running_terms(Index /*t*/, double* /*log_densities*/,
                               double* /*statistics*/) const {
    throw std::logic_error("latentts: this family has no running statistics");
  }
  virtual void rebase(const arma::vec& /*from*/, const arma::vec& /*to*/,
                      double* /*statistics*/) const {}

  // Families that may be fitted by climbing give their gradient in coordinates.
  virtual bool only_proposes() const { return false; }
  virtual void gradient(const double* /*statistics*/,
                        const arma::uvec& /*free*/,
                        const arma::vec& /*parameters*/,
                        arma::vec& /*out*/) const {}

  // These four are the family's share of their namesakes in EmProblem.
  virtual void maximise(const double* statistics, const arma::uvec& free,
                        arma::vec& parameters) const = 0;
  virtual void to_coordinates(const arma::vec& parameters,
                              arma::vec& coordinates) const = 0;
  virtual bool from_coordinates(const arma::vec& coordinates,
                                const arma::uvec& free,
                                arma::vec& parameters) const = 0;
  virtual Index degenerate_state(const double* /*statistics*/,
                                 const arma::uvec& /*free*/,
                                 const arma::vec& /*parameters*/) const {
    return 0;
  }

 private:
  Index states_;
};

}  // namespace latentts

#endif

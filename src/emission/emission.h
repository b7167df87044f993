// What mixtures and hidden Markov models need from a family of distributions.
#ifndef LATENTTS_EMISSION_EMISSION_H
#define LATENTTS_EMISSION_EMISSION_H

#include <memory>
#include <utility>

#include "core/online_em.h"
#include "core/require.h"
#include "core/statistics_layout.h"
#include "core/vector_math.h"

namespace latentts {

class ValueTable;

// What a stream's M-step is told: the weight of the last observation, and the
// parameters that the stream began with.
struct RunningStep {
  double step;
  const double* start;

  // The weight that a state needs, before so many parameters are updated.
  double support(Index parameters) const {
    return kLeastSupport * static_cast<double>(parameters) * step;
  }
};

// A family bound to its data. Its parameters come first in the vectors that it
// is given. Blocks have a row per time of the span and room for whole vectors;
// a missing observation has density one and adds no statistics. Const methods
// may run on several threads at once.
class Emission {
 public:
  virtual ~Emission() = default;
  virtual std::unique_ptr<Emission> clone() const = 0;

  Index states() const { return states_; }
  Index n_parameters() const { return n_parameters_; }
  Index n_statistics() const { return n_statistics_; }
  // The first block is `observed`, each state's observed weight.
  const StatisticsLayout& layout() const { return layout_; }

  // Whether its log densities are never NaN or +Inf, so that it needs no
  // `JointEmission` around it.
  virtual bool stands_alone() const { return false; }
  // Whether `maximise` reads the weights last given to `add_statistics`.
  virtual bool reads_weights() const { return false; }

  // Sets the parameters that the densities and statistics below use.
  virtual void set_parameters(const arma::vec& parameters) = 0;

  virtual bool observed(Index t) const = 0;

  // Its terms at each distinct value, if it keeps them.
  virtual const ValueTable* table() const { return nullptr; }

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

  // Forward and online EM work one time at a time, and take the statistics as a
  // matrix with a row for each state. `running_terms` is `log_densities` for
  // one time, and also gives the statistics of that observation alone; `rebase`
  // carries statistics over to new parameters, where they depend on them.
  virtual void set_running(const arma::vec& parameters) {
    set_parameters(parameters);
  }
  virtual double running_terms(Index /*t*/, double* /*log_densities*/,
                               double* /*statistics*/) const {
    require(false, "this family has no running statistics");
    return 0;
  }
  virtual void rebase(const arma::vec& /*from*/, const arma::vec& /*to*/,
                      double* /*statistics*/) const {}

  // A stream's M-step, which leaves out states that have seen too little. It
  // returns false, with `parameters` spoilt, if they could rule out later data.
  virtual bool maximise_running(const double* statistics,
                                const arma::uvec& free, RunningStep running,
                                arma::vec& parameters) const {
    arma::uvec supported(free.memptr(), n_parameters());
    for (Index k = 0; k < states(); ++k) {
      if (statistics[k] > running.support(1)) continue;
      for (Index at = k; at < n_parameters(); at += states()) supported[at] = 0;
    }
    maximise(statistics, supported, parameters);
    return parameters.is_finite();
  }

  // The rest are the family's share of their namesakes in EmProblem.
  virtual bool calls_host() const { return false; }
  virtual bool needs_line_search() const { return false; }
  virtual void maximise(const double* statistics, const arma::uvec& free,
                        arma::vec& parameters) const = 0;
  // A family that only streams needs no coordinates.
  virtual void to_coordinates(const arma::vec& /*parameters*/,
                              arma::vec& /*coordinates*/) const {
    require(false, "this family has no coordinates");
  }
  virtual bool from_coordinates(const arma::vec& /*coordinates*/,
                                const arma::uvec& /*free*/,
                                arma::vec& /*parameters*/) const {
    return false;
  }
  virtual void gradient(const double* /*statistics*/,
                        const arma::uvec& /*free*/,
                        const arma::vec& /*parameters*/,
                        arma::vec& /*out*/) const {
    require(false, "this family has no gradient");
  }
  virtual void score(const double* /*statistics*/,
                     const arma::vec& /*parameters*/,
                     arma::vec& /*out*/) const {
    require(false, "this family has no score");
  }
  virtual Index degenerate_state(const double* /*statistics*/,
                                 const arma::uvec& /*free*/,
                                 const arma::vec& /*parameters*/) const {
    return 0;
  }
  virtual void add_charges(const double* /*statistics*/,
                           const arma::uvec& /*free*/,
                           const arma::vec& /*parameters*/,
                           arma::vec& /*charges*/) const {}

 protected:
  // `blocks` are the statistics after `observed`.
  Emission(Index states, Index n_parameters, const StatisticsLayout& blocks)
      : states_(states),
        n_parameters_(n_parameters),
        layout_(joined({StatisticsBlock::vector("observed", states)}, blocks)),
        n_statistics_(total_size(layout_)) {}

 private:
  Index states_, n_parameters_;
  StatisticsLayout layout_;
  Index n_statistics_;
};

}  // namespace latentts

#endif

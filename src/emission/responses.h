// Emissions made of several responses, independent given the state.
#ifndef LATENTTS_EMISSION_RESPONSES_H
#define LATENTTS_EMISSION_RESPONSES_H

#include <memory>
#include <vector>

#include "core/log_weight.h"
#include "emission/emission.h"

namespace latentts {

// One response, a time at a time. Its methods mirror Emission's, on its own
// parameters. Statistics have a row for each state, and start with its weight.
class Response {
 public:
  virtual ~Response() = default;
  virtual std::unique_ptr<Response> clone() const = 0;
  virtual Index n_parameters() const = 0;
  virtual Index n_statistics() const = 0;
  virtual bool only_proposes() const { return false; }
  virtual void set(const arma::vec& parameters) = 0;

  // Adds to each state's log density and, unless they are null, writes time t's
  // statistics. Returns false, doing neither, if nothing was observed.
  virtual bool add(Index t, double* log_densities, double* terms) const = 0;

  virtual void maximise(const double* /*statistics*/,
                        const arma::uvec& /*free*/,
                        arma::vec& /*parameters*/) const {}
  virtual void to_coordinates(const arma::vec& /*parameters*/,
                              arma::vec& /*coordinates*/) const {}
  virtual bool from_coordinates(const arma::vec& /*coordinates*/,
                                const arma::uvec& /*free*/,
                                arma::vec& /*parameters*/) const {
    return true;
  }
  virtual void gradient(const double* /*statistics*/,
                        const arma::uvec& /*free*/,
                        const arma::vec& /*parameters*/,
                        arma::vec& /*out*/) const {}
  virtual Index degenerate_state(const double* /*statistics*/,
                                 const arma::uvec& /*free*/,
                                 const arma::vec& /*parameters*/) const {
    return 0;
  }
};

// Log densities that R has already worked out, for a family written there.
class TableResponse final : public Response {
 public:
  TableResponse(const double* table, Index rows, Index states)
      : table_(table), rows_(rows), states_(states) {}
  std::unique_ptr<Response> clone() const override {
    return std::make_unique<TableResponse>(*this);
  }
  Index n_parameters() const override { return 0; }
  Index n_statistics() const override { return states_; }
  void set(const arma::vec& /*parameters*/) override {}

  bool add(Index t, double* log_densities, double* terms) const override {
    if (std::isnan(table_[t])) return false;
    for (Index k = 0; k < states_; ++k) {
      log_densities[k] += table_[k * rows_ + t];
      if (terms != nullptr) terms[k] = 1;
    }
    return true;
  }

 private:
  const double* table_;
  Index rows_, states_;
};

// `known`, unless null, has the state at each time, counted from one, or NaN.
class JointEmission final : public Emission {
 public:
  JointEmission(Index states, const double* known)
      : Emission(states), known_(known), n_statistics_(states) {}

  void append(std::unique_ptr<Response> response) {
    const Span parameters{n_parameters_, response->n_parameters()};
    n_parameters_ += parameters.size;
    parts_.push_back({std::move(response), parameters, n_statistics_});
    n_statistics_ += parts_.back().response->n_statistics();
  }

  std::unique_ptr<Emission> clone() const override {
    auto copy = std::make_unique<JointEmission>(states(), known_);
    for (const Part& part : parts_) copy->append(part.response->clone());
    return copy;
  }
  Index n_parameters() const override { return n_parameters_; }
  Index n_statistics() const override { return n_statistics_; }
  bool only_proposes() const override {
    return std::any_of(parts_.begin(), parts_.end(), [](const Part& part) {
      return part.response->only_proposes();
    });
  }

  void set_parameters(const arma::vec& parameters) override {
    for (Part& part : parts_) part.response->set(part.of(parameters));
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const override {
    std::fill_n(log_densities, states(), 0.0);
    if (statistics != nullptr) std::fill_n(statistics, n_statistics_, 0.0);
    bool seen = known_ != nullptr && !std::isnan(known_[t]);
    for (Index k = 0; seen && k < states(); ++k) {
      if (static_cast<double>(k + 1) != known_[t])
        log_densities[k] = -kInfinity;
    }
    double shared = 0;
    for (const Part& part : parts_) {
      double* terms =
          statistics == nullptr ? nullptr : statistics + part.statistics;
      seen = (parts_.size() == 1
                  ? part.response->add(t, log_densities, terms)
                  : add_apart(part, t, log_densities, terms, shared)) ||
             seen;
    }
    for (Index k = 0; k < states(); ++k) {
      // Parameters out of a link's range make the data impossible.
      if (!(log_densities[k] < kInfinity)) log_densities[k] = -kInfinity;
      if (seen && statistics != nullptr) statistics[k] = 1;
    }
    return shared;
  }

  double log_densities(Span span, Block out) const override {
    double shared = 0;
    double row[kMaxStates];
    for (Index t = 0; t < span.size; ++t) {
      shared += running_terms(span.begin + t, row, nullptr);
      for (Index k = 0; k < states(); ++k) out(t, k) = row[k];
    }
    return shared;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    double row[kMaxStates];
    std::vector<double> terms(n_statistics_);
    for (Index t = 0; t < span.size; ++t) {
      running_terms(span.begin + t, row, terms.data());
      for (Index k = 0; k < states(); ++k) {
        const double weight = weights(t, k);
        for (Index at = k; weight > 0 && at < n_statistics_; at += states()) {
          statistics[at] += weight * terms[at];
        }
      }
    }
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    each_part(parameters, [&](const Part& part, arma::vec& own) {
      part.response->maximise(statistics + part.statistics, part.of(free), own);
    });
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    each_part(coordinates, [&](const Part& part, arma::vec& own) {
      own.zeros();
      part.response->to_coordinates(part.of(parameters), own);
    });
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    bool valid = true;
    each_part(parameters, [&](const Part& part, arma::vec& own) {
      valid = valid && part.response->from_coordinates(part.of(coordinates),
                                                       part.of(free), own);
    });
    return valid;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    each_part(out, [&](const Part& part, arma::vec& own) {
      part.response->gradient(statistics + part.statistics, part.of(free),
                              part.of(parameters), own);
    });
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    for (const Part& part : parts_) {
      const Index state = part.response->degenerate_state(
          statistics + part.statistics, part.of(free), part.of(parameters));
      if (state > 0) return state;
    }
    return 0;
  }

 private:
  struct Part {
    std::unique_ptr<Response> response;
    Span parameters;
    Index statistics;

    template <class Vector>
    Vector of(const Vector& all) const {
      return Vector(all.memptr() + parameters.begin, parameters.size);
    }
  };

  // As a response's `add`, but its largest log density goes to `shared` if that
  // is huge: an outlier in one response must not drown what the others say.
  bool add_apart(const Part& part, Index t, double* log_densities,
                 double* terms, double& shared) const {
    double own[kMaxStates];
    std::fill_n(own, states(), 0.0);
    if (!part.response->add(t, own, terms)) return false;
    double top = -kInfinity;
    for (Index k = 0; k < states(); ++k) {
      if (log_densities[k] > -kInfinity) top = std::max(top, own[k]);
    }
    if (!is_huge(top)) top = 0;
    for (Index k = 0; k < states(); ++k) log_densities[k] += own[k] - top;
    shared += top;
    return true;
  }

  // Lets `edit` change each response's stretch of `all`.
  template <class Edit>
  void each_part(arma::vec& all, const Edit& edit) const {
    for (const Part& part : parts_) {
      arma::vec own = part.of(all);
      edit(part, own);
      std::copy(own.begin(), own.end(), all.begin() + part.parameters.begin);
    }
  }

  const double* known_;
  std::vector<Part> parts_;
  Index n_parameters_ = 0;
  Index n_statistics_;
};

}  // namespace latentts

#endif

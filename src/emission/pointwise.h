// The base of the families that work a time at a time.
#ifndef LATENTTS_EMISSION_POINTWISE_H
#define LATENTTS_EMISSION_POINTWISE_H

#include <algorithm>
#include <vector>

#include "emission/emission.h"

namespace latentts {

class PointwiseEmission : public Emission {
 public:
  double log_densities(Span span, Block out) const final {
    double row[kMaxStates];
    for (Index t = 0; t < span.size; ++t) {
      const bool seen = observed(span.begin + t);
      if (seen) evaluate(span.begin + t, row, nullptr);
      for (Index k = 0; k < states(); ++k) out(t, k) = seen ? row[k] : 0;
    }
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    const Index n = states();
    double row[kMaxStates];
    std::vector<double> terms(n_statistics());
    for (Index t = 0; t < span.size; ++t) {
      if (!observed(span.begin + t)) continue;
      std::fill(terms.begin(), terms.end(), 0.0);
      evaluate(span.begin + t, row, terms.data());
      for (Index k = 0; k < n; ++k) {
        // A state that can't have produced y may have infinite terms.
        const double weight = weights(t, k);
        for (Index at = k; weight > 0 && at < terms.size(); at += n) {
          statistics[at] += weight * terms[at];
        }
      }
    }
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const final {
    std::fill_n(statistics, n_statistics(), 0.0);
    if (observed(t)) {
      evaluate(t, log_densities, statistics);
    } else {
      std::fill_n(log_densities, states(), 0.0);
    }
    return 0;
  }

 protected:
  using Emission::Emission;

  // Writes each state's log density at an observed time. Unless `terms` is null
  // it holds zeros, and takes that time's statistics, a row for each state.
  virtual void evaluate(Index t, double* log_densities,
                        double* terms) const = 0;
};

}  // namespace latentts

#endif

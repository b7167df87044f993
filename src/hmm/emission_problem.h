// What the EM problems of mixtures and hidden Markov models share.
#ifndef LATENTTS_HMM_EMISSION_PROBLEM_H
#define LATENTTS_HMM_EMISSION_PROBLEM_H

#include <utility>
#include <vector>

#include "core/em_problem.h"
#include "core/simplex.h"
#include "emission/emission.h"

namespace latentts {

// Parameters are an emission's, then probability vectors. Statistics end with
// the emission's.
class EmissionProblem : public EmProblem {
 public:
  Index n_times() const override { return total_length(sequences_); }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    emission_->to_coordinates(parameters, coordinates);
    for (const Simplex& simplex : simplices_) {
      simplex_to_coordinates(simplex, parameters, coordinates);
    }
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    for (const Simplex& simplex : simplices_) {
      simplex_from_coordinates(simplex, free_, coordinates, parameters);
    }
    return emission_->from_coordinates(coordinates, free_, parameters);
  }

  bool only_proposes() const override { return emission_->only_proposes(); }
  bool stops_when_degenerate() const override { return only_proposes(); }

  bool gradient(const EmPoint& point, arma::vec& out) override {
    if (!only_proposes()) return false;
    emission_->gradient(emission_statistics(point.statistics), free_,
                        point.parameters, out);
    arma::vec counts(out.n_elem, arma::fill::zeros);
    write_counts(point, counts);
    for (const Simplex& simplex : simplices_) {
      simplex_gradient(simplex, free_, point.parameters, counts.memptr(), out);
    }
    return true;
  }

  Index degenerate_state(const arma::vec& parameters,
                         const arma::vec& statistics) const override {
    return emission_->degenerate_state(emission_statistics(statistics), free_,
                                       parameters);
  }

 protected:
  EmissionProblem(const Emission& emission, Sequences sequences,
                  arma::uvec free)
      : emission_(emission.clone()),
        sequences_(std::move(sequences)),
        free_(std::move(free)) {}

  // Writes the log-likelihood's slope in each log probability, at its place.
  virtual void write_counts(const EmPoint& point, arma::vec& counts) = 0;

  const double* emission_statistics(const arma::vec& statistics) const {
    return statistics.end() - emission_->n_statistics();
  }

  std::unique_ptr<Emission> emission_;
  Sequences sequences_;
  arma::uvec free_;
  std::vector<Simplex> simplices_;
};

}  // namespace latentts

#endif

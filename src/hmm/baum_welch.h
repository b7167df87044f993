// EM for a hidden Markov model.
#ifndef LATENTTS_HMM_BAUM_WELCH_H
#define LATENTTS_HMM_BAUM_WELCH_H

#include "hmm/emission_problem.h"
#include "hmm/forward_backward.h"
#include "hmm/stationary.h"

namespace latentts {

// Parameters: the emission's, the transition matrix by columns, the initial
// law.
class BaumWelch : public EmissionProblem {
 public:
  BaumWelch(const Emission& emission, const Sequences& sequences,
            const arma::uvec& free, bool stationary)
      : EmissionProblem(emission, sequences, free),
        n_(emission.states()),
        offset_(emission.n_parameters()),
        stationary_(stationary),
        chain_(n_),
        passes_(sequences, emission),
        free_transition_(free.memptr() + offset_, n_, n_) {
    for (Index i = 0; i < n_; ++i) simplices_.push_back({offset_ + i, n_, n_});
    simplices_.push_back({offset_ + n_ * n_, n_, 1});
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<BaumWelch>(*emission_, sequences_, free_,
                                       stationary_);
  }
  Index n_statistics() const override { return passes_.n_statistics(); }
  void restart() override { passes_.restart(); }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    if (!set_parameters(parameters)) return -kInfinity;
    return passes_.run(chain_, *emission_, Pass::kSmooth, threads, &statistics);
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    emission_->maximise(emission_statistics(statistics), free_, parameters);
    const double* jumps = statistics.memptr() + HmmStatistics{n_}.jumps();
    if (stationary_) {
      jumps_.set_size(n_, n_);
      std::copy_n(jumps, n_ * n_, jumps_.begin());
      first_ = statistics.head(n_);
      arma::mat transition(&parameters[offset_], n_, n_, false, true);
      stationary_step_.maximise(jumps_, first_, free_transition_, transition);
      start_in_stationary_law(parameters);
      return;
    }
    share_out_rows(jumps, parameters);
    const auto count = [&](Index k) { return statistics[k]; };
    share_out(simplices_.back(), free_, count, parameters);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    return EmissionProblem::from_coordinates(coordinates, parameters) &&
           (!stationary_ || start_in_stationary_law(parameters));
  }

 protected:
  bool set_parameters(const arma::vec& parameters) {
    if (!parameters.is_finite()) return false;
    emission_->set_parameters(parameters);
    chain_.set(parameters.memptr() + offset_);
    return true;
  }

  void write_counts(const EmPoint& point, arma::vec& counts) override {
    arma::mat jumps(&counts[offset_], n_, n_, false, true);
    std::copy_n(&point.statistics[n_], n_ * n_, jumps.begin());
    counts.tail(n_) = point.statistics.head(n_);
    if (!stationary_) return;
    const arma::mat transition(&point.parameters[offset_], n_, n_);
    const arma::vec law = point.parameters.tail(n_);
    if (stationary_pull(transition, law, counts.tail(n_), work_, law_)) {
      jumps += transition % (law * law_.t());
    }
  }

  void share_out_rows(const double* jumps, arma::vec& parameters) const {
    for (Index i = 0; i < n_; ++i) {
      const auto count = [&](Index j) { return jumps[j * n_ + i]; };
      share_out(simplices_[i], free_, count, parameters);
    }
  }

  bool start_in_stationary_law(arma::vec& parameters) {
    const arma::mat transition(&parameters[offset_], n_, n_, false, true);
    if (!stationary_law(transition, work_, law_)) return false;
    parameters.tail(n_) = law_;
    return true;
  }

  Index n_;
  Index offset_;
  bool stationary_;
  Chain chain_;
  ForwardBackward passes_;

 private:
  arma::umat free_transition_;
  StationaryStep stationary_step_;
  arma::mat jumps_, work_;
  arma::vec first_, law_;
};

}  // namespace latentts

#endif

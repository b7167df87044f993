// A Markov chain with a constant transition matrix.
#ifndef LATENTTS_CHAIN_MARKOV_H
#define LATENTTS_CHAIN_MARKOV_H

#include "chain/constant_chain.h"
#include "chain/stationary.h"

namespace latentts {

// Parameters: the transition matrix by columns, then the initial law, which
// follows from the matrix if the chain is stationary.
class MarkovChain final : public ConstantChain {
 public:
  explicit MarkovChain(const ChainSpec& spec)
      : ConstantChain(spec, spec.states * (spec.states + 1)),
        n_(spec.states),
        stationary_(spec.stationary) {
    for (Index i = 0; i < n_; ++i) simplices_.push_back({offset() + i, n_, n_});
    simplices_.push_back({offset() + n_ * n_, n_, 1});
  }

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<MarkovChain>(*this);
  }

  RunningCounts running_counts() const override {
    return {{simplices_.begin(), simplices_.end() - 1}, n_};
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    if (!stationary_) {
      share_out_rows(statistics, parameters);
      share_out(
          simplices_.back(), free(), [&](Index k) { return statistics[k]; },
          parameters);
      return;
    }
    jumps_.set_size(n_, n_);
    std::copy_n(jumps_in(statistics), n_ * n_, jumps_.begin());
    first_ = statistics.head(n_);
    arma::mat transition(&parameters[offset()], n_, n_, false, true);
    stationary_step_.maximise(jumps_, first_,
                              arma::umat(free().memptr() + offset(), n_, n_),
                              transition);
    start_in_stationary_law(parameters);
  }

  bool derive(arma::vec& parameters) override {
    return !stationary_ || start_in_stationary_law(parameters);
  }

  void score(const EmPoint& point, arma::vec& out) const override {
    if (!stationary_) return Chain::score(point, out);
    // Even a move of probability zero pulls on the stationary law.
    const arma::mat pull = slope_through_law(point);
    for (Index at = 0; at < n_ * n_; ++at) {
      out[offset() + at] = per_probability(jumps_in(point.statistics)[at],
                                           point.parameters[offset() + at]) +
                           pull[at];
    }
  }

  // Sets each row of the matrix in proportion to the jumps out of its state.
  void share_out_rows(const arma::vec& statistics,
                      arma::vec& parameters) const {
    const double* jumps = jumps_in(statistics);
    for (Index i = 0; i < n_; ++i) {
      share_out(
          simplices_[i], free(), [&](Index j) { return jumps[j * n_ + i]; },
          parameters);
    }
  }

  // Returns false if that law isn't unique.
  bool start_in_stationary_law(arma::vec& parameters) {
    const arma::mat transition(&parameters[offset()], n_, n_, false, true);
    if (!stationary_law(transition, work_, law_)) return false;
    parameters.tail(n_) = law_;
    return true;
  }

 private:
  const double* jumps_in(const arma::vec& statistics) const {
    return statistics.memptr() + PassStatistics{n_}.jumps();
  }
  arma::mat transition_in(const EmPoint& point) const {
    return {point.parameters.memptr() + offset(), n_, n_};
  }

  void write_markov(arma::vec& out) const override { out = values(); }

  void write_slopes(const EmPoint& point, arma::vec& out) const override {
    arma::mat moves(&out[offset()], n_, n_, false, true);
    std::copy_n(jumps_in(point.statistics), n_ * n_, moves.begin());
    out.tail(n_) = point.statistics.head(n_);
    if (stationary_) moves += transition_in(point) % slope_through_law(point);
  }

  // The slope in each transition probability that comes through the first
  // states' stationary law; zero where that law isn't unique.
  arma::mat slope_through_law(const EmPoint& point) const {
    const arma::vec law = point.parameters.tail(n_);
    arma::mat work;
    arma::vec pull;
    if (!stationary_pull(transition_in(point), law, point.statistics.head(n_),
                         work, pull))
      pull.zeros(n_);
    return law * pull.t();
  }

  Index n_;
  bool stationary_;
  StationaryStep stationary_step_;
  arma::mat jumps_, work_;
  arma::vec first_, law_;
};

inline const ChainKind markov_kind("markov", ChainKind::construct<MarkovChain>);

}  // namespace latentts

#endif

// What every kind of chain offers: its moves, its questions and its estimation.
#ifndef LATENTTS_CHAIN_CHAIN_H
#define LATENTTS_CHAIN_CHAIN_H

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "chain/exact_viterbi.h"
#include "chain/log_posterior.h"
#include "chain/paths.h"
#include "chain/predicted_laws.h"
#include "chain/woven_pass.h"
#include "core/em_problem.h"
#include "core/registry.h"
#include "core/simplex.h"
#include "core/ties.h"

namespace latentts {

struct ChainSpec {
  Index states = 0;
  Sequences sequences;
  // Covariates of the moves and of the first state, with a row for each time.
  // Either may have no columns.
  Block design, first_design;
  bool stationary = false;
  // The chain's parameters end the flat vector, from `offset` on. `ties` covers
  // all of that vector.
  Index offset = 0;
  Ties ties;
  // The kind's name, and how many times each row counts, or null for once.
  std::string kind;
  const double* cases = nullptr;
};

// What online EM needs of a chain: the probability vectors that it learns.
// Their expected counts lie in the order of the parameters, from `first` on
// among the running statistics.
struct RunningCounts {
  std::vector<Simplex> simplices;
  Index first = 0;
};

// A law for the states, bound to its sequences. Vectors of parameters and of
// statistics are the whole model's. A chain owns its workspace, so each thread
// needs a clone.
class Chain {
 public:
  virtual ~Chain() = default;
  virtual std::unique_ptr<Chain> clone() const = 0;

  Index states() const { return spec_.states; }
  Index offset() const { return spec_.offset; }
  const Sequences& sequences() const { return spec_.sequences; }
  const arma::uvec& free() const { return spec_.ties.free; }
  const Ties& ties() const { return spec_.ties; }
  const ChainSpec& spec() const { return spec_; }
  // The `expect` of a chain with no memory honours these: see `WeightedEm`.
  const double* cases() const { return spec_.cases; }

  virtual void set_parameters(const arma::vec& parameters) = 0;
  virtual const Moves& moves() = 0;
  // Whether a state depends on the one before.
  virtual bool has_memory() const { return true; }

  // Questions. Each follows from `moves()`, unless a chain has a quicker way
  // or, as the semi-Markov one has, a longer memory.

  // Returns the log-likelihood. `statistics`, laid out as `PassStatistics`, may
  // be null and `probs` empty; both are void when the data are impossible.
  virtual double pass(const Emission& emission, Pass pass, Index /*threads*/,
                      arma::vec* statistics, Block probs) {
    if (statistics != nullptr) statistics->zeros();
    double* sums = statistics == nullptr ? nullptr : statistics->memptr();
    if (pass == Pass::kFilter) {
      return filter_each(
          emission, [](LogPosterior& /*unused*/) {}, probs);
    }
    return filter_each(emission, [&](LogPosterior& posterior) {
      posterior.smooth(probs, sums, [](auto... /*unused*/) {});
    });
  }

  // The first impossible time, counted from one, or zero.
  virtual Index first_impossible(const Emission& emission) {
    filter_each(emission, [](LogPosterior& /*unused*/) {});
    return impossible_;
  }

  // State probabilities without logarithms. Returns false if one might have
  // been lost to underflow, and `log_weights` must answer instead.
  virtual bool plain_weights(const Emission& emission, Evidence given,
                             Block out) {
    const Moves& now = moves();
    if (now.varies()) return false;
    if (given == Evidence::kPast) {
      if (!std::isfinite(pass(emission, Pass::kFilter, 1, nullptr, out)))
        return false;
      predict_from_filter(now, sequences(), out);
      return true;
    }
    if (!WovenPass::suits(sequences(), now)) return false;
    WovenPass woven(sequences(), now);
    if (std::isnan(woven.filter(now, emission, [](auto... /*unused*/) {})))
      return false;
    woven.write_laws(given, out);
    return true;
  }

  // These three return false when the data are impossible.

  // The most probable path, with states counted from zero.
  virtual bool decode(const Emission& emission, int* path) {
    ExactViterbi viterbi(moves());
    return std::all_of(sequences().begin(), sequences().end(),
                       [&](Span sequence) {
                         return viterbi.decode(emission, sequence, path);
                       });
  }

  // Log state probabilities given the past, or given all other times.
  virtual bool log_weights(const Emission& emission, bool use_future,
                           Block out) {
    filter_each(emission, [&](LogPosterior& posterior) {
      posterior.log_weights(use_future, out);
    });
    return impossible_ == 0;
  }

  // A posterior path in each column, with states counted from one.
  virtual bool sample(const Emission& emission, Draw uniform,
                      arma::Mat<int>& paths) {
    filter_each(emission, [&](LogPosterior& posterior) {
      posterior.sample(uniform, paths);
    });
    return impossible_ == 0;
  }

  virtual double log_probability(const int* path) {
    return path_log_probability(moves(), sequences(), path);
  }
  virtual void simulate(Index count, Draw uniform, int* out) {
    draw_paths(moves(), sequences(), count, uniform, out);
  }

  // Estimation: the chain's share of its namesakes in EmProblem. Its statistics
  // come before the emission's, and `expect` overwrites both.

  virtual StatisticsLayout layout() const = 0;
  virtual void restart() {}
  virtual double expect(const Emission& emission, Index threads,
                        arma::vec& statistics) = 0;
  // Takes in what `probes` needs of the E-step of a like chain on other
  // sequences, after forgetting all else if that one is the `first`.
  virtual void pool(const Chain& /*part*/, double /*weight*/, bool /*first*/) {}
  virtual bool needs_line_search() const { return false; }
  virtual void maximise(const arma::vec& statistics, arma::vec& parameters) = 0;

  // For a caller that works out the posterior itself, whose statistics start
  // with `count_layout()`. These add the law of a state that has none before it
  // to depend on, and the expected moves into time t.
  virtual StatisticsLayout count_layout() const { return layout(); }
  virtual void count_first(Index /*t*/, const double* /*law*/,
                           double* /*statistics*/) {
    require(false, "kind of chain for regimes");
  }
  virtual void count_moves(Index /*t*/, const double* /*made*/,
                           double* /*statistics*/) {}
  const std::vector<Simplex>& simplices() const { return simplices_; }

  virtual RunningCounts running_counts() const {
    require(false, "kind of chain for a stream");
    return {};
  }

  virtual void to_coordinates(const arma::vec& parameters,
                              arma::vec& coordinates) const {
    for (Index at = reals_.begin; at < reals_.end(); ++at)
      coordinates[at] = parameters[at];
    for (const Simplex& simplex : simplices_)
      simplex_to_coordinates(simplex, parameters, coordinates);
  }

  virtual bool from_coordinates(const arma::vec& coordinates,
                                arma::vec& parameters) {
    for (Index at = reals_.begin; at < reals_.end(); ++at) {
      if (free()[at] != 0) parameters[at] = coordinates[ties().leader[at]];
    }
    for (const Simplex& simplex : simplices_)
      simplex_from_coordinates(simplex, free(), coordinates, parameters);
    return derive(parameters);
  }

  virtual bool derive(arma::vec& /*parameters*/) { return true; }
  virtual void probes(const EmPoint& /*point*/,
                      std::vector<arma::vec>& /*out*/) {}

  virtual void gradient(const EmPoint& point, arma::vec& out) const {
    const arma::vec slope = slopes(point);
    for (Index at = reals_.begin; at < reals_.end(); ++at) {
      if (free()[at] != 0) out[ties().leader[at]] += slope[at];
    }
    for (const Simplex& simplex : simplices_)
      simplex_gradient(simplex, free(), point.parameters, slope.memptr(), out);
  }

  virtual void score(const EmPoint& point, arma::vec& out) const {
    const arma::vec slope = slopes(point);
    for (Index at = reals_.begin; at < reals_.end(); ++at) out[at] = slope[at];
    for (const Simplex& simplex : simplices_)
      simplex_score(simplex, point.parameters, slope.memptr(), out);
  }

 protected:
  Chain(const ChainSpec& spec, Index n_parameters) : spec_(spec) {
    require(spec.ties.free.n_elem == spec.offset + n_parameters,
            "number of parameters");
  }

  // Writes the log-likelihood's slope in each real parameter and in the log of
  // each probability, at its place. The latter is an expected count.
  virtual void write_slopes(const EmPoint& point, arma::vec& out) const = 0;

  // Filters each sequence and calls `visit(posterior)`, until one is
  // impossible. Returns the log-likelihood.
  template <class Visit>
  double filter_each(const Emission& emission, const Visit& visit,
                     Block filtered = {}) {
    const Moves& now = moves();
    if (!posterior_) posterior_.emplace(now, sequences());
    impossible_ = 0;
    CompensatedSum loglik;
    for (const Span& sequence : sequences()) {
      loglik.add(posterior_->filter(now, emission, sequence, filtered));
      if (posterior_->reached() < sequence.end()) {
        impossible_ = posterior_->reached() + 1;
        return -kInfinity;
      }
      visit(*posterior_);
    }
    return loglik.value();
  }

  // A kind says where its unbounded parameters and its probability vectors lie.
  Span reals_;
  std::vector<Simplex> simplices_;

 private:
  arma::vec slopes(const EmPoint& point) const {
    arma::vec out(point.parameters.n_elem, arma::fill::zeros);
    write_slopes(point, out);
    return out;
  }

  ChainSpec spec_;
  std::optional<LogPosterior> posterior_;
  Index impossible_ = 0;
};

using ChainKind = Registration<Chain, ChainSpec>;

}  // namespace latentts

#endif

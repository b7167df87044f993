// A semi-Markov chain, in which each stay's length has a law of its own.
#ifndef LATENTTS_CHAIN_SEMI_MARKOV_H
#define LATENTTS_CHAIN_SEMI_MARKOV_H

#include <memory>
#include <vector>

#include "chain/chain.h"
#include "dwell/dwell_estimate.h"
#include "dwell/stay_weights.h"

namespace latentts {

// An inner chain, which never stays, moves from one stay to the next.
// Parameters: the stays', then the inner chain's. Statistics: the inner chain's
// counts, then the stays'.
class SemiMarkovChain final : public Chain {
 public:
  SemiMarkovChain(const ChainSpec& spec, DwellFamily family)
      : Chain(spec, spec.ties.free.n_elem - spec.offset),
        inner_(inner_chain(spec, family)),
        dwell_(family, spec.states, spec.offset, spec.ties.free),
        own_at_(total_size(inner_->count_layout())),
        filter_(spec.states),
        smoother_(spec.states) {}
  SemiMarkovChain(const SemiMarkovChain& other)
      : Chain(other),
        inner_(other.inner_->clone()),
        dwell_(other.dwell_),
        own_at_(other.own_at_),
        filter_(states()),
        smoother_(states()) {}
  SemiMarkovChain& operator=(const SemiMarkovChain&) = delete;

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<SemiMarkovChain>(*this);
  }

  void set_parameters(const arma::vec& parameters) override {
    inner_->set_parameters(parameters);
    laws_.clear();
    for (Index j = 0; j < states(); ++j)
      laws_.push_back(dwell_.law(parameters, j));
  }
  const Moves& moves() override { return inner_->moves(); }

  double pass(const Emission& emission, Pass pass, Index /*threads*/,
              arma::vec* statistics, Block probs) override {
    if (pass == Pass::kFilter) {
      return each_sequence(emission, [&] {
        return probs.columns > 0 ? write_filter(probs) : forward(false);
      });
    }
    if (statistics != nullptr) statistics->zeros();
    return smooth_each(emission, statistics, [&] {
      write_probabilities(filter_.span, view(smoother_.probs), probs);
      if (statistics != nullptr) add_pass_statistics(statistics->memptr());
    });
  }

  Index first_impossible(const Emission& emission) override {
    arma::mat probs(total_length(sequences()), states(), arma::fill::zeros);
    pass(emission, Pass::kFilter, 1, nullptr, view(probs));
    for (Index t = 0; t < probs.n_rows; ++t) {
      if (std::isnan(probs.at(t, 0))) return t + 1;
    }
    return 0;
  }

  bool plain_weights(const Emission& /*emission*/, Evidence /*given*/,
                     Block /*out*/) override {
    return false;
  }

  bool log_weights(const Emission& emission, bool use_future,
                   Block out) override {
    return std::isfinite(each_sequence(emission, [&] {
      StayWeights weights(filter_, laws_);
      return use_future ? weights.given_others(out) : weights.given_past(out);
    }));
  }

  bool decode(const Emission& emission, int* path) override {
    const auto largest = [](Index n, const double* weights, double /*total*/) {
      return static_cast<Index>(std::max_element(weights, weights + n) -
                                weights);
    };
    return std::isfinite(each_sequence(emission, [&] {
      const double joint = forward(true);
      if (std::isfinite(joint)) filter_.trace(true, 0, largest, path);
      return joint;
    }));
  }

  bool sample(const Emission& emission, Draw uniform,
              arma::Mat<int>& paths) override {
    const auto draw = [=](Index n, const double* weights, double total) {
      return draw_index(n, uniform() * total,
                        [=](Index i) { return weights[i]; });
    };
    return std::isfinite(each_sequence(emission, [&] {
      const double loglik = forward(false);
      for (Index d = 0; d < paths.n_cols && std::isfinite(loglik); ++d)
        filter_.trace(false, 1, draw, paths.colptr(d));
      return loglik;
    }));
  }

  double log_probability(const int* path) override {
    std::vector<LogWeight> room(states() * states());
    CompensatedSum total;
    for (const Span& sequence : sequences()) {
      for (Index t = sequence.begin, end = t; t < sequence.end(); t = end) {
        while (end < sequence.end() && path[end] == path[t]) ++end;
        const bool first = t == sequence.begin;
        const auto before = static_cast<Index>(first ? 0 : path[t - 1]);
        total.add(log_entry(sequence, t, before, path[t], room.data()));
        total.add(
            laws_[path[t]].log_probability(end - t, end == sequence.end()));
      }
    }
    return total.value();
  }

  void simulate(Index count, Draw uniform, int* out) override {
    std::vector<LogWeight> room(states() * states());
    for (Index draw = 0; draw < count * sequences().size(); ++draw) {
      const Span sequence = sequences()[draw % sequences().size()];
      for (Index t = sequence.begin, state = 0; t < sequence.end();) {
        state = draw_index(states(), uniform(), [&, before = state](Index j) {
          return std::exp(log_entry(sequence, t, before, j, room.data()));
        });
        const double level = std::log(uniform());
        for (Index length = 1; t < sequence.end(); ++length, ++t) {
          if (length > 1 && laws_[state].log_probability(length, true) < level)
            break;
          *out++ = static_cast<int>(state) + 1;
          filter_.pacer.count();
        }
      }
    }
  }

  StatisticsLayout layout() const override {
    return joined(inner_->count_layout(), dwell_.layout());
  }
  bool needs_line_search() const override { return true; }
  void restart() override { dwell_.restart(); }

  double expect(const Emission& emission, Index /*threads*/,
                arma::vec& statistics) override {
    statistics.zeros();
    const double loglik = smooth_each(emission, &statistics, [&] {
      const Index t = filter_.span.begin;
      inner_->count_first(t, smoother_.first.memptr(), statistics.memptr());
      inner_->count_moves(t, smoother_.jumps.memptr(), statistics.memptr());
    });
    dwell_.write_sums(laws_, smoother_.counts, &statistics[own_at_]);
    return loglik;
  }

  void pool(const Chain& part, double weight, bool first) override {
    if (first) smoother_.counts.assign(states(), {});
    const auto& theirs = static_cast<const SemiMarkovChain&>(part).smoother_;
    for (Index j = 0; j < states(); ++j)
      smoother_.counts[j].add(theirs.counts[j], weight);
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    inner_->maximise(statistics, parameters);
    dwell_.maximise(statistics.memptr() + own_at_, parameters);
  }
  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    inner_->to_coordinates(parameters, coordinates);
    dwell_.to_coordinates(parameters, coordinates);
  }
  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    dwell_.from_coordinates(coordinates, parameters);
    return inner_->from_coordinates(coordinates, parameters);
  }
  bool derive(arma::vec& parameters) override {
    return inner_->derive(parameters);
  }
  void gradient(const EmPoint& point, arma::vec& out) const override {
    inner_->gradient(point, out);
    dwell_.gradient(point.statistics.memptr() + own_at_, point.parameters, out);
  }
  void score(const EmPoint& point, arma::vec& out) const override {
    inner_->score(point, out);
    dwell_.score(point.statistics.memptr() + own_at_, point.parameters, out);
  }
  void probes(const EmPoint& point, std::vector<arma::vec>& out) override {
    dwell_.probes(point.parameters, smoother_.counts, out);
  }

 private:
  static std::unique_ptr<Chain> inner_chain(ChainSpec spec,
                                            DwellFamily family) {
    require(spec.design.columns == 0, "covariates of a semi-Markov chain");
    spec.offset += DwellEstimate::n_parameters(family, spec.states);
    return ChainKind::make(
        spec.first_design.columns > 0 ? "logit_transition" : "markov", spec);
  }

  // `gradient` and `score` don't ask for these.
  void write_slopes(const EmPoint& /*point*/,
                    arma::vec& /*out*/) const override {}

  double forward(bool largest) {
    return filter_.forward(laws_, largest, [](Index /*t*/) {});
  }

  // Sums `run()` over the sequences, until one is impossible.
  template <class Run>
  double each_sequence(const Emission& emission, const Run& run) {
    CompensatedSum total;
    for (const Span& sequence : sequences()) {
      filter_.load(moves(), emission, sequence);
      const double own = run();
      if (!std::isfinite(own)) return -kInfinity;
      total.add(own);
    }
    return total.value();
  }

  // Adds the emission's statistics to the end of `statistics`, unless that is
  // null, and calls `visit()` after each sequence.
  template <class Visit>
  double smooth_each(const Emission& emission, arma::vec* statistics,
                     const Visit& visit) {
    smoother_.counts.assign(states(), {});
    return each_sequence(emission, [&] {
      const double loglik = forward(false);
      if (!std::isfinite(loglik)) return loglik;
      smoother_.run(filter_);
      visit();
      if (statistics == nullptr) return loglik;
      for_each_window(filter_.span, filter_.pacer, [&](Span window) {
        const Index row = window.begin - filter_.span.begin;
        emission.add_statistics(window, rows_from(view(smoother_.probs), row),
                                statistics->end() - emission.n_statistics());
      });
      return loglik;
    });
  }

  // Each time that a stay goes on counts as a jump to its own state.
  void add_pass_statistics(double* sums) {
    arma::mat jumps = smoother_.jumps;
    for (Index j = 0; j < states(); ++j) {
      const double later = std::accumulate(smoother_.probs.begin_col(j) + 1,
                                           smoother_.probs.end_col(j), 0.0);
      jumps.at(j, j) = std::max(later - arma::accu(jumps.col(j)), 0.0);
      sums[j] += smoother_.first[j];
    }
    add_scaled<false>(0, jumps.n_elem, 1, jumps.memptr(),
                      sums + PassStatistics{states()}.jumps());
  }

  double write_filter(Block probs) {
    const double loglik = StayWeights(filter_, laws_).given_past(probs);
    for (Index t = 0; t < filter_.span.size; ++t) {
      const Index row = filter_.span.begin + t;
      const auto term = [&](Index j) {
        return WideLog{} + probs(row, j) + filter_.block.at(t, j);
      };
      const WideLog all = combined(states(), false, term);
      for (Index j = 0; j < states(); ++j)
        probs(row, j) = std::exp(term(j).over(all));
    }
    return loglik;
  }

  // The log probability that the stay which begins at t is in `state`.
  double log_entry(Span sequence, Index t, Index before, Index state,
                   LogWeight* room) {
    return (t == sequence.begin
                ? moves().log_first(t, room)[state]
                : moves().log_chances(t, room)[state * states() + before])
        .value();
  }

  std::unique_ptr<Chain> inner_;
  DwellEstimate dwell_;
  Index own_at_;
  std::vector<DwellLaw> laws_;
  StayFilter filter_;
  StaySmoother smoother_;
};

template <DwellFamily Family>
std::unique_ptr<Chain> make_semi_markov(const ChainSpec& spec) {
  return std::make_unique<SemiMarkovChain>(spec, Family);
}

inline const ChainKind semi_markov_kinds[] = {
    {"semi_markov_poisson", make_semi_markov<DwellFamily::kPoisson>},
    {"semi_markov_negbin", make_semi_markov<DwellFamily::kNegbin>},
    {"semi_markov_gamma", make_semi_markov<DwellFamily::kGamma>}};

}  // namespace latentts

#endif

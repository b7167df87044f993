// A Markov chain whose transitions, or first state, follow covariates.
#ifndef LATENTTS_CHAIN_LOGIT_TRANSITION_H
#define LATENTTS_CHAIN_LOGIT_TRANSITION_H

#include <algorithm>
#include <optional>
#include <vector>

#include "chain/chain.h"
#include "chain/chances.h"

namespace latentts {

// Row t of a design gives the move into time t, or the state there if it is a
// sequence's first. Parameters: the transitions', then the first state's.
// Statistics: those of any logits, in that order, then those of a pass.
class LogitTransitionChain final : public Chain {
 public:
  explicit LogitTransitionChain(const ChainSpec& spec)
      : Chain(spec, spec.states *
                        (spec.states * std::max<Index>(spec.design.columns, 1) +
                         std::max<Index>(spec.first_design.columns, 1))),
        moves_(spec),
        first_sums_(moves_.later.n_statistics()),
        pass_sums_(first_sums_ + moves_.first.n_statistics()) {
    for (const Chances* part : {&moves_.later, &moves_.first}) {
      for (const Simplex& row : part->simplices()) simplices_.push_back(row);
      if (!part->logit) continue;
      if (reals_.size == 0) reals_.begin = part->offset;
      reals_.size += part->n_parameters();
    }
  }

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<LogitTransitionChain>(*this);
  }

  void set_parameters(const arma::vec& parameters) override {
    moves_.later.set(parameters);
    moves_.first.set(parameters);
  }
  const Moves& moves() override { return moves_; }

  double pass(const Emission& emission, Pass pass, Index threads,
              arma::vec* statistics, Block probs) override {
    const bool smooths = probs.columns > 0;
    const bool served =
        statistics == nullptr && smooths == (pass == Pass::kSmooth);
    const double loglik = served ? filter_in_lanes(emission) : kNaN;
    if (std::isnan(loglik))
      return Chain::pass(emission, pass, threads, statistics, probs);
    if (smooths) woven_->write_laws(Evidence::kAll, probs);
    return loglik;
  }

  bool plain_weights(const Emission& emission, Evidence given,
                     Block out) override {
    if (std::isnan(filter_in_lanes(emission))) return false;
    woven_->write_laws(given, out);
    return true;
  }

  StatisticsLayout layout() const override {
    return joined(
        joined(moves_.later.layout("logit"), moves_.first.layout("first")),
        PassStatistics{states()}.layout());
  }
  bool needs_line_search() const override { return true; }

  double expect(const Emission& emission, Index /*threads*/,
                arma::vec& statistics) override {
    statistics.zeros();
    const double loglik = filter_in_lanes(emission);
    if (!std::isnan(loglik)) {
      add_from_lanes(emission, statistics.memptr());
      return loglik;
    }
    const auto add = [&](Index t, const double* chances, const double* leaving,
                         const double* made) {
      if (moves_.later.logit)
        logit().add_statistics(t, chances, leaving, made, statistics.memptr());
    };
    auto sequence = sequences().begin();
    arma::vec firsts(&statistics[pass_sums_], states(), false, true);
    return filter_each(emission, [&](LogPosterior& posterior) {
      const arma::vec before(firsts.memptr(), states());
      firsts.zeros();
      posterior.smooth({}, firsts.memptr(), add);
      moves_.first.count((sequence++)->begin, firsts.memptr(),
                         &statistics[first_sums_]);
      firsts += before;
    });
  }

  void count_first(Index t, const double* law, double* statistics) override {
    moves_.first.count(t, law, statistics + first_sums_);
    add_scaled<false>(0, states(), 1, law, statistics + pass_sums_);
  }
  void count_moves(Index t, const double* made, double* statistics) override {
    moves_.later.count(t, made, statistics);
    add_scaled<false>(0, states() * states(), 1, made, statistics + jumps_at());
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    const double* sums = statistics.memptr();
    moves_.later.maximise(sums, sums + jumps_at(), ties(), parameters);
    moves_.first.maximise(sums + first_sums_, sums + pass_sums_, ties(),
                          parameters);
  }

 private:
  struct LogitMoves final : Moves {
    explicit LogitMoves(const ChainSpec& spec)
        : Moves(spec.states, true),
          later(spec.design, spec.states, spec.states, spec.offset),
          first(spec.first_design, 1, spec.states,
                spec.offset + later.n_parameters()) {}

    const LogWeight* log_first(Index t, LogWeight* room) const override {
      return first.logs_at(t, room);
    }
    const double* chances(Index t, double* room) const override {
      return later.at(t, room);
    }
    const LogWeight* log_chances(Index t, LogWeight* room) const override {
      return later.logs_at(t, room);
    }

    Chances later, first;
  };

  const Logit& logit() const { return *moves_.later.logit; }
  Index jumps_at() const {
    return pass_sums_ + PassStatistics{states()}.jumps();
  }

  // Returns the log-likelihood, or NaN where only logarithms will do.
  double filter_in_lanes(const Emission& emission) {
    // The lanes give every sequence the same first law.
    if (moves_.first.logit || !moves_.later.logit ||
        !WovenPass::suits(sequences(), moves_))
      return kNaN;
    if (!woven_) {
      woven_.emplace(sequences(), moves_);
      woven_design_ = woven_->woven(logit().design());
    }
    return woven_->filter(moves_, emission, [&](Span rows, Block chances) {
      logit().write_chances(design_at(rows), rows.size, chances);
    });
  }

  Block design_at(Span rows) {
    return rows_from(view(woven_design_), rows.begin);
  }

  void add_from_lanes(const Emission& emission, double* statistics) {
    const PassStatistics layout{states()};
    double* own = statistics + pass_sums_;
    const auto take_laws = [&](Span times, Block laws) {
      emission.add_statistics(times, laws, own + layout.emission());
      auto next = std::partition_point(
          sequences().begin(), sequences().end(),
          [&](Span sequence) { return sequence.begin < times.begin; });
      for (; next != sequences().end() && next->begin < times.end(); ++next) {
        for (Index k = 0; k < states(); ++k)
          own[k] += laws(next->begin - times.begin, k);
      }
    };
    const auto take_jumps = [&](Span rows, Block chances, Block jumps) {
      logit().add_statistics(design_at(rows), rows.size, chances, jumps,
                             statistics, own + layout.jumps());
    };
    woven_->each_law(Evidence::kAll, take_laws, take_jumps);
  }

  void write_slopes(const EmPoint& point, arma::vec& out) const override {
    const double* sums = point.statistics.memptr();
    moves_.later.write_slopes(sums, sums + jumps_at(), out);
    moves_.first.write_slopes(sums + first_sums_, sums + pass_sums_, out);
  }

  LogitMoves moves_;
  // Where the first state's logit, and the pass, have their statistics.
  Index first_sums_, pass_sums_;
  std::optional<WovenPass> woven_;
  arma::mat woven_design_;
};

inline const ChainKind logit_transition_kind(
    "logit_transition", ChainKind::construct<LogitTransitionChain>);

}  // namespace latentts

#endif

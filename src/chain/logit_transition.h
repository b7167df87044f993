// A Markov chain whose transitions follow covariates.
#ifndef LATENTTS_CHAIN_LOGIT_TRANSITION_H
#define LATENTTS_CHAIN_LOGIT_TRANSITION_H

#include <algorithm>
#include <optional>
#include <vector>

#include "chain/chain.h"
#include "chain/logit.h"

namespace latentts {

// Row t of the design gives the move into time t. Parameters: the logit's, then
// the initial law. Statistics: the logit's, then those of a pass.
class LogitTransitionChain final : public Chain {
 public:
  explicit LogitTransitionChain(const ChainSpec& spec)
      : Chain(spec, spec.states * (spec.states * spec.design.columns + 1)),
        moves_(spec) {
    reals_ = {offset(), logit().n_parameters()};
    simplices_.push_back({reals_.end(), states(), 1});
  }

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<LogitTransitionChain>(*this);
  }

  void set_parameters(const arma::vec& parameters) override {
    moves_.logit.set(&parameters[offset()]);
    for (Index k = 0; k < states(); ++k) {
      moves_.log_initial[k] = {0, std::log(parameters[reals_.end() + k])};
    }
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
    return joined(logit().layout(), PassStatistics{states()}.layout());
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
      logit().add_statistics(t, chances, leaving, made, statistics.memptr());
    };
    return filter_each(emission, [&](LogPosterior& posterior) {
      posterior.smooth({}, &statistics[logit().n_statistics()], add);
    });
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    logit().maximise(statistics, offset(), free(), parameters);
    const double* initial = &statistics[logit().n_statistics()];
    share_out(
        simplices_[0], free(), [=](Index k) { return initial[k]; }, parameters);
  }

 private:
  struct LogitMoves final : Moves {
    explicit LogitMoves(const ChainSpec& spec)
        : Moves(spec.states, true),
          logit(spec.design, spec.states, spec.states),
          log_initial(spec.states) {}

    const LogWeight* log_first(Index /*t*/,
                               LogWeight* /*room*/) const override {
      return log_initial.data();
    }
    const double* chances(Index t, double* room) const override {
      logit.write_chances(t, room);
      return room;
    }
    const LogWeight* log_chances(Index t, LogWeight* room) const override {
      logit.write_log_chances(t, room);
      return room;
    }

    Logit logit;
    std::vector<LogWeight> log_initial;
  };

  const Logit& logit() const { return moves_.logit; }

  // Returns the log-likelihood, or NaN where only logarithms will do.
  double filter_in_lanes(const Emission& emission) {
    if (!WovenPass::suits(sequences(), moves_)) return kNaN;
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
    double* own = statistics + logit().n_statistics();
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
    std::copy_n(point.statistics.begin(), reals_.size, &out[offset()]);
    std::copy_n(&point.statistics[logit().n_statistics()], states(),
                &out[reals_.end()]);
  }

  LogitMoves moves_;
  std::optional<WovenPass> woven_;
  arma::mat woven_design_;
};

inline const ChainKind logit_transition_kind(
    "logit_transition", ChainKind::construct<LogitTransitionChain>);

}  // namespace latentts

#endif

// A mixture whose weights follow covariates.
#ifndef LATENTTS_CHAIN_LOGIT_WEIGHTS_H
#define LATENTTS_CHAIN_LOGIT_WEIGHTS_H

#include <vector>

#include "chain/chain.h"
#include "chain/mixture_kernel.h"
#include "core/logit.h"

namespace latentts {

// Parameters and statistics are those of a logit with one origin.
class LogitWeightsChain final : public Chain {
 public:
  explicit LogitWeightsChain(const ChainSpec& spec)
      : Chain(spec, spec.states * spec.design.columns),
        moves_(spec),
        even_(states()) {
    reals_ = {offset(), logit().n_parameters()};
    even_.fill(1 / static_cast<double>(states()));
  }

  std::unique_ptr<Chain> clone() const override {
    return std::make_unique<LogitWeightsChain>(*this);
  }
  void set_parameters(const arma::vec& parameters) override {
    moves_.logit.set(&parameters[offset()]);
  }
  const Moves& moves() override { return moves_; }

  bool has_memory() const override { return false; }

  StatisticsLayout layout() const override { return logit().layout(); }
  bool needs_line_search() const override { return true; }

  double expect(const Emission& emission, Index /*threads*/,
                arma::vec& statistics) override {
    statistics.zeros();
    block_.zeros(padded_rows(kWindow), states());
    weights_.zeros(padded_rows(kWindow), states());
    CompensatedSum loglik;
    for_each_window({0, total_length(sequences())}, pacer_, [&](Span window) {
      const Block x = rows_from(logit().design(), window.begin);
      logit().write_chances(x, window.size, view(weights_));
      loglik.add(posterior(emission, window));
      block_.tail_rows(block_.n_rows - window.size).zeros();
      logit().add_statistics(x, window.size, view(weights_), view(block_),
                             statistics.memptr(), nullptr);
      emission.add_statistics(window, view(block_),
                              &statistics[logit().n_statistics()]);
    });
    return loglik.value();
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    logit().maximise(statistics.memptr(), offset(), ties(), parameters);
  }

 private:
  // Every origin has the same law.
  struct LogitMoves final : Moves {
    explicit LogitMoves(const ChainSpec& spec)
        : Moves(spec.states, true), logit(spec.design, 1, spec.states) {}

    const LogWeight* log_first(Index t, LogWeight* room) const override {
      logit.write_log_chances(t, room);
      return room;
    }
    const double* chances(Index t, double* room) const override {
      logit.write_chances(t, room);
      return spread_over_origins(room);
    }
    const LogWeight* log_chances(Index t, LogWeight* room) const override {
      logit.write_log_chances(t, room);
      return spread_over_origins(room);
    }

    template <class Entry>
    const Entry* spread_over_origins(Entry* room) const {
      for (Index j = states(); j-- > 0;)
        std::fill_n(room + j * states(), states(), Entry(room[j]));
      return room;
    }

    Logit logit;
  };

  const Logit& logit() const { return moves_.logit; }

  void write_slopes(const EmPoint& point, arma::vec& out) const override {
    std::copy_n(point.statistics.begin(), reals_.size, &out[offset()]);
  }

  // Fills `block_` from `weights_`, and returns the log-likelihood. The mixture
  // kernel takes constant weights, so each time's go into its densities, as
  // multiples of even ones.
  double posterior(const Emission& emission, Span span) {
    const Block block = view(block_);
    std::vector<LogWeight> room(states());
    const auto log_weights = [&](Index t) {
      return moves_.log_first(t, room.data());
    };
    if (cases() != nullptr) {
      return weighted_posterior(emission, span, block, cases(), view(weights_),
                                1, log_weights);
    }
    const double log_scale = emission.scaled_densities(span, block);
    const auto count = static_cast<double>(states());
    for (Index k = 0; k < states(); ++k) {
      for (Index t = 0; t < span.size; ++t)
        block(t, k) *= count * weights_.at(t, k);
    }
    double loglik = 0;
    if (mixture_posterior(block, span.size, even_.memptr(), loglik))
      return log_scale + loglik;
    return mixture_posterior_in_logs(emission, span, block, log_weights);
  }

  LogitMoves moves_;
  arma::vec even_;
  // A window's posterior and its weights, with a row for each time.
  arma::mat block_, weights_;
  Pacer pacer_;
};

inline const ChainKind logit_weights_kind(
    "logit_weights", ChainKind::construct<LogitWeightsChain>);

}  // namespace latentts

#endif

// Several responses, independent given the state, and states that are known.
#ifndef LATENTTS_EMISSION_JOINT_H
#define LATENTTS_EMISSION_JOINT_H

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "emission/density_sums.h"
#include "emission/emission.h"
#include "emission/pattern_table.h"

namespace latentts {

using Emissions = std::vector<std::unique_ptr<Emission>>;

// Parameters are each response's in turn. Statistics are the weight of the
// times at which anything was observed, then each response's.
class JointEmission final : public Emission {
 public:
  // `known`, unless null, has the state at each time, counted from one, or NaN.
  JointEmission(Index states, Emissions emissions, const double* known)
      : Emission(states, total_parameters(emissions), blocks_of(emissions)),
        known_(known) {
    for (std::unique_ptr<Emission>& emission : emissions)
      add_response(std::move(emission));
    if (known == nullptr && tables_.size() == responses_.size() &&
        tables_.size() > 1) {
      patterns_ =
          PatternTable::of(tables_, [&](Index t) { return observed(t); });
    }
  }

  JointEmission(const JointEmission& other)
      : Emission(other), known_(other.known_), patterns_(other.patterns_) {
    for (const Member& response : other.responses_)
      add_response(response.emission->clone());
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<JointEmission>(*this);
  }

  bool stands_alone() const override { return true; }
  bool reads_weights() const override { return any(&Emission::reads_weights); }
  bool calls_host() const override { return any(&Emission::calls_host); }
  bool needs_line_search() const override {
    return any(&Emission::needs_line_search);
  }

  void set_parameters(const arma::vec& parameters) override {
    for (Member& response : responses_) {
      response.emission->set_parameters(response.of(parameters));
    }
    if (by_pattern()) patterns_->fill(tables_);
  }

  void set_running(const arma::vec& parameters) override {
    for (Member& response : responses_) {
      response.emission->set_running(response.of(parameters));
    }
  }

  bool observed(Index t) const override {
    for (const Member& response : responses_) {
      if (response.emission->observed(t)) return true;
    }
    return is_known(t);
  }

  double log_densities(Span span, Block out) const override {
    if (const DensityTable* whole = whole_table())
      return whole->log_densities(span, out);
    alignas(64) double scratch[kScratch];
    const Index room = kScratch / states() / kMaxLanes * kMaxLanes;
    return multiply(span, out,
                    {scratch, std::min(room, kScratchRows), states()},
                    [](const Member& response, Span rows, Block own) {
                      return response.emission->log_densities(rows, own);
                    });
  }

  double scaled_densities(Span span, Block out) const override {
    const DensityTable* whole = whole_table();
    return whole != nullptr ? whole->scaled_densities(span, out)
                            : Emission::scaled_densities(span, out);
  }

  double running_terms(Index t, double* log_densities,
                       double* statistics) const override {
    double scratch[kMaxStates];
    bool seen = is_known(t);
    const auto write = [&](const Member& response, Span /*rows*/, Block own) {
      double* terms = statistics + response.statistics;
      const double left_out =
          response.emission->running_terms(t, own.data, terms);
      seen = seen || terms[0] > 0;
      return left_out;
    };
    const double shared = multiply({t, 1}, {log_densities, 1, states()},
                                   {scratch, 1, states()}, write);
    for (Index k = 0; k < states(); ++k) statistics[k] = seen ? 1 : 0;
    return shared;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    if (patterns_) {
      const auto offset = [&](Index j) { return responses_[j].statistics; };
      return patterns_->add_statistics(tables_, span, weights, offset,
                                       statistics);
    }
    if (is_lone()) {
      double* own = statistics + states();
      responses_[0].emission->add_statistics(span, weights, own);
      std::copy_n(own, states(), statistics);
      return;
    }
    for (Index t = 0; t < span.size; ++t) {
      if (!observed(span.begin + t)) continue;
      for (Index k = 0; k < states(); ++k) statistics[k] += weights(t, k);
    }
    for (const Member& response : responses_) {
      response.emission->add_statistics(span, weights,
                                        statistics + response.statistics);
    }
  }

  void rebase(const arma::vec& from, const arma::vec& to,
              double* statistics) const override {
    for (const Member& response : responses_) {
      response.emission->rebase(response.of(from), response.of(to),
                                statistics + response.statistics);
    }
  }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    edit_each(parameters, [&](const Member& response, arma::vec& own) {
      response.emission->maximise(statistics + response.statistics,
                                  response.of(free), own);
    });
  }

  // A response whose update fails keeps its parameters, and the rest go on.
  bool maximise_running(const double* statistics, const arma::uvec& free,
                        RunningStep running,
                        arma::vec& parameters) const override {
    bool moved = false;
    edit_each(parameters, [&](const Member& response, arma::vec& own) {
      const bool valid = response.emission->maximise_running(
          statistics + response.statistics, response.of(free),
          {running.step, running.start + response.parameters}, own);
      if (!valid) own = response.of(parameters);
      moved = moved || valid;
    });
    return moved;
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    edit_each(coordinates, [&](const Member& response, arma::vec& own) {
      own.zeros();
      response.emission->to_coordinates(response.of(parameters), own);
    });
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    bool valid = true;
    edit_each(parameters, [&](const Member& response, arma::vec& own) {
      valid = valid && response.emission->from_coordinates(
                           response.of(coordinates), response.of(free), own);
    });
    return valid;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const override {
    edit_each(out, [&](const Member& response, arma::vec& own) {
      response.emission->gradient(statistics + response.statistics,
                                  response.of(free), response.of(parameters),
                                  own);
    });
  }

  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const override {
    edit_each(out, [&](const Member& response, arma::vec& own) {
      response.emission->score(statistics + response.statistics,
                               response.of(parameters), own);
    });
  }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    for (const Member& response : responses_) {
      const Index state = response.emission->degenerate_state(
          statistics + response.statistics, response.of(free),
          response.of(parameters));
      if (state > 0) return state;
    }
    return 0;
  }

  void add_charges(const double* statistics, const arma::uvec& free,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    for (const Member& response : responses_) {
      response.emission->add_charges(statistics + response.statistics,
                                     response.of(free), response.of(parameters),
                                     charges);
    }
  }

 private:
  // One response's densities wait on the stack, so many rows of them at most.
  static constexpr Index kScratch = 4096;
  static constexpr Index kScratchRows = padded_rows(128);
  static_assert(kScratch >= kMaxLanes * kMaxStates);

  // A response, and where its parameters and statistics begin.
  struct Member {
    std::unique_ptr<Emission> emission;
    Index parameters, statistics;

    template <class Vector>
    Vector of(const Vector& all) const {
      return Vector(all.memptr() + parameters, emission->n_parameters());
    }
  };

  void add_response(std::unique_ptr<Emission> emission) {
    Member next{std::move(emission), 0, states()};
    if (!responses_.empty()) {
      const Member& last = responses_.back();
      next.parameters = last.parameters + last.emission->n_parameters();
      next.statistics = last.statistics + last.emission->n_statistics();
    }
    if (const ValueTable* own = next.emission->table()) tables_.push_back(own);
    responses_.push_back(std::move(next));
  }

  bool is_lone() const { return responses_.size() == 1 && known_ == nullptr; }

  // A pattern's plain sum would let a huge term drown the others.
  bool by_pattern() const {
    return patterns_ &&
           std::none_of(tables_.begin(), tables_.end(), [](const auto* own) {
             return own->has_huge_density();
           });
  }

  // The densities of whole rows, or null if there is no table of them.
  const DensityTable* whole_table() const {
    if (is_lone() && !tables_.empty()) return &tables_[0]->densities();
    return by_pattern() ? &patterns_->densities() : nullptr;
  }

  static Index total_parameters(const Emissions& emissions) {
    Index total = 0;
    for (const auto& emission : emissions) total += emission->n_parameters();
    return total;
  }

  static StatisticsLayout blocks_of(const Emissions& emissions) {
    StatisticsLayout blocks;
    for (Index j = 0; j < emissions.size(); ++j) {
      for (StatisticsBlock block : emissions[j]->layout()) {
        if (emissions.size() > 1) {
          block.name = "response" + std::to_string(j + 1) + "." + block.name;
        }
        blocks.push_back(std::move(block));
      }
    }
    return blocks;
  }

  bool any(bool (Emission::*property)() const) const {
    return std::any_of(responses_.begin(), responses_.end(),
                       [=](const Member& response) {
                         return (*response.emission.*property)();
                       });
  }

  bool is_known(Index t) const {
    return known_ != nullptr && !std::isnan(known_[t]);
  }

  void rule_out_other_states(Span span, Block out) const {
    for (Index t = 0; known_ != nullptr && t < span.size; ++t) {
      if (!is_known(span.begin + t)) continue;
      for (Index k = 0; k < states(); ++k) {
        if (static_cast<double>(k + 1) != known_[span.begin + t])
          out(t, k) = -kInfinity;
      }
    }
  }

  // Sums the log densities that `write(response, rows, block)` gives, as many
  // rows at once as the scratch `own` has. Returns the sum of the terms that it
  // left out.
  template <class Write>
  LATENTTS_INLINE double multiply(Span span, Block out, Block own,
                                  const Write& write) const {
    double shared = 0;
    if (responses_.size() == 1) {
      shared = write(responses_[0], span, out);
      rule_out_other_states(span, out);
    } else {
      for (Index k = 0; k < states(); ++k)
        std::fill_n(out.column(k), span.size, 0.0);
      rule_out_other_states(span, out);
      for (Index at = 0; at < span.size; at += own.stride) {
        const Span rows{span.begin + at, std::min(own.stride, span.size - at)};
        for (const Member& response : responses_) {
          shared += write(response, rows, own);
          shared +=
              add_apart(own, rows.size, {out.data + at, out.stride, states()});
        }
      }
    }
    rule_out_invalid(out, span.size);
    return shared;
  }

  // Lets `edit` change each response's stretch of `all`.
  template <class Edit>
  void edit_each(arma::vec& all, const Edit& edit) const {
    for (const Member& response : responses_) {
      arma::vec own = response.of(all);
      edit(response, own);
      std::copy(own.begin(), own.end(), all.begin() + response.parameters);
    }
  }

  const double* known_;
  std::vector<Member> responses_;
  // The tables of those responses that have one.
  PatternTable::Tables tables_;
  std::optional<PatternTable> patterns_;
};

inline std::unique_ptr<Emission> join_responses(Index states,
                                                Emissions emissions,
                                                const double* known) {
  if (emissions.size() == 1 && known == nullptr &&
      emissions[0]->stands_alone()) {
    return std::move(emissions[0]);
  }
  return std::make_unique<JointEmission>(states, std::move(emissions), known);
}

}  // namespace latentts

#endif

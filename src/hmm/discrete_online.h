// Online EM for hidden Markov models (Cappe, 2011) and mixtures.
#ifndef LATENTTS_HMM_DISCRETE_ONLINE_H
#define LATENTTS_HMM_DISCRETE_ONLINE_H

#include <memory>

#include "chain/chain.h"
#include "chain/forward_statistics.h"
#include "core/online_em.h"
#include "core/simplex.h"

namespace latentts {

class DiscreteOnline final : public OnlineProblem {
 public:
  enum class Data { kContinuous, kCounts, kLevels };

  DiscreteOnline(std::unique_ptr<Emission> emission, const double* y,
                 const Chain& chain, Data data, const arma::vec& start)
      : emission_(std::move(emission)),
        y_(y),
        n_(emission_->states()),
        offset_(emission_->n_parameters()),
        counts_(chain.running_counts()),
        data_(data),
        repeats_(data == Data::kContinuous),
        forward_(*emission_, !chain.has_memory()),
        start_(start),
        current_(start),
        free_(chain.free()),
        supported_(free_),
        totals_(forward_.size()) {}

  // Whether a sequence starts next; the run of repeats; the filter; the sums.
  arma::vec save() const override {
    const RunningFilter& filter = forward_.filter;
    const arma::vec head = {forward_.first ? 1.0 : 0.0, repeats_.value,
                            repeats_.length};
    return arma::join_cols(
        arma::join_cols(head, filter.probs, filter.scale, filter.power),
        arma::vectorise(forward_.sums));
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    forward_.first = reader.next() != 0;
    repeats_.value = reader.next();
    repeats_.length = reader.next();
    for (arma::mat* matrix : std::initializer_list<arma::mat*>{
             &forward_.filter.probs, &forward_.filter.scale,
             &forward_.filter.power, &forward_.sums}) {
      reader.fill(*matrix);
    }
    return reader.complete();
  }

  arma::vec filtered() const override { return forward_.filter.probs; }
  Index longest_interval() const override { return 32; }

  void set_parameters(const arma::vec& parameters) override {
    std::copy(parameters.begin(), parameters.end(), current_.begin());
    emission_->set_running(current_);
  }

  void begin_sequence() override { forward_.begin_sequence(); }
  bool informative(Index row) override { return repeats_.informative(y_[row]); }

  double absorb(Index row, double step) override {
    return forward_.advance(row, &current_[offset_], 1 - step, step);
  }

  bool maximise(double step, arma::vec& parameters) override {
    forward_.totals(totals_.memptr());
    const double* emitted = &totals_[forward_.emission_offset()];
    for (Index at = 0; at < offset_; at += n_) {
      for (Index k = 0; k < n_; ++k) {
        supported_[at + k] =
            emitted[k] > kLeastSupport * step ? free_[at + k] : 0;
      }
    }
    emission_->maximise(emitted, supported_, parameters);
    if (!keep_possible(step, parameters)) return false;
    for (const Simplex& row : counts_.simplices) {
      const auto count = [&](Index j) {
        return totals_[counts_.first + row.at(j) - offset_] +
               prior_count(step, start_[row.at(j)]);
      };
      share_out(row, free_, count, parameters);
    }
    for (Index j = 0; j < forward_.sums.n_cols; ++j) {
      emission_->rebase(current_, parameters,
                        &forward_.sums.at(forward_.emission_offset(), j));
    }
    return true;
  }

 private:
  // A rate or probability of zero would rule out later data. The update of a
  // rate is put off. A level may never come, so it keeps a sliver of the start.
  bool keep_possible(double step, arma::vec& parameters) const {
    bool vanished = false;
    for (Index at = 0; at < offset_; ++at) {
      if (!std::isfinite(parameters[at])) return false;
      vanished = vanished || (parameters[at] == 0 && current_[at] > 0);
    }
    if (!vanished || data_ != Data::kLevels) {
      return !vanished || data_ == Data::kContinuous;
    }
    for (Index at = 0; at < offset_; ++at) {
      parameters[at] +=
          prior_count(step, start_[at]) - kPriorShare * step * parameters[at];
    }
    return true;
  }

  std::unique_ptr<Emission> emission_;
  const double* y_;
  Index n_, offset_;
  RunningCounts counts_;
  Data data_;
  RepeatWatch repeats_;
  ForwardStatistics forward_;
  arma::vec start_, current_;
  arma::uvec free_, supported_;
  arma::vec totals_;
};

}  // namespace latentts

#endif

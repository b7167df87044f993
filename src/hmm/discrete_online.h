// Online EM for hidden Markov models (Cappe, 2011) and mixtures.
#ifndef LATENTTS_HMM_DISCRETE_ONLINE_H
#define LATENTTS_HMM_DISCRETE_ONLINE_H

#include <memory>
#include <vector>

#include "chain/chain.h"
#include "chain/forward_statistics.h"
#include "core/online_em.h"
#include "core/simplex.h"
#include "hmm/lasting_statistics.h"
#include "hmm/regressor_watch.h"

namespace latentts {

class DiscreteOnline final : public OnlineProblem {
 public:
  // There is a watch for each column of `y`. `lasting` is the number of
  // observations that the `LastingStatistics` count as.
  DiscreteOnline(std::unique_ptr<Emission> emission, Block y,
                 const Chain& chain, std::vector<RepeatWatch> repeats,
                 const arma::vec& start, Block regressors, double lasting)
      : emission_(std::move(emission)),
        y_(y),
        offset_(emission_->n_parameters()),
        counts_(chain.running_counts()),
        repeats_(std::move(repeats)),
        forward_(*emission_, !chain.has_memory()),
        start_(start),
        current_(start),
        free_(chain.free()),
        totals_(forward_.size()),
        lasting_(emission_->n_statistics(), lasting),
        regressors_(regressors) {
    require(repeats_.size() == y.columns, "columns of a stream");
  }

  // Whether a sequence starts next; the runs of repeats; the filter; the sums;
  // and with regressors, the lasting statistics and the watch on those.
  arma::vec save() const override {
    const RunningFilter& filter = forward_.filter;
    std::vector<double> memory{forward_.first ? 1.0 : 0.0};
    for (const RepeatWatch& run : repeats_)
      memory.insert(memory.end(), {run.value, run.length});
    for (const arma::mat* matrix : std::initializer_list<const arma::mat*>{
             &filter.probs, &filter.scale, &filter.power, &forward_.sums}) {
      memory.insert(memory.end(), matrix->begin(), matrix->end());
    }
    lasting_.save(memory);
    regressors_.save(memory);
    return memory;
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    forward_.first = reader.next() != 0;
    for (RepeatWatch& run : repeats_) {
      run.value = reader.next();
      run.length = reader.next();
    }
    for (arma::mat* matrix : std::initializer_list<arma::mat*>{
             &forward_.filter.probs, &forward_.filter.scale,
             &forward_.filter.power, &forward_.sums}) {
      reader.fill(*matrix);
    }
    lasting_.restore(reader);
    regressors_.restore(reader);
    return reader.complete();
  }

  arma::vec filtered() const override { return forward_.filter.probs; }
  Index longest_interval() const override { return 32; }

  void set_parameters(const arma::vec& parameters) override {
    std::copy(parameters.begin(), parameters.end(), current_.begin());
    emission_->set_running(current_);
  }

  void begin_sequence() override { forward_.begin_sequence(); }
  bool informative(Index row) override {
    bool seen = false, stuck = false;
    for (Index j = 0; j < y_.columns; ++j) {
      if (std::isnan(y_(row, j))) continue;
      seen = true;
      stuck = !repeats_[j].informative(y_(row, j)) || stuck;
    }
    return seen && !stuck;
  }

  double absorb(Index row, double step) override {
    if (step > 0) {
      lasting_.count_step();
      regressors_.see(row);
    }
    return forward_.advance(row, &current_[offset_], 1 - step, step);
  }

  bool maximise(double step, arma::vec& parameters) override {
    forward_.totals(totals_.memptr());
    double* own = &totals_[forward_.emission_offset()];
    lasting_.blend(step, own);
    if (!regressors_.waits() &&
        !emission_->maximise_running(own, free_, {step, start_.memptr()},
                                     parameters)) {
      return false;
    }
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
    if (lasting_.in_use())
      emission_->rebase(current_, parameters, lasting_.average.memptr());
    return true;
  }

 private:
  std::unique_ptr<Emission> emission_;
  Block y_;
  Index offset_;
  RunningCounts counts_;
  std::vector<RepeatWatch> repeats_;
  ForwardStatistics forward_;
  arma::vec start_, current_;
  arma::uvec free_;
  arma::vec totals_;
  LastingStatistics lasting_;
  RegressorWatch regressors_;
};

}  // namespace latentts

#endif

// Online EM for a state-space model: Yildirim and Cemgil's Algorithm 2.
#ifndef LATENTTS_LGSSM_LGSSM_ONLINE_H
#define LATENTTS_LGSSM_LGSSM_ONLINE_H

#include <vector>

#include "core/online_em.h"
#include "lgssm/forward_moments.h"
#include "lgssm/regression.h"
#include "lgssm/vague_states.h"

namespace latentts {

template <Index N, Index R>
class LgssmOnline final : public OnlineProblem {
 public:
  LgssmOnline(const System& system, Observations y,
              const Estimation& estimation, Index threads)
      : system_(system),
        y_(y),
        threads_(threads),
        layout_(system, y),
        regressions_(make_regressions(system_, layout_, estimation)),
        moments_(system_, y, layout_,
                 {detail(MomentLayout::kState),
                  detail(MomentLayout::kObservation), 0}),
        statistics_(layout_.size(), arma::fill::zeros) {
    for (const Index k : {MomentLayout::kState, MomentLayout::kObservation}) {
      layout_.levels[k] = regressions_[k].any_free();
    }
    moments_.filter.begin_sequence();
  }
  LgssmOnline(const LgssmOnline&) = delete;
  LgssmOnline& operator=(const LgssmOnline&) = delete;

  // Whether the centres are set, the centres, the next state's mean and
  // spread, the forms, and any diffuse start.
  arma::vec save() const override {
    std::vector<double> memory{centred_ ? 1.0 : 0.0};
    for (const arma::mat* matrix : saved_matrices(*this)) {
      memory.insert(memory.end(), matrix->begin(), matrix->end());
    }
    if (!system_.diffuse.is_empty()) moments_.filter.start.save(memory);
    return memory;
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    centred_ = reader.next() != 0;
    for (arma::mat* matrix : saved_matrices(*this)) reader.fill(*matrix);
    const bool sound = system_.diffuse.is_empty() ||
                       moments_.filter.start.restore(reader, system_.states());
    return sound && reader.complete();
  }

  arma::vec filtered() const override {
    const Spread<N>& next = moments_.filter.next;
    const arma::mat& lower = next.lower;
    const StartLaw law = moments_.filter.next_law();
    const arma::mat wide = lower * law.wide;
    arma::mat cov = arma::symmatl(
        lower * arma::diagmat(next.variance) * lower.t() + wide * wide.t());
    mark_vague(vague_shifts(law.vague, lower, next.variance), cov);
    return arma::join_cols(moments_.filter.mean + lower * law.mean,
                           arma::vectorise(cov));
  }

  Index longest_interval() const override { return 8; }

  void set_parameters(const arma::vec& parameters) override {
    system_.set(parameters, false);
  }

  void begin_sequence() override {
    moments_.detach();
    moments_.filter.begin_sequence();
    position_ = 0;
  }

  bool informative(Index row) override {
    for (Index i = 0; i < moments_.filter.r(); ++i) {
      if (!std::isnan(y_(row, i))) return true;
    }
    return false;
  }

  double absorb(Index row, double step) override {
    const Index slice = system_.stacked ? row : position_++;
    // A steady step is never reused, so that chunking changes no digit.
    moments_.filter.system_changed();
    const bool starting = moments_.filter.start.active();
    const double loglik = moments_.filter.run(
        {row, 1}, slice,
        [&](Index /*row*/, const double* mean, const double* innovation,
            bool fresh) LATENTTS_KERNEL {
          if (!centred_ && step > 0) centre_on(slice, mean, innovation);
          moments_.advance(row, slice, mean, innovation, fresh, 1 - step,
                           {step, step, 0}, threads_);
        });
    return starting ? loglik + moments_.filter.settle() : loglik;
  }

  bool maximise(double /*step*/, arma::vec& parameters) override {
    if (start_swamps()) return true;
    moments_.each_moment([&](Index at, Index mirror, double value) {
      statistics_[at] = statistics_[mirror] = value;
    });
    return regressions_[MomentLayout::kState].maximise(statistics_,
                                                       parameters) &&
           regressions_[MomentLayout::kObservation].maximise(statistics_,
                                                             parameters);
  }

 private:
  template <class Self>
  static auto saved_matrices(Self& self) {
    auto& filter = self.moments_.filter;
    return std::array<decltype(&self.moments_.forms), 6>{
        &self.layout_.centre, &self.layout_.obs_centre, &filter.mean,
        &filter.next.lower,   &filter.next.variance,    &self.moments_.forms};
  }

  // The forms have no digits left for the noise under so wide a start.
  bool start_swamps() const {
    const auto& filter = moments_.filter;
    return filter.start.held() > 0 &&
           !(variance_ratio(filter.next_law().wide, filter.next.variance) <
             1e10);
  }

  int detail(Index equation) const {
    if (regressions_[equation].any_free()) return 2;
    return regressions_[equation].covariance.any_free() ? 1 : 0;
  }

  // The first filtered state tells where the data lie.
  void centre_on(Index slice, const double* mean, const double* innovation) {
    const KalmanStep<N, R>& step = moments_.filter.step;
    for (Index i = 0; i < step.n(); ++i) {
      layout_.centre[i] = mean[i];
      if (step.has_start_terms()) {
        layout_.centre[i] += step.start_terms.at(step.x_row() + i, 0);
      }
      for (Index j = 0; j < step.r(); ++j) {
        layout_.centre[i] +=
            step.coefficients.at(step.x_row() + i, j) * innovation[j];
      }
    }
    layout_.obs_centre = system_.observation.matrix(slice) * layout_.centre;
    centred_ = true;
  }

  System system_;
  Observations y_;
  Index threads_;
  MomentLayout layout_;
  std::vector<Regression> regressions_;
  ForwardMoments<N, R> moments_;
  arma::vec statistics_;
  bool centred_ = false;
  Index position_ = 0;
};

}  // namespace latentts

#endif

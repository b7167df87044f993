// Batch EM for a state-space model.
#ifndef LATENTTS_LGSSM_LGSSM_EM_H
#define LATENTTS_LGSSM_LGSSM_EM_H

#include <memory>
#include <vector>

#include "core/em_problem.h"
#include "lgssm/direct_parameters.h"
#include "lgssm/forward_moments.h"
#include "lgssm/regression.h"
#include "lgssm/smoothed_moments.h"

namespace latentts {

inline std::unique_ptr<MomentSource> make_moment_source(
    bool forward, const System& system, Observations y,
    const MomentLayout& layout) {
  return with_sizes(
      system.states(), system.series(),
      [&](auto n, auto r) -> std::unique_ptr<MomentSource> {
        if (forward) {
          return std::make_unique<ForwardMoments<n, r>>(system, y, layout);
        }
        return std::make_unique<SmoothedMoments<n, r>>(system, y, layout);
      });
}

// All that a fit needs to know beyond the model.
struct LgssmTask {
  Observations y;
  Sequences sequences;
  Estimation estimation;
  arma::vec centre;
  // For each series: the innovation variance under which a fit is degenerate,
  // and the size of its largest value.
  arma::vec variance_floor, magnitude;
  bool forward;
  DirectParameters direct;
};

// Statistics: the moments, those of the direct parameters, then each series'
// least innovation variance.
class LgssmEm final : public EmProblem {
 public:
  LgssmEm(const System& system, const LgssmTask& task)
      : system_(system),
        task_(task),
        layout_(system, task.y),
        regressions_(make_regressions(system_, layout_, task.estimation)) {
    layout_.centre = task.centre;
    // Few enough batches that their statistics don't grow with the data.
    const Index least = std::max<Index>(4096, n_times() / 64);
    Index load = least;
    for (Index i = 0; i < task.sequences.size(); ++i) {
      if (load >= least) {
        batches_.push_back({i, 0});
        load = 0;
      }
      ++batches_.back().size;
      load += task.sequences[i].size;
    }
    sums_.set_size(layout_.size(), batches_.size());
    logliks_.set_size(batches_.size());
  }
  LgssmEm(const LgssmEm&) = delete;
  LgssmEm& operator=(const LgssmEm&) = delete;

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<LgssmEm>(system_, task_);
  }
  Index n_times() const override { return task_.y.rows; }
  StatisticsLayout layout() const override {
    const auto moments = [&](const char* name, Index equation) {
      return StatisticsBlock::matrix(name, layout_.order(equation),
                                     layout_.order(equation));
    };
    StatisticsLayout blocks =
        joined({moments("state_moments", MomentLayout::kState),
                moments("observation_moments", MomentLayout::kObservation),
                moments("initial_moments", MomentLayout::kInitial)},
               task_.direct.layout());
    blocks.push_back(
        StatisticsBlock::vector("least_variance", system_.series()));
    return blocks;
  }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    if (!parameters.is_finite()) return -kInfinity;
    system_.set(parameters);
    while (sources_.size() < std::min<Index>(threads, batches_.size())) {
      sources_.push_back(
          make_moment_source(task_.forward, system_, task_.y, layout_));
    }
    for (auto& source : sources_) source->least_variance().fill(kInfinity);
    sums_.zeros();
    const Index inner_threads = batches_.size() == 1 ? threads : 1;
    parallel_for(batches_.size(), threads, [&](Index b, Index worker) {
      CompensatedSum loglik;
      for (Index i = batches_[b].begin; i < batches_[b].end(); ++i) {
        loglik.add(sources_[worker]->add(task_.sequences[i], inner_threads,
                                         sums_.colptr(b)));
      }
      logliks_[b] = loglik.value();
    });
    statistics.head(layout_.size()) = arma::sum(sums_, 1);
    if (!statistics.head(layout_.size()).is_finite()) return -kInfinity;
    layout_.finish_initial(system_, statistics.memptr());
    if (needs_line_search()) {
      task_.direct.expect(system_, task_.y, task_.sequences, parameters,
                          &statistics[layout_.size()]);
    }
    least_variance_ = sources_[0]->least_variance();
    for (auto& source : sources_) {
      least_variance_ = arma::min(least_variance_, source->least_variance());
    }
    statistics.tail(system_.series()) = least_variance_;
    least_variance_.replace(0, kInfinity);
    return arma::accu(logliks_);
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    if (!task_.direct.maximise(&statistics[layout_.size()], parameters)) return;
    for (const Regression& regression : regressions_) {
      regression.maximise(statistics, parameters);
    }
  }

  bool needs_line_search() const override { return task_.direct.count() > 0; }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    coordinates.zeros();
    task_.direct.to_coordinates(parameters, coordinates);
    for (const Regression& regression : regressions_) {
      regression.to_coordinates(parameters, coordinates);
    }
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    task_.direct.from_coordinates(coordinates, parameters);
    return std::all_of(regressions_.begin(), regressions_.end(),
                       [&](const Regression& regression) {
                         return regression.from_coordinates(coordinates,
                                                            parameters);
                       });
  }

  bool gradient(const EmPoint& point, arma::vec& out) override {
    for (const Regression& regression : regressions_) {
      regression.gradient(point.statistics, point.parameters, out);
    }
    task_.direct.gradient(&point.statistics[layout_.size()], out);
    return true;
  }

  void score(const EmPoint& point, arma::vec& out) const override {
    for (const Regression& regression : regressions_) {
      regression.score(point.statistics, point.parameters, out);
    }
    task_.direct.write_score(&point.statistics[layout_.size()], out);
  }

  void probes(const EmPoint& point,
              std::vector<arma::vec>& out) const override {
    const arma::vec& parameters = point.parameters;
    regressions_[MomentLayout::kState].covariance.probes(parameters, out);
    regressions_[MomentLayout::kObservation].covariance.probes(parameters, out);
  }

  // Counts series, not states. A collapse shows as a vanishing innovation
  // variance, beside either the data's scale or the series' own noise.
  Index degenerate_state(const arma::vec& parameters,
                         const arma::vec& statistics) const override {
    const Index r = system_.series();
    for (Index i = 0; i < r; ++i) {
      if (task_.variance_floor[i] == 0) continue;
      const double noise = parameters[system_.obs_cov.offset + i * (r + 1)];
      const double floor = std::max(task_.variance_floor[i], 1e-7 * noise);
      if (statistics[first_variance() + i] < floor) return i + 1;
    }
    return 0;
  }
  bool stops_when_degenerate() const override { return true; }

  // An innovation is rounded on the scale of the data, and its variance on that
  // of the series' noise.
  double extra_rounding() const override {
    const double times = std::sqrt(static_cast<double>(n_times()));
    const arma::vec noise = system_.obs_cov.matrix(0).diag();
    return 16 * kEpsilon * times *
           arma::accu(task_.magnitude / arma::sqrt(least_variance_) +
                      noise / least_variance_);
  }

 private:
  Index first_variance() const {
    return layout_.size() + task_.direct.n_statistics();
  }

  System system_;
  LgssmTask task_;
  MomentLayout layout_;
  std::vector<Regression> regressions_;
  std::vector<Span> batches_;
  std::vector<std::unique_ptr<MomentSource>> sources_;
  arma::mat sums_;
  arma::vec logliks_;
  arma::vec least_variance_ = arma::ones(system_.series());
};

}  // namespace latentts

#endif

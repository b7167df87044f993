// EM from many starts, over threads.
#ifndef LATENTTS_CORE_EM_DRIVER_H
#define LATENTTS_CORE_EM_DRIVER_H

#include <functional>
#include <memory>
#include <vector>

#include "core/em_run.h"
#include "core/parallel.h"

namespace latentts {

struct EmStart {
  arma::vec parameters;
  Index max_iter = 0;
};

// Threads, each with its own clone of a problem.
class EmTeam {
 public:
  // Asked after each iteration, on any thread, with the start's number. It may
  // end the run there, which then has the status `kRunning`.
  using Halt = std::function<bool(Index, const EmProblem&, const EmRun&)>;
  // Gets the share of the work done, on the main thread.
  using Report = std::function<void(double)>;

  EmTeam(const EmProblem& problem, EmControl control)
      : problem_(problem), control_(std::move(control)) {}

  std::vector<EmResult> run(const std::vector<EmStart>& starts,
                            const Report& report, const Halt& halt = nullptr) {
    // A long series shares out its E-step; a short one shares out its starts.
    constexpr Index kLongSeries = 50000;
    const Index n_starts = starts.size();
    EmControl control = control_;
    Index n_workers = 1;
    if (problem_.n_times() < kLongSeries && n_starts > 1) {
      n_workers = std::min(control.threads, n_starts);
      control.threads = 1;
    }
    while (clones_.size() < n_workers) clones_.push_back(problem_.clone());
    std::vector<Worker> workers(n_workers);
    std::vector<EmResult> results(n_starts);
    std::atomic<Index> claimed{0};
    std::atomic<Index> finished{0};

    const auto step = [&](Index index) {
      Worker& worker = workers[index];
      EmProblem& problem = *clones_[index];
      if (worker.run) {
        worker.run->iterate();
      } else {
        worker.start = claimed++;
        if (worker.start >= n_starts) return false;
        EmControl own = control;
        own.max_iter = starts[worker.start].max_iter;
        worker.run = std::make_unique<EmRun>(problem, own,
                                             starts[worker.start].parameters);
      }
      if (!worker.run->running() ||
          (halt && halt(worker.start, problem, *worker.run))) {
        results[worker.start] = worker.run->result();
        worker.run.reset();
        ++finished;
      }
      return true;
    };
    const auto pause = [&] {
      auto done = static_cast<double>(finished);
      for (const Worker& worker : workers) {
        if (worker.run) done += worker.run->progress();
      }
      report(done / static_cast<double>(n_starts));
    };
    if (n_starts > 0) work_in_slices(n_workers, step, pause);
    return results;
  }

 private:
  struct Worker {
    std::unique_ptr<EmRun> run;
    Index start = 0;
  };

  const EmProblem& problem_;
  EmControl control_;
  std::vector<std::unique_ptr<EmProblem>> clones_;
};

// Runs EM from each column of `starts`.
inline std::vector<EmResult> run_em(const EmProblem& problem,
                                    const arma::mat& starts,
                                    const EmControl& control,
                                    const EmTeam::Report& report) {
  std::vector<EmStart> each;
  for (Index i = 0; i < starts.n_cols; ++i)
    each.push_back({starts.col(i), control.max_iter});
  return EmTeam(problem, control).run(each, report);
}

}  // namespace latentts

#endif

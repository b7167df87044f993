// EM from many starts, over threads.
#ifndef LATENTTS_CORE_EM_DRIVER_H
#define LATENTTS_CORE_EM_DRIVER_H

#include <functional>
#include <memory>
#include <vector>

#include "core/em_run.h"
#include "core/parallel.h"

namespace latentts {

// Runs EM from each column of `starts`. `report` gets the share of the work
// done, on the main thread.
inline std::vector<EmResult> run_em(const EmProblem& problem,
                                    const arma::mat& starts, EmControl control,
                                    const std::function<void(double)>& report) {
  // A long series shares out its E-step; a short one shares out its starts.
  constexpr Index kLongSeries = 50000;
  const Index n_starts = starts.n_cols;
  Index n_workers = 1;
  if (problem.n_times() < kLongSeries && n_starts > 1) {
    n_workers = std::min(control.threads, n_starts);
    control.threads = 1;
  }

  struct Worker {
    std::unique_ptr<EmProblem> problem;
    std::unique_ptr<EmRun> run;
    Index start = 0;
  };
  std::vector<Worker> workers(n_workers);
  for (Worker& worker : workers) worker.problem = problem.clone();
  std::vector<EmResult> results(n_starts);
  std::atomic<Index> claimed{0};
  std::atomic<Index> finished{0};

  const auto step = [&](Index index) {
    Worker& worker = workers[index];
    if (worker.run) {
      worker.run->iterate();
    } else {
      worker.start = claimed++;
      if (worker.start >= n_starts) return false;
      worker.run = std::make_unique<EmRun>(*worker.problem, control,
                                           starts.col(worker.start));
    }
    if (!worker.run->running()) {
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
  work_in_slices(n_workers, step, pause);
  return results;
}

}  // namespace latentts

#endif

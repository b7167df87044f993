// Threads that stay responsive to Ctrl-C.
#ifndef LATENTTS_CORE_PARALLEL_H
#define LATENTTS_CORE_PARALLEL_H

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#ifdef _OPENMP
#include <omp.h>
#endif

#include "core/types.h"

namespace latentts {

// Throws if the user has interrupted. The entry points define it.
void check_host_interrupt();

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kTimeSlice{100};

inline thread_local bool inside_team = false;

// Cheap enough for any outer loop, and silent inside a team of threads.
inline void poll_interrupt() {
  if (inside_team) return;
  static Clock::time_point next_check;
  const Clock::time_point now = Clock::now();
  if (now < next_check) return;
  next_check = now + kTimeSlice / 2;
  check_host_interrupt();
}

inline Index usable_threads(Index wanted) {
#ifdef _OPENMP
  return std::clamp<Index>(wanted, 1, omp_get_num_procs());
#else
  return std::min<Index>(wanted, 1);
#endif
}

// Each worker calls `step(worker)` until that returns false. The team disbands
// after every time slice, so that the main thread alone polls for an interrupt
// and calls `pause()`.
template <class Step, class Pause>
void work_in_slices(Index workers, const Step& step, const Pause& pause) {
  std::atomic<bool> unfinished{true};
  while (unfinished) {
    unfinished = false;
    const Clock::time_point deadline = Clock::now() + kTimeSlice;
    const auto work = [&](Index worker) {
      while (step(worker)) {
        if (Clock::now() < deadline) continue;
        unfinished = true;
        return;
      }
    };
    if (workers == 1) {
      work(0);
    } else {
      std::exception_ptr failure;
#ifdef _OPENMP
#pragma omp parallel for num_threads(workers) schedule(static, 1)
#endif
      for (Index worker = 0; worker < workers; ++worker) {
        inside_team = true;
        try {
          work(worker);
        } catch (...) {
#ifdef _OPENMP
#pragma omp critical(latentts_failure)
#endif
          failure = std::current_exception();
        }
        inside_team = false;
      }
      if (failure) std::rethrow_exception(failure);
    }
    poll_interrupt();
    pause();
  }
}

// Calls `task(index, worker)` for every index below `count`.
template <class Task>
void parallel_for(Index count, Index workers, const Task& task) {
  if (count == 0) return;
  std::atomic<Index> next{0};
  const auto step = [&](Index worker) {
    const Index index = next++;
    if (index < count) task(index, worker);
    return index + 1 < count;
  };
  work_in_slices(std::min(workers, count), step, [] {});
}

}  // namespace latentts

#endif

// Loops and threads that stay responsive to Ctrl-C.
#ifndef LATENTTS_CORE_PARALLEL_H
#define LATENTTS_CORE_PARALLEL_H

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#ifdef _OPENMP
#include <omp.h>

#include <thread>
#endif

#include "core/subnormals.h"
#include "core/types.h"

namespace latentts {

// Throws if the user has interrupted, or a time limit has passed. The entry
// points define it.
void check_host_interrupt();

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kTimeSlice{100};

// Ends a thread's work when another in its team has failed.
struct Abandoned {};

// For a thread in a team: whether the team has failed, and whether the thread
// may call R.
struct TeamPlace {
  const std::atomic<bool>* failed = nullptr;
  bool is_main = true;
};
inline thread_local TeamPlace team_place;

// Cheap enough for any outer loop, on any thread.
inline void poll_interrupt() {
  const TeamPlace place = team_place;
  if (place.failed != nullptr && *place.failed) throw Abandoned{};
  if (!place.is_main) return;
  static Clock::time_point next_check;
  const Clock::time_point now = Clock::now();
  if (now < next_check) return;
  next_check = now + kTimeSlice / 4;
  // The check can run the user's handlers, and R's event loop.
  [[maybe_unused]] const FlushSubnormals exact(Flush::kNothing);
  check_host_interrupt();
}

// Polls from an inner loop, whose steps may take nanoseconds or seconds: it
// skips more of them while they prove quick.
class Pacer {
 public:
  void count(Index steps = 1) {
    counted_ += steps;
    if (counted_ >= stride_) poll();
  }

 private:
  __attribute__((noinline)) void poll() {
    constexpr Index kLongestStride = 4096;
    const Clock::time_point now = Clock::now();
    const bool quick = now - last_ < kTimeSlice / 50;
    stride_ =
        std::clamp<Index>(quick ? 4 * stride_ : stride_ / 4, 1, kLongestStride);
    last_ = now;
    counted_ = 0;
    poll_interrupt();
  }

  Index counted_ = 0;
  Index stride_ = 1;
  Clock::time_point last_;
};

inline Index usable_threads(Index wanted) {
#ifdef _OPENMP
  return std::clamp<Index>(wanted, 1, omp_get_num_procs());
#else
  return std::min<Index>(wanted, 1);
#endif
}

// Calls `work(worker)` for each worker, side by side. The first exception stops
// the others at their next poll, and is thrown again here.
template <class Work>
void work_as_team(Index workers, const Work& work) {
#ifdef _OPENMP
  if (workers > 1) {
    std::exception_ptr failure;
    std::atomic<bool> failed{false};
    std::atomic<Index> busy{workers};
    const auto guarded = [&](const auto& action) {
      try {
        action();
      } catch (...) {
        if (!failed.exchange(true)) failure = std::current_exception();
      }
    };
    // A new thread would inherit the mode for good, and the pool is shared with
    // other packages. So each takes on the caller's only while it works.
    const Flush mode = FlushSubnormals::current();
    [[maybe_unused]] const FlushSubnormals exact(Flush::kNothing);
#pragma omp parallel num_threads(workers)
    {
      [[maybe_unused]] const FlushSubnormals flush(mode);
      const TeamPlace outer = team_place;
      const Index first = omp_get_thread_num();
      team_place = {&failed, first == 0};
      for (Index w = first; w < workers; w += omp_get_num_threads()) {
        guarded([&] { work(w); });
        --busy;
      }
      // At the barrier, the main thread would be deaf until the last is done.
      const Clock::time_point patience = Clock::now() + kTimeSlice / 10;
      while (first == 0 && busy > 0 && !failed) {
        if (Clock::now() < patience) {
          std::this_thread::yield();
        } else {
          std::this_thread::sleep_for(std::chrono::microseconds(200));
          guarded(poll_interrupt);
        }
      }
      team_place = outer;
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (Index worker = 0; worker < workers; ++worker) work(worker);
}

// Each worker calls `step(worker)` until that returns false. The team disbands
// after every time slice, so that the main thread can call `pause()` alone.
template <class Step, class Pause>
void work_in_slices(Index workers, const Step& step, const Pause& pause) {
  std::atomic<bool> unfinished{true};
  while (unfinished) {
    unfinished = false;
    const Clock::time_point deadline = Clock::now() + kTimeSlice;
    work_as_team(workers, [&](Index worker) {
      while (step(worker)) {
        if (Clock::now() < deadline) continue;
        unfinished = true;
        return;
      }
    });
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

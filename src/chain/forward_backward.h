// The forward-backward algorithm over a whole data set.
#ifndef LATENTTS_CHAIN_FORWARD_BACKWARD_H
#define LATENTTS_CHAIN_FORWARD_BACKWARD_H

#include <array>
#include <vector>

#include "chain/stretch_plan.h"
#include "chain/stretch_solver.h"
#include "core/parallel.h"

namespace latentts {

// Each step of a filter waits for the last, so a long sequence is cut into
// pieces that run side by side in lanes and threads. A filter forgets where it
// started: a short warm-up guesses the laws at each join. Every guess is then
// checked against the neighbouring piece, and a piece whose guess was off by
// more than rounding is solved again from the true law. The result is exact
// for any chain; one that doesn't forget is only slower.
class ForwardBackward {
 public:
  ForwardBackward(const Sequences& sequences, const Emission& emission)
      : n_(emission.states()),
        plan_(sequences, n_),
        n_statistics_(PassStatistics{n_}.emission() + emission.n_statistics()),
        log_uniform_(n_, LogWeight{0, -std::log(static_cast<double>(n_))}),
        assumed_prediction_(n_, plan_.pieces.size()),
        found_prediction_(assumed_prediction_),
        assumed_smoothed_(n_, plan_.pieces.size(), arma::fill::zeros),
        found_smoothed_(assumed_smoothed_),
        logliks_(plan_.pieces.size() + plan_.batches.size()),
        stale_(plan_.pieces.size()) {}

  Index n_statistics() const { return n_statistics_; }
  void restart() { warm_up_ = kFirstWarmUp; }

  // Returns the log-likelihood. `statistics` may be null and `probs` empty;
  // both are void when the data are impossible.
  double run(const ConstantMoves& moves, const Emission& emission, Pass pass,
             Index threads, arma::vec* statistics, Block probs = {}) {
    const Job job{moves, emission, pass, statistics != nullptr, probs};
    const Index width = plan_.lanes;
    const Index groups = (plan_.pieces.size() + width - 1) / width;
    const Index tasks = groups + plan_.batches.size();
    while (solvers_.size() < std::min(threads, tasks)) {
      solvers_.emplace_back(n_, plan_.longest, width);
    }
    if (job.statistics) statistics_.set_size(n_statistics_, logliks_.n_elem);
    const auto group = [&](Index g) {
      return Span{g * width, std::min(width, plan_.pieces.size() - g * width)};
    };

    parallel_for(groups, threads, [&](Index g, Index worker) {
      guess_predictions(job, group(g), solvers_[worker]);
    });
    if (pass == Pass::kSmooth) {
      parallel_for(groups, threads, [&](Index g, Index worker) {
        guess_smoothed(job, group(g), solvers_[worker]);
      });
    }
    parallel_for(tasks, threads, [&](Index task, Index worker) {
      if (task < groups) {
        solve_pieces(job, pass, group(task), solvers_[worker]);
      } else {
        solve_batch(job, task - groups, solvers_[worker]);
      }
    });
    if (!mend_joins(job)) return -kInfinity;

    CompensatedSum loglik;
    for (const double term : logliks_) loglik.add(term);
    if (job.statistics) *statistics = arma::sum(statistics_, 1);
    return loglik.value();
  }

 private:
  static constexpr Index kFirstWarmUp = 40;
  // Below the rounding of one piece's log-likelihood.
  static constexpr double kJoinTolerance = 1e-12;

  struct Job {
    const ConstantMoves& moves;
    const Emission& emission;
    Pass pass;
    bool statistics;
    Block probs;
  };
  using Stretches = std::array<Stretch, kMaxLanes>;

  const LogWeight* prediction_into(const Job& job, Index piece) const {
    return plan_.pieces[piece].first ? job.moves.log_initial.data()
                                     : assumed_prediction_.colptr(piece - 1);
  }

  double* cleared_statistics(const Job& job, Index slot) {
    if (!job.statistics) return nullptr;
    statistics_.col(slot).zeros();
    return statistics_.colptr(slot);
  }

  void guess_predictions(const Job& job, Span group, StretchSolver& solver) {
    Stretches lanes;
    for (Index lane = 0; lane < group.size; ++lane) {
      const Index piece = group.begin + lane;
      const Span span = plan_.pieces[piece].span;
      const Index steps = std::min(warm_up_, span.size);
      lanes[lane].span = {span.end() - steps, steps};
      lanes[lane].log_predicted = log_uniform_.data();
      lanes[lane].log_predicted_next = assumed_prediction_.colptr(piece);
    }
    solver.solve(job.moves, job.emission, Pass::kFilter, lanes.data(),
                 group.size);
  }

  void guess_smoothed(const Job& job, Span group, StretchSolver& solver) {
    Stretches lanes;
    for (Index lane = 0; lane < group.size; ++lane) {
      const Index piece = group.begin + lane;
      const Span span = plan_.pieces[piece].span;
      lanes[lane].span = {span.begin, std::min(warm_up_, span.size)};
      lanes[lane].log_predicted = prediction_into(job, piece);
      lanes[lane].smoothed_first = assumed_smoothed_.colptr(piece);
    }
    solver.solve(job.moves, job.emission, Pass::kSmooth, lanes.data(),
                 group.size);
  }

  void solve_pieces(const Job& job, Pass pass, Span group,
                    StretchSolver& solver) {
    Stretches lanes;
    for (Index lane = 0; lane < group.size; ++lane) {
      const Index piece = group.begin + lane;
      const StretchPlan::Piece& place = plan_.pieces[piece];
      lanes[lane] = {place.span,
                     place.first,
                     prediction_into(job, piece),
                     place.last ? nullptr : assumed_smoothed_.colptr(piece + 1),
                     found_prediction_.colptr(piece),
                     found_smoothed_.colptr(piece),
                     cleared_statistics(job, piece)};
    }
    solver.solve(job.moves, job.emission, pass, lanes.data(), group.size,
                 job.probs);
    for (Index lane = 0; lane < group.size; ++lane) {
      logliks_[group.begin + lane] = lanes[lane].loglik;
    }
  }

  void solve_batch(const Job& job, Index index, StretchSolver& solver) {
    const Span batch = plan_.batches[index];
    const Index slot = plan_.pieces.size() + index;
    Stretch whole;
    whole.opens_sequence = true;
    whole.log_predicted = job.moves.log_initial.data();
    whole.statistics = cleared_statistics(job, slot);
    Stretches lanes;
    lanes.fill(whole);
    CompensatedSum loglik;
    for (Index at = batch.begin; at < batch.end(); at += plan_.lanes) {
      const Index count = std::min(plan_.lanes, batch.end() - at);
      for (Index lane = 0; lane < count; ++lane) {
        lanes[lane].span = plan_.wholes[at + lane];
      }
      solver.solve(job.moves, job.emission, job.pass, lanes.data(), count,
                   job.probs);
      for (Index lane = 0; lane < count; ++lane) loglik.add(lanes[lane].loglik);
    }
    logliks_[slot] = loglik.value();
  }

  static bool agree(double guess, double truth) {
    return std::abs(guess - truth) <= kJoinTolerance;
  }
  static bool agree(LogWeight guess, LogWeight truth) {
    return truth.possible() ? agree(guess.over(truth), 0) : !guess.possible();
  }

  // Replaces a wrong assumption by what was found; says whether it did.
  template <class Laws>
  bool corrected(Laws& assumed, const Laws& found, Index piece) {
    for (Index k = 0; k < n_; ++k) {
      if (agree(assumed.at(k, piece), found.at(k, piece))) continue;
      std::copy_n(found.colptr(piece), n_, assumed.colptr(piece));
      return true;
    }
    return false;
  }

  // Predictions are compared as logarithms, since later data can revive a tiny
  // probability. Smoothed laws pass only through stochastic matrices, which
  // amplify nothing. Returns false if the data are impossible.
  bool mend_joins(const Job& job) {
    const Index count = plan_.pieces.size();
    Index redone = 0;
    const auto redo = [&](Pass pass, Index piece) {
      solve_pieces(job, pass, {piece, 1}, solvers_[0]);
      ++redone;
    };
    for (Index piece = 0; piece < count; ++piece) {
      stale_[piece] =
          !plan_.pieces[piece].first &&
          corrected(assumed_prediction_, found_prediction_, piece - 1);
      if (stale_[piece]) redo(Pass::kFilter, piece);
      if (logliks_[piece] == -kInfinity) return false;
    }
    for (Index piece = count; job.pass == Pass::kSmooth && piece-- > 0;) {
      const bool wrong =
          !plan_.pieces[piece].last &&
          corrected(assumed_smoothed_, found_smoothed_, piece + 1);
      if (wrong || stale_[piece]) redo(Pass::kSmooth, piece);
    }
    if (redone > count / 16) warm_up_ = std::min(2 * warm_up_, plan_.longest);
    return true;
  }

  Index n_;
  StretchPlan plan_;
  Index n_statistics_;
  Index warm_up_ = kFirstWarmUp;
  std::vector<LogWeight> log_uniform_;
  // A column for each piece: the log prediction just after its last time, and
  // the smoothed law at its first.
  LogLaws assumed_prediction_, found_prediction_;
  arma::mat assumed_smoothed_, found_smoothed_;
  // A slot for each piece, then one for each batch.
  arma::vec logliks_;
  arma::mat statistics_;
  std::vector<bool> stale_;
  std::vector<StretchSolver> solvers_;
};

}  // namespace latentts

#endif

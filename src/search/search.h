// The search for a problem's best maximum on one series: starts race in
// batches, and variants challenge each run that is the best so far.
#ifndef LATENTTS_SEARCH_SEARCH_H
#define LATENTTS_SEARCH_SEARCH_H

#include <functional>
#include <vector>

#include "search/race.h"

namespace latentts {

struct SearchPlan {
  RaceRules race;
  bool regular = true;
  // The most starts to try.
  Index count = 0;
  // The search ends early if so many starts, and this share of them, have
  // reached the leader.
  double quorum = kInfinity;
  double majority = 1;
  // The further starts that must agree for each run that has collapsed. An
  // outlier draws runs to it, and makes maxima that few starts reach.
  double doubt = 0;
  // Whether the starts' maxima are challenged best first, not in their order.
  bool best_first = false;
  // The starts after so many, for a second number of them. With none, the
  // search has only its first.
  std::function<arma::mat(Index, Index)> later_starts;
  // Starts that might beat a finished run. It may be empty too.
  std::function<arma::mat(const EmResult&)> variants;
};

class Search {
 public:
  Search(const EmProblem& problem, const EmControl& control,
         const SearchPlan& plan, EmTeam::Report report)
      : plan_(plan),
        gap_(std::max(1e-4, 10 * control.tol)),
        report_(std::move(report)),
        team_(problem, control),
        maxima_(problem, plan.regular),
        race_(team_, maxima_, plan.race, report_) {}

  // `given` has the first of the starts.
  void run(const arma::mat& given) {
    constexpr Index kFirstBatch = 8;
    while (race_.size() < plan_.count && !is_settled()) {
      const Index done = race_.size();
      Index size = std::min(std::max(done, kFirstBatch), plan_.count - done);
      if (done < given.n_cols) size = std::min(size, given.n_cols - done);
      std::vector<Index> entrants =
          race_.enter(done < given.n_cols ? given.cols(done, done + size - 1)
                                          : plan_.later_starts(done, size));
      if (plan_.best_first) sort_by_merit(entrants);
      for (const Index entrant : entrants) {
        if (leaders_.empty() || maxima_[entrant].beats(leader()))
          leaders_.push_back(challenge(entrant));
      }
    }
  }

  Maxima& maxima() { return maxima_; }
  // The maxima that were the best in their turn.
  const std::vector<Index>& leaders() const { return leaders_; }
  Index starts() const { return race_.size(); }
  Index variants() const { return variants_; }

 private:
  const Maximum& leader() { return maxima_[leaders_.back()]; }

  bool is_settled() {
    if (leaders_.empty() || !std::isfinite(leader().floor())) return false;
    const auto votes =
        static_cast<double>(race_.count_from(leader().loglik() - gap_));
    const auto collapsed = static_cast<double>(maxima_.count_collapsed());
    return votes >= plan_.quorum + plan_.doubt * collapsed &&
           votes >= plan_.majority * static_cast<double>(race_.size());
  }

  // Tries variants of a maximum, and then of any that beats it.
  Index challenge(Index best) {
    constexpr int kRounds = 10;
    for (int round = 0; round < kRounds && plan_.variants; ++round) {
      const RaceRules rules{plan_.race.totals, plan_.race.finalists};
      Race race(team_, maxima_, rules, report_);
      std::vector<Index> rivals = race.enter(plan_.variants(maxima_[best].run));
      variants_ += race.size();
      sort_by_merit(rivals);
      const auto winner = std::find_if(
          rivals.begin(), rivals.end(),
          [&](Index rival) { return maxima_[rival].beats(maxima_[best]); });
      if (winner == rivals.end()) break;
      best = *winner;
    }
    return best;
  }

  void sort_by_merit(std::vector<Index>& places) {
    std::stable_sort(places.begin(), places.end(), [&](Index a, Index b) {
      return std::pair(maxima_[a].merit, maxima_[a].loglik()) >
             std::pair(maxima_[b].merit, maxima_[b].loglik());
    });
  }

  const SearchPlan& plan_;
  double gap_;
  EmTeam::Report report_;
  EmTeam team_;
  Maxima maxima_;
  Race race_;
  std::vector<Index> leaders_;
  Index variants_ = 0;
};

}  // namespace latentts

#endif

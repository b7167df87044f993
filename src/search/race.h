// A race of starts: all run briefly, the better ones longer, and the best to
// the end. Whether a start goes on depends only on those before it, so a longer
// field finishes every run that a shorter one did.
#ifndef LATENTTS_SEARCH_RACE_H
#define LATENTTS_SEARCH_RACE_H

#include <numeric>
#include <vector>

#include "core/em_driver.h"
#include "search/maxima.h"

namespace latentts {

struct RaceRules {
  // The iterations at the end of each heat, and then in all.
  std::vector<Index> totals;
  // How many of the best so far are finished.
  Index finalists = 1;
  // How many of the first starts reach the second heat, however they rank.
  Index seeded = 0;
};

class Race {
 public:
  Race(EmTeam& team, Maxima& maxima, const RaceRules& rules,
       const EmTeam::Report& report)
      : team_(team), maxima_(maxima), rules_(rules), report_(report) {}

  Index size() const { return field_.size(); }

  // Races further starts, and returns the new maxima in the order of those.
  std::vector<Index> enter(const arma::mat& starts) {
    const Index first = field_.size();
    field_.resize(first + starts.n_cols);
    std::vector<Leg> legs;
    for (Index at = first; at < field_.size(); ++at) {
      field_[at].run.point.parameters = starts.col(at - first);
      const Index last = rules_.totals.size() - 1;
      const Index heat = at < rules_.seeded ? std::min<Index>(1, last) : 0;
      legs.push_back({at, rules_.totals[at < rules_.finalists ? last : heat]});
      // The others may stop where they meet the first.
      if (at == 0) climb(std::exchange(legs, {}));
    }
    climb(legs);
    // A leader that was only collapsing gives its place to one it displaced.
    while (run_heats()) {
    }
    std::vector<Index> fresh = std::exchange(fresh_, {});
    std::sort(fresh.begin(), fresh.end(), [&](Index a, Index b) {
      return maxima_[a].origin < maxima_[b].origin;
    });
    for (const Index at : fresh) maxima_[at].origin = 0;
    return fresh;
  }

  // How many starts have ended at a true maximum that is so high, or higher.
  Index count_from(double loglik) const {
    return std::count_if(field_.begin(), field_.end(), [&](const Runner& x) {
      return x.end && maxima_[*x.end].grade() == 0 &&
             maxima_[*x.end].loglik() >= loglik;
    });
  }

 private:
  struct Runner {
    EmResult run;
    std::optional<Index> end;
    Index iterations() const {
      return std::max<Index>(run.trace.size(), 1) - 1;
    }
  };
  // A runner, and the iterations to which it is to go on.
  struct Leg {
    Index runner;
    Index total;
  };

  // Says whether any run went on.
  bool run_heats() {
    bool moved = false;
    std::vector<Index> left(field_.size());
    std::iota(left.begin(), left.end(), Index{0});
    for (Index heat = 1; heat < rules_.totals.size(); ++heat) {
      left = qualifiers(left, heat);
      std::vector<Leg> legs;
      for (const Index at : left) {
        const Index total = rules_.totals[heat];
        if (!field_[at].end && field_[at].iterations() < total)
          legs.push_back({at, total});
      }
      moved = moved || !legs.empty();
      climb(legs);
    }
    return moved;
  }

  // Those that rank high among the ones before them. A twin doesn't count.
  std::vector<Index> qualifiers(const std::vector<Index>& runners,
                                Index heat) const {
    constexpr Index kCull = 3;
    constexpr double kSame = 1e-6;
    const bool last = heat + 1 == rules_.totals.size();
    std::vector<Index> kept;
    std::vector<double> keys;
    for (Index i = 0; i < runners.size(); ++i) {
      const Runner& runner = field_[runners[i]];
      const Index step = std::min(rules_.totals[heat - 1], runner.iterations());
      const double key =
          standing_loss(runner.run, maxima_.regular()) - runner.run.trace[step];
      if (!std::isfinite(key)) continue;
      const auto place =
          std::lower_bound(keys.begin(), keys.end(), key - kSame);
      if (place != keys.end() && *place <= key + kSame) continue;
      const auto ahead = static_cast<Index>(place - keys.begin());
      if (ahead < std::max(rules_.finalists, last ? 0 : (i + 1) / kCull))
        kept.push_back(runners[i]);
      keys.insert(place, key);
    }
    return kept;
  }

  void climb(const std::vector<Leg>& legs) {
    std::vector<EmStart> starts;
    for (const Leg& leg : legs) {
      const Runner& runner = field_[leg.runner];
      starts.push_back(
          {runner.run.point.parameters, leg.total - runner.iterations()});
    }
    const auto arrives = [&](Index i, const EmProblem& problem,
                             const EmRun& run) {
      std::optional<Index>& end = field_[legs[i].runner].end;
      end = maxima_.destination(problem, run, legs[i].runner + 1);
      return end.has_value();
    };
    std::vector<EmResult> results = team_.run(starts, report_, arrives);
    for (Index i = 0; i < legs.size(); ++i) record(legs[i].runner, results[i]);
  }

  void record(Index at, EmResult& result) {
    Runner& runner = field_[at];
    const std::vector<double>& before = runner.run.trace;
    if (!before.empty())
      result.trace.insert(result.trace.begin(), before.begin(),
                          before.end() - 1);
    runner.run = std::move(result);
    if (runner.end) {
      ++maxima_[*runner.end].reached;
    } else if (runner.run.status != EmStatus::kMaxIter ||
               runner.iterations() >= rules_.totals.back()) {
      runner.end = maxima_.add(runner.run, at + 1);
      fresh_.push_back(*runner.end);
    }
  }

  EmTeam& team_;
  Maxima& maxima_;
  const RaceRules& rules_;
  const EmTeam::Report& report_;
  std::vector<Runner> field_;
  std::vector<Index> fresh_;
};

}  // namespace latentts

#endif

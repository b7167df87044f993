// Variants of a finished run, in which one state leaves its place to share
// another's.
#ifndef LATENTTS_SEARCH_REARRANGEMENTS_H
#define LATENTTS_SEARCH_REARRANGEMENTS_H

#include <vector>

#include "search/partitions.h"

namespace latentts {

// 1 for the values in the run that is the most crowded beside its neighbours.
// It is empty if the values are few, or mostly repeats.
inline arma::vec densest_run(const arma::vec& x) {
  const Index n = x.n_elem;
  std::vector<double> sorted(x.begin(), x.end());
  std::sort(sorted.begin(), sorted.end());
  Index steps = 0;
  for (Index i = 1; i < n; ++i) steps += sorted[i] > sorted[i - 1] ? 1 : 0;
  if (n < 40 || 2 * steps < n - 1) return {};
  double most = 0;
  std::pair<double, double> ends;
  for (Index count = 8; count <= n / 4; count *= 2) {
    // The fewer values that its neighbours would put there, the more crowded.
    auto fewest = static_cast<double>(count);
    Index at = 0;
    for (Index from = 0; from + count < n; ++from) {
      const double width = sorted[from + count] - sorted[from];
      const Index first = from - std::min(from, 2 * count);
      const Index last = std::min(from + 3 * count, n - 1);
      const double expected = static_cast<double>(last - first) * width /
                              (sorted[last] - sorted[first]);
      if (!(width > 0 && expected < fewest)) continue;
      fewest = expected;
      at = from;
    }
    const auto size = static_cast<double>(count);
    const double excess = size * std::log(size / fewest) - size + fewest;
    if (excess <= most) continue;
    most = excess;
    ends = {sorted[at], sorted[at + count]};
  }
  if (most == 0) return {};
  arma::vec inside = x;
  for (double& y : inside) y = y >= ends.first && y <= ends.second ? 1 : 0;
  return inside;
}

class Rearrangements {
 public:
  // The split state is divided by its mean, its spread or its dynamics; or it
  // stays whole, and the dropped one takes a handful of rows or the spike.
  enum class Way { kMean, kSpread, kDynamics, kHandful, kSpike };
  struct Edit {
    Index drop;
    Index split;
    Way way;
  };

  // `run` has each state's log density of each row as its weights, and counts
  // as its transition and shares.
  Rearrangements(const arma::mat& features, Sketch run)
      : features_(features), run_(std::move(run)), size_(run_.shares.n_elem) {
    run_.shares += 1e-3;
    run_.shares /= arma::accu(run_.shares);
    run_.transition += 1e-10 / static_cast<double>(size_);
    make_rows_sum_to_one(run_.transition);
    weigh_rows();
    portray_states();
    if (features.n_cols == 1) spike_ = densest_run(features.col(0));
  }

  // The most promising first: a state that is small or has a near twin is
  // dropped, and a large, wide one is split.
  std::vector<Edit> edits(bool has_dynamics) const {
    const std::array<Way, 3> ways = {
        Way::kMean, Way::kSpread,
        has_dynamics ? Way::kDynamics : Way::kHandful};
    const arma::vec width = arma::sqrt(arma::sum(arma::square(sd_), 1));
    const arma::vec dropping = ranks(need(width));
    const arma::vec splitting = arma::sqrt(ranks(-run_.shares % width));
    std::vector<Edit> all;
    std::vector<double> keys;
    for (const Way way : ways) {
      for (Index at = 0; at < size_ * size_; ++at) {
        const Edit edit{at % size_, at / size_, way};
        if (edit.drop == edit.split) continue;
        all.push_back(edit);
        keys.push_back(dropping[edit.drop] * splitting[edit.split] *
                       (static_cast<double>(way) + 1));
      }
    }
    std::vector<Edit> sorted;
    for (const Index at : least_first(arma::vec(keys), keys.size()))
      sorted.push_back(all[at]);
    return spike_.is_empty() ? sorted : with_spikes(sorted);
  }

  Sketch apply(const Edit& edit, Generator& random) const {
    constexpr double kBlur = 0.03;
    Sketch out{run_.weights, moves_after(edit, random), {}};
    if (edit.way == Way::kHandful) {
      out.weights.col(edit.drop) = handfuls(features_, 1, random);
    } else if (edit.way == Way::kSpike) {
      out.weights.col(edit.drop) = spike_;
    } else {
      divide(edit, random, out.weights);
    }
    const auto size = static_cast<double>(size_);
    make_rows_sum_to_one(out.transition);
    out.transition = (1 - kBlur) * out.transition + kBlur / size;
    out.shares = arma::sum(out.transition).t() / size;
    return out;
  }

 private:
  void weigh_rows() {
    arma::mat& weights = run_.weights;
    const arma::vec prior = arma::log(run_.shares);
    arma::vec row(size_);
    for (Index t = 0; t < weights.n_rows; ++t) {
      for (Index k = 0; k < size_; ++k)
        row[k] = std::max(-1e300, weights.at(t, k)) + prior[k];
      row = arma::exp(row - row.max());
      const double total = arma::accu(row);
      for (Index k = 0; k < size_; ++k)
        weights.at(t, k) = row[k] / total + 1e-300;
    }
  }

  void portray_states() {
    mean_.set_size(size_, features_.n_cols);
    sd_ = mean_;
    for (Index k = 0; k < size_; ++k) {
      const arma::vec weights =
          run_.weights.col(k) / arma::accu(run_.weights.col(k));
      for (Index j = 0; j < features_.n_cols; ++j) {
        mean_.at(k, j) = arma::accu(weights % features_.col(j));
        const double variance = arma::accu(
            weights % arma::square(features_.col(j) - mean_.at(k, j)));
        sd_.at(k, j) = std::sqrt(std::max(variance, 1e-20));
      }
    }
  }

  // What would be lost with each state.
  arma::vec need(const arma::vec& width) const {
    constexpr double kFar = 4;
    arma::vec nearest(size_, arma::fill::value(kFar));
    for (Index k = 0; k < size_; ++k) {
      for (Index other = 0; other < size_; ++other) {
        const double apart = std::sqrt(
            arma::accu(arma::square(mean_.row(k) - mean_.row(other))));
        const double distance = apart / std::max(width[k], width[other]) +
                                std::abs(std::log(width[k] / width[other]));
        if (other != k) nearest[k] = std::min(nearest[k], distance);
      }
    }
    return run_.shares % arma::square(nearest);
  }

  static arma::vec ranks(const arma::vec& key) {
    arma::vec out(key.n_elem);
    double rank = 0;
    for (const Index at : least_first(key, key.n_elem)) out[at] = ++rank;
    return out;
  }

  // Each state is tried on the spike: two of them first, and the rest last.
  std::vector<Edit> with_spikes(const std::vector<Edit>& edits) const {
    std::vector<Edit> out = edits;
    std::vector<bool> tried(size_);
    std::ptrdiff_t count = 0;
    for (const Edit& edit : edits) {
      if (tried[edit.drop]) continue;
      tried[edit.drop] = true;
      out.insert(count < 2 ? out.begin() + count : out.end(),
                 {edit.drop, edit.split, Way::kSpike});
      ++count;
    }
    return out;
  }

  void divide(const Edit& edit, Generator& random, arma::mat& weights) const {
    const Index j = random.index(sd_.row(edit.split).t());
    const double scale =
        (random.uniform() < 0.5 ? -1 : 1) / sd_.at(edit.split, j);
    const double steepness = edit.way == Way::kMean ? 3 : 0.7;
    for (Index t = 0; t < weights.n_rows; ++t) {
      const double z = (features_.at(t, j) - mean_.at(edit.split, j)) * scale;
      const double share = edit.way == Way::kSpread
                               ? std::exp(-1.5 * (z - 0.2) * (z - 0.2))
                               : 1 / (1 + std::exp(-steepness * z));
      weights.at(t, edit.drop) = weights.at(t, edit.split) * share;
      weights.at(t, edit.split) *= 1 - share;
    }
  }

  arma::mat moves_after(const Edit& edit, Generator& random) const {
    arma::mat moves = run_.transition;
    for (Index i = 0; i < size_; ++i) {
      const double orphaned = moves.at(i, edit.drop);
      moves.at(i, edit.split) /= 2;
      moves.at(i, edit.drop) = moves.at(i, edit.split);
      moves.row(i) += orphaned / static_cast<double>(size_);
    }
    moves.row(edit.drop) = moves.row(edit.split);
    const auto moved = [&](Index k) {
      return k == edit.drop || k == edit.split;
    };
    for (Index at = 0; at < moves.n_elem; ++at) {
      const Index from = at % size_;
      const Index to = at / size_;
      if (edit.way == Way::kDynamics) {
        if (moved(from)) moves[at] = (moves[at] + 0.01) * random.exponential();
        if (moved(to)) moves[at] = (moves[at] + 0.01) * random.exponential();
      } else if (moved(from) && moved(to)) {
        moves[at] *= from == to ? 1.6 : 0.4;
      }
    }
    return moves;
  }

  const arma::mat& features_;
  Sketch run_;
  Index size_;
  // States by features.
  arma::mat mean_, sd_;
  arma::vec spike_;
};

}  // namespace latentts

#endif

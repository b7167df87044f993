// The law of one row given all the others.
#ifndef LATENTTS_REGIME_LEFT_OUT_ROW_H
#define LATENTTS_REGIME_LEFT_OUT_ROW_H

#include <functional>
#include <memory>
#include <vector>

#include "regime/cloud_step.h"

namespace latentts {

// The filter runs on from that row as if it were missing, with its values as
// further states, until later data have no more to say of them. Once the cloud
// reaches `widest`, it tells no more regimes apart.
class LeftOutRow {
 public:
  LeftOutRow(const Branch& branch, Chain& chain, Index widest)
      : branch_(branch.with_memory()),
        step_(*branch_, chain),
        n_(branch.size()),
        wide_(branch_->size()),
        widest_(widest),
        tolerance_(branch.count() == 1 ? 1e-11 : 1e-6),
        variances_(wide_ - n_) {}

  // `parents` is the filter's cloud before the first of `rows`.
  void run(const Cloud& parents, Span rows,
           const std::function<void(const Component&)>& sink) {
    const Index t = rows.begin;
    if (!has_value(t)) return;
    widen(parents);
    bool moving = true;
    for (Index s = t; s < rows.end(); ++s) {
      step_.expand(cloud_, s, s == t ? Sight::kRemembered : Sight::kSeen,
                   step_.all());
      const bool grows = s == t || (moving && step_.n_children() <= widest_);
      const Grouping groups = grows ? step_.by_parent(1) : step_.by_oldest();
      step_.weigh(groups, next_);
      step_.merge(groups, next_);
      cloud_.swap(next_);
      if (step_.memory() == 1) drop_impossible();
      moving = states_differ();
      if (!moving && (step_.memory() == 1 || (!grows && !chances_differ())))
        break;
    }
    const Index stride = step_.stride();
    for (Index g = 0; g < count(); ++g) {
      Component component{t, 0, cloud_.weight(g, stride).value()};
      for (Index j = n_; j < wide_; ++j) variances_[j - n_] = cov(g, j, j);
      component.forecast = &cloud_[g * stride + 1 + n_];
      component.variance = variances_.data();
      sink(component);
    }
    poll_interrupt();
  }

 private:
  // A Gaussian with a lower log weight is of no account.
  static constexpr double kSlight = -30;

  Index count() const { return cloud_.size() / step_.stride(); }
  double log_weight(Index g) const { return cloud_[g * step_.stride()]; }
  double mean(Index g, Index i) const {
    return cloud_[g * step_.stride() + 1 + i];
  }
  double cov(Index g, Index i, Index j) const {
    return mean(g, (1 + j) * wide_ + i);
  }
  Index heaviest_gaussian() const {
    return heaviest(count(),
                    [&](Index g) {
                      return LogWeight{0, log_weight(g)};
                    })
        .index;
  }

  bool has_value(Index t) const {
    for (Index j = 0; j < wide_ - n_; ++j) {
      if (!std::isnan(branch_->data()(t, j))) return true;
    }
    return false;
  }

  // Adds states of zero to each Gaussian.
  void widen(const Cloud& from) {
    cloud_.clear();
    cloud_.remainders = from.remainders;
    cloud_.latest = from.latest;
    for (auto at = from.begin(); at != from.end();) {
      cloud_.push_back(*at++);
      for (Index column = 0; column <= n_; ++column) {
        for (Index i = 0; i < n_; ++i) cloud_.push_back(*at++);
        cloud_.insert(cloud_.end(), wide_ - n_, 0);
      }
      cloud_.insert(cloud_.end(), (wide_ - n_) * wide_, 0);
    }
  }

  void drop_impossible() {
    const Index stride = step_.stride();
    Index kept = 0;
    for (Index g = 0; g < count(); ++g) {
      if (log_weight(g) == -kInfinity) continue;
      if (!cloud_.remainders.empty())
        cloud_.remainders[kept] = cloud_.remainders[g];
      if (kept != g)
        std::copy_n(&cloud_[g * stride], stride, &cloud_[kept * stride]);
      ++kept;
    }
    cloud_.resize(kept * stride);
  }

  // Whether the state depends on the row, or differs between Gaussians that
  // have the same latest regime.
  bool states_differ() const {
    const Index memory = step_.memory();
    std::vector<Index> leads(memory);
    for (Index g = 0; g < count(); ++g) {
      Index& lead = leads[g % memory];
      if (g < memory || log_weight(g) > log_weight(lead)) lead = g;
    }
    for (Index g = 0; g < count(); ++g) {
      for (Index j = n_; j < wide_ && log_weight(g) > kSlight; ++j) {
        const double variance = cov(g, j, j);
        for (Index i = 0; i < n_; ++i) {
          const double apart = mean(g, i) - mean(leads[g % memory], i);
          if (std::abs(cov(g, i, j)) > tolerance_ * variance ||
              std::abs(apart) > tolerance_ * std::sqrt(variance))
            return true;
        }
      }
    }
    return false;
  }

  // Whether the odds on the latest regime depend on the oldest regimes.
  bool chances_differ() const {
    const Index memory = step_.memory();
    const Index top = heaviest_gaussian();
    const Index first = top - top % memory;
    for (Index g = 0; g < count(); ++g) {
      const Index own = g - g % memory;
      const double level = log_weight(own + top % memory) - log_weight(top);
      const double expected = level + log_weight(first + g % memory);
      if (std::max(expected, log_weight(g)) > kSlight &&
          std::abs(log_weight(g) - expected) > 1e-3 * tolerance_)
        return true;
    }
    return false;
  }

  std::unique_ptr<Branch> branch_;
  CloudStep<Branch> step_;
  Index n_, wide_, widest_;
  double tolerance_;
  std::vector<double> variances_;
  Cloud cloud_, next_;
};

}  // namespace latentts

#endif

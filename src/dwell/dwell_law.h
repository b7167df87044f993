// The law of the length of a stay.
#ifndef LATENTTS_DWELL_DWELL_LAW_H
#define LATENTTS_DWELL_DWELL_LAW_H

#include <algorithm>
#include <vector>

#include "core/log_weight.h"
#include "core/tail_probability.h"

namespace latentts {

enum class DwellFamily { kPoisson, kNegbin, kGamma };

// A stay lasts `shift` times and then an excess of 0, 1, 2 and so on. That is a
// Poisson or negative binomial count, or the whole part of a gamma. Its tables
// grow as they are needed, so no stay is ever capped.
class DwellLaw {
 public:
  // Matches `limits$dwell_shape` in R.
  static constexpr double kLargestShape = 1e6;

  DwellLaw(DwellFamily family, Index shift, double mean, double shape)
      : family_(family), shift_(shift), mean_(mean), shape_(shape) {}

  Index shift() const { return shift_; }
  double mean() const { return mean_; }
  double shape() const { return shape_; }

  // The log probabilities of the first `count` excesses, with room to read a
  // vector beyond.
  const double* log_masses(Index count) {
    if (masses_.size() < count + kMaxLanes)
      extend(std::max<Index>(count + 4 * kMaxLanes, masses_.size() * 3 / 2));
    return masses_.data();
  }

  // Those of an excess of at least so much.
  const double* log_survivors(Index count) {
    if (survivors_.size() >= count + kMaxLanes) return survivors_.data();
    log_masses(count);
    survivors_.resize(masses_.size());
    double tail = log_tail();
    for (Index x = masses_.size(); x-- > 0;)
      survivors_[x] = std::min(tail = log_add(tail, masses_[x]), 0.0);
    return survivors_.data();
  }

  // Of a stay's whole `length`, which is at least that if it is `censored`.
  double log_probability(Index length, bool censored) {
    if (length < shift_) return censored ? 0 : -kInfinity;
    const Index x = length - shift_;
    return (censored ? log_survivors(x + 1) : log_masses(x + 1))[x];
  }

  // The most that the odds of ending at an excess `older` rather than `younger`
  // can become, as both grow together. A log-concave law's only fall.
  double log_lasting_odds(Index older, Index younger) const {
    if (family_ == DwellFamily::kPoisson || shape_ >= 1 || mean_ == 0)
      return masses_[older] - masses_[younger];
    const double decay = family_ == DwellFamily::kGamma
                             ? shape_ / mean_
                             : std::log1p(shape_ / mean_);
    return -decay * static_cast<double>(older - younger);
  }

  // Of the excess. `rounding` stands for what taking a gamma's whole part adds.
  double variance(double rounding) const {
    if (mean_ == 0) return 1;
    if (family_ == DwellFamily::kPoisson) return mean_;
    return mean_ * mean_ / shape_ +
           (family_ == DwellFamily::kNegbin ? mean_ : rounding);
  }

  // A stay's rough information on the logarithms of its mean and shape.
  double mean_information() const { return mean_ * mean_ / variance(0.1); }
  double shape_information() const {
    const double share = mean_ * mean_ / shape_ / variance(0.1);
    return share * share / 2;
  }

  // The law with another shift that has about the same mean and variance.
  DwellLaw shifted_to(Index shift) const {
    const double mean = std::max(
        mean_ + static_cast<double>(shift_) - static_cast<double>(shift), 0.05);
    const double beyond =
        variance(0) - (family_ == DwellFamily::kNegbin ? mean : 0);
    const double shape = beyond > 0 ? mean * mean / beyond : 100 * mean;
    return {family_, shift, mean, std::clamp(shape, 1e-3, kLargestShape)};
  }

  // The law with its log mean, or else its log shape, moved by `step`.
  DwellLaw nudged(bool mean, double step) const {
    return {family_, shift_, mean ? mean_ * std::exp(step) : mean_,
            mean ? shape_ : shape_ * std::exp(step)};
  }

 private:
  GammaTails gamma_tails(Index x) const {
    return {shape_, x == 0 ? 0 : static_cast<double>(x) * shape_ / mean_};
  }

  // A count's probability of x + 1 over that of x.
  double ratio(Index x) const {
    const auto at = static_cast<double>(x);
    const double poisson = mean_ / (at + 1);
    return family_ == DwellFamily::kPoisson
               ? poisson
               : poisson * ((at + shape_) / (mean_ + shape_));
  }

  void extend(Index size) {
    if (family_ == DwellFamily::kGamma) return extend_gamma(size);
    if (masses_.empty()) {
      running_.add(family_ == DwellFamily::kPoisson
                       ? -mean_
                       : -shape_ * std::log1p(mean_ / shape_));
    }
    for (Index x = masses_.size(); x < size; ++x) {
      masses_.push_back(running_.value());
      running_.add(std::log(ratio(x)));
    }
  }

  void extend_gamma(Index size) {
    GammaTails from = gamma_tails(masses_.size());
    for (Index x = masses_.size(); x < size; ++x) {
      const GammaTails to = gamma_tails(x + 1);
      const bool low = to.below < from.above;
      const double outer = low ? to.below : from.above;
      const double inner = low ? from.below : to.above;
      masses_.push_back(inner < outer ? outer + log_complement(inner - outer)
                                      : -kInfinity);
      from = to;
    }
  }

  // The log probability of an excess beyond the table.
  double log_tail() const {
    const Index end = masses_.size();
    if (family_ == DwellFamily::kGamma) return gamma_tails(end).above;
    if (family_ == DwellFamily::kPoisson)
      return GammaTails(static_cast<double>(end), mean_).below;
    // A negative binomial's tail is an incomplete beta function, whose fraction
    // converges quickly wherever the tail is too small to take as a complement.
    const auto count = static_cast<double>(end);
    const double going_on = mean_ / (mean_ + shape_);
    if (going_on < (count + 1) / (count + shape_ + 2))
      return running_.value() +
             std::log(beta_fraction(count, shape_, going_on));
    const double head = log_sum_exp(end, [&](Index x) { return masses_[x]; });
    return log_complement(std::min(head, 0.0));
  }

  DwellFamily family_;
  Index shift_;
  double mean_, shape_;
  std::vector<double> masses_, survivors_;
  // A count's log probability of the first excess beyond the table.
  CompensatedSum running_;
};

}  // namespace latentts

#endif

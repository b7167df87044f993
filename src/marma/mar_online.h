// Online EM for a mixture or Markov-switching autoregression.
#ifndef LATENTTS_MARMA_MAR_ONLINE_H
#define LATENTTS_MARMA_MAR_ONLINE_H

#include <utility>

#include "core/online_em.h"
#include "emission/regressions.h"
#include "marma/lag_branch.h"
#include "regime/cloud_step.h"

namespace latentts {

// Every time is filtered, through gaps too, but only those whose lags are all
// observed are learnt from. Regressors are centred on the first value seen.
// Where the chain has memory, the running sums are kept given each regime that
// could be the latest, as in Cappe (2011).
class MarOnline final : public OnlineProblem {
 public:
  MarOnline(const Regimes& regimes, RegimeData data, Chain& chain,
            Index histories, const arma::vec& start, double sd_floor)
      : branch_(regimes, data),
        chain_(chain),
        step_(branch_, chain),
        y_(data.values),
        histories_(histories),
        k_(regimes.count),
        p_(regimes.ar_order),
        jumps_(k_ * (p_ + 2) * (p_ + 2)),
        lines_(k_, p_ + 1, sd_floor, chain.ties()),
        start_(start),
        current_(start),
        probs_(start.tail(k_)),
        lags_(regimes.size, arma::fill::zeros),
        row_(p_ + 2),
        sums_(jumps_ + (has_memory() ? k_ * k_ : 0), step_.memory(),
              arma::fill::zeros) {}
  MarOnline(const MarOnline&) = delete;
  MarOnline& operator=(const MarOnline&) = delete;

  // Five counters and the centre; the probabilities, the latest values and the
  // sums; then the cloud, which is empty until a sequence has its lags.
  arma::vec save() const override {
    const arma::vec head = {centred_ ? 1.0 : 0.0,
                            branch_.centre(),
                            run_,
                            repeats_.value,
                            repeats_.length,
                            static_cast<double>(cloud_.size())};
    arma::vec cloud(cloud_.data(), cloud_.size());
    const Index stride = step_.stride();
    for (Index at = 0; at < cloud.n_elem; at += stride) {
      cloud[at] = cloud_.weight(at / stride, stride).value();
    }
    return arma::join_cols(
        arma::join_cols(head, probs_, lags_, arma::vectorise(sums_)), cloud);
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    centred_ = reader.next() != 0;
    branch_.regimes.centre = reader.next();
    run_ = reader.next();
    repeats_.value = reader.next();
    repeats_.length = reader.next();
    const double size = reader.next();
    reader.fill(probs_);
    reader.fill(lags_);
    reader.fill(sums_);
    // The cloud holds a power of the number of regimes.
    Index count = step_.memory();
    while (count < histories_ &&
           static_cast<double>(count * step_.stride()) < size) {
      count *= k_;
    }
    shape_cloud(size == 0 ? 0 : count);
    for (double& value : cloud_) value = reader.next();
    return reader.complete();
  }

  arma::vec filtered() const override { return probs_; }
  Index longest_interval() const override { return 16; }

  void set_parameters(const arma::vec& parameters) override {
    current_ = parameters;
    chain_.derive(current_);
    chain_.set_parameters(current_);
    branch_.regimes.set(current_, chain_);
  }

  void begin_sequence() override {
    shape_cloud(0);
    run_ = 0;
    const arma::vec all = totals();
    for (Index k = 0; k < sums_.n_cols; ++k) sums_.col(k) = all;
  }

  bool informative(Index row) override {
    return repeats_.informative(y_[row]) && lags_known();
  }

  double absorb(Index row, double step) override {
    if (!centred_ && !std::isnan(y_[row])) {
      branch_.regimes.centre = y_[row];
      branch_.regimes.set(current_, chain_);
      centred_ = true;
    }
    const double y = y_[row] - branch_.centre();
    if (lags_known()) restart_cloud();
    run_ = std::isnan(y) ? 0 : run_ + 1;
    probs_ = current_.tail(k_);
    const double loglik = cloud_.empty() ? 0 : filter(row);
    if (step > 0) learn(y, step);
    std::rotate(lags_.begin(), lags_.begin() + 1, lags_.end());
    lags_.back() = std::isnan(y) || p_ == 0 ? 0 : y;
    return loglik;
  }

  bool maximise(double step, arma::vec& parameters) override {
    arma::mat basis = arma::eye(p_ + 1, p_ + 1);
    basis.row(0).tail(p_).fill(branch_.centre());
    const arma::vec all = totals();
    lines_.update(all.memptr(),
                  kLeastSupport * static_cast<double>(p_ + 1) * step, basis,
                  parameters);
    for (const Simplex& row : chain_.running_counts().simplices) {
      const auto count = [&](Index k) {
        return all[has_memory() ? jumps_ + row.at(k) - chain_.offset()
                                : moments_at(k)] +
               prior_count(step, start_[row.at(k)]);
      };
      share_out(row, chain_.free(), count, parameters);
    }
    arma::mat rebased = sums_;
    for (Index k = 0; k < k_; ++k) rebase(k, basis, parameters, rebased);
    if (!parameters.is_finite() || !rebased.is_finite()) return false;
    sums_ = rebased;
    return true;
  }

 private:
  bool has_memory() const { return step_.memory() > 1; }
  bool lags_known() const { return run_ >= static_cast<double>(p_); }
  Index moments_at(Index k) const { return k * (p_ + 2) * (p_ + 2); }
  arma::vec totals() const {
    return has_memory() ? arma::vec(sums_ * probs_) : arma::vec(sums_);
  }

  // The histories of a cloud lie in order, with the latest regime fastest.
  void shape_cloud(Index count) {
    cloud_.reset(count * step_.stride());
    for (Index g = 0; has_memory() && g < count; ++g)
      cloud_.latest.push_back(g % k_);
  }

  // The lags give the state, so only the latest regime is worth telling apart.
  void restart_cloud() {
    const bool follows = has_memory() && !cloud_.empty();
    if (follows) {
      shape_cloud(k_);
    } else {
      cloud_.reset(step_.stride());
    }
    for (Index at = 0, g = 0; at < cloud_.size(); at += step_.stride(), ++g) {
      cloud_[at] = follows ? std::log(probs_[g]) : 0;
      std::copy(lags_.begin(), lags_.end(), &cloud_[at + 1]);
    }
  }

  double filter(Index row) {
    step_.expand(cloud_, row, Sight::kSeen, step_.all());
    const auto groups =
        step_.by_recent(std::max(k_, std::min(step_.n_children(), histories_)));
    const double loglik = step_.weigh(groups, next_);
    step_.merge(groups, next_);
    probs_.zeros();
    for (Index g = 0; g < groups.groups; ++g) {
      probs_[g % k_] += std::exp(next_[g * step_.stride()]);
    }
    origins_.reset();
    if (!cloud_.latest.empty()) carry_sums(groups);
    cloud_.swap(next_);
    return loglik;
  }

  // Sets `origins_` to the law of the regime before, given each new one.
  void carry_sums(Grouping groups) {
    origins_.zeros(k_, k_);
    for (Index c = 0; c < step_.n_children(); ++c) {
      origins_.at(cloud_.latest[c / k_], c % k_) +=
          step_.shares[c] * std::exp(next_[c % groups.groups * step_.stride()]);
    }
    for (Index k = 0; k < k_; ++k) {
      if (probs_[k] > 1e-300) origins_.col(k) /= probs_[k];
    }
    sums_ = sums_ * origins_;
  }

  void learn(double y, double step) {
    sums_ *= 1 - step;
    row_[0] = 1;
    for (Index j = 1; j <= p_; ++j) row_[j] = lags_[p_ - j];
    for (Index k = 0; k < k_; ++k) {
      if (probs_[k] == 0) continue;
      const Regime& regime = branch_.regimes.each[k];
      row_[p_ + 1] = (y - regime.intercept - arma::dot(regime.z, lags_)) /
                     current_[lines_.noise.at(k)];
      double* own = sums_.colptr(has_memory() ? k : 0);
      const double weight = has_memory() ? step : step * probs_[k];
      for (Index j = 0; j < p_ + 2; ++j) {
        add_scaled<false>(0, p_ + 2, weight * row_[j], row_.memptr(),
                          own + moments_at(k) + j * (p_ + 2));
      }
      for (Index i = 0; i < origins_.n_rows; ++i)
        own[jumps_ + k * k_ + i] += step * origins_.at(i, k);
    }
  }

  // The moments hold residuals, which move with the parameters.
  void rebase(Index k, const arma::mat& basis, const arma::vec& parameters,
              arma::mat& sums) const {
    arma::vec change(p_ + 1);
    for (Index j = 0; j <= p_; ++j) {
      change[j] = parameters[j * k_ + k] - current_[j * k_ + k];
    }
    arma::mat map = arma::eye(p_ + 2, p_ + 2);
    map.row(p_ + 1).head(p_ + 1) = -(basis * change).t();
    map.at(p_ + 1, p_ + 1) = current_[lines_.noise.at(k)];
    map.row(p_ + 1) /= parameters[lines_.noise.at(k)];
    for (Index c = 0; c < sums.n_cols; ++c) {
      arma::mat moments(&sums.at(moments_at(k), c), p_ + 2, p_ + 2, false,
                        true);
      moments = arma::mat(map * moments * map.t());
    }
  }

  LagBranch<0> branch_;
  Chain& chain_;
  CloudStep<Branch> step_;
  const double* y_;
  // The last is where the jumps lie among the sums.
  Index histories_, k_, p_, jumps_;
  Regressions lines_;
  arma::vec start_, current_;
  RepeatWatch repeats_{true};
  bool centred_ = false;
  // The number of observed values in a row, up to now.
  double run_ = 0;
  arma::vec probs_, lags_, row_;
  // In each column: every regime's moments of (1, lags, residual over sd), and
  // with memory the jumps.
  arma::mat sums_, origins_;
  Cloud cloud_, next_;
};

}  // namespace latentts

#endif

// Online EM for a mixture autoregression.
#ifndef LATENTTS_MARMA_MAR_ONLINE_H
#define LATENTTS_MARMA_MAR_ONLINE_H

#include <utility>

#include "core/online_em.h"
#include "core/simplex.h"
#include "emission/linear_normal.h"
#include "marma/cloud_step.h"

namespace latentts {

// Every time is filtered, through gaps too, but only those whose lags are all
// observed are learnt from. Regressors are centred on the first value seen.
class MarOnline final : public OnlineProblem {
 public:
  MarOnline(Regimes regimes, const double* y, Index histories,
            const arma::vec& start, arma::uvec free, double sd_floor)
      : regimes_(std::move(regimes)),
        step_(regimes_),
        y_(y),
        histories_(histories),
        k_(regimes_.count),
        p_(regimes_.ar_order),
        noise_{regimes_.sd_at(0), k_, sd_floor, p_ + 1},
        start_(start),
        current_(start),
        free_(std::move(free)),
        probs_(start.tail(k_)),
        lags_(regimes_.size, arma::fill::zeros),
        row_(p_ + 2),
        moments_(p_ + 2, (p_ + 2) * k_, arma::fill::zeros) {}
  MarOnline(const MarOnline&) = delete;
  MarOnline& operator=(const MarOnline&) = delete;

  // Five counters and the centre; the probabilities, the latest values and the
  // moments; then the cloud, which is empty until a sequence has its lags.
  arma::vec save() const override {
    const arma::vec head = {centred_ ? 1.0 : 0.0,
                            regimes_.centre,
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
        arma::join_cols(head, probs_, lags_, arma::vectorise(moments_)), cloud);
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    centred_ = reader.next() != 0;
    regimes_.centre = reader.next();
    run_ = reader.next();
    repeats_.value = reader.next();
    repeats_.length = reader.next();
    const double size = reader.next();
    reader.fill(probs_);
    reader.fill(lags_);
    reader.fill(moments_);
    // The cloud holds a power of the number of regimes.
    Index count = 1;
    while (count < histories_ &&
           static_cast<double>(count * step_.stride()) < size) {
      count *= k_;
    }
    cloud_.resize(size == 0 ? 0 : count * step_.stride());
    for (double& value : cloud_) value = reader.next();
    return reader.complete();
  }

  arma::vec filtered() const override { return probs_; }
  Index longest_interval() const override { return 16; }

  void set_parameters(const arma::vec& parameters) override {
    current_ = parameters;
    regimes_.set(current_);
  }

  void begin_sequence() override {
    cloud_.clear();
    run_ = 0;
  }

  bool informative(Index row) override {
    return repeats_.informative(y_[row]) && lags_known();
  }

  double absorb(Index row, double step) override {
    if (!centred_ && !std::isnan(y_[row])) {
      regimes_.centre = y_[row];
      regimes_.set(current_);
      centred_ = true;
    }
    const double y = y_[row] - regimes_.centre;
    if (lags_known()) {
      cloud_.assign(step_.stride(), 0);
      std::copy(lags_.begin(), lags_.end(), &cloud_[1]);
    }
    run_ = std::isnan(y) ? 0 : run_ + 1;
    probs_ = current_.tail(k_);
    const double loglik = cloud_.empty() ? 0 : filter(y);
    if (step > 0) learn(y, step);
    std::rotate(lags_.begin(), lags_.begin() + 1, lags_.end());
    lags_.back() = std::isnan(y) || p_ == 0 ? 0 : y;
    return loglik;
  }

  bool maximise(double step, arma::vec& parameters) override {
    arma::mat basis = arma::eye(p_ + 1, p_ + 1);
    basis.row(0).tail(p_).fill(regimes_.centre);
    arma::mat rebased = moments_;
    for (Index k = 0; k < k_; ++k) {
      const arma::span block(k * (p_ + 2), k * (p_ + 2) + p_ + 1);
      const arma::mat moments = moments_.cols(block.a, block.b);
      const double support = kLeastSupport * static_cast<double>(p_ + 1);
      if (!(moments[0] > support * step)) continue;
      update_regression(k, moments, moments[0], basis, noise_, free_,
                        parameters);
      // The moments hold residuals, which move with the parameters.
      arma::vec change(p_ + 1);
      for (Index j = 0; j <= p_; ++j) {
        change[j] = parameters[j * k_ + k] - current_[j * k_ + k];
      }
      arma::mat map = arma::eye(p_ + 2, p_ + 2);
      map.row(p_ + 1).head(p_ + 1) = -(basis * change).t();
      map.at(p_ + 1, p_ + 1) = current_[noise_.at(k)];
      map.row(p_ + 1) /= parameters[noise_.at(k)];
      rebased.cols(block.a, block.b) = map * moments * map.t();
    }
    const Simplex weights{regimes_.weight_at(0), k_, 1};
    const auto count = [&](Index k) {
      return moments_.at(0, k * (p_ + 2)) +
             prior_count(step, start_[weights.at(k)]);
    };
    share_out(weights, free_, count, parameters);
    if (!parameters.is_finite() || !rebased.is_finite()) return false;
    moments_ = rebased;
    return true;
  }

 private:
  bool lags_known() const { return run_ >= static_cast<double>(p_); }

  double filter(double y) {
    step_.expand(cloud_, y, {0, k_});
    const auto groups =
        step_.by_recent(std::max(k_, std::min(step_.n_children(), histories_)));
    const double loglik = step_.weigh(groups, cloud_);
    step_.merge(groups, cloud_);
    probs_.zeros();
    for (Index g = 0; g < groups.groups; ++g) {
      probs_[g % k_] += std::exp(cloud_[g * step_.stride()]);
    }
    return loglik;
  }

  void learn(double y, double step) {
    moments_ *= 1 - step;
    row_[0] = 1;
    for (Index j = 1; j <= p_; ++j) row_[j] = lags_[p_ - j];
    for (Index k = 0; k < k_; ++k) {
      if (probs_[k] == 0) continue;
      const Regime& regime = regimes_.each[k];
      row_[p_ + 1] = (y - regime.intercept - arma::dot(regime.z, lags_)) /
                     current_[noise_.at(k)];
      for (Index j = 0; j < p_ + 2; ++j) {
        add_scaled<false>(0, p_ + 2, step * probs_[k] * row_[j], row_.memptr(),
                          moments_.colptr(k * (p_ + 2) + j));
      }
    }
  }

  Regimes regimes_;
  CloudStep<0> step_;
  const double* y_;
  Index histories_, k_, p_;
  NormalNoise noise_;
  arma::vec start_, current_;
  arma::uvec free_;
  RepeatWatch repeats_{true};
  bool centred_ = false;
  // The number of observed values in a row, up to now.
  double run_ = 0;
  arma::vec probs_, lags_, row_;
  // Side by side for each regime: the moments of (1, lags, residual over sd).
  arma::mat moments_;
  Cloud cloud_;
};

}  // namespace latentts

#endif

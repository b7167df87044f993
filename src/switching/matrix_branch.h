// The Kalman step of a switching state-space model, and its adjoint.
#ifndef LATENTTS_SWITCHING_MATRIX_BRANCH_H
#define LATENTTS_SWITCHING_MATRIX_BRANCH_H

#include <memory>
#include <utility>
#include <vector>

#include "switching/matrix_series.h"

namespace latentts {

// The state and the row are one normal vector, which is conditioned on the
// row's values in turn. So gaps and correlated noise need no special case.
class MatrixBranch final : public MatrixSeries {
 public:
  MatrixBranch(MatrixSystem given, RegimeData data)
      : MatrixSeries(std::move(given), data),
        n_(size_),
        r_(data.series),
        slopes_(count_, RegimeMatrices(system)),
        joint_(n_, r_),
        back_(n_, r_),
        gains_(n_ + r_, r_),
        pulls_(r_),
        precisions_(r_),
        forecast_(r_),
        variance_(r_),
        predicted_(1 + n_ * (1 + n_)),
        shown_(predicted_),
        work_(n_, n_ + 1),
        half_(r_, n_) {
    clear_sums();
  }

  std::unique_ptr<Branch> with_memory() const override {
    auto copy = std::make_unique<MatrixBranch>(system.with_memory(), data_);
    copy->first_ = first_;
    return copy;
  }

  void observe(Index number, const double* parent) override {
    number_ = number;
    const RegimeMatrices& regime = system.each[number];
    move(regime, parent);
    joint_.x().set(mean_in(predicted_.memptr()));
    joint_.xx().set(cov_in(predicted_.memptr()));
    joint_.y().set(regime.obs_effects, inputs_);
    joint_.extend(regime.observation, regime.obs_cov);
    for (Index j = 0; j < r_; ++j) {
      const bool flat = diffuse_ != nullptr && diffuse_->predicted[n_ + j] != 0;
      forecast_[j] = joint_.mean[n_ + j];
      variance_[j] = joint_.yy()(j, j);
      if (flat) variance_[j] = kInfinity;
    }
    exponent = 0;
    for (Index j = 0; j < r_; ++j) {
      if (!std::isnan(y_[j])) take_value(j);
    }
    if (has_cancelled()) recompute_cov(regime);
    // A remembered row takes the place of the state's last entries.
    const Index kept = sight_ == Sight::kRemembered ? n_ - r_ : n_;
    const auto source = [&](Index i) { return i < kept ? i : i + r_; };
    for (Index j = 0; j < n_; ++j) {
      shown_[1 + j] = joint_.mean[source(j)];
      for (Index i = 0; i < n_; ++i)
        shown_[1 + (1 + j) * n_ + i] = joint_.cov.at(source(i), source(j));
    }
  }

  double height() const override { return 1; }
  void predict(double* child) const override {
    std::copy(shown_.begin() + 1, shown_.end(), child + 1);
  }

  void describe(Component& out) const override {
    out.mean = shown_.memptr() + 1;
    out.cov = out.mean + n_;
    out.forecast = forecast_.memptr();
    out.variance = variance_.memptr();
    if (diffuse_ == nullptr) return;
    out.diffuse =
        (sight_ == Sight::kSeen ? diffuse_->filtered : diffuse_->predicted)
            .data();
  }

  void adjoint(const double* parent, const double* child_slope,
               double* parent_slope) override {
    const RegimeMatrices& regime = system.each[number_];
    RegimeMatrices& slope = slopes_[number_];
    parent_slope[0] = child_slope[0];
    Patch(back_.mean).clear();
    Patch(back_.cov).clear();
    back_.x().set(mean_in(child_slope));
    back_.xx().set(cov_in(child_slope));
    for (Index j = r_; j-- > 0;) {
      if (std::isnan(y_[j])) continue;
      back_.undo_condition(n_ + j, gains_.colptr(j), pulls_[j], precisions_[j],
                           child_slope[0]);
    }
    undo_extend(regime, slope);
    undo_move(regime, parent, parent_slope, slope);
  }

  void smooth(const SmoothedStep& step) override {
    StateLoops<0>{n_}.smooth(step.child, step.child_slope, &shown_[1],
                             &shown_[1 + n_], work_.memptr());
  }

  void clear_sums() {
    const Index size = system.n_parameters();
    gradient.zeros(size);
    latest_.zeros(size);
    products.zeros(watched.size(), watched.size());
    weights.zeros(count_);
    counts.zeros(count_, r_);
    log_variances.zeros(count_, r_);
  }

  void tally(const SmoothedStep& step) override {
    const double weight = step.slope[0];
    bool any = false;
    for (Index j = 0; j < r_; ++j) {
      if (!is_scored(j) || precisions_[j] == 0) continue;
      any = true;
      counts.at(number_, j) += weight;
      log_variances.at(number_, j) -= weight * std::log(precisions_[j]);
    }
    if (any) weights[number_] += weight;
  }

  void end_time() override {
    system.gather(slopes_, latest_);
    for (Index j = 0; j < watched.size(); ++j) {
      const double own = latest_[watched[j]];
      for (Index i = j; own != 0 && i < watched.size(); ++i)
        products.at(i, j) += own * latest_[watched[i]];
    }
    for (Index at = 0; at < latest_.n_elem; ++at)
      gradient[at] += std::exchange(latest_[at], 0);
  }

  void end_span(const double* first_slope) override {
    if (!system.stationary) return;
    system.add_stationary(first_slope, slopes_);
    end_time();
  }

  // The gradient in the flat parameters, and for those that are `watched` the
  // lower triangle of the summed products of each time's part in it.
  std::vector<Index> watched;
  arma::vec gradient;
  arma::mat products;
  // Each regime's weight on the rows that have a density. For each series too,
  // that on its values, and their weighted log variances given all before.
  arma::vec weights;
  arma::mat counts, log_variances;

 private:
  Patch mean_in(const double* gaussian) const { return {gaussian + 1, n_, 1}; }
  Patch cov_in(const double* gaussian) const {
    return {gaussian + 1 + n_, n_, n_};
  }
  Patch square() const { return {work_.memptr(), n_, n_}; }

  // Sets `predicted_`, and leaves P F' in the workspace.
  void move(const RegimeMatrices& regime, const double* parent) {
    if (!moves_) {
      std::copy_n(parent, predicted_.n_elem, predicted_.begin());
      return;
    }
    const Patch mean = mean_in(predicted_.memptr());
    const Patch cov = cov_in(predicted_.memptr());
    const Patch turned = Patch(regime.transition).t();
    mean.set(regime.state_effects, inputs_);
    mean.t().add(mean_in(parent).t(), turned);
    square().set(cov_in(parent), turned);
    cov.set(regime.state_cov);
    cov.add(square().t(), turned);
    cov.mirror();
  }

  void take_value(Index j) {
    const double error = y_[j] - joint_.mean[n_ + j];
    const double variance = joint_.yy()(j, j);
    const double* fixed = fixed_gain(j);
    precisions_[j] = pulls_[j] = 0;
    if (fixed == nullptr) {
      // A value that the regime leaves no room for has no density under it.
      if (!(variance > 1e-300) || !(variance < kInfinity)) {
        exponent = -kInfinity;
        gains_.col(j).zeros();
        return;
      }
      precisions_[j] = 1 / variance;
      pulls_[j] = error / variance;
      exponent -= (std::log(variance) + error * pulls_[j]) / 2;
    }
    joint_.condition(n_ + j, error, fixed, gains_.colptr(j));
  }

  // Whether the row has taken away all but the last digits of some variance. An
  // autoregression's values are known outright.
  bool has_cancelled() {
    constexpr double kLeastShare = 1e-5;
    for (Index i = 0; i < n_ && !is_autoregression(); ++i) {
      if (joint_.xx()(i, i) < kLeastShare * cov_in(predicted_.memptr())(i, i))
        return true;
    }
    return false;
  }

  void recompute_cov(const RegimeMatrices& regime) {
    arma::mat total(n_ + r_, r_, arma::fill::zeros);
    for (Index j = 0; j < r_; ++j) {
      if (!std::isnan(y_[j])) joint_.add_gain(j, gains_.colptr(j), total);
    }
    write_updated_cov(cov_in(predicted_.memptr()),
                      {total.memptr(), n_, r_, n_ + r_}, regime.observation,
                      regime.obs_cov, joint_.xx());
  }

  // Leaves the gradient in the predicted state at the head of `back_`.
  void undo_extend(const RegimeMatrices& regime, RegimeMatrices& slope) {
    const Patch seen = regime.observation;
    const Patch half = half_;
    half.set(back_.yx());
    half.add(back_.yy(), seen);
    Patch(slope.obs_effects).add(back_.y(), Patch(inputs_).t());
    Patch(slope.obs_cov).add(back_.yy());
    Patch(slope.observation).add(back_.y(), mean_in(predicted_.memptr()).t());
    Patch(slope.observation).add(half, cov_in(predicted_.memptr()), 2);
    back_.x().t().add(back_.y().t(), seen);
    back_.xx().t().add(half.t(), seen);
    back_.xx().add(back_.xy(), seen);
    back_.xx().mirror();
  }

  void undo_move(const RegimeMatrices& regime, const double* parent,
                 double* parent_slope, RegimeMatrices& slope) {
    const Patch mean = mean_in(parent_slope);
    const Patch cov = cov_in(parent_slope);
    if (!moves_) {
      mean.set(back_.x());
      cov.set(back_.xx());
      return;
    }
    Patch(slope.state_effects).add(back_.x(), Patch(inputs_).t());
    Patch(slope.state_cov).add(back_.xx());
    Patch(slope.transition).add(back_.x(), mean_in(parent).t());
    Patch(slope.transition).add(back_.xx(), square().t(), 2);
    mean.t().set(back_.x().t(), regime.transition);
    square().set(back_.xx(), regime.transition);
    cov.set(square().t(), regime.transition);
    cov.mirror();
  }

  Index n_, r_, number_ = 0;
  std::vector<RegimeMatrices> slopes_;
  JointNormal joint_, back_;
  // For each value of the row, as it was taken.
  arma::mat gains_;
  arma::vec pulls_, precisions_;
  arma::vec forecast_, variance_;
  // Flat Gaussians of the state: given the past, and as `describe` gives it.
  arma::vec predicted_, shown_;
  arma::mat work_, half_;
  // The present time's part in the gradient.
  arma::vec latest_;
};

}  // namespace latentts

#endif

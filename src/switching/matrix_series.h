// A switching state-space model bound to its data: all of a branch but the
// Kalman step.
#ifndef LATENTTS_SWITCHING_MATRIX_SERIES_H
#define LATENTTS_SWITCHING_MATRIX_SERIES_H

#include <utility>

#include "switching/diffuse_plan.h"
#include "switching/joint_normal.h"

namespace latentts {

// The filter's Gaussians are of the state at the row before, given that row. At
// a sequence's first row the state doesn't move, unless it is the lags of an
// autoregression, newest first.
class MatrixSeries : public Branch {
 public:
  Span modelled(Span sequence) const final {
    return is_autoregression() ? data_.after_lags(sequence, lags()) : sequence;
  }

  void begin(Span span, double* gaussian) final {
    first_ = span.begin;
    if (!is_autoregression()) {
      std::copy_n(system.initial_mean.begin(), size_, gaussian + 1);
      std::copy_n(system.initial_cov.begin(), size_ * size_,
                  gaussian + 1 + size_);
      plan.make(system, data_, span);
      return;
    }
    for (Index at = 0; at < lags() * data_.series; ++at) {
      gaussian[1 + at] =
          data_(first_ - 1 - at / data_.series, at % data_.series);
    }
  }

  bool known_at(Index t) const final {
    return is_autoregression() && data_.lags_known(t, lags());
  }
  bool diffuse_before(Index t) const final { return plan.at(t) != nullptr; }

  void load(Index t, Sight sight) final {
    sight_ = sight;
    moves_ = is_autoregression() || t != first_;
    diffuse_ = plan.at(t);
    const bool seen = sight == Sight::kSeen;
    log_constant = seen && diffuse_ != nullptr ? diffuse_->log_density : 0;
    for (Index j = 0; j < data_.series; ++j) {
      y_[j] = seen ? data_(t, j) : kNaN;
      if (is_scored(j)) log_constant -= kLogTwoPi / 2;
    }
    for (Index j = 0; j < system.inputs; ++j)
      inputs_[1 + j] = data_.regressors(t, j);
  }

  // Conditions the state at the row before on the state at this one.
  bool smooth_parent(const double* parent, const Component& child,
                     double* out) const final {
    if (!moves_ || is_autoregression()) return false;
    const Index n = size_;
    const RegimeMatrices& regime = system.each[child.regime];
    JointNormal joint(n, n);
    joint.x().set({parent + 1, n, 1});
    joint.xx().set({parent + 1 + n, n, n});
    joint.y().set(regime.state_effects, inputs_);
    joint.extend(regime.transition, regime.state_cov);
    FlatDirections flat{arma::mat(2 * n, 0)};
    if (diffuse_ != nullptr) flat = diffuse_->before.beside(regime.transition);
    // The joint mean moves by `gains` times the child's distance from its own.
    arma::mat gains(2 * n, n, arma::fill::zeros);
    arma::vec fixed, gain(2 * n), largest(n, arma::fill::zeros), error(n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i)
        largest[i] = std::max(largest[i], joint.yy()(i, i));
      const bool pins = flat.reaches(n + j);
      if (pins) flat.pin(n + j, fixed);
      if (!pins && !(joint.yy()(j, j) > 1e-14 * largest[j])) continue;
      joint.condition(n + j, 0, pins ? fixed.memptr() : nullptr, gain.memptr());
      joint.add_gain(j, gain.memptr(), gains);
    }
    const Patch own(gains.memptr(), n, n, 2 * n);
    const Patch mean(out + 1, n, 1);
    for (Index i = 0; i < n; ++i) error[i] = child.mean[i] - joint.y()(i, 0);
    mean.set(joint.x());
    mean.add(own, error);
    joint.yy().set(regime.state_cov);
    joint.yy().add({child.cov, n, n});
    write_updated_cov({parent + 1 + n, n, n}, own, regime.transition,
                      joint.yy(), {out + 1 + n, n, n});
    return true;
  }

  void recede(Index number, LaterData& later) const final {
    const Index n = size_;
    const RegimeMatrices& regime = system.each[number];
    // Given the state before, the joint mean is its own plus `map` times that.
    JointNormal joint(n, data_.series);
    joint.x().set(regime.state_effects, inputs_);
    joint.xx().set(regime.state_cov);
    joint.y().set(regime.obs_effects, inputs_);
    joint.extend(regime.observation, regime.obs_cov);
    arma::mat map = arma::join_cols(
        regime.transition, arma::mat(regime.observation * regime.transition));
    const arma::vec largest = joint.cov.diag();
    LaterData earlier(n);
    arma::vec gain(map.n_rows), row(n);
    for (Index j = n; j < map.n_rows; ++j) {
      if (std::isnan(y_[j - n])) continue;
      const double variance = joint.cov.at(j, j);
      later.finite = later.finite && variance > 1e-12 * largest[j];
      if (!later.finite) return;
      const double error = y_[j - n] - joint.mean[j];
      for (Index i = 0; i < n; ++i) row[i] = map.at(j, i);
      Patch(earlier.information).add(row, Patch(row).t(), 1 / variance);
      earlier.slope += error / variance * row;
      joint.condition(j, error, nullptr, gain.memptr());
      Patch(map).add(gain, Patch(row).t(), -1);
    }
    // Integrate out the rest of the state's noise.
    arma::mat blur = arma::eye(n, n);
    Patch(blur).add(later.information, joint.xx());
    arma::mat both;
    later.finite =
        later.finite &&
        solve_square(blur, arma::join_rows(later.information, later.slope),
                     both);
    if (!later.finite) return;
    const Patch information(both.memptr(), n, n, n);
    const Patch slope(both.colptr(n), n, 1, n);
    const Patch moved(map.memptr(), n, n, map.n_rows);
    slope.add(information, joint.x(), -1);
    Patch(earlier.slope).add(moved.t(), slope);
    Patch(blur).set(information, moved);
    Patch(earlier.information).add(moved.t(), blur);
    later = std::move(earlier);
  }

  Index shocks() const final { return size_ + data_.series; }
  void draw(Index number, bool first, const double* noise, arma::vec& state,
            double* y, double* shown) const final {
    const RegimeMatrices& regime = system.each[number];
    for (Index k = roots_.size() / 2; k < count_; ++k) {
      roots_.push_back(Ldl(system.each[k].state_cov).root());
      roots_.push_back(Ldl(system.each[k].obs_cov).root());
    }
    const Patch now(shown, size_, 1, size_);
    now.set(state);
    if (!first || is_autoregression()) {
      now.set(regime.transition, state);
      now.add(regime.state_effects, inputs_);
      now.add(roots_[2 * number], {noise, size_, 1});
    }
    Patch(state).set(now);
    const Patch row(y, data_.series, 1, data_.series);
    row.set(regime.observation, state);
    row.add(regime.obs_effects, inputs_);
    row.add(roots_[2 * number + 1], {noise + size_, data_.series, 1});
  }

  MatrixSystem system;
  DiffusePlan plan;

 protected:
  MatrixSeries(MatrixSystem given, RegimeData data)
      : Branch(data, given.count, given.states),
        system(std::move(given)),
        y_(data.series),
        inputs_(1 + system.inputs, arma::fill::ones) {
    require(data.series == system.series &&
                data.regressors.columns == system.inputs,
            "columns of a series");
  }

  // The gain of a value that pins a diffuse state, or null.
  const double* fixed_gain(Index j) const {
    return diffuse_ == nullptr || diffuse_->gains[j].is_empty()
               ? nullptr
               : diffuse_->gains[j].memptr();
  }
  bool is_autoregression() const { return system.lags >= 0; }
  bool is_scored(Index j) const {
    return !std::isnan(y_[j]) && fixed_gain(j) == nullptr;
  }

  Index first_ = 0;
  // Of the row that is loaded.
  Sight sight_ = Sight::kSeen;
  bool moves_ = false;
  const DiffusePlan::Step* diffuse_ = nullptr;
  arma::vec y_, inputs_;

 private:
  Index lags() const { return static_cast<Index>(system.lags); }

  // For each regime, those of its two noises' covariances.
  mutable std::vector<arma::mat> roots_;
};

}  // namespace latentts

#endif

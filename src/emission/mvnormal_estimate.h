// The estimation of a multivariate normal regression in each state.
#ifndef LATENTTS_EMISSION_MVNORMAL_ESTIMATE_H
#define LATENTTS_EMISSION_MVNORMAL_ESTIMATE_H

#include <numeric>
#include <vector>

#include "core/covariance_estimate.h"
#include "core/covariance_score.h"
#include "emission/family.h"
#include "emission/narrow_covariance.h"

namespace latentts {

// Parameters: coefficients (states by series by regressors), then a covariance
// for each state, or one that all share. With g a row's deviation from the
// state's mean, the statistics are the weighted sums of 1, g x', g g' and x x'.
// Plain means have one regressor, x = 1, and so need no last block.
class MvnormalEstimate {
 public:
  explicit MvnormalEstimate(const ResponseSpec& spec)
      : k_(spec.states),
        d_(spec.width),
        p_(regressors(spec)),
        regression_(spec.regression),
        scale_(spec.scale),
        moves_(d_ * p_, k_, arma::fill::zeros) {
    const Index covariances = spec.size() == means() + d_ * d_ ? 1 : k_;
    require(
        scale_.n_elem == d_ && spec.size() == means() + covariances * d_ * d_,
        "size of a multivariate normal");
    require(ties_are_mirrors(spec.leader), "ties in a multivariate normal");
    for (Index c = 0; c < covariances; ++c)
      estimates_.emplace_back(covariance_at(c), spec.start, spec.free, scale_);
  }

  static Index regressors(const ResponseSpec& spec) {
    require(!spec.regression || spec.design.columns > 2, "size of a design");
    return spec.regression ? spec.design.columns - 2 : 1;
  }
  static StatisticsLayout blocks(const ResponseSpec& spec) {
    const Index p = regressors(spec);
    StatisticsLayout own{
        StatisticsBlock::matrix("deviations", spec.states, spec.width * p),
        StatisticsBlock::matrix("products", spec.states,
                                spec.width * spec.width)};
    if (spec.regression)
      own.push_back(StatisticsBlock::matrix("regressors", spec.states, p * p));
    return own;
  }

  Index covariances() const { return estimates_.size(); }
  Index own(Index k) const { return covariances() == 1 ? 0 : k; }
  Index covariance_at(Index c) const { return means() + c * d_ * d_; }

  // Where a state's sums lie, from its first.
  Index gx(Index i, Index a) const { return (1 + a * d_ + i) * k_; }
  Index gg(Index i, Index j) const { return gx(i, p_ + j); }
  Index xx(Index a, Index b) const {
    return regression_ ? gg(0, d_) + (b * p_ + a) * k_ : 0;
  }

  // A state's mean needs the first weight, and a covariance the second.
  void maximise(const double* statistics, const arma::uvec& free,
                std::pair<double, double> least, arma::vec& parameters) const {
    moves_.zeros();
    for (Index k = 0; k < k_; ++k) {
      if (statistics[k] > least.first)
        move_mean(k, statistics + k, free, parameters);
    }
    each_covariance(statistics, [&](const CovarianceEstimate& estimate,
                                    const auto& sample, double count) {
      if (count > least.second) estimate.maximise(sample, parameters);
    });
  }

  // Whether every variance, given the series before, is above a share of its
  // unit's square.
  bool is_above(double share, const arma::vec& parameters) const {
    return std::all_of(
        estimates_.begin(), estimates_.end(), [&](const auto& estimate) {
          const arma::vec pivots = Ldl(estimate.value(parameters)).pivots;
          return arma::min(pivots / arma::square(scale_)) > share;
        });
  }

  void rebase(const arma::vec& from, const arma::vec& to,
              double* statistics) const {
    for (Index k = 0; k < k_; ++k) {
      double* sums = statistics + k;
      double* move = moves_.colptr(k);
      for (Index at = 0; at < d_ * p_; ++at)
        move[at] = to[at * k_ + k] - from[at * k_ + k];
      for (Index j = 0; j < d_; ++j) {
        for (Index i = j; i < d_; ++i)
          sums[gg(j, i)] = sums[gg(i, j)] = moved_product(sums, move, i, j);
      }
      for (Index at = 0; at < d_ * p_; ++at)
        sums[gx(at, 0)] = moved_sum(sums, move, at % d_, at / d_);
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (Index at = 0; at < means(); ++at)
      coordinates[at] = parameters[at] / unit(at);
    for (const auto& estimate : estimates_)
      estimate.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const {
    for (Index at = 0; at < means(); ++at) {
      if (free[at] != 0) parameters[at] = coordinates[at] * unit(at);
    }
    return std::all_of(
        estimates_.begin(), estimates_.end(), [&](const auto& estimate) {
          return estimate.from_coordinates(coordinates, parameters);
        });
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const {
    for (Index k = 0; k < k_; ++k) {
      const arma::mat w = Ldl(estimates_[own(k)].value(parameters)).whitener();
      const arma::mat slope =
          w.t() * (w * gather(statistics + k, gx(0, 0), d_, p_));
      for (Index i = 0, at = k; i < slope.n_elem; ++i, at += k_) {
        if (free[at] != 0) out[at] = slope[i] * unit(at);
      }
    }
    moves_.zeros();
    each_covariance(statistics, [&](const CovarianceEstimate& estimate,
                                    const auto& sample, double count) {
      estimate.gradient(sample, count, parameters, out);
    });
  }

  // The coefficients' slopes are V^-1 times the sum of g x'.
  void score(const double* statistics, const arma::vec& parameters,
             arma::vec& out) const {
    for (Index k = 0; k < k_; ++k) {
      const double* sums = statistics + k;
      const arma::mat inverse =
          noisy_inverse(estimates_[own(k)].value(parameters));
      const arma::mat slope = inverse * gather(sums, gx(0, 0), d_, p_);
      for (Index i = 0; i < slope.n_elem; ++i) out[i * k_ + k] = slope[i];
      arma::mat(&out[covariance_at(own(k))], d_, d_, false, true) +=
          covariance_score(inverse, gather(sums, gg(0, 0), d_, d_), sums[0]);
    }
  }

  Index degenerate_state(const double* statistics,
                         const arma::vec& parameters) const {
    for (Index k = 0; k < k_; ++k) {
      const CovarianceEstimate& estimate = estimates_[own(k)];
      if (!estimate.any_free() || !(statistics[k] > kNegligibleWeight))
        continue;
      if (is_flat(estimate.value(parameters), scale_, statistics[k],
                  d_ + p_ - 1))
        return k + 1;
    }
    return 0;
  }

  void add_charges(const double* statistics, const arma::vec& parameters,
                   arma::vec& charges) const {
    if (covariances() == 1) return;
    const double total = std::accumulate(statistics, statistics + k_, 0.0);
    arma::mat pooled(d_, d_, arma::fill::zeros);
    for (Index k = 0; k < k_; ++k)
      pooled += statistics[k] / total * estimates_[k].value(parameters);
    for (Index k = 0; k < k_; ++k) {
      const arma::mat own = estimates_[k].value(parameters);
      if (!estimates_[k].any_free()) continue;
      charges[k] += narrowness_charge(
          own, pooled, {statistics[k], own.is_diagmat() ? p_ : d_ + p_ - 1});
    }
  }

 private:
  Index means() const { return k_ * d_ * p_; }
  double unit(Index at) const { return scale_[at / k_ % d_]; }

  // Only the two triangles of a covariance may be tied.
  bool ties_are_mirrors(const arma::uvec& leader) const {
    for (Index at = 0; at < leader.n_elem; ++at) {
      if (leader[at] == at) continue;
      if (at < means()) return false;
      const Index cell = (at - means()) % (d_ * d_);
      if (leader[at] != at - cell + cell % d_ * d_ + cell / d_) return false;
    }
    return true;
  }

  // One of a state's blocks of sums, as a matrix.
  arma::mat gather(const double* sums, Index first, Index rows,
                   Index columns) const {
    arma::mat block(rows, columns);
    for (Index at = 0; at < block.n_elem; ++at)
      block[at] = sums[first + at * k_];
    return block;
  }

  // Entries of g x' and of g g', after a move of the coefficients.
  double moved_sum(const double* sums, const double* move, Index i,
                   Index a) const {
    double sum = sums[gx(i, a)];
    for (Index b = 0; b < p_; ++b) sum -= move[b * d_ + i] * sums[xx(a, b)];
    return sum;
  }
  double moved_product(const double* sums, const double* move, Index i,
                       Index j) const {
    double sum = sums[gg(i, j)];
    for (Index a = 0; a < p_; ++a) {
      sum -= move[a * d_ + i] * moved_sum(sums, move, j, a) +
             sums[gx(i, a)] * move[a * d_ + j];
    }
    return sum;
  }

  // Moves state k's coefficients to their best, and notes the move. Where some
  // are held, the others make up for them as the covariance says.
  void move_mean(Index k, const double* sums, const arma::uvec& free,
                 arma::vec& parameters) const {
    double* move = moves_.colptr(k);
    bool all_free = true;
    for (Index at = 0; at < d_ * p_; ++at) {
      move[at] = sums[gx(at, 0)] / sums[0];
      all_free = all_free && free[at * k_ + k] != 0;
    }
    if (regression_ || !all_free) {
      const Ldl design(gather(sums, xx(0, 0), p_, p_));
      const arma::mat along =
          gather(sums, gx(0, 0), d_, p_) * design.whitener().t();
      const arma::mat best =
          all_free ? arma::mat(along * design.whitener())
                   : partial_move(k, design, along, free, parameters);
      std::copy(best.begin(), best.end(), move);
    }
    for (Index at = 0; at < d_ * p_; ++at) parameters[at * k_ + k] += move[at];
  }

  // Least squares in whitened series, and on orthonormal regressors.
  arma::mat partial_move(Index k, const Ldl& design, const arma::mat& along,
                         const arma::uvec& free,
                         const arma::vec& parameters) const {
    const arma::mat w = Ldl(estimates_[own(k)].value(parameters)).whitener();
    const arma::mat root = design.root();
    arma::mat effects(d_ * p_, d_ * p_, arma::fill::zeros);
    for (Index at = 0; at < d_ * p_; ++at) {
      for (Index i = 0; free[at * k_ + k] != 0 && i < d_ * p_; ++i)
        effects.at(i, at) = w.at(i % d_, at % d_) * root.at(at / d_, i / d_);
    }
    const arma::mat wanted = w * along;
    return least_squares(effects, arma::mat(wanted.memptr(), d_ * p_, 1));
  }

  // Calls `visit(estimate, mean products, count)`, pooling a shared covariance.
  // The products are about the means after `moves_`.
  template <class Visit>
  void each_covariance(const double* statistics, const Visit& visit) const {
    const Index sharing = k_ / covariances();
    for (Index c = 0; c < covariances(); ++c) {
      const double count =
          std::accumulate(statistics + c, statistics + c + sharing, 0.0);
      const auto sample = [&](Index a, Index b) {
        double sum = 0;
        for (Index k = c; k < c + sharing; ++k) {
          sum += moved_product(statistics + k, moves_.colptr(k), std::max(a, b),
                               std::min(a, b));
        }
        return sum / count;
      };
      if (count > kNegligibleWeight) visit(estimates_[c], sample, count);
    }
  }

  Index k_, d_, p_;
  bool regression_;
  arma::vec scale_;
  std::vector<CovarianceEstimate> estimates_;
  // The M-step's workspace: how far it has moved each state's coefficients.
  mutable arma::mat moves_;
};

}  // namespace latentts

#endif

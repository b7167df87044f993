// The estimation of several covariance matrices, whose entries may be tied.
#ifndef LATENTTS_CORE_TIED_COVARIANCES_H
#define LATENTTS_CORE_TIED_COVARIANCES_H

#include <vector>

#include "core/covariance_estimate.h"
#include "core/ties.h"

namespace latentts {

// Each entry is estimated in the matrix that holds its leader, from the slopes
// and the weights of all that follow it.
class TiedCovariances {
 public:
  explicit TiedCovariances(Ties ties) : ties_(std::move(ties)) {}

  // A matrix of `state`, which lies at `offset` in `start`.
  void add(Index state, Index offset, const arma::vec& scale,
           const arma::vec& start) {
    const Index n = scale.n_elem;
    arma::uvec free = ties_.free;
    for (Index at = 0; at < n * n; ++at) {
      const Index lower = std::min(at, at % n * n + at / n);
      free[offset + at] = ties_.leads(offset + lower) ? 1 : 0;
    }
    matrices_.push_back({state, offset, n, {offset, start, free, scale}});
    end_ = std::max(end_, offset + n * n);
    begin_ = std::min(begin_, offset);
  }

  // EM's update. `slopes` are the log-likelihood's in each entry on its own,
  // and `weights` each state's number of residuals.
  void maximise(const double* slopes, const double* weights,
                arma::vec& parameters) const {
    const arma::vec pooled = pooled_slopes(slopes);
    arma::vec counts(end_, arma::fill::zeros);
    for (const Matrix& x : matrices_) {
      for (Index i = 0; i < x.size; ++i)
        counts[x.variance_at(i)] = weights[x.state];
    }
    ties_.fold(places(), counts);
    arma::vec updated = parameters;
    for (const Matrix& x : matrices_) {
      if (!x.estimate.any_free()) continue;
      const arma::mat now = x.estimate.value(parameters);
      const arma::mat pull = pull_on(x, pooled, now);
      const auto root = [&](Index i) {
        const double count = counts[ties_.leader[x.variance_at(i)]];
        return count > kNegligibleWeight ? std::sqrt(count) : kInfinity;
      };
      arma::mat sample(x.size, x.size);
      // Slopes that aren't exact may overshoot zero.
      for (int halving = 0; halving < 20; ++halving) {
        for (Index at = 0; at < sample.n_elem; ++at) {
          sample[at] = now[at] + std::ldexp(pull[at], -halving) /
                                     (root(at % x.size) * root(at / x.size));
        }
        if (keeps_rank(now, sample)) break;
      }
      x.estimate.maximise([&](Index i, Index j) { return sample.at(i, j); },
                          updated);
    }
    ties_.spread(places(), updated);
    parameters = updated;
  }

  void gradient(const double* slopes, const arma::vec& parameters,
                arma::vec& out) const {
    const arma::vec pooled = pooled_slopes(slopes);
    for (const Matrix& x : matrices_) {
      if (!x.estimate.any_free()) continue;
      const arma::mat now = x.estimate.value(parameters);
      const arma::mat sample = now + pull_on(x, pooled, now);
      x.estimate.gradient([&](Index i, Index j) { return sample.at(i, j); }, 1,
                          parameters, out);
    }
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (const Matrix& x : matrices_)
      x.estimate.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    for (const Matrix& x : matrices_) {
      if (!x.estimate.from_coordinates(coordinates, parameters)) return false;
    }
    ties_.spread(places(), parameters);
    return true;
  }

  void probes(const arma::vec& parameters, std::vector<arma::vec>& out) const {
    const Index before = out.size();
    for (const Matrix& x : matrices_) x.estimate.probes(parameters, out);
    for (Index i = before; i < out.size(); ++i) ties_.spread(places(), out[i]);
  }

 private:
  struct Matrix {
    Index state, offset, size;
    CovarianceEstimate estimate;
    Index variance_at(Index i) const { return offset + i * (size + 1); }
  };

  Span places() const { return {begin_, end_ > begin_ ? end_ - begin_ : 0}; }

  arma::vec pooled_slopes(const double* slopes) const {
    arma::vec pooled(slopes, end_);
    ties_.fold(places(), pooled);
    return pooled;
  }

  // With slopes S at V, n residuals would have the products n V + 2 V S V. A
  // covariance's leader holds the slopes of both its triangles.
  static arma::mat pull_on(const Matrix& x, const arma::vec& pooled,
                           const arma::mat& now) {
    const arma::mat lower(pooled.memptr() + x.offset, x.size, x.size);
    const arma::mat twice = lower + lower.t();
    return arma::symmatl(now * twice * now);
  }

  static bool keeps_rank(const arma::mat& now, const arma::mat& sample) {
    const arma::vec before = Ldl(now).pivots;
    const arma::vec after = Ldl(sample).pivots;
    for (Index i = 0; i < before.n_elem; ++i) {
      if (before[i] > 0 && !(after[i] > 0)) return false;
    }
    return true;
  }

  Ties ties_;
  std::vector<Matrix> matrices_;
  Index begin_ = std::numeric_limits<Index>::max(), end_ = 0;
};

}  // namespace latentts

#endif

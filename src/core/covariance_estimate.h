// The estimation of a covariance matrix with some entries held fixed.
#ifndef LATENTTS_CORE_COVARIANCE_ESTIMATE_H
#define LATENTTS_CORE_COVARIANCE_ESTIMATE_H

#include <algorithm>
#include <vector>

#include "core/small_algebra.h"

namespace latentts {

// Fixed zeros split the matrix into independent blocks. A block that is wholly
// free has a closed form, and its Cholesky factor as coordinates; any other is
// found by Fisher scoring, and has its entries as coordinates.
class CovarianceEstimate {
 public:
  CovarianceEstimate() = default;

  // The matrix lies at `offset` in `start`; `scale` has each variable's unit.
  CovarianceEstimate(Index offset, const arma::vec& start,
                     const arma::uvec& free, const arma::vec& scale)
      : offset_(offset), size_(scale.n_elem), scale_(scale) {
    arma::uvec group = arma::regspace<arma::uvec>(0, size_ - 1);
    for (Index j = 0; j < size_; ++j) {
      for (Index i = 0; i < j; ++i) {
        if (free[at(i, j)] == 0 && start[at(i, j)] == 0) continue;
        group.replace(Index{group[j]}, Index{group[i]});
        diagonal_ = false;
      }
    }
    const arma::umat mask(free.memptr() + offset, size_, size_);
    for (Index g = 0; g < size_; ++g) {
      const arma::uvec members = arma::find(group == g);
      const arma::umat inner = mask(members, members);
      if (arma::accu(inner) == 0) continue;
      blocks_.push_back({members, inner, arma::accu(inner) == inner.n_elem});
    }
    work_.zeros(size_ * size_, 3);
  }

  bool any_free() const { return !blocks_.empty(); }
  bool diagonal() const { return diagonal_; }

  arma::mat value(const arma::vec& parameters) const {
    return {parameters.memptr() + offset_, size_, size_};
  }

  // `sample(i, j)` is the residuals' mean product, which is symmetric. Returns
  // false if a variance comes out invalid.
  template <class Sample>
  bool maximise(const Sample& sample, arma::vec& parameters) const {
    bool valid = true;
    for (const DiagonalBlock& block : blocks_) {
      if (!block.whole) {
        score(block, gather(block, sample), parameters);
        continue;
      }
      for (const Index j : block.members) {
        for (const Index i : block.members) {
          if (i < j) continue;
          const double entry = sample(i, j);
          parameters[at(i, j)] = parameters[at(j, i)] = entry;
          valid = valid && std::isfinite(entry) && (i != j || entry > 1e-280);
        }
      }
    }
    return valid;
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (const DiagonalBlock& block : blocks_) {
      const Index n = block.members.n_elem;
      const double* form = copy_lower(block, parameters);
      if (block.whole) {
        double* root = work_.colptr(1);
        const double* pivots = factor_copy(n);
        for (Index j = 0; j < n; ++j) {
          const double sd = std::sqrt(pivots[j]);
          for (Index i = j; i < n; ++i) root[j * n + i] *= sd;
        }
        form = root;
      }
      each_free(block, [&](Index i, Index j, Index place, double unit) {
        coordinates[place] = form[j * n + i] / unit;
      });
    }
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    for (const DiagonalBlock& block : blocks_) {
      const Index n = block.members.n_elem;
      double* form = copy_lower(block, parameters);
      double* given = block.whole ? work_.colptr(1) : form;
      each_free(block, [&](Index i, Index j, Index place, double unit) {
        given[j * n + i] = coordinates[place] * unit;
      });
      if (block.whole) {
        for (Index j = 0; j < n; ++j) {
          std::fill_n(form + j * n, n, 0.0);
          add_columns(given, n, j, j + 1, form + j * n,
                      [=](Index k) { return given[k * n + j]; });
        }
      } else {
        const double* pivots = factor_copy(n);
        if (!(*std::min_element(pivots, pivots + n) > 0)) return false;
      }
      scatter(block, form, parameters);
    }
    return true;
  }

  // By Fisher's identity, from `count` residuals with the mean products given.
  template <class Sample>
  void gradient(const Sample& sample, double count, const arma::vec& parameters,
                arma::vec& out) const {
    for (const DiagonalBlock& block : blocks_) {
      const Ldl factor(gather(block, parameters));
      const arma::mat w = factor.whitener();
      arma::mat excess = w * gather(block, sample) * w.t();
      excess.diag() -= arma::sign(factor.pivots);
      arma::mat slope = count * w.t() * excess;
      if (!block.whole) {
        slope = slope * w;
        slope.diag() /= 2;
      }
      each_free(block, [&](Index i, Index j, Index place, double unit) {
        out[place] = slope.at(i, j) * unit;
      });
    }
  }

  // EM barely moves a tiny variance, even one that should be large.
  void probes(const arma::vec& parameters, std::vector<arma::vec>& out) const {
    for (const DiagonalBlock& block : blocks_) {
      for (Index k = 0; k < block.members.n_elem; ++k) {
        const Index i = block.members[k];
        for (const double share : {1e-3, 1e-6, 1e-9}) {
          const double variance = share * scale_[i] * scale_[i];
          if (block.free.at(k, k) == 0 ||
              variance < 10 * parameters[at(i, i)]) {
            break;
          }
          out.push_back(parameters);
          out.back()[at(i, i)] = variance;
        }
      }
    }
  }

 private:
  struct DiagonalBlock {
    arma::uvec members;
    arma::umat free;
    bool whole;
  };

  Index at(Index i, Index j) const { return offset_ + j * size_ + i; }

  template <class Entry>
  static arma::mat gather(const DiagonalBlock& block, const Entry& entry) {
    const arma::uvec& members = block.members;
    arma::mat result(members.n_elem, members.n_elem);
    for (Index j = 0; j < members.n_elem; ++j) {
      for (Index i = 0; i < members.n_elem; ++i) {
        result.at(i, j) = entry(members[i], members[j]);
      }
    }
    return result;
  }

  arma::mat gather(const DiagonalBlock& block,
                   const arma::vec& parameters) const {
    return gather(block,
                  [&](Index i, Index j) { return parameters[at(i, j)]; });
  }

  // Copies a block's lower triangle to the workspace, and returns the copy.
  double* copy_lower(const DiagonalBlock& block,
                     const arma::vec& parameters) const {
    const arma::uvec& members = block.members;
    for (Index j = 0; j < members.n_elem; ++j) {
      for (Index i = j; i < members.n_elem; ++i)
        work_[j * members.n_elem + i] = parameters[at(members[i], members[j])];
    }
    return work_.memptr();
  }

  // Factors that copy, and returns its pivots.
  const double* factor_copy(Index n) const {
    factor_ldl(work_.colptr(0), n, work_.colptr(1), work_.colptr(2));
    return work_.colptr(2);
  }

  // Reads only the lower triangle of `matrix`.
  void scatter(const DiagonalBlock& block, const double* matrix,
               arma::vec& parameters) const {
    each_free(block, [&](Index i, Index j, Index place, double /*unit*/) {
      parameters[at(block.members[j], block.members[i])] = parameters[place] =
          matrix[j * block.members.n_elem + i];
    });
  }

  // Calls `visit(row, column, flat place, unit)` over the lower triangle.
  template <class Visit>
  void each_free(const DiagonalBlock& block, const Visit& visit) const {
    const arma::uvec& members = block.members;
    for (Index j = 0; j < members.n_elem; ++j) {
      for (Index i = j; i < members.n_elem; ++i) {
        if (block.free.at(i, j) == 0) continue;
        visit(i, j, at(members[i], members[j]),
              scale_[members[i]] * (block.whole ? 1 : scale_[members[j]]));
      }
    }
  }

  // Twice the negative expected log density of a residual, less a constant.
  static double loss(const arma::mat& covariance, const arma::mat& sample) {
    const Ldl factor(covariance);
    if (!(factor.pivots.min() > 0)) return kInfinity;
    const arma::mat w = factor.whitener();
    return arma::accu(arma::log(factor.pivots)) + arma::accu((w * sample) % w);
  }

  // Each step fits the whitened misfit by the whitened free entries.
  void score(const DiagonalBlock& block, const arma::mat& sample,
             arma::vec& parameters) const {
    arma::mat current = gather(block, parameters);
    double least = loss(current, sample);
    arma::mat design(current.n_elem, arma::accu(arma::trimatl(block.free)));
    for (int step = 0; step < 100 && std::isfinite(least); ++step) {
      const arma::mat w = Ldl(current).whitener();
      Index k = 0;
      each_free(block, [&](Index i, Index j, Index /*place*/, double /*unit*/) {
        const arma::mat half = w.col(i) * w.col(j).t();
        design.col(k++) = arma::vectorise(half + half.t()) / (i == j ? 2 : 1);
      });
      const arma::mat misfit = w * (sample - current) * w.t();
      const arma::mat solution = least_squares(design, arma::vectorise(misfit));
      arma::mat move(arma::size(current), arma::fill::zeros);
      k = 0;
      each_free(block, [&](Index i, Index j, Index /*place*/, double /*unit*/) {
        move.at(i, j) = move.at(j, i) = solution[k++];
      });
      double trial = loss(current + move, sample);
      for (int halving = 0; halving < 30 && !(trial < least); ++halving) {
        move /= 2;
        trial = loss(current + move, sample);
      }
      if (!(trial < least)) break;
      current += move;
      if (least - trial < 1e-14) break;
      least = trial;
    }
    scatter(block, current.memptr(), parameters);
  }

  Index offset_ = 0;
  Index size_ = 0;
  arma::vec scale_;
  bool diagonal_ = true;
  std::vector<DiagonalBlock> blocks_;
  // Room for a block, its factor and its pivots, so each thread needs a copy.
  mutable arma::mat work_;
};

}  // namespace latentts

#endif

// A diffuse start, as a regression that runs beside the Kalman filter.
#ifndef LATENTTS_LGSSM_DIFFUSE_START_H
#define LATENTTS_LGSSM_DIFFUSE_START_H

#include <vector>

#include "core/memory_reader.h"
#include "core/row_updates.h"
#include "lgssm/flat_basis.h"
#include "lgssm/kalman_step.h"
#include "lgssm/start_law.h"

namespace latentts {

// After de Jong (1991). The filter runs as if the diffuse states had a modest
// variance about an unknown mean; with a flat prior on that mean, the variance
// changes no result. It keeps the filter stable, and gives every innovation
// that depends on the mean a variance, so that none is an exact constraint.
//
// The mean's effect on z is filtered beside the data, a column for each
// direction, and the innovations are regressed on it by QR. Columns are folded
// into the filter's own law only when the regression has them well determined,
// so nothing rests on telling a small pivot from none.
class DiffuseStart {
 public:
  // Gives the first z its modest variances.
  void begin(const System& system, arma::mat& variances) {
    const Index n = system.states();
    const arma::uvec& states = system.diffuse;
    arma::mat shifts(n, states.n_elem, arma::fill::zeros);
    log_units_ = charged_ = 0;
    for (Index j = 0; j < states.n_elem; ++j) {
      const double scale = system.scales[states[j]];
      shifts.at(states[j], j) = scale;
      variances[states[j]] = scale * scale;
      log_units_ += std::log(scale);
    }
    unseen_.reset(shifts);
    clear_held(n);
  }

  bool active() const { return held() + unseen_.live > 0; }
  // The columns that the data have seen, but not yet determined well.
  Index held() const { return effects_.n_cols; }
  arma::mat erased() const { return unseen_.erased(); }

  // Follows a step from `spread` to `next`, whose `innovations` are a column;
  // further columns, and as many in `fit.target`, go through the same linear
  // map. With `kernel`, it amends the step's backward kernel. Returns what to
  // add to the step's constant, for twice the negative log-likelihood.
  template <Index N, Index R>
  double advance(const System& system, Index slice, const Spread<N>& spread,
                 const arma::mat& innovations, bool kernel,
                 KalmanStep<N, R>& step, Spread<N>& next) {
    const Index n = step.n();
    double loss = regress(system, slice, spread.lower, step.remainder,
                          step.precision.memptr(), innovations);
    const arma::mat before = kernel ? effects_ : arma::mat();
    move(step.remainder.submat(step.r(), 0, arma::size(n, n)), next.variance);
    unseen_.move(system.transition.at(slice));
    // The tracked rows' coefficients on the next z, and their terms' sizes.
    const arma::span tracked(step.z_row(), step.rows() - 1);
    const arma::span onward(step.r(), step.pivots() - 1);
    arma::mat on_next(0, n), terms(0, 1);
    arma::vec sizes;
    if (kernel) {
      terms = given_next(
          step.remainder(tracked, arma::span(0, n - 1)) *
              arma::join_rows(before,
                              z_of_shifts(spread.lower, unseen_.before())),
          next.lower, next.variance);
      on_next = step.coefficients(tracked, onward);
      if (system.shrinks) {
        sizes = (arma::abs(on_next) + arma::abs(terms.head_cols(n))) *
                arma::sqrt(next.variance);
      }
      on_next += terms.head_cols(n);
      terms.shed_cols(0, n - 1);
    }
    loss += fold(next.lower, next.variance, on_next, terms);
    if (system.shrinks && unseen_.live > 0) {
      // Slanted factors cost digits, so only a direction that waits gets them.
      const double slant = arma::any(spent) ? 0 : 10;
      const FlatBasis basis(unseen_.now(), system.scales, slant, next.lower,
                            next.variance);
      if (!basis.pivots.is_empty()) {
        move(basis.to_new, next.variance);
        on_next = basis.carry(on_next, sizes, next.variance);
      }
    }
    if (kernel) {
      step.coefficients(tracked, onward) = on_next;
      step.start_terms.zeros(step.rows(), terms.n_cols);
      step.start_terms.rows(tracked) = terms;
    }
    return loss;
  }

  // What `advance` leaves out of twice the negative log-likelihood, since the
  // last call: the held columns' share, and the change to the user's units.
  double settle(bool conditional) {
    double charge = conditional ? 0 : -2 * log_units_;
    if (held() + unseen_.columns.n_cols > 0) {
      const Solution solution = solve();
      const arma::mat unknown =
          arma::join_rows(unseen_.origin(), origin_ * solution.null);
      charge += solution.loss + (conditional ? 0 : 2 * log_volume(unknown));
    }
    return charge - std::exchange(charged_, charge);
  }

  bool undetermined() const {
    return unseen_.columns.n_cols + solve().null.n_cols > 0;
  }

  // `lower` is the predicted state's.
  StartLaw law(const arma::mat& lower) const {
    const Index n = lower.n_rows;
    if (!active()) return {arma::zeros(n), arma::mat(n, 0), arma::mat(n, 0)};
    const Solution solution = solve();
    return {effects_ * solution.mean, effects_ * solution.root,
            arma::join_rows(unseen_.now(), lower * effects_ * solution.null)};
  }

  void save(std::vector<double>& memory) const {
    for (const Index count : {held(), unseen_.live, unseen_.columns.n_cols}) {
      memory.push_back(static_cast<double>(count));
    }
    memory.insert(memory.end(), {log_units_, charged_});
    for (const arma::mat* matrix : saved_matrices(*this)) {
      memory.insert(memory.end(), matrix->begin(), matrix->end());
    }
  }

  // Returns false if the counts are not those of a start with `n` states.
  bool restore(MemoryReader& reader, Index n) {
    std::array<Index, 3> counts{};
    for (Index& count : counts) {
      const double value = reader.next();
      if (!(value >= 0 && value <= static_cast<double>(n))) return false;
      count = static_cast<Index>(value);
    }
    const auto [seen, live, unseen] = counts;
    log_units_ = reader.next();
    charged_ = reader.next();
    clear_held(n);
    grow(seen);
    unseen_.live = live;
    unseen_.columns.set_size(3 * n, unseen);
    for (arma::mat* matrix : saved_matrices(*this)) reader.fill(*matrix);
    return live <= unseen && seen + unseen <= n;
  }

  // The regression of the standardised innovations on the held columns.
  TriangularFit fit;
  // From the last `advance`: each series' standardised prediction error, which
  // is zero where it was `spent` on a new direction; and the change to the next
  // state's mean.
  arma::mat scores;
  arma::uvec spent;
  arma::mat shift;

 private:
  // The held coefficients' posterior, and their share of the loss.
  struct Solution {
    arma::vec mean;
    arma::mat root, null;
    double loss = 0;
  };

  template <class Self>
  static auto saved_matrices(Self& self)
      -> std::array<decltype(&self.origin_), 6> {
    return {&self.unseen_.columns, &self.effects_,   &self.origin_,
            &self.sizes_,          &self.fit.factor, &self.fit.target};
  }

  void clear_held(Index n, Index responses = 1) {
    effects_.set_size(n, 0);
    origin_.set_size(n, 0);
    sizes_.set_size(1, 0);
    fit.factor.set_size(0, 0);
    fit.target.set_size(0, responses);
  }

  void grow(Index count) {
    for (arma::mat* matrix : {&effects_, &origin_, &sizes_}) {
      matrix->resize(matrix->n_rows, matrix->n_cols + count);
    }
    fit.grow(count);
  }

  void hold_first_unseen(const arma::mat& lower) {
    const Index n = lower.n_rows;
    const double* column = unseen_.columns.memptr();
    grow(1);
    const arma::mat z = z_of_shifts(lower, arma::mat(column, n, 1));
    std::copy_n(z.memptr(), n, effects_.colptr(held() - 1));
    std::copy_n(column + 2 * n, n, origin_.colptr(held() - 1));
    unseen_.drop_first();
  }

  // The first rows of `pivots` are the innovations in terms of z.
  double regress(const System& system, Index slice, const arma::mat& lower,
                 const arma::mat& pivots, const double* precision,
                 const arma::mat& innovations) {
    const Index n = lower.n_rows;
    const Index r = innovations.n_rows;
    scores.zeros(arma::size(innovations));
    spent.zeros(r);
    double loss = 0;
    for (Index i = 0; i < r; ++i) {
      if (precision[i] == 0) continue;
      const double* g = system.observation.at(slice) + i;
      const double loading = unseen_.isolate(g, r);
      if (loading != 0) {
        hold_first_unseen(lower);
        spent[i] = 1;
        if (system.conditional) loss -= 2 * std::log(std::abs(loading));
      }
      arma::vec bounds(n, arma::fill::zeros);
      for (Index k = 0; k < n; ++k) {
        for (Index l = k; l < n; ++l) {
          bounds[k] += std::abs(g[l * r] * lower.at(l, k));
        }
      }
      const double weight = std::sqrt(precision[i]);
      arma::rowvec row(held(), arma::fill::zeros);
      for (Index j = 0; j < held(); ++j) {
        double size = 0;
        for (Index k = 0; k < n; ++k) {
          row[j] += weight * pivots.at(i, k) * effects_.at(k, j);
          size += weight * bounds[k] * std::abs(effects_.at(k, j));
        }
        sizes_[j] = std::hypot(sizes_[j], size);
      }
      if (loading != 0) row.back() = weight * loading;
      arma::rowvec responses = weight * innovations.row(i);
      fit.add_row(std::move(row), responses);
      scores.row(i) = responses;
      loss += responses[0] * responses[0];
    }
    return loss;
  }

  // An effect that has died away is cleared before it turns subnormal.
  void move(const arma::mat& next_z, const arma::mat& variances) {
    effects_ = next_z * effects_;
    for (Index j = 0; j < held(); ++j) {
      for (Index i = 0; i < effects_.n_rows; ++i) {
        double& effect = effects_.at(i, j);
        const double least = 1e-100 * sizes_[j] * std::sqrt(variances[i]);
        if (variances[i] == 0 || std::abs(effect) < least) effect = 0;
      }
    }
  }

  // Folds the held columns into the next state's law, if that adds so little
  // variance that it costs about three digits. Returns their share of the loss.
  double fold(arma::mat& lower, arma::mat& variances, arma::mat& on_next,
              arma::mat& terms) {
    const Index n = lower.n_rows;
    shift.zeros(n, fit.target.n_cols);
    const arma::mat wide = fit.whiten(effects_);
    if (held() == 0 || !(variance_ratio(wide, variances) <= 1e3)) return 0;
    // The old z is `mean` plus `basis` times the new.
    const arma::mat mean = wide * fit.target;
    arma::mat basis = arma::eye(n, n);
    double loss = 0;
    for (Index j = 0; j < held(); ++j) {
      add_to_ldl(wide.col(j), basis, variances);
      loss += 2 * std::log(fit.factor.at(j, j)) - kLogTwoPi;
    }
    shift = lower * mean;
    lower = lower * basis;
    if (!on_next.is_empty()) {
      terms.col(0) += on_next * mean;
      on_next *= basis;
    }
    clear_held(n, mean.n_cols);
    return loss;
  }

  // The next z tells the columns' coefficients well, even where the data don't
  // yet. So what has these `effects` of theirs is a sum of the result's columns
  // times: the next z, one, and independent standard normals.
  arma::mat given_next(const arma::mat& effects, const arma::mat& lower,
                       const arma::mat& variances) const {
    const Index n = lower.n_rows;
    const arma::mat design =
        arma::join_rows(effects_, z_of_shifts(lower, unseen_.now()));
    TriangularFit joint{fit.factor,
                        arma::join_rows(arma::zeros(held(), n), fit.target)};
    joint.grow(unseen_.live);
    for (Index i = 0; i < n; ++i) {
      if (variances[i] == 0) continue;
      arma::rowvec responses(n + 1, arma::fill::zeros);
      responses[i] = 1 / std::sqrt(variances[i]);
      joint.add_row(design.row(i) * responses[i], responses);
    }
    const arma::mat root = joint.whiten(effects);
    return arma::join_rows(root * joint.target, root);
  }

  // Only here is a rank decided, from all the rows so far: a direction is null
  // if its information is lost in the rounding of the terms that made it.
  Solution solve() const {
    if (held() == 0) return {};
    arma::mat left, right;
    arma::vec values;
    const arma::mat scaled = fit.factor.each_row() / sizes_;
    if (!arma::svd(left, values, right, scaled, "std")) {
      const arma::mat none(held(), 0);
      return {arma::vec(held(), arma::fill::value(kNaN)), none, none, kNaN};
    }
    const Index rank = arma::accu(values > 1e-11);
    right.each_col() /= sizes_.t();
    const arma::vec turned = left.t() * fit.target.col(0);
    const arma::mat root =
        right.head_cols(rank) * arma::diagmat(1 / values.head(rank));
    const double loss = 2 * arma::accu(arma::log(values.head(rank))) +
                        2 * arma::accu(arma::log(sizes_)) -
                        static_cast<double>(rank) * kLogTwoPi +
                        arma::accu(arma::square(turned.tail(held() - rank)));
    return {root * turned.head(rank), root, right.tail_cols(held() - rank),
            loss};
  }

  UnseenDirections unseen_;
  // For each held column: its effect on z, its shift of the first state, and
  // the size that its regressor would have if no terms cancelled.
  arma::mat effects_, origin_, sizes_;
  double log_units_ = 0;
  double charged_ = 0;
};

}  // namespace latentts

#endif

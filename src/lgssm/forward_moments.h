// Moments by forward smoothing, in memory that doesn't grow with time.
#ifndef LATENTTS_LGSSM_FORWARD_MOMENTS_H
#define LATENTTS_LGSSM_FORWARD_MOMENTS_H

#include <vector>

#include "lgssm/kalman_filter.h"
#include "lgssm/moments.h"

namespace latentts {

// Yildirim and Cemgil's recursion. Given the data so far and the next state,
// each moment's expectation is a quadratic form in (1, z), which the backward
// kernel carries on a step. The forms are independent pieces, one to a lane.
template <Index N, Index R>
class ForwardMoments final : public MomentSource {
 public:
  using Weights = std::array<double, MomentLayout::kEquations>;

  // An equation's `detail` is 2 for all its moments, 1 for those of its
  // responses alone, and 0 for none.
  ForwardMoments(const System& system, Observations y,
                 const MomentLayout& layout,
                 std::array<int, MomentLayout::kEquations> detail = {2, 2, 2})
      : filter(system, y), system_(system), layout_(layout) {
    for (Index equation = 0; equation < detail.size(); ++equation) {
      add_pieces(equation, detail[equation]);
    }
    const Index n = filter.n();
    forms.zeros(round_up_to_lanes(pieces_.size(), kNarrowLanes),
                (n + 1) * (n + 2) / 2);
    noise_.zeros(forms.n_rows);
    n_pieces_ = pieces_.size();
    if (n_pieces_ > 0) pieces_.resize(forms.n_rows, pieces_.back());
    set_zero(z_noise_, n, n);
    map_.zeros(3 * n + filter.r() + 1 + layout.n_inputs(), n + 1);
    map_.at(3 * n + filter.r(), 0) = 1;
  }

  double add(Span sequence, Index threads, double* statistics) override {
    forms.zeros();
    const Index shift = system_.first_slice(sequence) - sequence.begin;
    const double loglik = filter.run_sequence(
        sequence,
        [&](Index t, const double* mean, const double* innovation, bool fresh) {
          const Weights weights = {t + 1 < sequence.end() ? 1.0 : 0.0, 1,
                                   t == sequence.begin ? 1.0 : 0.0};
          advance(t, t + shift, mean, innovation, fresh, 1, weights, threads);
        });
    each_moment([&](Index at, Index mirror, double value) {
      statistics[at] += value;
      if (mirror != at) statistics[mirror] += value;
    });
    return loglik;
  }

  arma::vec& least_variance() override { return filter.least_variance; }

  // From within the filter's visit: scales the moments so far by `keep`, and
  // adds this time's with each equation's weight.
  void advance(Index t, Index slice, const double* mean,
               const double* innovation, bool fresh, double keep,
               const Weights& weights, Index threads) {
    if (fresh) read_step(slice);
    const KalmanStep<N, R>& step = filter.step;
    const Index m = step.rows() - step.z_row();
    double* constant = map_.memptr();
    repeat<kFixed>(0, m, [&](Index i) LATENTTS_KERNEL { constant[i] = 0; });
    repeat<kFixed>(0, step.r(), [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(0, m, innovation[j],
                         &step.coefficients.at(step.z_row(), j), constant);
    });
    step.add_start_mean(constant);
    layout_.shift<N, R>(step, system_, t, slice, mean, constant);
    layout_.write_inputs(t, constant + m + 1);
    const auto carry_rows = [&](Span rows) {
      // What is forgotten decays through the subnormal range.
      [[maybe_unused]] const FlushSubnormals flush;
      with_lanes<kNarrowLanes>([&](auto width) LATENTTS_KERNEL {
        for (Index p = rows.begin; p < rows.end(); p += width) {
          carry<width>(p, keep, weights);
        }
      });
    };
    // Smaller models finish a step sooner than threads can meet.
    constexpr Index kThreadedStates = 7;
    if (kFixed || threads == 1 || step.n() < kThreadedStates) {
      carry_rows({0, forms.n_rows});
      return;
    }
    const Index share =
        round_up_to_lanes(forms.n_rows / threads + 1, kNarrowLanes);
    parallel_for((forms.n_rows + share - 1) / share, threads,
                 [&](Index task, Index /*worker*/) {
                   const Index begin = task * share;
                   carry_rows({begin, std::min(share, forms.n_rows - begin)});
                 });
  }

  // Calls `visit(place, mirrored place, expectation)` for each moment.
  template <class Visit>
  void each_moment(const Visit& visit) const {
    each_expectation(n_pieces_, [&](Index p, double value) {
      visit(pieces_[p].at, pieces_[p].mirror, value);
    });
  }

  // Frees the moments of the state, before a new sequence.
  void detach() {
    if (forms.is_empty()) return;
    each_expectation(forms.n_rows,
                     [&](Index p, double value) { forms.at(p, 0) = value; });
    forms.tail_cols(forms.n_cols - 1).zeros();
  }

  KalmanFilter<N, R, true> filter;
  // A row for each piece: the upper triangle of its symmetric form.
  arma::mat forms;

 private:
  static constexpr bool kFixed = N != 0;

  struct Piece {
    Index equation;
    Index left, right;  // tracked rows
    Index at, mirror;   // places among the statistics
  };

  static LATENTTS_INLINE Index packed(Index i, Index j) {
    return i <= j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j;
  }

  void add_pieces(Index equation, int detail) {
    const Index order = layout_.order(equation);
    const Index offset = layout_.offset(equation);
    for (Index j = 0; detail > 0 && j < order; ++j) {
      for (Index i = 0; i <= j; ++i) {
        if (detail == 1 && j > 0 && i <= layout_.regressors(equation)) continue;
        pieces_.push_back({equation, layout_.tracked(equation, i),
                           layout_.tracked(equation, j), offset + j * order + i,
                           offset + i * order + j});
      }
    }
  }

  template <class Visit>
  void each_expectation(Index count, const Visit& visit) const {
    const bool held = filter.start.held() > 0;
    const arma::vec from_start = held ? start_expectations() : arma::vec();
    for (Index p = 0; p < count; ++p) {
      double value = forms.at(p, 0) + (held ? from_start[p] : 0);
      repeat<kFixed>(0, filter.n(), [&](Index i) LATENTTS_KERNEL {
        value += forms.at(p, packed(i + 1, i + 1)) * filter.next.variance[i];
      });
      visit(p, value);
    }
  }

  // What a start that is still held apart adds to each form's expectation.
  arma::vec start_expectations() const {
    const StartLaw law = filter.next_law();
    const arma::mat second = law.mean * law.mean.t() + law.wide * law.wide.t();
    arma::vec weights(forms.n_cols, arma::fill::zeros);
    for (Index j = 0; j < filter.n(); ++j) {
      weights[packed(0, j + 1)] = 2 * law.mean[j];
      for (Index i = 0; i < filter.n(); ++i) {
        weights[packed(i + 1, j + 1)] += second.at(i, j);
      }
    }
    return forms * weights;
  }

  void read_step(Index slice) {
    KalmanStep<N, R>& step = filter.step;
    layout_.prepare(system_, slice, step);
    const Index z = step.z_row();
    const Index m = step.rows() - z;
    repeat<kFixed>(0, step.n(), [&](Index j) LATENTTS_KERNEL {
      repeat<kFixed>(0, m, [&](Index i) LATENTTS_KERNEL {
        map_.at(i, j + 1) = step.coefficients.at(z + i, step.r() + j);
      });
      repeat<kFixed>(0, j + 1, [&](Index i) LATENTTS_KERNEL {
        z_noise_.at(i, j) = (i == j ? 1 : 2) * step.remainder_cov(z + i, z + j);
      });
    });
    for (Index p = 0; p < n_pieces_; ++p) {
      const Piece& piece = pieces_[p];
      if (std::max(piece.left, piece.right) >= m) continue;
      noise_[p] = step.remainder_cov(z + piece.left, z + piece.right);
    }
  }

  // The tracked rows are map_ * (1, next z) plus noise, and z is their first n.
  template <Index W>
  LATENTTS_INLINE void carry(Index p, double keep, const Weights& weights) {
    using L = Lanes<W>;
    constexpr Index kOrder = (kFixed ? N : kMaxForwardStates) + 1;
    const Index order = filter.n() + 1;
    double* const first = &forms.at(p, 0);
    const auto form =
        [first, rows = forms.n_rows](Index i, Index j)
            LATENTTS_KERNEL { return first + packed(i, j) * rows; };
    // half = form * map, then form = map' * half.
    L half[kOrder][kOrder], left[kOrder], right[kOrder];
    L trace = L::all(0);
    repeat<kFixed>(0, order, [&](Index j) LATENTTS_KERNEL {
      repeat<kFixed>(0, order, [&](Index i) LATENTTS_KERNEL {
        L sum = j == 0 ? L::load(form(i, 0)) : L::all(0);
        repeat<kFixed>(1, order, [&](Index k) LATENTTS_KERNEL {
          sum =
              multiply_add(L::load(form(i, k)), L::all(map_.at(k - 1, j)), sum);
        });
        half[j][i] = sum;
        if (i == 0 || i > j) return;
        trace = multiply_add(L::load(form(i, j)),
                             L::all(z_noise_.at(i - 1, j - 1)), trace);
      });
    });
    double* left_row[W];
    double* right_row[W];
    const double* weight_of[W];
    repeat<true>(0, W, [&](Index lane) LATENTTS_KERNEL {
      left_row[lane] = &map_.at(pieces_[p + lane].left, 0);
      right_row[lane] = &map_.at(pieces_[p + lane].right, 0);
      weight_of[lane] = &weights[pieces_[p + lane].equation];
    });
    const L weight = L::gather(weight_of, 0);
    repeat<kFixed>(0, order, [&](Index i) LATENTTS_KERNEL {
      left[i] = L::gather(left_row, i * map_.n_rows) * weight * L::all(0.5);
      right[i] = L::gather(right_row, i * map_.n_rows);
    });
    repeat<kFixed>(0, order, [&](Index j) LATENTTS_KERNEL {
      repeat<kFixed>(0, j + 1, [&](Index i) LATENTTS_KERNEL {
        L old = i == 0 ? half[j][0] : L::all(0);
        repeat<kFixed>(1, order, [&](Index k) LATENTTS_KERNEL {
          old = multiply_add(L::all(map_.at(k - 1, i)), half[j][k], old);
        });
        L added = multiply_add(left[i], right[j], left[j] * right[i]);
        if (j == 0) {
          old = old + trace;
          added = multiply_add(weight, L::load(&noise_[p]), added);
        }
        multiply_add(L::all(keep), old, added).store(form(i, j));
      });
    });
  }

  const System& system_;
  const MomentLayout& layout_;
  std::vector<Piece> pieces_;
  Index n_pieces_ = 0;
  // The tracked rows, the constant and the inputs, in terms of (1, next z).
  arma::mat map_;
  // Covariances of the kernel's noise: for each piece, and for z with the
  // entries off the diagonal doubled.
  arma::vec noise_;
  Matrix<N, N> z_noise_;
};

}  // namespace latentts

#endif

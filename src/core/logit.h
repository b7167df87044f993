// Multinomial logits: one law over the states for each origin and time.
#ifndef LATENTTS_CORE_LOGIT_H
#define LATENTTS_CORE_LOGIT_H

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "core/design_products.h"
#include "core/log_weight.h"
#include "core/require.h"
#include "core/statistics_layout.h"
#include "core/ties.h"
#include "core/vector_functions.h"

namespace latentts {

// P(i to j at time t) is proportional to exp(x[t]' b[i, j]). Coefficients are
// origins by destinations by covariates, and a law is origins by destinations.
// Statistics: the coefficients' slopes, then the lower triangle of a block of
// information for each move.
class Logit {
 public:
  Logit(Block design, Index origins, Index states)
      : origins_(origins),
        moves_(origins * states),
        p_(design.columns),
        x_(std::make_shared<arma::mat>(padded_rows(design.stride), p_,
                                       arma::fill::zeros)),
        times_(design.stride) {
    require(p_ > 0, "covariates of a chain");
    x_->head_rows(times_) = arma::mat(design.data, times_, p_, false, true);
    extents_ = arma::max(arma::abs(*x_), 0).t();
  }

  // It has zeros after the last time, to fill any vector.
  Block design() const { return view(*x_); }

  Index n_parameters() const { return moves_ * p_; }
  Index n_statistics() const { return moves_ * p_ * (1 + p_); }
  StatisticsLayout layout(const std::string& name = "logit") const {
    return {StatisticsBlock::matrix(name + "_slopes", moves_, p_),
            StatisticsBlock::matrix(name + "_information", p_ * p_, moves_)};
  }

  void set(const double* coefficients) {
    coefficients_ = arma::vec(coefficients, n_parameters());
  }

  void write_chances(Index t, double* law) const {
    for (Index i = 0; i < origins_; ++i) {
      write_gaps(t, i, [=](Index at) -> double& { return law[at]; });
      double total = 0;
      for (Index at = i; at < moves_; at += origins_) {
        total += law[at] = law[at] == 0 ? 1 : std::exp(law[at]);
      }
      const double inverse = 1 / total;
      for (Index at = i; at < moves_; at += origins_) law[at] *= inverse;
    }
  }

  // The laws at some rows of a design, with a column for each move.
  void write_chances(Block x, Index rows, Block laws) const {
    for (Index i = 0; i < origins_; ++i) {
      const Block own = from_origin(laws, i);
      with_lanes([=](auto width) LATENTTS_KERNEL {
        using L = Lanes<width>;
        // Lines that overflowed alike would leave NaN.
        const L most = L::all(std::numeric_limits<double>::max());
        for (Index j = 0; j < own.columns; ++j) {
          const double* slopes = &coefficients_[j * origins_ + i];
          const Index step = moves_;
          for (Index t = 0; t < rows; t += width)
            smaller(line_at<width>(x, t, slopes, step), most).store(&own(t, j));
        }
      });
      exponentiate_rows(own, rows);
      with_lanes([=](auto width) LATENTTS_KERNEL {
        using L = Lanes<width>;
        for (Index t = 0; t < rows; t += width) {
          const L inverse = 1 / row_sums<width>(own, t);
          for (Index j = 0; j < own.columns; ++j)
            (L::load(&own(t, j)) * inverse).store(&own(t, j));
        }
      });
    }
  }

  void write_log_chances(Index t, LogWeight* law) const {
    for (Index i = 0; i < origins_; ++i) {
      write_gaps(t, i, [=](Index at) -> double& { return law[at].fine; });
      const double log_total = log_sum_of_gaps(moves_ / origins_, [&](Index j) {
        return law[j * origins_ + i].fine;
      });
      for (Index at = i; at < moves_; at += origins_)
        law[at] = LogWeight::of(law[at].fine) + -log_total;
    }
  }

  // With P its chance, a move's slope is (made - leaving P) x, and its
  // information leaving P (1 - P) x x'. `leaving` has an entry for each origin.
  void add_statistics(Index t, const double* chances, const double* leaving,
                      const double* made, double* statistics) const {
    const Block x = rows_from(design(), t);
    for (Index i = 0; i < origins_; ++i) {
      for (Index move = i; move < moves_; move += origins_) {
        const double expected = leaving[i] * chances[move];
        const double excess = made[move] - expected;
        const double variance = expected * (1 - chances[move]);
        double* information = statistics + (moves_ + move * p_) * p_;
        for (Index c = 0; c < p_; ++c) {
          statistics[c * moves_ + move] += excess * x(0, c);
          for (Index r = c; r < p_; ++r)
            information[c * p_ + r] += variance * x(0, c) * x(0, r);
        }
      }
    }
  }

  // The same for some rows of a design. `made` must be zero up to the end of
  // the last vector. Its sums are added to `totals`, unless that is null.
  void add_statistics(Block x, Index rows, Block chances, Block made,
                      double* statistics, double* totals) const {
    constexpr Index kRows = 256;
    alignas(64) double leaving[kRows], excess[kRows], variance[kRows];
    for (Index at = 0; at < rows; at += kRows) {
      const Index size = std::min(kRows, rows - at);
      for (Index i = 0; i < origins_; ++i) {
        for (Index move = i; move < moves_; move += origins_) {
          const double total = with_lanes([&](auto width) LATENTTS_KERNEL {
            using L = Lanes<width>;
            const Block own = from_origin(rows_from(made, at), i);
            const double* counts = &made(at, move);
            const double* law = &chances(at, move);
            const Index end = size;
            for (Index t = 0; move == i && t < end; t += width)
              row_sums<width>(own, t).store(leaving + t);
            L sum{};
            for (Index t = 0; t < end; t += width) {
              const L chance = L::load(law + t);
              const L count = L::load(counts + t);
              const L expected = L::load(leaving + t) * chance;
              (count - expected).store(excess + t);
              (expected * (1 - chance)).store(variance + t);
              sum = sum + count;
            }
            return sum.sum();
          });
          if (totals != nullptr) totals[move] += total;
          add_line_sums(rows_from(x, at), {excess, variance, size},
                        {statistics + move, moves_,
                         statistics + (moves_ + move * p_) * p_, false});
        }
      }
    }
  }

  // One scoring step, in which moves that share no tie go apart. The
  // coefficients lie at `offset`.
  void maximise(const double* statistics, Index offset, const Ties& ties,
                arma::vec& parameters) const {
    // A move that is never made would run off in one step, so no time's log
    // odds may change by more than this.
    constexpr double kLongestStep = 4;
    const auto place = [&](Index move, Index c) {
      return offset + c * moves_ + move;
    };
    bool linked = false;
    for (Index at = offset; at < offset + n_parameters(); ++at)
      linked = linked || ties.leader[at] != at;
    std::vector<LinearRows> sets;
    arma::mat information(p_, p_);
    arma::mat steps(p_, moves_);
    for (Index move = 0; move < moves_; ++move) {
      std::copy_n(&statistics[(moves_ + move * p_) * p_], p_ * p_,
                  information.begin());
      arma::vec slope(p_);
      std::vector<Index> places(linked ? p_ : 0);
      for (Index c = 0; c < p_; ++c) {
        slope[c] = statistics[c * moves_ + move];
        if (linked) places[c] = place(move, c);
        if (ties.free[place(move, c)] != 0) continue;
        information.row(c).zeros();
        information.col(c).zeros();
      }
      if (linked) {
        sets.push_back(LinearRows::of_step(information, slope, places));
      } else {
        steps.col(move) = Ldl(information).solve(slope);
      }
    }
    if (linked) {
      const arma::vec change = tied_least_squares(sets, ties);
      for (Index at = 0; at < steps.n_elem; ++at)
        steps[at] = change[place(at / p_, at % p_)];
    }
    arma::vec excess(moves_, arma::fill::ones);
    for (Index move = 0; move < moves_; ++move) {
      const arma::vec step = steps.col(move);
      if (arma::dot(arma::abs(step), extents_) > kLongestStep)
        excess[move] = std::max(1.0, reach(step) / kLongestStep);
    }
    if (linked) excess.fill(excess.max());
    for (Index at = 0; at < steps.n_elem; ++at) {
      const Index own = place(at / p_, at % p_);
      if (ties.free[own] != 0) parameters[own] += steps[at] / excess[at / p_];
    }
  }

 private:
  Block from_origin(Block moves, Index i) const {
    return {moves.column(i), moves.stride * origins_, moves_ / origins_};
  }

  template <Index W>
  static LATENTTS_INLINE Lanes<W> row_sums(Block block, Index t) {
    auto total = Lanes<W>::load(&block(t, 0));
    for (Index j = 1; j < block.columns; ++j)
      total = total + Lanes<W>::load(&block(t, j));
    return total;
  }

  // The most that a step in one move's coefficients changes any time's line.
  double reach(const arma::vec& step) const {
    return with_lanes([&](auto width) LATENTTS_KERNEL {
      const Block x = design();
      Lanes<width> most{};
      for (Index t = 0; t < times_; t += width) {
        const auto line = line_at<width>(x, t, step.memptr(), 1);
        most = larger(larger(line, -line), most);
      }
      double lanes[width];
      most.store(lanes);
      return *std::max_element(lanes, lanes + width);
    });
  }

  // Sets `entry(move)` to each line out of origin i, less the largest.
  template <class Entry>
  void write_gaps(Index t, Index i, const Entry& entry) const {
    double top = -kInfinity;
    for (Index at = i; at < moves_; at += origins_) {
      double line = 0;
      for (Index c = 0; c < p_; ++c)
        line += x_->at(t, c) * coefficients_[c * moves_ + at];
      top = std::max(top, entry(at) = line);
    }
    // Lines that overflowed alike would leave NaN.
    for (Index at = i; at < moves_; at += origins_)
      entry(at) = entry(at) == top ? 0 : entry(at) - top;
  }

  Index origins_, moves_, p_;
  std::shared_ptr<arma::mat> x_;
  Index times_;
  // Each covariate's largest size.
  arma::vec extents_;
  arma::vec coefficients_;
};

}  // namespace latentts

#endif

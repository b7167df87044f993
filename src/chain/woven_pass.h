// A scaled pass over lanes for moves that may vary with time.
#ifndef LATENTTS_CHAIN_WOVEN_PASS_H
#define LATENTTS_CHAIN_WOVEN_PASS_H

#include <algorithm>
#include <memory>
#include <vector>

#include "chain/moves.h"
#include "chain/pass.h"
#include "chain/woven_kernel.h"
#include "core/design_products.h"
#include "core/lane_blocks.h"
#include "emission/emission.h"

namespace latentts {

// What a time's law of the state is conditioned on.
enum class Evidence { kPast, kOthers, kAll };

// The stacked sequences are cut into one piece for each lane. A first sweep
// multiplies out each piece's matrices, which gives the exact laws at the
// joins; the pieces are then filtered and smoothed side by side.
class WovenPass {
 public:
  static bool suits(const Sequences& sequences, const Moves& moves) {
    constexpr Index kMostCells = Index{1} << 26;
    const Index cells = moves.room_size() + 2 * moves.states();
    return moves.states() <= kMaxWovenStates && total_length(sequences) > 0 &&
           total_length(sequences) * cells <= kMostCells;
  }

  WovenPass(const Sequences& sequences, const Moves& moves)
      : n_(moves.states()),
        varies_(moves.varies()),
        times_(total_length(sequences)),
        steps_((times_ + width_ - 1) / width_),
        window_(std::min(steps_, kSteps) * width_),
        opens_(rows(), 0.0),
        any_opens_(steps_, 0),
        initial_(n_),
        chances_(varies_ ? rows() : width_, n_ * n_),
        densities_(kMaxLanes + rows() + kTile, n_),
        predicted_(kMaxLanes + rows() + kTile, n_),
        by_lane_(kSteps, n_ * width_),
        laws_(window_ + kTile, n_),
        jumps_(window_, varies_ ? n_ * n_ : 0),
        products_(n_ * n_ * width_),
        carried_(n_ * width_) {
    const auto open = [&](Index t) {
      opens_[t % steps_ * width_ + t / steps_] = 1;
      any_opens_[t % steps_] = 1;
    };
    for (const Span& sequence : sequences) {
      if (sequence.size > 0) open(sequence.begin);
    }
    // The last lanes are filled up with sequences of one missing value.
    for (Index t = times_; t < rows(); ++t) open(t);
  }

  Index rows() const { return steps_ * width_; }

  // A matrix with a row for each time, in the order of the pass's rows.
  arma::mat woven(Block block) const {
    arma::mat out(padded_rows(rows()), block.columns, arma::fill::zeros);
    for (Index lane = 0; lane < width_; ++lane) {
      const Span times = times_of({0, rows()}, lane);
      for (Index c = 0; c < block.columns; ++c) {
        for (Index s = 0; s < times.size; ++s)
          out.at(s * width_ + lane, c) = block(times.begin + s, c);
      }
    }
    return out;
  }

  // Returns the log-likelihood; or NaN if underflow might have lost a state,
  // and the pass is void. If the moves vary, `write(rows, block)` gives them.
  template <class Write>
  double filter(const Moves& moves, const Emission& emission,
                const Write& write) {
    begin(moves);
    CompensatedSum loglik;
    for (Index row = 0; row < rows(); row += window_) {
      const Span window = window_at(row);
      if (varies_) write(window, chances(window));
      loglik.add(weave_densities(emission, window));
      multiply(window);
      pacer_.count(window.size);
    }
    join_forward();
    for (Index row = 0; row < rows(); row += window_) {
      loglik.add(forward(window_at(row)));
      pacer_.count(window_);
    }
    return std::isfinite(loglik.value()) ? loglik.value() : kNaN;
  }

  // After `filter`, calls `take_laws(times, block)` for stretches of the data
  // in no order. Unless the laws are given the past, it also calls
  // `take_jumps(rows, chances, expected jumps)` if the moves vary.
  template <class TakeLaws, class TakeJumps>
  void each_law(Evidence given, const TakeLaws& take_laws,
                const TakeJumps& take_jumps) {
    if (given != Evidence::kPast) join_backward();
    for (Index count = (rows() + window_ - 1) / window_; count-- > 0;) {
      const Span window = window_at(count * window_);
      if (given == Evidence::kPast) {
        unweave(rows_from(blocks().predicted, window.begin), window.size);
      } else {
        backward(window, given == Evidence::kAll);
        if (varies_) take_jumps(window, chances(window), jumps_.view());
        unweave(laws_.view(), window.size);
      }
      for (Index lane = 0; lane < width_; ++lane) {
        const Span times = times_of(window, lane);
        if (times.size > 0) take_laws(times, lane_block(lane));
      }
      pacer_.count(window.size);
    }
  }

  void write_laws(Evidence given, Block out) {
    const auto copy = [&](Span times, Block laws) {
      for (Index k = 0; k < n_; ++k)
        std::copy_n(laws.column(k), times.size, &out(times.begin, k));
    };
    each_law(given, copy, [](auto... /*unused*/) {});
  }

 private:
  static constexpr Index kSteps = 128;
  // Steps are woven a square at a time, which may overhang by so many rows.
  static constexpr Index kTile = kMaxLanes * kMaxLanes;
  // A piece's product can lose 1e-308 against three such factors, which is
  // still far below rounding.
  static constexpr double kLeastProbability = 1e-90;

  Span window_at(Index row) const {
    return {row, std::min(window_, rows() - row)};
  }
  Span times_of(Span window, Index lane) const {
    const Index begin = std::min(lane * steps_ + window.begin / width_, times_);
    return {begin, std::min(window.size / width_, times_ - begin)};
  }
  Block lane_block(Index lane) {
    return columns_of(by_lane_.view(), lane * n_, n_);
  }
  Block chances(Span window) {
    return rows_from(chances_.view(), window.begin);
  }
  WovenBlocks blocks() {
    return {chances_.view(),
            varies_,
            opens_.data(),
            any_opens_.data(),
            initial_.data(),
            rows_from(densities_.view(), kMaxLanes),
            rows_from(predicted_.view(), kMaxLanes)};
  }
  double& product(Index lane, Index i, Index j) {
    return products_[(i * n_ + j) * width_ + lane];
  }

  void begin(const Moves& moves) {
    LogWeight room[kMaxWovenStates];
    const LogWeight* first = moves.log_first(0, room);
    for (Index k = 0; k < n_; ++k) initial_[k] = std::exp(first[k].value());
    const double* constant = varies_ ? nullptr : moves.chances(0, nullptr);
    for (Index at = 0; at < n_ * n_; ++at) {
      std::fill_n(&products_[at * width_], width_, at % (n_ + 1) == 0 ? 1 : 0);
      if (!varies_)
        std::fill_n(chances_.view().column(at), width_, constant[at]);
    }
  }

  // Returns the sum of the logarithms divided out.
  double weave_densities(const Emission& emission, Span window) {
    double log_scale = 0;
    for (Index lane = 0; lane < width_; ++lane) {
      const Span times = times_of(window, lane);
      const Block own = lane_block(lane);
      if (times.size > 0) log_scale += emission.scaled_densities(times, own);
      for (Index k = 0; k < n_; ++k)
        std::fill(&own(times.size, k), &own(window.size / width_, k), 1.0);
    }
    each_tile(rows_from(blocks().densities, window.begin), window.size,
              [](auto width, LaneBlocks lanes, Index step, double* tile)
                  LATENTTS_KERNEL { lanes.read_tile<width>(step, 1, tile); });
    return log_scale;
  }

  void unweave(Block from, Index rows) {
    each_tile(from, rows,
              [](auto width, LaneBlocks lanes, Index step, double* tile)
                  LATENTTS_KERNEL { lanes.write_tile<width>(step, 1, tile); });
  }

  // Calls `copy(width, a state's columns, step, its woven rows from that
  // step)`.
  template <class Copy>
  void each_tile(Block woven, Index rows, const Copy& copy) {
    const LaneBlocks all = LaneBlocks::side_by_side(by_lane_.view(), n_);
    with_lanes([=](auto width) LATENTTS_KERNEL {
      for (Index k = 0; k < woven.columns; ++k) {
        const LaneBlocks own{columns_of(all.first, k, 1), all.step};
        for (Index step = 0; step * width < rows; step += width)
          copy(width, own, step, &woven(step * width, k));
      }
    });
  }

  template <class Work>
  auto with_kernel(const Work& work) {
    [[maybe_unused]] const FlushSubnormals flush(Flush::kInputsAndResults);
    const WovenBlocks all = blocks();
    return with_small_count(n_, [&](auto fixed) {
      return with_lanes([&](auto width) LATENTTS_KERNEL {
        WovenKernel<width, decltype(fixed)::value> kernel(all);
        return work(kernel);
      });
    });
  }

  void multiply(Span window) {
    with_kernel([=, products = products_.data()](auto& kernel)
                    LATENTTS_KERNEL { kernel.multiply(window, products); });
  }
  double forward(Span window) {
    return with_kernel([=](auto& kernel) LATENTTS_KERNEL {
      return kernel.forward(window, kLeastProbability);
    });
  }
  void backward(Span window, bool own) {
    with_kernel([=, carried = carried_.data(), laws = laws_.view(),
                 jumps = jumps_.view()](auto& kernel) LATENTTS_KERNEL {
      kernel.backward(window, carried, own, laws, jumps);
    });
  }

  // Writes the filter just before each lane's first row.
  void join_forward() {
    const Block before = rows_from(predicted_.view(), kMaxLanes - width_);
    for (Index k = 0; k < n_; ++k) {
      std::fill_n(densities_.view().column(k), kMaxLanes, 1.0);
      before(0, k) = k == 0 ? 1 : 0;
    }
    for (Index lane = 1; lane < width_; ++lane) {
      double total = 0;
      for (Index j = 0; j < n_; ++j) {
        before(lane, j) = 0;
        for (Index i = 0; i < n_; ++i)
          before(lane, j) += before(lane - 1, i) * product(lane - 1, i, j);
        total += before(lane, j);
      }
      for (Index j = 0; j < n_; ++j) before(lane, j) /= total;
    }
  }

  // Writes the backward variables at each lane's last row.
  void join_backward() {
    const Block before = rows_from(predicted_.view(), kMaxLanes - width_);
    const Block later{carried_.data(), width_, n_};
    for (Index k = 0; k < n_; ++k) later(width_ - 1, k) = 1;
    for (Index lane = width_ - 1; lane > 0; --lane) {
      double total = 0;
      for (Index i = 0; i < n_; ++i) {
        later(lane - 1, i) = 0;
        for (Index j = 0; j < n_; ++j)
          later(lane - 1, i) += product(lane, i, j) * later(lane, j);
        total += before(lane, i) * later(lane - 1, i);
      }
      for (Index i = 0; i < n_; ++i) later(lane - 1, i) /= total;
    }
  }

  Index width_ = lane_count();
  Index n_;
  bool varies_;
  // The times, the steps of each lane, and the rows that are taken at once.
  Index times_, steps_, window_;
  std::vector<double> opens_;
  std::vector<unsigned char> any_opens_;
  std::vector<double> initial_;
  AlignedBlock chances_, densities_, predicted_;
  // A window: as the emission sees it, each lane's states in turn; then woven.
  AlignedBlock by_lane_, laws_, jumps_;
  AlignedDoubles products_, carried_;
  Pacer pacer_;
};

}  // namespace latentts

#endif

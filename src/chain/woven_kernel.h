// The recursions of a woven pass, with one piece of the data in each lane.
#ifndef LATENTTS_CHAIN_WOVEN_KERNEL_H
#define LATENTTS_CHAIN_WOVEN_KERNEL_H

#include "core/small_algebra.h"
#include "core/vector_math.h"

namespace latentts {

constexpr Index kMaxWovenStates = 24;

// Row s W + l of a woven block is step s of lane l. The move from i to j is in
// column j K + i.
struct WovenBlocks {
  // The moves into each row; or if `varies` is false, into every row.
  Block chances;
  bool varies;
  // Where `opens` is 1 a sequence begins, from the `initial` law. `any_opens`
  // says so of each step.
  const double* opens;
  const unsigned char* any_opens;
  const double* initial;
  // Scaled densities, which filtering divides by their normalisers, and the law
  // given the past. Their product is the filter, from row -W on.
  Block densities, predicted;
};

// `Fixed` is the number of states, or zero if known only at run time.
template <Index W, Index Fixed>
class WovenKernel {
 public:
  using L = Lanes<W>;

  explicit LATENTTS_INLINE WovenKernel(const WovenBlocks& blocks)
      : blocks_(blocks) {}

  // Multiplies each lane's `product`, up to scale, by the moves and densities
  // of the rows.
  LATENTTS_INLINE void multiply(Span rows, double* product) {
    L now[kCapacity * kCapacity];
    each_move([&](Index at)
                  LATENTTS_KERNEL { now[at] = L::load(product + at * W); });
    for (Index row = rows.begin; row < rows.end(); row += W) {
      load_chances(row);
      L total{};
      each_state([&](Index i) LATENTTS_KERNEL {
        L next[kCapacity], own{};
        advance(now + i * n(), next);
        each_state([&](Index j) LATENTTS_KERNEL {
          now[i * n() + j] = next[j] * L::load(&blocks_.densities(row, j));
          own = j == 0 ? now[i * n()] : own + now[i * n() + j];
        });
        total = i == 0 ? own : total + own;
      });
      const L scale = inverse_power_of_two(total);
      each_move([&](Index at) LATENTTS_KERNEL { now[at] = now[at] * scale; });
    }
    each_move([&](Index at)
                  LATENTTS_KERNEL { now[at].store(product + at * W); });
  }

  // Filters the rows, and returns the log of their normalisers; or NaN if one
  // of those, or a prediction, was below `least`.
  LATENTTS_INLINE double forward(Span rows, double least) {
    L joint[kCapacity], predicted[kCapacity];
    each_state([&](Index k) LATENTTS_KERNEL {
      joint[k] = filter_before(rows.begin, k);
    });
    L inverse = L::all(1), lowest = L::all(1);
    LogProduct<W> likelihood;
    for (Index row = rows.begin; row < rows.end(); row += W) {
      load_chances(row);
      advance(joint, predicted);
      // An initial probability is exact, however small.
      const L exempt = L::load(blocks_.opens + row);
      L total{};
      each_state([&](Index k) LATENTTS_KERNEL {
        predicted[k] = predicted[k] * inverse;
        predicted[k].store(&blocks_.predicted(row, k));
        lowest = smaller(predicted[k] + exempt, lowest);
        joint[k] = predicted[k] * L::load(&blocks_.densities(row, k));
        total = k == 0 ? joint[k] : total + joint[k];
      });
      inverse = L::all(1) / total;
      each_state([&](Index k) LATENTTS_KERNEL {
        double* density = &blocks_.densities(row, k);
        (L::load(density) * inverse).store(density);
      });
      lowest = smaller(total, lowest);
      likelihood.multiply(total);
    }
    for (Index lane = 0; lane < W; ++lane) {
      if (lowest.v[lane] < least) return kNaN;
    }
    return likelihood.log();
  }

  // Takes the backward variables in `carried` from the last of the rows to the
  // one before the first. Writes each row's law given all the data, or all but
  // its `own`, and unless `jumps` is empty the expected moves into it. Those
  // blocks start at the first of the rows.
  LATENTTS_INLINE void backward(Span rows, double* carried, bool own,
                                Block laws, Block jumps) {
    L later[kCapacity], arriving[kCapacity];
    each_state([&](Index k)
                   LATENTTS_KERNEL { later[k] = L::load(carried + k * W); });
    for (Index at = rows.size; at > 0;) {
      at -= W;
      const Index row = rows.begin + at;
      load_chances(row);
      L law[kCapacity], total{};
      each_state([&](Index k) LATENTTS_KERNEL {
        arriving[k] = L::load(&blocks_.densities(row, k)) * later[k];
        law[k] = L::load(&blocks_.predicted(row, k)) *
                 (own ? arriving[k] : later[k]);
        total = total + law[k];
      });
      const L inverse = L::all(1) / total;
      const L continues = L::all(1) - L::load(blocks_.opens + row);
      each_state([&](Index i) LATENTTS_KERNEL {
        smaller(law[i] * inverse, L::all(1)).store(&laws(at, i));
        const L leaving = filter_before(row, i) * continues;
        each_state([&](Index j) LATENTTS_KERNEL {
          const L onward = chances_[j * n() + i] * arriving[j];
          later[i] = j == 0 ? onward : later[i] + onward;
          if (jumps.columns > 0)
            (leaving * onward).store(&jumps(at, j * n() + i));
        });
      });
    }
    each_state([&](Index k)
                   LATENTTS_KERNEL { later[k].store(carried + k * W); });
  }

 private:
  static constexpr Index kCapacity = Fixed != 0 ? Fixed : kMaxWovenStates;

  LATENTTS_INLINE Index n() const {
    return Fixed != 0 ? Fixed : blocks_.densities.columns;
  }
  template <class Body>
  LATENTTS_INLINE void each_state(const Body& body) const {
    repeat<Fixed != 0>(0, n(), body);
  }
  template <class Body>
  LATENTTS_INLINE void each_move(const Body& body) const {
    repeat<Fixed != 0>(0, n() * n(), body);
  }

  LATENTTS_INLINE L filter_before(Index row, Index k) const {
    return L::load(&blocks_.predicted(row, k) - W) *
           L::load(&blocks_.densities(row, k) - W);
  }

  // A sequence opens by a move whose every row is the initial law.
  LATENTTS_INLINE void load_chances(Index row) {
    const Index from = blocks_.varies ? row : 0;
    each_move([&](Index at) LATENTTS_KERNEL {
      chances_[at] = L::load(&blocks_.chances(from, at));
    });
    if (blocks_.any_opens[row / W] == 0) return;
    const L opens = L::load(blocks_.opens + row);
    each_move([&](Index at) LATENTTS_KERNEL {
      const L first = L::all(blocks_.initial[at / n()]);
      chances_[at].v = opens.v > L{}.v ? first.v : chances_[at].v;
    });
  }

  LATENTTS_INLINE void advance(const L* law, L* next) const {
    each_state([&](Index j) LATENTTS_KERNEL {
      L sum = law[0] * chances_[j * n()];
      repeat<Fixed != 0>(1, n(), [&](Index i) LATENTTS_KERNEL {
        sum = multiply_add(law[i], chances_[j * n() + i], sum);
      });
      next[j] = sum;
    });
  }

  WovenBlocks blocks_;
  L chances_[kCapacity * kCapacity];
};

}  // namespace latentts

#endif

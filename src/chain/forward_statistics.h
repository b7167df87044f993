// Elliott's filters: an HMM's statistics from a forward pass alone.
#ifndef LATENTTS_CHAIN_FORWARD_STATISTICS_H
#define LATENTTS_CHAIN_FORWARD_STATISTICS_H

#include "chain/pass.h"
#include "chain/running_filter.h"
#include "core/lane_products.h"
#include "emission/emission.h"

namespace latentts {

// Column j of `sums` is the expectation of the statistics so far, given the
// data so far and that the state is now j. Conditioning on the state, where
// Elliott keeps the joint, rescales all the filters at once. A mixture has no
// memory, and so one column.
class ForwardStatistics {
 public:
  ForwardStatistics(const Emission& emission, bool is_mixture)
      : filter(emission.states()),
        emission_(emission),
        n_(emission.states()),
        mixture_(is_mixture),
        offset_(is_mixture ? 0 : PassStatistics{n_}.emission()),
        size_(offset_ + emission.n_statistics()),
        kernel_(n_, n_),
        log_density_(n_),
        terms_(emission.n_statistics()),
        step_(with_small_count(n_, [](auto fixed) {
          return &step_with<decltype(fixed)::value>;
        })) {
    sums.zeros(round_up_to_lanes(size_, kNarrowLanes), is_mixture ? 1 : n_);
  }

  Index size() const { return size_; }
  Index emission_offset() const { return offset_; }

  void begin_sequence() {
    if (!mixture_ && !first) {
      arma::vec total(sums.n_rows, arma::fill::zeros);
      totals(total.memptr());
      sums.each_col() = total;
    }
    first = true;
  }

  // Scales the statistics by `keep`, and adds time t's with `weight`. `chain`
  // is the flat transition matrix and initial law, or a mixture's weights.
  // Returns the log density, after -Inf of which the state is void.
  double advance(Index t, const double* chain, double keep, double weight) {
    const double shared =
        emission_.running_terms(t, log_density_.memptr(), terms_.memptr());
    return shared + (mixture_ ? advance_mixture(chain, keep, weight)
                              : step_(*this, chain, keep, weight));
  }

  // The expected statistics, given the data so far.
  void totals(double* out) const {
    std::fill_n(out, size_, 0.0);
    for (Index j = 0; j < sums.n_cols; ++j) {
      add_scaled<false>(0, size_, mixture_ ? 1 : filter.probs[j],
                        sums.colptr(j), out);
    }
  }

  RunningFilter filter;
  arma::mat sums;
  // Whether the next time is the first of a sequence.
  bool first = true;

 private:
  template <Index Fixed>
  static double step_with(ForwardStatistics& self, const double* chain,
                          double keep, double weight) {
    return with_lanes<kNarrowLanes>([&](auto width) LATENTTS_KERNEL {
      return self.advance_chain<width, Fixed>(chain, keep, weight);
    });
  }

  double advance_mixture(const double* weights, double keep, double weight) {
    filter.start_from(weights);
    const double loglik = filter.observe<false>(n_, log_density_.memptr());
    for (Index at = 0; at < size_; at += n_) {
      for (Index k = 0; k < n_; ++k) {
        const double share = weight * filter.probs[k];
        sums[at + k] =
            keep * sums[at + k] + (share > 0 ? share * terms_[at + k] : 0);
      }
    }
    return loglik;
  }

  template <Index W, Index Fixed>
  LATENTTS_INLINE double advance_chain(const double* chain, double keep,
                                       double weight) {
    using L = Lanes<W>;
    constexpr bool kFixed = Fixed != 0;
    const Index n = kFixed ? Fixed : n_;
    const Index rows = sums.n_rows;
    double* kernel = kernel_.memptr();
    if (first) {
      filter.start_from(chain + n * n);
    } else {
      filter.predict<kFixed>(n, chain, kernel);
    }
    // Its long chain of operations runs beside the products below.
    const double loglik = filter.observe<kFixed, W>(n, log_density_.memptr());
    if (first) {
      sums *= keep;
      for (Index j = 0; j < n; ++j) sums.at(j, j) += weight;
      first = false;
    } else {
      double* kept = sums.memptr();
      L before[kFixed ? Fixed : kMaxStates], after[kFixed ? Fixed : kMaxStates];
      for (Index at = 0; at < rows; at += W) {
        repeat<kFixed>(0, n, [&](Index i) LATENTTS_KERNEL {
          before[i] = L::load(kept + i * rows + at);
        });
        multiply_lanes<Fixed>(kernel, n, before, after);
        repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
          (after[j] * L::all(keep)).store(kept + j * rows + at);
        });
      }
      repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
        repeat<kFixed>(0, n, [&](Index i) LATENTTS_KERNEL {
          kept[j * rows + n + j * n + i] += weight * kernel[i * n + j];
        });
      });
    }
    repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
      // A state that can't have produced y may have infinite terms.
      if (filter.power[j] == -kInfinity) return;
      for (Index at = j; at < terms_.n_elem; at += n) {
        sums.at(offset_ + at, j) += weight * terms_[at];
      }
    });
    return loglik;
  }

  const Emission& emission_;
  Index n_;
  bool mixture_;
  Index offset_, size_;
  arma::mat kernel_;
  arma::vec log_density_, terms_;
  double (*step_)(ForwardStatistics&, const double*, double, double);
};

// The log-likelihood and statistics of the first `rows` rows. With
// `count_onward`, each sequence's unobserved last jump counts too, as Elliott's
// does.
inline double forward_pass(ForwardStatistics& forward,
                           const Sequences& sequences, Index rows,
                           const double* chain, bool count_onward,
                           arma::vec& statistics) {
  [[maybe_unused]] const FlushSubnormals flush;
  const Index n = forward.filter.probs.n_elem;
  forward.sums.zeros();
  forward.first = true;
  CompensatedSum loglik;
  Pacer pacer;
  for (const Span& sequence : sequences) {
    if (sequence.begin >= rows) break;
    forward.begin_sequence();
    for (Index t = sequence.begin; t < std::min(rows, sequence.end()); ++t) {
      const double term = forward.advance(t, chain, 1, 1);
      if (!std::isfinite(term)) return -kInfinity;
      loglik.add(term);
      pacer.count();
    }
    for (Index at = 0; count_onward && at < n * n; ++at) {
      forward.sums.at(n + at, at % n) += chain[at];
    }
  }
  statistics.set_size(forward.size());
  forward.totals(statistics.memptr());
  return loglik.value();
}

}  // namespace latentts

#endif

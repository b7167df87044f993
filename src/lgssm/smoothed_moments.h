// Moments by the filter and smoother.
#ifndef LATENTTS_LGSSM_SMOOTHED_MOMENTS_H
#define LATENTTS_LGSSM_SMOOTHED_MOMENTS_H

#include "lgssm/kalman_smoother.h"
#include "lgssm/moments.h"

namespace latentts {

template <Index N, Index R>
class SmoothedMoments final : public MomentSource {
 public:
  SmoothedMoments(const System& system, Observations y,
                  const MomentLayout& layout)
      : system_(system), layout_(layout), smoother_(system, y) {
    const Index order = smoother_.cov.size() + 1;
    set_zero(inner_, order, order);
    first_ = last_ = inner_;
    known_.zeros(order + layout.n_inputs());
    input_sums_.zeros(known_.n_elem, layout.n_inputs(), 2);
  }

  double add(Span sequence, Index /*threads*/, double* statistics) override {
    const double loglik = smoother_.forward(sequence);
    if (!std::isfinite(loglik)) return loglik;
    sequence_ = sequence;
    inner_.zeros();
    first_.zeros();
    last_.zeros();
    input_sums_.zeros();
    smoother_.backward(*this);
    // The last time has no transition.
    collect(MomentLayout::kState, inner_, 0, statistics);
    collect(MomentLayout::kObservation, inner_, 0, statistics);
    collect(MomentLayout::kObservation, last_, 1, statistics);
    collect(MomentLayout::kInitial, first_, 0, statistics);
    return loglik;
  }

  arma::vec& least_variance() override {
    return smoother_.filter.least_variance;
  }

  // These three make it the smoother's sink.
  void prepare(Span stretch) {
    layout_.prepare(system_, smoother_.slice(stretch.begin), smoother_.step);
  }

  void covariance(Span span) {
    const Index m = smoother_.cov.size();
    const auto add_to = [&](Sums& sums) {
      repeat<kFixed>(0, m, [&](Index j) LATENTTS_KERNEL {
        add_scaled<kFixed>(j, m, static_cast<double>(span.size),
                           &smoother_.cov.value.at(0, j), &sums.at(0, j));
      });
    };
    add_to(span.end() == sequence_.end() ? last_ : inner_);
    if (span.begin == sequence_.begin) add_to(first_);
  }

  LATENTTS_INLINE void mean(Index t, const double* tracked) {
    const Index m = smoother_.cov.size();
    const Index n = smoother_.n();
    const Index x = m - n;
    double w[KalmanSmoother<N, R>::kTracked + 1];
    repeat<kFixed>(0, m, [&](Index i) LATENTTS_KERNEL { w[i] = tracked[i]; });
    w[m] = 1;
    layout_.shift<N, R>(smoother_, system_, t, smoother_.slice(t),
                        smoother_.predicted(t), w);
    Sums& sums = t + 1 == sequence_.end() ? last_ : inner_;
    // No equation pairs the two noises.
    repeat<kFixed>(n, 2 * n, [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(j, 2 * n, w[j], w, &sums.at(0, j));
      add_scaled<kFixed>(x, m + 1, w[j], w, &sums.at(0, j));
    });
    repeat<kFixed>(2 * n, m + 1, [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(j, m + 1, w[j], w, &sums.at(0, j));
    });
    if (layout_.n_inputs() > 0) {
      repeat<kFixed>(0, m + 1,
                     [&](Index i) LATENTTS_KERNEL { known_[i] = w[i]; });
      add_input_products(t, m + 1);
    }
    if (t != sequence_.begin) return;
    repeat<kFixed>(0, n, [&](Index j) LATENTTS_KERNEL {
      add_scaled<kFixed>(j, n, w[j], w, &first_.at(0, j));
      first_.at(m, j) = w[j];
    });
    first_.at(m, m) = 1;
  }

 private:
  static constexpr bool kFixed = N != 0;
  // Lower triangles, over the tracked rows and the constant.
  using Sums = Matrix<kFixed ? 3 * N + R + 1 : 0, 3 * N + R + 1>;

  void add_input_products(Index t, Index first_input) {
    layout_.write_inputs(t, &known_[first_input]);
    const Index slice = t + 1 == sequence_.end() ? 1 : 0;
    for (Index j = 0; j < layout_.n_inputs(); ++j) {
      add_scaled<false>(0, known_.n_elem, known_[first_input + j],
                        known_.memptr(), input_sums_.slice_colptr(slice, j));
    }
  }

  void collect(Index equation, const Sums& sums, Index slice,
               double* statistics) const {
    const Index order = layout_.order(equation);
    double* to = statistics + layout_.offset(equation);
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < order; ++i) {
        const Index a = layout_.tracked(equation, i);
        const Index b = layout_.tracked(equation, j);
        const Index high = std::max(a, b);
        *to++ += high < sums.n_rows ? sums.at(high, std::min(a, b))
                                    : input_sums_.at(std::min(a, b),
                                                     high - sums.n_rows, slice);
      }
    }
  }

  const System& system_;
  const MomentLayout& layout_;
  KalmanSmoother<N, R> smoother_;
  Span sequence_;
  Sums inner_, first_, last_;
  // One time's tracked rows, constant and inputs; and the sums of those times
  // each input, before the last time and at it.
  arma::vec known_;
  arma::cube input_sums_;
};

}  // namespace latentts

#endif

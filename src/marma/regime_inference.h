// The laws of the regime and the state, as streams of mixture components.
#ifndef LATENTTS_MARMA_REGIME_INFERENCE_H
#define LATENTTS_MARMA_REGIME_INFERENCE_H

#include <functional>

#include "marma/particle_filter.h"

namespace latentts {

// One Gaussian of a time's mixture. The state is as the filter holds it.
struct Component {
  Index time;
  Index regime;
  double log_weight;
  const double* mean;
  const double* cov;
  // Of y, less the centre; set only for a prediction.
  double forecast, variance;
};

enum class Given { kPast, kPresent, kAll };

// Runs one method over sequences. A component's weight is right only up to a
// factor that its time shares.
class RegimeInference {
 public:
  using Sink = std::function<void(const Component&)>;

  // With `particles` at zero, the filter collapses to `histories`.
  RegimeInference(RegimeData y, Index rows, Index histories, Index particles,
                  Draw uniform)
      : y_(y),
        rows_(rows),
        particles_(particles),
        uniform_(uniform),
        collapse_(y, histories),
        particle_(y, particles, uniform),
        slopes_(y.regimes.count, Regime(y.regimes.size)),
        initial_slope_(y.regimes.initial_cov) {
    collapse_.for_probabilities = true;
  }

  // Each returns a modelled span's log-likelihood. `sink` may be empty.
  double run(Span span, Given given, const Sink& sink) {
    if (given != Given::kAll) {
      return particles_ > 0 ? filter(particle_, span, given, sink)
                            : filter(collapse_, span, given, sink);
    }
    if (particles_ == 0) return smooth(span, sink);
    paths_.set_size(rows_, particles_);
    const double loglik = sample(span, paths_);
    for (Index d = 0; d < particles_ && std::isfinite(loglik); ++d) {
      collapse_.path = paths_.colptr(d);
      smooth(span, sink);
    }
    collapse_.path = nullptr;
    return loglik;
  }

  // Draws regimes, counted from zero, into the columns of `paths`.
  double sample(Span span, arma::Mat<int>& paths) {
    if (particles_ == 0) return sample_histories(span, paths);
    particle_.remember = true;
    const double loglik = filter(particle_, span, Given::kPast, nullptr);
    if (span.size > 0 && std::isfinite(loglik)) {
      distinct.resize(rows_);
      particle_.sample(paths, distinct.data());
    }
    return loglik;
  }

  void decode(Span span, int* out) { collapse_.decode(span, out); }

  // The law of each observed y given all the others: the filter runs on from
  // that time as if it were missing, with its value as one more state. Once the
  // cloud reaches `widest`, each Gaussian merges its own children.
  double leave_one_out(Span span, Index widest, const Sink& sink) {
    const Regimes capture = y_.regimes.with_memory(true);
    const Regimes carry = y_.regimes.with_memory(false);
    const Index n = y_.regimes.size;
    CloudStep<0> step(capture);
    const Index stride = step.stride();
    Cloud cloud, next;
    const auto visit = [&](Index t, const Cloud& parents, double /*term*/) {
      if (std::isnan(y_[t])) return;
      widen(parents, cloud);
      for (Index s = t; s < span.end(); ++s) {
        step.regimes = s == t ? &capture : &carry;
        step.expand(cloud, s == t ? kNaN : y_[s], {0, carry.count});
        const auto groups = step.by_parent(
            s == t || step.n_children() <= widest ? 1 : carry.count);
        step.weigh(groups, next);
        step.merge(groups, next);
        if (!keep_relevant(next, cloud)) break;
      }
      for (Index at = 0; at < cloud.size(); at += stride) {
        sink({t, 0, cloud.weight(at / stride, stride).value(), nullptr, nullptr,
              cloud[at + 1 + n], cloud[at + stride - 1]});
      }
      poll_interrupt();
    };
    const double loglik = collapse_.filter(span, visit);
    failed_row = collapse_.failed_row;
    return loglik;
  }

  // The law of y at a span's last time, which is missing, and at the `steps` -
  // 1 after it, counted from zero. `exact` gets the components while they
  // number at most `widest`, and `simulated` gets a sample of them after that.
  // `moments` gets merged components, whose mean and variance are always exact.
  void forecast(Span span, Index steps, Index widest, const Sink& exact,
                const Sink& simulated, const Sink& moments) {
    Cloud cloud, merged, next;
    collapse_.filter(span, [&](Index t, const Cloud& parents, double /*term*/) {
      if (t + 1 == span.end()) cloud = merged = parents;
    });
    CloudStep<0>& step = collapse_.step;
    const RegimeRange all{0, y_.regimes.count};
    const Index kept = std::max<Index>(widest / all.count, 1);
    const Sink* sink = &exact;
    for (Index t = 0; t < steps; ++t) {
      describe(step, merged, t, kNaN, moments);
      step.expand(merged, kNaN, all);
      step.weigh(step.by_recent(1), merged);
      step.merge(step.by_recent(1), merged);

      describe(step, cloud, t, kNaN, *sink);
      step.expand(cloud, kNaN, all);
      step.weigh(step.by_parent(1), next);
      step.merge(step.by_parent(1), next);
      cloud.swap(next);
      if (step.n_children() > kept) {
        thin(kept, step.stride(), cloud);
        sink = &simulated;
      }
      poll_interrupt();
    }
  }

  // For the particle method, by row: where set, the effective sample size, and
  // the distinct particles on the smoother's paths.
  double* effective_size = nullptr;
  std::vector<int> distinct;
  Index failed_row = 0;

 private:
  // Gives `sink` each branch of `parents`, conditioned on `y`. Unless that is
  // missing, `step` has just expanded them on it.
  void describe(CloudStep<0>& step, const Cloud& parents, Index t, double y,
                const Sink& sink) const {
    const Branch<0>& branch = step.branch;
    step.each_branch(parents, y, {0, y_.regimes.count},
                     [&](const double*, Index i, Index c) {
                       const double log_weight =
                           std::isnan(y)
                               ? parents.weight(c / y_.regimes.count,
                                                step.stride())
                                         .value() +
                                     y_.regimes.each[i].log_weight
                               : step.log_weight(c) + std::log(branch.height());
                       sink({t, i, log_weight, branch.mean, branch.cov,
                             branch.forecast, branch.variance});
                     });
  }

  // Resamples a cloud to `count` Gaussians of equal weight, one from each
  // stratum of its probability.
  void thin(Index count, Index stride, Cloud& cloud) const {
    Cloud sample;
    draw_in_strata(
        cloud.size() / stride, count,
        [&](Index j) { return std::exp(cloud[j * stride]); }, uniform_,
        [&](Index i, Index j) {
          const double* chosen = &cloud[j * stride];
          sample.insert(sample.end(), chosen, chosen + stride);
          sample[i * stride] = -std::log(static_cast<double>(count));
        });
    cloud.swap(sample);
  }

  template <class Filter>
  double filter(Filter& method, Span span, Given given, const Sink& sink) {
    const auto visit = [&](Index t, const Cloud& parents, double /*term*/) {
      if (effective_size != nullptr)
        effective_size[t] = particle_.effective_size;
      if (!sink) return;
      describe(method.step, parents, t, given == Given::kPast ? kNaN : y_[t],
               sink);
    };
    const double loglik = method.filter(span, visit);
    failed_row = method.failed_row;
    return loglik;
  }

  template <class Visit, class Done>
  double run_adjoint(Span span, const Visit& visit, const Done& done) {
    const double loglik =
        collapse_.smooth(span, slopes_, initial_slope_, visit, done);
    failed_row = collapse_.failed_row;
    return loglik;
  }

  // Merging can leave an improbable branch a slightly negative weight.
  double smooth(Span span, const Sink& sink) {
    Branch<0>& branch = collapse_.step.branch;
    const auto visit = [&](Index t, Index i, const double* parent,
                           const double* slope) {
      if (!(slope[0] > 1e-100)) return;
      branch.smooth(parent, slope);
      sink({t, i, std::log(slope[0]), branch.mean, branch.cov, 0, 0});
    };
    return run_adjoint(span, visit, [](Index /*t*/) {});
  }

  // Going back, each path picks one child of its group by smoothed weight.
  double sample_histories(Span span, arma::Mat<int>& paths) {
    const Index count = y_.regimes.count;
    std::vector<double> weights;
    std::vector<Index> group(paths.n_cols);
    const auto visit = [&](Index, Index, const double*, const double* slope) {
      weights.push_back(std::max(slope[0], 0.0));
    };
    const auto done = [&](Index t) {
      const auto groups = collapse_.grouping(t);
      for (Index d = 0; d < paths.n_cols; ++d) {
        const auto weight = [&](Index k) {
          return weights[groups.member(group[d], k)];
        };
        double total = 0;
        for (Index k = 0; k < groups.size; ++k) total += weight(k);
        const Index child = groups.member(
            group[d], draw_index(groups.size, uniform_() * total, weight));
        paths.at(t, d) = static_cast<int>(child % count);
        group[d] = child / count;
      }
      weights.clear();
      if (paths.n_cols > 256) poll_interrupt();
    };
    return run_adjoint(span, visit, done);
  }

  // Adds a last state of zero to each Gaussian.
  void widen(const Cloud& from, Cloud& to) const {
    const Index n = y_.regimes.size;
    to.clear();
    to.remainders = from.remainders;
    for (auto at = from.begin(); at != from.end();) {
      to.push_back(*at++);
      for (Index column = 0; column <= n; ++column) {
        for (Index i = 0; i < n; ++i) to.push_back(*at++);
        to.push_back(0);
      }
      to.insert(to.end(), n + 1, 0);
    }
  }

  // Copies the Gaussians that have any weight. Returns whether later data still
  // bear on the last state, which they do while the others depend on it.
  bool keep_relevant(const Cloud& from, Cloud& to) const {
    const Index n = y_.regimes.size;
    const Index stride = 1 + (n + 1) * (n + 2);
    const double tolerance = y_.regimes.count == 1 ? 1e-11 : 1e-6;
    to.clear();
    to.remainders.clear();
    bool relevant = false;
    const double* heaviest = from.data();
    for (Index at = 0; at < from.size(); at += stride) {
      if (from[at] > heaviest[0]) heaviest = &from[at];
    }
    for (Index at = 0; at < from.size(); at += stride) {
      const double* gaussian = &from[at];
      if (gaussian[0] == -kInfinity) continue;
      to.insert(to.end(), gaussian, gaussian + stride);
      if (!from.remainders.empty()) {
        to.remainders.push_back(from.remainders[at / stride]);
      }
      const double* last_column = gaussian + stride - n - 1;
      for (Index i = 0; i < n && gaussian[0] > -30; ++i) {
        const double apart = gaussian[1 + i] - heaviest[1 + i];
        relevant = relevant ||
                   std::abs(last_column[i]) > tolerance * last_column[n] ||
                   std::abs(apart) > tolerance * std::sqrt(last_column[n]);
      }
    }
    return relevant;
  }

  RegimeData y_;
  Index rows_, particles_;
  Draw uniform_;
  CollapseFilter<0> collapse_;
  ParticleFilter particle_;
  arma::Mat<int> paths_;
  // The adjoint's gradient, which questions don't use.
  std::vector<Regime> slopes_;
  arma::mat initial_slope_;
};

}  // namespace latentts

#endif

// The laws of the regime and the state, as streams of mixture components.
#ifndef LATENTTS_REGIME_REGIME_INFERENCE_H
#define LATENTTS_REGIME_REGIME_INFERENCE_H

#include <functional>
#include <optional>

#include "regime/left_out_row.h"
#include "regime/particle_filter.h"
#include "regime/state_smoother.h"

namespace latentts {

enum class Given { kPast, kPresent, kAll };

// Runs one method over sequences. A component's weight is right only up to a
// factor that its time shares.
class RegimeInference {
 public:
  using Sink = std::function<void(const Component&)>;

  // With `particles` at zero, the filter collapses to `histories`.
  RegimeInference(Branch& branch, Chain& chain, Index histories,
                  Index particles, Draw uniform)
      : branch_(branch),
        chain_(chain),
        rows_(branch.data().rows),
        particles_(particles),
        uniform_(uniform),
        collapse_(branch, chain, histories),
        particle_(branch, chain, particles, uniform) {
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

  double decode(Span span, int* out) { return collapse_.decode(span, out); }

  // The law of each row that has a value, given all the others. A row that
  // helps to pin a diffuse state has none.
  double leave_one_out(Span span, Index widest, const Sink& sink) {
    std::optional<LeftOutRow> left_out;
    const auto visit = [&](Index t, const Cloud& parents, double /*term*/) {
      // Its copy of the branch must have begun the span.
      if (!left_out) left_out.emplace(branch_, chain_, widest);
      if (!branch_.diffuse_before(t))
        left_out->run(parents, {t, span.end() - t}, sink);
    };
    const double loglik = collapse_.filter(span, visit);
    failed_row = collapse_.failed_row;
    return loglik;
  }

  // The law of the last `steps` rows of a span, which are missing, counted from
  // zero. `exact` gets the components while they number at most `widest`, and
  // `simulated` gets a sample of them after that. `moments` gets merged
  // components, whose mean and variance are always exact.
  void forecast(Span span, Index steps, Index widest, const Sink& exact,
                const Sink& simulated, const Sink& moments) {
    Cloud cloud, merged, next;
    const Index first = span.end() - steps;
    collapse_.filter({span.begin, first + 1 - span.begin},
                     [&](Index t, const Cloud& parents, double /*term*/) {
                       if (t == first) cloud = merged = parents;
                     });
    CloudStep<Branch>& step = collapse_.step;
    const Index kept = std::max<Index>(widest / branch_.count(), 1);
    const auto advance = [&](Cloud& own, Index t, bool merges, const Sink& to) {
      describe(step, own, t, Sight::kBlind, [&](Component component) {
        component.time -= first;
        to(component);
      });
      step.expand(own, t, Sight::kBlind, step.all());
      const Grouping groups =
          merges ? step.by_recent(step.memory()) : step.by_parent(1);
      step.weigh(groups, next);
      step.merge(groups, next);
      own.swap(next);
    };
    const Sink* sink = &exact;
    for (Index t = first; t < span.end(); ++t) {
      advance(merged, t, true, moments);
      advance(cloud, t, false, *sink);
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
  // Gives `sink` each branch of `parents` at time t. If that is seen, `step`
  // has just expanded them on it.
  void describe(CloudStep<Branch>& step, const Cloud& parents, Index t,
                Sight sight, const Sink& sink) const {
    step.load(parents, t, sight);
    step.each_branch(parents, step.all(), [&](Index g, Index i, Index c) {
      Component component{t, i};
      component.log_weight =
          sight == Sight::kSeen
              ? step.log_weight(c) + std::log(branch_.height())
              : parents.weight(g, step.stride()).value() +
                    step.chance(parents, g, i).value();
      component.parent = &parents[g * step.stride()];
      branch_.describe(component);
      sink(component);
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
          if (!cloud.latest.empty()) sample.latest.push_back(cloud.latest[j]);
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
      describe(method.step, parents, t,
               given == Given::kPast ? Sight::kBlind : Sight::kSeen, sink);
    };
    const double loglik = method.filter(span, visit);
    failed_row = method.failed_row;
    return loglik;
  }

  template <class Visit, class Done>
  double run_adjoint(Span span, const Visit& visit, const Done& done) {
    const double loglik = collapse_.smooth(span, visit, done);
    failed_row = collapse_.failed_row;
    return loglik;
  }

  // Merging can leave an improbable branch a slightly negative weight.
  double smooth(Span span, const Sink& sink) {
    StateSmoother smoother(branch_);
    const auto visit = [&](const SmoothedStep& step) {
      if (!(step.slope[0] > 1e-100)) return;
      Component component{step.time, step.regime, std::log(step.slope[0]),
                          step.origin};
      smoother.describe(step, component);
      sink(component);
    };
    return run_adjoint(span, visit, [&](Index /*t*/) { smoother.end_time(); });
  }

  // Going back, each path picks one child of its group by smoothed weight.
  double sample_histories(Span span, arma::Mat<int>& paths) {
    const Index count = branch_.count();
    std::vector<double> weights;
    std::vector<Index> group(paths.n_cols);
    const auto visit = [&](const SmoothedStep& step) {
      weights.push_back(std::max(step.slope[0], 0.0));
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

  Branch& branch_;
  Chain& chain_;
  Index rows_, particles_;
  Draw uniform_;
  CollapseFilter<Branch> collapse_;
  ParticleFilter particle_;
  arma::Mat<int> paths_;
};

}  // namespace latentts

#endif

// EM for a finite mixture.
#ifndef LATENTTS_HMM_MIXTURE_EM_H
#define LATENTTS_HMM_MIXTURE_EM_H

#include <vector>

#include "core/parallel.h"
#include "hmm/chain.h"
#include "hmm/emission_problem.h"

namespace latentts {

// Turns scaled densities into posterior probabilities, and sets `loglik` to the
// sum of the log normalisers. Returns false if one was too small to trust.
inline bool mixture_posterior(Block block, Index rows, const double* weights,
                              double& loglik) {
  for (Index k = 0; k < block.columns; ++k) {
    std::fill(block.column(k) + rows, block.column(k) + round_up_to_lanes(rows),
              1.0);
  }
  [[maybe_unused]] const FlushSubnormals flush(Flush::kInputsAndResults);
  return with_lanes([=, &loglik](auto width) LATENTTS_KERNEL {
    using L = Lanes<width>;
    LogProduct<width> likelihood;
    L least = L::all(1);
    for (Index t = 0; t < rows; t += width) {
      L total = L::all(0);
      for (Index k = 0; k < block.columns; ++k) {
        total = multiply_add(L::all(weights[k]), L::load(&block(t, k)), total);
      }
      const L inverse = L::all(1) / total;
      for (Index k = 0; k < block.columns; ++k) {
        (L::all(weights[k]) * L::load(&block(t, k)) * inverse)
            .store(&block(t, k));
      }
      least = smaller(total, least);
      likelihood.multiply(total);
    }
    loglik = 0;
    for (Index lane = 0; lane < width; ++lane) {
      if (least.v[lane] < kSafeProbability) return false;
      loglik += likelihood.log(lane);
    }
    return true;
  });
}

// Parameters: the emission's, then the weights. Statistics: the emission's.
class MixtureEm final : public EmissionProblem {
 public:
  MixtureEm(const Emission& emission, const Sequences& sequences,
            const arma::uvec& free)
      : EmissionProblem(emission, sequences, free),
        n_(emission.states()),
        length_(total_length(sequences)),
        logliks_((length_ + kTask - 1) / kTask),
        statistics_(emission.n_statistics(), logliks_.n_elem) {
    simplices_.push_back({emission.n_parameters(), n_, 1});
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<MixtureEm>(*emission_, sequences_, free_);
  }
  Index n_statistics() const override { return emission_->n_statistics(); }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index threads) override {
    if (!parameters.is_finite()) return -kInfinity;
    emission_->set_parameters(parameters);
    const double* weights = parameters.end() - n_;
    while (blocks_.size() < threads) {
      blocks_.emplace_back(padded_rows(kRows), n_, arma::fill::zeros);
    }
    statistics_.zeros();
    logliks_.zeros();
    parallel_for(logliks_.n_elem, threads, [&](Index task, Index worker) {
      const Index end = std::min(length_, (task + 1) * kTask);
      const Block block = view(blocks_[worker]);
      for (Index at = task * kTask; at < end; at += kRows) {
        const Span span{at, std::min(kRows, end - at)};
        logliks_[task] += posterior(span, weights, block);
        emission_->add_statistics(span, block, statistics_.colptr(task));
      }
    });
    statistics = arma::sum(statistics_, 1);
    CompensatedSum loglik;
    for (const double term : logliks_) loglik.add(term);
    return loglik.value();
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    emission_->maximise(statistics.memptr(), free_, parameters);
    const auto count = [&](Index k) { return statistics[k]; };
    share_out(simplices_.front(), free_, count, parameters);
  }

 private:
  static constexpr Index kRows = 512;
  static constexpr Index kTask = 8 * kRows;

  void write_counts(const EmPoint& point, arma::vec& counts) override {
    counts.tail(n_) = point.statistics.head(n_);
  }

  double posterior(Span span, const double* weights, Block block) const {
    const double log_scale = emission_->scaled_densities(span, block);
    double loglik = 0;
    if (mixture_posterior(block, span.size, weights, loglik)) {
      return log_scale + loglik;
    }
    // The best-fitting component has almost no weight: weigh in log space.
    loglik = emission_->log_densities(span, block);
    const arma::vec log_weights = arma::log(arma::vec(weights, n_));
    std::vector<LogWeight> law(n_);
    for (Index t = 0; t < span.size; ++t) {
      for (Index k = 0; k < n_; ++k) {
        law[k] = LogWeight::of(block(t, k)) + log_weights[k];
      }
      loglik += normalise(n_, law.data());
      for (Index k = 0; k < n_; ++k) block(t, k) = std::exp(law[k].value());
    }
    return loglik;
  }

  Index n_;
  Index length_;
  arma::vec logliks_;
  arma::mat statistics_;
  std::vector<arma::mat> blocks_;
};

}  // namespace latentts

#endif

// Estimation when covariates drive the transitions or a mixture's weights.
#ifndef LATENTTS_HMM_COVARIATE_EM_H
#define LATENTTS_HMM_COVARIATE_EM_H

#include "hmm/emission_problem.h"
#include "hmm/running_filter.h"
#include "hmm/viterbi.h"

namespace latentts {

// Row t of the design drives the move into time t, by a multinomial logit.
//
// Parameters: the emission's; the coefficients, as origins by destinations by
// columns of the design, where a mixture has one origin; an HMM's initial law.
// Statistics: the coefficients' gradient; a block of information for each move;
// an HMM's first states and jumps; the emission's.
class CovariateEm final : public EmissionProblem {
 public:
  CovariateEm(const Emission& emission, const Sequences& sequences,
              const arma::uvec& free, arma::mat design_rows, bool mixture)
      : EmissionProblem(emission, sequences, free),
        x_(std::move(design_rows)),
        mixture_(mixture),
        n_(emission.states()),
        origins_(mixture ? 1 : n_),
        moves_(origins_ * n_),
        p_(x_.n_rows),
        offset_(emission.n_parameters()),
        chain_at_(moves_ * p_ * (1 + p_)),
        probs_(padded_rows(n_times()), n_),
        laws_(moves_, n_times()),
        kernels_(n_ * n_, mixture ? 0 : n_times()) {
    if (!mixture) simplices_.push_back({offset_ + moves_ * p_, n_, 1});
  }

  std::unique_ptr<EmProblem> clone() const override {
    return std::make_unique<CovariateEm>(*emission_, sequences_, free_, x_,
                                         mixture_);
  }
  Index n_statistics() const override {
    return chain_at_ + (mixture_ ? 0 : n_ + moves_) + emission_->n_statistics();
  }
  bool only_proposes() const override { return true; }

  double expect(const arma::vec& parameters, arma::vec& statistics,
                Index /*threads*/) override {
    if (!parameters.is_finite()) return -kInfinity;
    emission_->set_parameters(parameters);
    statistics.zeros();
    CompensatedSum loglik;
    for (const Span& sequence : sequences_) {
      loglik.add(filter(sequence, parameters));
      if (!std::isfinite(loglik.value())) return -kInfinity;
      smooth(sequence, statistics.memptr());
    }
    for_each_window({0, n_times()}, pacer_, [&](Span window) {
      emission_->add_statistics(window,
                                {&probs_[window.begin], probs_.n_rows, n_},
                                statistics.end() - emission_->n_statistics());
    });
    return loglik.value();
  }

  void maximise(const arma::vec& statistics, arma::vec& parameters) override {
    emission_->maximise(emission_statistics(statistics), free_, parameters);
    for (Index move = 0; move < moves_; ++move) {
      const arma::uvec all =
          move + moves_ * arma::regspace<arma::uvec>(0, p_ - 1);
      const arma::uvec kept = arma::find(free_(offset_ + all));
      if (kept.is_empty()) continue;
      const arma::mat information(&statistics[(moves_ + move * p_) * p_], p_,
                                  p_);
      const arma::mat w = Ldl(information(kept, kept)).whitener();
      const arma::vec step = w.t() * (w * statistics(all(kept)));
      // A move that is never made would run off in one step.
      const double reach = arma::abs(step.t() * x_.rows(kept)).max();
      parameters(offset_ + all(kept)) += step / std::max(1.0, reach / 4);
    }
    if (mixture_) return;
    const auto count = [&](Index k) { return statistics[chain_at_ + k]; };
    share_out(simplices_[0], free_, count, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    coordinates = parameters;
    EmissionProblem::to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) override {
    for (Index at = offset_; at < offset_ + moves_ * p_; ++at) {
      if (free_[at] != 0) parameters[at] = coordinates[at];
    }
    return EmissionProblem::from_coordinates(coordinates, parameters);
  }

  bool gradient(const EmPoint& point, arma::vec& out) override {
    for (Index i = 0; i < moves_ * p_; ++i) {
      if (free_[offset_ + i] != 0) out[offset_ + i] = point.statistics[i];
    }
    return EmissionProblem::gradient(point, out);
  }

 private:
  void write_counts(const EmPoint& point, arma::vec& counts) override {
    if (!mixture_)
      counts.tail(n_) = point.statistics.subvec(chain_at_, arma::size(n_, 1));
  }

  void set_law(Index t, const double* coefficients) {
    double* law = laws_.colptr(t);
    std::fill_n(law, moves_, 0.0);
    for (Index c = 0; c < p_; ++c) {
      add_scaled<false>(0, moves_, x_.at(c, t), coefficients + c * moves_, law);
    }
    for (Index i = 0; i < origins_; ++i) {
      double top = -kInfinity;
      double total = 0;
      for (Index at = i; at < moves_; at += origins_)
        top = std::max(top, law[at]);
      for (Index at = i; at < moves_; at += origins_) {
        gaps_[at] = law[at] - top;
        total += law[at] = law[at] == top ? 1 : std::exp(gaps_[at]);
      }
      totals_[i] = total;
      for (Index at = i; at < moves_; at += origins_) law[at] /= total;
    }
  }

  double filter(Span sequence, const arma::vec& parameters) {
    double row[kMaxStates];
    double loglik = 0;
    const auto log_of = [&](Index at) {
      return LogWeight::of(gaps_[at]) + -std::log(totals_[at % origins_]);
    };
    for (Index t = sequence.begin; t < sequence.end(); ++t) {
      set_law(t, &parameters[offset_]);
      if (mixture_) {
        filter_.start_from(laws_.colptr(t), log_of);
      } else if (t == sequence.begin) {
        filter_.start_from(parameters.end() - n_);
      } else {
        filter_.predict<false>(n_, laws_.colptr(t), kernels_.colptr(t), log_of);
      }
      loglik += emission_->running_terms(t, row, nullptr);
      loglik += filter_.observe<false>(n_, row);
      if (loglik == -kInfinity) break;
      for (Index k = 0; k < n_; ++k) probs_.at(t, k) = filter_.probs[k];
      pacer_.count();
    }
    return loglik;
  }

  void smooth(Span sequence, double* statistics) {
    for (Index t = sequence.end(); t-- > sequence.begin + (mixture_ ? 0 : 1);) {
      for (Index i = 0; i < origins_; ++i) {
        const auto made = [&](Index j) {
          return probs_.at(t, j) * (mixture_ ? 1 : kernels_.at(i * n_ + j, t));
        };
        double leaving = 0;
        for (Index j = 0; j < n_; ++j) leaving += made(j);
        for (Index j = 0; j < n_; ++j) {
          add_move(t, j * origins_ + i, made(j), leaving, statistics);
        }
        if (!mixture_) probs_.at(t - 1, i) = leaving;
      }
      pacer_.count();
    }
    for (Index k = 0; !mixture_ && k < n_; ++k) {
      statistics[chain_at_ + k] += probs_.at(sequence.begin, k);
    }
  }

  void add_move(Index t, Index move, double made, double leaving,
                double* statistics) const {
    const double chance = laws_.at(move, t);
    const double* x = x_.colptr(t);
    double* information = statistics + (moves_ + move * p_) * p_;
    for (Index c = 0; c < p_; ++c) {
      statistics[c * moves_ + move] += (made - leaving * chance) * x[c];
      add_scaled<false>(c, p_, leaving * chance * (1 - chance) * x[c], x,
                        information + c * p_);
    }
    if (!mixture_) statistics[chain_at_ + n_ + move] += made;
  }

  // A column for each time.
  arma::mat x_;
  bool mixture_;
  Index n_, origins_, moves_, p_, offset_, chain_at_;
  arma::mat probs_, laws_, kernels_;
  // The latest law is exp(gap) / total, which may underflow.
  arma::vec gaps_ = arma::zeros(moves_), totals_ = arma::zeros(origins_);
  RunningFilter filter_{n_};
  Pacer pacer_;
};

}  // namespace latentts

#endif

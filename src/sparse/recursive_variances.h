// A stream for a sparse system: its exact filter, and recursive maximum
// likelihood for its variances. Forward smoothing would cost O(n^5) a step.
#ifndef LATENTTS_SPARSE_RECURSIVE_VARIANCES_H
#define LATENTTS_SPARSE_RECURSIVE_VARIANCES_H

#include <memory>

#include "core/online_em.h"
#include "sparse/sparse_states.h"

namespace latentts {

// Beside the filter runs a twin for each variance, with that one raised a
// little. Their predictions differ by the derivatives, which give each
// observation's score and information, and so a short scoring step in the logs.
class RecursiveVariances final : public OnlineProblem {
 public:
  // `places` has each parameter's first flat place, and `followers` has for
  // each flat place its parameter, counted from one, or zero. `past` is the
  // number of observations that the start was fitted to.
  RecursiveVariances(const SparseSystem& system, Block y, Sequences sequences,
                     arma::uvec places, arma::uvec followers, double past)
      : y_(y),
        sequences_(std::move(sequences)),
        places_(std::move(places)),
        followers_(std::move(followers)),
        past_(past),
        information_(p(), p(), arma::fill::zeros),
        reach_(p(), 1, arma::fill::zeros),
        score_(p(), arma::fill::zeros) {
    for (Index k = 0; k <= p(); ++k) {
      twins_.push_back(std::make_unique<Twin>(system, y));
    }
  }

  arma::vec save() const override {
    std::vector<double> memory{charged_, weight_};
    for (const arma::mat* own : saved_matrices(*this)) {
      memory.insert(memory.end(), own->begin(), own->end());
    }
    for (const auto& twin : twins_) twin->filter.save(memory);
    return memory;
  }

  bool restore(const arma::vec& memory) override {
    MemoryReader reader(memory);
    charged_ = reader.next();
    weight_ = reader.next();
    for (arma::mat* own : saved_matrices(*this)) reader.fill(*own);
    begun_ = std::all_of(twins_.begin(), twins_.end(), [&](const auto& twin) {
      return twin->filter.restore(reader);
    });
    return begun_ && reader.complete();
  }

  arma::vec filtered() const override {
    const SparseFilter& filter = twins_[0]->filter;
    arma::vec mean(filter.n());
    arma::mat cov;
    twins_[0]->system.prepare_start();
    write_law(filter, mean, cov);
    return arma::join_cols(mean, arma::vectorise(cov));
  }

  void set_parameters(const arma::vec& parameters) override {
    values_ = parameters(places_);
    twins_[0]->system.set(values_);
    const double least = arma::any(values_) ? arma::nonzeros(values_).min() : 1;
    raises_ = 1e-5 * values_;
    raises_.replace(0, 1e-9 * least);
    for (Index k = 0; k < p(); ++k) {
      arma::vec raised = values_;
      raised[k] += raises_[k];
      twins_[k + 1]->system.set(raised);
    }
  }

  void begin_sequence() override { begun_ = false; }

  bool informative(Index row) override {
    for (Index i = 0; i < y_.columns; ++i) {
      if (!std::isnan(y_(row, i))) return true;
    }
    return false;
  }

  double absorb(Index row, double step) override {
    for (const auto& twin : twins_) {
      if (!begun_ && !twin->begin(row)) return -kInfinity;
      twin->seen.clear();
      if (!twin->filter.step(row, *twin)) return -kInfinity;
    }
    if (!std::exchange(begun_, true)) charged_ = 0;
    if (step > 0 && p() > 0) learn(step);
    while (sequences_[sequence_].end() <= row) ++sequence_;
    const double total =
        twins_[0]->filter.loglik(row + 1 == sequences_[sequence_].end());
    return total - std::exchange(charged_, total);
  }

  bool maximise(double step, arma::vec& parameters) override {
    if (score_.is_zero()) return true;
    const double length = std::min(kShare * step, 1 / (past_ + 1));
    // The ridge keeps a variance that barely shows from leaping about.
    arma::mat curvature = information_ / weight_;
    curvature.diag() += 0.2 * length;
    const arma::mat root = Ldl(curvature).whitener();
    const arma::vec move = length * (root.t() * (root * score_));
    // From far below what the data could show, a variance would never return.
    arma::vec lowest = 0.05 * variance_ * arma::sqrt(length * weight_ / reach_);
    lowest.replace(kInfinity, 0);
    const arma::vec next = arma::max(
        lowest, values_ % arma::exp(move / std::max(1.0, arma::abs(move).max() /
                                                             kLongestMove)));
    for (Index i = 0; i < followers_.n_elem; ++i) {
      if (followers_[i] > 0) parameters[i] = next[followers_[i] - 1];
    }
    return next.is_finite();
  }

 private:
  // A scoring step is a whole one, where EM's is only a fraction of that.
  static constexpr double kShare = 0.5;
  static constexpr double kLongestMove = 0.3;

  struct Twin : FilterVisitor {
    Twin(SparseSystem own, Block y)
        : system(std::move(own)), filter(system, y) {}

    bool begin(Index row) {
      if (!system.prepare_start()) return false;
      filter.begin(row);
      return true;
    }
    void observed(Index /*t*/, const Update& update) {
      seen.push_back({update.spent() ? kNaN : update.residual,
                      update.variance / (update.shrinkage * update.shrinkage)});
    }

    SparseSystem system;
    SparseFilter filter;
    // For each of a time's observations: its standardised prediction error, and
    // that error's variance.
    std::vector<std::array<double, 2>> seen;
  };

  Index p() const { return places_.n_elem; }

  template <class Self>
  static auto saved_matrices(Self& self)
      -> std::array<decltype(&self.information_), 2> {
    return {&self.information_, &self.reach_};
  }

  void learn(double step) {
    score_.zeros();
    arma::mat information(p(), p(), arma::fill::zeros);
    arma::vec spread(p()), shift(p());
    arma::vec reach(p(), arma::fill::zeros);
    for (Index i = 0; i < twins_[0]->seen.size(); ++i) {
      const auto [error, variance] = twins_[0]->seen[i];
      for (Index k = 0; k < p(); ++k) {
        const auto [other, wider] = twins_[k + 1]->seen[i];
        spread[k] = (wider / variance - 1) / raises_[k];
        shift[k] = (other * std::sqrt(wider / variance) - error) / raises_[k];
      }
      if (!shift.is_finite()) continue;
      variance_ = variance;
      reach += variance * variance *
               (arma::square(spread) / 2 + arma::square(shift));
      spread %= values_;
      shift %= values_;
      score_ += (error * error - 1) / 2 * spread - error * shift;
      information += spread * spread.t() / 2 + shift * shift.t();
    }
    if (reach.is_zero()) return;
    const double share = kShare * step;
    reach_ += share * (reach - reach_);
    information_ += share * (information - information_);
    weight_ += share * (1 - weight_);
  }

  Block y_;
  Sequences sequences_;
  Index sequence_ = 0;
  arma::uvec places_, followers_;
  double past_;
  std::vector<std::unique_ptr<Twin>> twins_;
  // Running means, and the weight that they have gathered: the information on
  // the logs, and that on each variance as a share of the prediction's.
  arma::mat information_, reach_;
  double weight_ = 0;
  arma::vec score_, values_, raises_;
  // Of the last prediction.
  double variance_ = 0;
  // The sequence's log-likelihood that has been reported.
  double charged_ = 0;
  bool begun_ = false;
};

}  // namespace latentts

#endif

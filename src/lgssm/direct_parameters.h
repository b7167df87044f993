// Coefficients that are estimated from the likelihood itself.
#ifndef LATENTTS_LGSSM_DIRECT_PARAMETERS_H
#define LATENTTS_LGSSM_DIRECT_PARAMETERS_H

#include "core/statistics_layout.h"
#include "lgssm/kalman_filter.h"

namespace latentts {

// EM can't move a coefficient whose equation has no noise, and its M-step knows
// nothing of a likelihood that conditions on the first values. Such
// coefficients take scoring steps instead. Their statistics are the score and
// the information, by central differences of the filter, and the sum of squared
// innovations. They add like any others.
class DirectParameters {
 public:
  // `steps` has each flat parameter's difference, or zero if it isn't direct.
  // `linear` marks those that the observations' mean is linear in.
  DirectParameters(const arma::vec& steps, const arma::vec& linear)
      : places_(arma::find(steps)),
        steps_(steps(places_)),
        linear_(linear(places_)) {}

  Index count() const { return places_.n_elem; }
  Index n_statistics() const { return count() * (1 + count()) + 1; }
  StatisticsLayout layout() const {
    return {StatisticsBlock::vector("direct_score", count()),
            StatisticsBlock::matrix("direct_information", count(), count()),
            StatisticsBlock::vector("squared_innovations", 1)};
  }

  // Both statistics are in units of the steps.
  void expect(System system, Observations y, const Sequences& sequences,
              const arma::vec& parameters, double* statistics) const {
    arma::vec score(statistics, count(), false, true);
    arma::mat slopes(y.rows * system.series(), count(), arma::fill::zeros);
    score.zeros();
    KalmanFilter<0, 0, false> filter(system, y);
    double& squares = statistics[n_statistics() - 1] = 0;
    for (const Span& sequence : sequences) {
      filter.run_sequence(
          sequence, [&](Index /*t*/, const double* /*mean*/,
                        const double* innovation, bool /*fresh*/) {
            for (Index i = 0; i < filter.r(); ++i) {
              squares += std::pow(filter.score(i, innovation), 2);
            }
          });
    }
    for (Index k = 0; k < count(); ++k) {
      for (const double sign : {-1.0, 1.0}) {
        arma::vec moved = parameters;
        moved[places_[k]] += sign * steps_[k];
        system.set(moved);
        const auto add = [&](Index t, const double* /*mean*/,
                             const double* innovation, bool /*fresh*/) {
          for (Index i = 0; i < filter.r(); ++i) {
            slopes.at(i * y.rows + t, k) +=
                sign / 2 * filter.score(i, innovation);
          }
        };
        for (const Span& sequence : sequences) {
          score[k] += sign / 2 * filter.run_sequence(sequence, add);
        }
      }
      // The data allow only its present value.
      if (!std::isfinite(score[k])) {
        score[k] = 0;
        slopes.col(k).zeros();
      }
    }
    arma::mat(statistics + count(), count(), count(), false, true) =
        slopes.t() * slopes;
  }

  // Returns false if the mean is so far out that all else should wait: a
  // transition would make up for it by a unit root, and never return.
  bool maximise(const double* statistics, arma::vec& parameters) const {
    if (count() == 0) return true;
    const arma::vec score(statistics, count());
    const arma::mat information(statistics + count(), count(), count());
    const auto solve = [&](const arma::mat& matrix) -> arma::vec {
      // The ridge keeps a flat direction from leaping on rounding.
      const arma::mat root =
          Ldl(matrix + 1e-13 * arma::eye(arma::size(matrix))).whitener();
      return root.t() * (root * score);
    };
    const arma::vec means =
        linear_ % solve(information % (linear_ * linear_.t()));
    const bool far =
        arma::dot(means, score) > statistics[n_statistics() - 1] / 4;
    parameters(places_) += steps_ % (far ? means : solve(information));
    return !far;
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    coordinates(places_) = parameters(places_) / steps_;
  }

  void from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    parameters(places_) = coordinates(places_) % steps_;
  }

  void gradient(const double* statistics, arma::vec& out) const {
    for (Index k = 0; k < count(); ++k) out[places_[k]] = statistics[k];
  }

  void write_score(const double* statistics, arma::vec& out) const {
    for (Index k = 0; k < count(); ++k)
      out[places_[k]] = statistics[k] / steps_[k];
  }

 private:
  arma::uvec places_;
  arma::vec steps_, linear_;
};

}  // namespace latentts

#endif

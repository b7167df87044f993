// The estimation of a normal regression in each state.
#ifndef LATENTTS_EMISSION_REGRESSIONS_H
#define LATENTTS_EMISSION_REGRESSIONS_H

#include <utility>
#include <vector>

#include "core/ties.h"
#include "emission/normal_noise.h"

namespace latentts {

// The parameters start the flat vector: a matrix of states by `terms`, with the
// intercepts first, and then the standard deviations. A tie lies within one
// kind of these.
//
// An intercept's coordinate is measured at the regressors' centre, where it is
// nearly independent of the slopes.
class Regressions {
 public:
  Regressions(Index states, Index terms, double sd_floor, Ties given)
      : centre(terms, arma::fill::zeros),
        unit(terms, arma::fill::ones),
        noise{states * terms, states, sd_floor, terms},
        ties(std::move(given)),
        k_(states) {}

  std::vector<Index> places(Index k) const {
    std::vector<Index> own(unit.n_elem);
    for (Index j = 0; j < own.size(); ++j) own[j] = j * k_ + k;
    return own;
  }

  // The M-step. For each state in turn, `moments` has the weighted second
  // moments of (q, z): z is the standardised residual, and the regressors are
  // q' `basis`. A state needs more weight than `least`.
  void update(const double* moments, double least, const arma::mat& basis,
              arma::vec& parameters) const {
    const Index p = basis.n_rows;
    const auto own = [&](Index k) { return moments + k * (p + 1) * (p + 1); };
    std::vector<LinearRows> sets;
    sets.reserve(k_);
    for (Index k = 0; k < k_; ++k) {
      if (!(own(k)[0] > least)) continue;
      // The triangular factor of the weighted data stands in for them.
      const arma::mat rows = Ldl(arma::mat(own(k), p + 1, p + 1)).root().t();
      sets.push_back({rows.head_cols(p) * basis, rows.col(p), places(k)});
      sets.back().design /= parameters[noise.at(k)];
    }
    const arma::vec change = tied_least_squares(sets, ties);
    arma::vec squares(k_, arma::fill::zeros), weights = squares;
    for (const LinearRows& set : sets) {
      const Index k = set.places[0];
      const double rounding = 64 * kEpsilon * own(k + 1)[-1];
      squares[k] = std::max(set.misfit(change), rounding);
      weights[k] = own(k)[0];
    }
    for (Index at = 0; at < noise.offset; ++at) parameters[at] += change[at];
    rescale(squares, weights, 0, parameters);
  }

  // Multiplies each variance by the mean of its squared standardised residuals,
  // or by `least` if that is more.
  void rescale(arma::vec squares, arma::vec weights, double least,
               arma::vec& parameters) const {
    for (Index k = k_; k-- > 0;) {
      const Index lead = ties.leader[noise.at(k)] - noise.offset;
      if (lead != k) {
        squares[lead] += squares[k];
        weights[lead] += weights[k];
      } else if (weights[k] > kNegligibleWeight) {
        noise.rescale(k, std::max(squares[k] / weights[k], least), ties.free,
                      parameters);
      }
    }
    ties.spread({noise.offset, k_}, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    for (Index at = 0; at < noise.offset; ++at) {
      coordinates[at] =
          (parameters[at] + centring(at, parameters)) / unit[at / k_];
    }
    noise.to_coordinates(parameters, coordinates);
  }

  bool from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    for (const Span block : {Span{k_, noise.offset - k_}, Span{0, k_}}) {
      for (Index at = block.begin; at < block.end(); ++at) {
        const double shift = centring(at, parameters);
        const double scale = unit[at / k_];
        if (ties.leads(at) &&
            coordinates[at] != (parameters[at] + shift) / scale)
          parameters[at] = coordinates[at] * scale - shift;
      }
      ties.spread(block, parameters);
    }
    const bool valid =
        noise.from_coordinates(coordinates, ties.free, parameters);
    ties.spread({noise.offset, k_}, parameters);
    return valid;
  }

  // These two take the log-likelihood's `slopes`: in each coefficient with the
  // line's value at the centre held still, and in the log of each sd.

  void gradient(const double* slopes, arma::vec& out) const {
    arma::vec total(slopes, noise.offset + k_);
    ties.fold({0, k_}, total);
    // An intercept that is held or tied lets a slope move that value too.
    for (Index at = k_; at < noise.offset; ++at) {
      const Index k = at % k_;
      total[at] +=
          centre[at / k_] * (slopes[k] - (ties.leads(k) ? total[k] : 0));
    }
    ties.fold({k_, noise.offset}, total);
    for (Index at = 0; at < total.n_elem; ++at) {
      if (ties.leads(at))
        out[at] = total[at] * (at < noise.offset ? unit[at / k_] : 1);
    }
  }

  void score(const double* slopes, const arma::vec& parameters,
             arma::vec& out) const {
    for (Index at = 0; at < noise.offset; ++at)
      out[at] = slopes[at] + (at < k_ ? 0 : centre[at / k_] * slopes[at % k_]);
    for (Index k = 0; k < k_; ++k)
      out[noise.at(k)] = slopes[noise.at(k)] / parameters[noise.at(k)];
  }

  // For each term. The first centre is the response's.
  arma::vec centre, unit;
  NormalNoise noise;
  Ties ties;

 private:
  // What takes an intercept to the centre; zero for a slope.
  double centring(Index at, const arma::vec& parameters) const {
    if (at >= k_) return 0;
    double sum = 0;
    for (Index j = 1; j < unit.n_elem; ++j)
      sum += parameters[j * k_ + at] * centre[j];
    return sum - centre[0];
  }

  Index k_;
};

}  // namespace latentts

#endif

// The estimation of the laws of a semi-Markov chain's stays.
#ifndef LATENTTS_DWELL_DWELL_ESTIMATE_H
#define LATENTTS_DWELL_DWELL_ESTIMATE_H

#include <vector>

#include "core/statistics_layout.h"
#include "dwell/stay_smoother.h"

namespace latentts {

// Parameters, from `offset`: each state's shift, then each one's mean excess,
// then any shapes. The last two have their logarithms as coordinates.
// Statistics: each state's number of stays, then the slopes in those.
class DwellEstimate {
 public:
  DwellEstimate(DwellFamily family, Index states, Index offset, arma::uvec free)
      : family_(family), n_(states), offset_(offset), free_(std::move(free)) {}

  static Index n_parameters(DwellFamily family, Index states) {
    return (family == DwellFamily::kPoisson ? 2 : 3) * states;
  }
  StatisticsLayout layout() const {
    return {StatisticsBlock::vector("stays", n_),
            StatisticsBlock::vector("dwell_slopes", smooth().size)};
  }

  DwellLaw law(const arma::vec& parameters, Index j) const {
    const double* own = parameters.memptr() + offset_ + j;
    require(own[0] >= 1 && own[0] < 1e10 && own[n_] >= 0, "length of a stay");
    return {family_, static_cast<Index>(own[0]), own[n_],
            has_shape() ? own[2 * n_] : 1};
  }

  // The slopes are differences, which are good to about nine digits.
  void write_sums(const std::vector<DwellLaw>& laws,
                  const std::vector<StayCounts>& counts, double* sums) const {
    constexpr double kStep = 2e-5;
    for (Index at = 0; at < smooth().size; ++at) {
      const Index j = at % n_;
      DwellLaw below = laws[j].nudged(at < n_, -kStep);
      DwellLaw above = laws[j].nudged(at < n_, kStep);
      counts[j].each([&](Index length, bool censored, double count) {
        const double rise = above.log_probability(length, censored) -
                            below.log_probability(length, censored);
        if (std::isfinite(rise)) sums[n_ + at] += count * rise / (2 * kStep);
        if (at < n_) sums[j] += count;
      });
    }
  }

  void maximise(const double* sums, arma::vec& parameters) const {
    const arma::vec before = parameters;
    each_free([&](Index at, Index place) {
      if (!(sums[at % n_] > kNegligibleWeight) || before[place] == 0) return;
      const DwellLaw now = law(before, at % n_);
      const double information =
          sums[at % n_] *
          (at < n_ ? now.mean_information() : now.shape_information());
      // This is the exact step for Poisson stays that all end.
      const double ratio = 1 + sums[n_ + at] / (information + 1e-300);
      parameters[place] =
          bounded(at, before[place] * std::clamp(ratio, 0.2, 5.0));
    });
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const {
    each_free([&](Index /*at*/, Index place) {
      coordinates[place] =
          parameters[place] > 0 ? std::log(parameters[place]) : 0;
    });
  }
  void from_coordinates(const arma::vec& coordinates,
                        arma::vec& parameters) const {
    each_free([&](Index at, Index place) {
      if (parameters[place] > 0)
        parameters[place] = bounded(at, std::exp(coordinates[place]));
    });
  }
  void gradient(const double* sums, const arma::vec& parameters,
                arma::vec& out) const {
    each_free([&](Index at, Index place) {
      const bool stuck = sums[n_ + at] > 0 && at >= n_ &&
                         parameters[place] > 0.999 * DwellLaw::kLargestShape;
      out[place] = stuck ? 0 : sums[n_ + at];
    });
  }
  void score(const double* sums, const arma::vec& parameters,
             arma::vec& out) const {
    for (Index at = 0; at < smooth().size; ++at) {
      const double value = parameters[smooth().begin + at];
      out[smooth().begin + at] = value > 0 ? sums[n_ + at] / value : 0;
    }
  }

  // A shift is a whole number, so no slope can move it. These are the shifts
  // that suit the expected stays best, and each one's neighbours unless the
  // data leave no doubt of the stays. Once a run has moved one, it tries
  // further off.
  void probes(const arma::vec& parameters,
              const std::vector<StayCounts>& counts,
              std::vector<arma::vec>& out) {
    const arma::vec shifts(parameters.memptr() + offset_, n_);
    if (probed_.is_empty()) probed_ = shifts;
    arma::vec likeliest = parameters;
    bool differs = false;
    for (Index j = 0; j < n_; ++j) {
      if (free_[offset_ + j] == 0) continue;
      const DwellLaw now = law(parameters, j);
      const Index most = largest_shift(counts[j]);
      const Index best =
          most > 0 ? best_shift(now, counts[j], most) : now.shift();
      if (best != now.shift()) write(now.shifted_to(best), j, likeliest);
      differs = differs || best != now.shift();
      if (best < most && are_plain(now, counts[j])) continue;
      const double far =
          shifts[j] == probed_[j] ? 0 : std::floor(now.mean() / 4);
      for (const double step : {-1.0, 1.0, -far, far}) {
        if (step == 0 || shifts[j] + step < 1) continue;
        out.push_back(parameters);
        write(now.shifted_to(static_cast<Index>(shifts[j] + step)), j,
              out.back());
      }
    }
    if (differs) out.push_back(likeliest);
    probed_ = shifts;
  }
  void restart() { probed_.reset(); }

 private:
  bool has_shape() const { return family_ != DwellFamily::kPoisson; }
  Span smooth() const { return {offset_ + n_, has_shape() ? 2 * n_ : n_}; }

  // Calls `visit(number among the means and shapes, place)`.
  template <class Visit>
  void each_free(const Visit& visit) const {
    for (Index at = 0; at < smooth().size; ++at) {
      if (free_[smooth().begin + at] != 0) visit(at, smooth().begin + at);
    }
  }

  // Matches `limits$dwell` in R.
  double bounded(Index at, double value) const {
    return at < n_ ? std::clamp(value, 1e-12, 1e9)
                   : std::clamp(value, 1e-6, DwellLaw::kLargestShape);
  }

  void write(const DwellLaw& law, Index j, arma::vec& parameters) const {
    parameters[offset_ + j] = static_cast<double>(law.shift());
    each_free([&](Index at, Index place) {
      if (at % n_ == j) parameters[place] = at < n_ ? law.mean() : law.shape();
    });
  }

  // Whether the stays' lengths are far better known than their law foretells.
  static bool are_plain(const DwellLaw& law, const StayCounts& counts) {
    const double stays =
        std::accumulate(counts.ended.begin(), counts.ended.end(), 0.0);
    return counts.doubt < 0.02 * stays * law.variance(0);
  }

  // The largest that rules out next to none of the stays; zero if none ended.
  static Index largest_shift(const StayCounts& counts) {
    constexpr double kSlight = 0.05;
    double below = 0;
    for (Index length = 0; length < counts.ended.size(); ++length) {
      below += counts.ended[length];
      if (below > kSlight) return length;
    }
    return 0;
  }

  static Index best_shift(const DwellLaw& now, const StayCounts& counts,
                          Index most) {
    const auto fit = [&](Index shift) {
      DwellLaw law = now.shifted_to(shift);
      double sum = 0;
      counts.each([&](Index length, bool censored, double count) {
        if (count > 1e-9 && (censored || length >= most))
          sum += count * law.log_probability(length, censored);
      });
      return sum;
    };
    Index best = std::min(now.shift(), most);
    double top = fit(best);
    for (Index step = (most + 1) / 2; step > 0;) {
      const Index before = best;
      for (const Index shift : {best + step, best > step ? best - step : 1}) {
        const double own = shift <= most ? fit(shift) : -kInfinity;
        if (!(own > top)) continue;
        top = own;
        best = shift;
      }
      if (best == before) step /= 2;
    }
    return best;
  }

  DwellFamily family_;
  Index n_, offset_;
  arma::uvec free_;
  // The shifts at a run's last probes.
  arma::vec probed_;
};

}  // namespace latentts

#endif

// The estimation of a family that has no sufficient statistics.
#ifndef LATENTTS_EMISSION_SCORED_H
#define LATENTTS_EMISSION_SCORED_H

#include <algorithm>
#include <utility>
#include <vector>

#include "core/small_algebra.h"
#include "emission/family.h"
#include "emission/links.h"
#include "emission/pointwise.h"

namespace latentts {

// Parameters are a matrix with a row for each state. The E-step sums each
// state's slopes s and the triangle of its information I, which add just as
// sufficient statistics do. The M-step is one scoring step, I^-1 s in the
// coordinates of the links, for the driver to search along. Tied entries move
// by their leader's coordinate.
class ScoredEmission : public PointwiseEmission {
 public:
  bool needs_line_search() const override { return true; }

  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    arma::vec slope(n_parameters(), arma::fill::zeros);
    arma::vec coordinates = slope;
    gradient(statistics, free, parameters, slope);
    to_coordinates(parameters, coordinates);
    arma::mat information = pooled_information(statistics, free, parameters);
    // Damping bounds the step of a parameter that heads for the edge of its
    // range, and keeps it an ascent.
    static const Link* const identity = &find_link("identity");
    for (Index at = 0; at < slope.n_elem; ++at) {
      if (column_of(at).link != identity)
        information.at(at, at) += std::abs(slope[at]);
    }
    coordinates += Ldl(information).solve(slope);
    ScoredEmission::from_coordinates(coordinates, free, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const final {
    for (Index at = 0; at < n_parameters(); ++at) {
      const double value = column_of(at).link->to_line(parameters[at]);
      coordinates[at] = std::isfinite(value) ? value : 0;
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index at = 0; at < n_parameters(); ++at) {
      const Column& column = column_of(at);
      const Index from = leader_[at];
      const double now = column.link->to_line(parameters[at]);
      if (free[from] == 0 || !std::isfinite(now) || coordinates[from] == now)
        continue;
      const double value = column.link->from_line(coordinates[from]);
      parameters[at] = std::min(std::max(value, column.least), column.most);
    }
    return parameters.is_finite();
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& parameters, arma::vec& out) const final {
    for (Index at = 0; at < n_parameters(); ++at) {
      const Index to = leader_[at];
      if (free[to] == 0 || !(statistics[at % states()] > kNegligibleWeight))
        continue;
      const double slope = statistics[states() + at] * stretch(at, parameters);
      const bool capped = parameters[at] >= column_of(at).most && slope > 0;
      if (!capped) out[to] += slope;
    }
  }

  void score(const double* statistics, const arma::vec& /*parameters*/,
             arma::vec& out) const final {
    std::copy_n(statistics + states(), n_parameters(), out.begin());
  }

 protected:
  // A column of the parameters: its link, and the bounds of its estimates.
  struct Column {
    const Link* link;
    double least = -kInfinity;
    double most = kInfinity;
  };

  ScoredEmission(const ResponseSpec& spec, std::vector<Column> columns)
      : PointwiseEmission(spec.states, spec.size(),
                          blocks(spec.states, columns.size())),
        columns_(std::move(columns)),
        leader_(spec.leader) {
    require(spec.width == 1 && spec.per_state() == columns_.size(),
            "size of a family of one number");
    for (Index at = 0; at < n_parameters(); ++at) {
      const Column& own = column_of(at);
      const Column& other = column_of(leader_[at]);
      require(own.link == other.link && own.least == other.least &&
                  own.most == other.most,
              "tie between parameters of different ranges");
    }
  }

  Index n_columns() const { return columns_.size(); }

  // Writes state k's terms at one time, from `slope(j)` and, for i <= j,
  // `information(i, j)`.
  template <class Slope, class Information>
  void write_terms(Index k, const Slope& slope, const Information& information,
                   double* terms) const {
    const Index n = states();
    const Index m = n_columns();
    terms[k] = 1;
    double* product = terms + (1 + m) * n + k;
    for (Index j = 0; j < m; ++j) {
      terms[(1 + j) * n + k] = slope(j);
      for (Index i = 0; i <= j; ++i, product += n) *product = information(i, j);
    }
  }

 private:
  static StatisticsLayout blocks(Index states, Index m) {
    return {StatisticsBlock::matrix("slopes", states, m),
            StatisticsBlock::matrix("information", states, m * (m + 1) / 2)};
  }

  const Column& column_of(Index at) const { return columns_[at / states()]; }

  // The slope of a parameter in its coordinate.
  double stretch(Index at, const arma::vec& parameters) const {
    return column_of(at).link->slope(0, parameters[at]);
  }

  // The lower triangle of the information on the free leaders' coordinates.
  arma::mat pooled_information(const double* statistics, const arma::uvec& free,
                               const arma::vec& parameters) const {
    const Index n = states();
    arma::mat information(n_parameters(), n_parameters(), arma::fill::zeros);
    for (Index k = 0; k < n; ++k) {
      if (!(statistics[k] > kNegligibleWeight)) continue;
      const double* product = statistics + (1 + n_columns()) * n + k;
      for (Index j = 0; j < n_columns(); ++j) {
        for (Index i = 0; i <= j; ++i, product += n) {
          const Index a = leader_[i * n + k];
          const Index b = leader_[j * n + k];
          if (free[a] == 0 || free[b] == 0) continue;
          // A tie within a state folds both triangles onto the diagonal.
          const double copies = a == b && i != j ? 2 : 1;
          information.at(std::max(a, b), std::min(a, b)) +=
              copies * *product * stretch(a, parameters) *
              stretch(b, parameters);
        }
      }
    }
    return information;
  }

  std::vector<Column> columns_;
  arma::uvec leader_;
};

}  // namespace latentts

#endif

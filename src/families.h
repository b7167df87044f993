// Builds the emission that an R family describes.
#ifndef LATENTTS_FAMILIES_H
#define LATENTTS_FAMILIES_H

#include <memory>
#include <string>

#include "bridge.h"
#include "emission/categorical.h"
#include "emission/linear_normal.h"
#include "emission/multivariate_normal.h"
#include "emission/normal.h"
#include "emission/poisson.h"
#include "emission/scored_response.h"

namespace latentts {

// From R's `response_spec()`.
inline std::unique_ptr<Response> make_response(const Rcpp::List& spec,
                                               Index states,
                                               const Series& series) {
  const auto family = Rcpp::as<std::string>(spec["family"]);
  const auto count = [&](const char* name) -> Index {
    return Rcpp::as<int>(spec[name]);
  };
  const Block design = series.extra(Rcpp::as<std::string>(spec["design"]));
  const Index column = count("column");
  const auto scale = Rcpp::as<arma::vec>(spec["scale"]);
  require(column + scale.n_elem <= series.columns && !scale.is_empty(),
          "columns");
  const double* y = series.values + column * series.rows;
  if (family == "custom") {
    require(design.columns == states, "table of densities");
    return std::make_unique<TableResponse>(design.data, series.rows, states);
  }
  if (family == "categorical") {
    return std::make_unique<CategoricalResponse>(y, states, count("size"));
  }
  if (family == "mvnormal") {
    const auto start = Rcpp::as<arma::vec>(spec["start"]);
    const auto free = Rcpp::as<arma::uvec>(spec["free"]);
    const Index d = scale.n_elem;
    require(d <= MultivariateNormalResponse::kMaxSeries &&
                start.n_elem == (states + count("size") * d) * d &&
                free.n_elem == start.n_elem,
            "size of a multivariate normal");
    return std::make_unique<MultivariateNormalResponse>(
        y, series.rows, states, count("size"), start, free, scale);
  }
  const ScalarFamily* scalar = find_family(family);
  const Link* link = find_link(Rcpp::as<std::string>(spec["link"]));
  const auto tied = Rcpp::as<arma::uvec>(spec["tied"]);
  require(scalar != nullptr && link != nullptr, "name of a family or link");
  const bool regression = Rcpp::as<bool>(spec["regression"]);
  require(
      design.columns >= 2 && design.columns <= 2 + kMaxDesign &&
          (regression || (design.columns == 2 && link->to_line != nullptr)) &&
          tied.n_elem ==
              (regression ? design.columns - 2 : 1) + scalar->links.size(),
      "size of a design");
  return std::make_unique<ScoredResponse>(
      *scalar, *link,
      ScalarData{y, design.data, series.rows, design.columns - 2, regression},
      states, tied, Rcpp::as<double>(spec["sd_floor"]));
}

inline std::unique_ptr<Emission> make_emission(const Rcpp::List& spec,
                                               const Series& series) {
  const auto family = Rcpp::as<std::string>(spec["family"]);
  const Index states = Rcpp::as<int>(spec["states"]);
  require(states >= 1 && states <= kMaxStates, "number of states");
  if (family == "joint") {
    auto joint =
        std::make_unique<JointEmission>(states, series.extra("known").data);
    const Rcpp::List responses = spec["responses"];
    for (const Rcpp::List response : responses) {
      joint->append(make_response(response, states, series));
    }
    return joint;
  }
  // Only an M-step reads the settings, so questions pass none.
  const Rcpp::List settings = spec["settings"];
  const auto setting = [&](const char* name) {
    return settings.size() == 0 ? kNaN : Rcpp::as<double>(settings[name]);
  };
  if (family == "linear_normal") {
    require(series.columns >= 2 &&
                series.columns <= LinearNormalEmission::kMaxRegressors + 1,
            "number of regressors");
    return std::make_unique<LinearNormalEmission>(
        arma::mat(series.values, series.rows, series.columns), states,
        setting("sd_floor"));
  }
  require(series.columns == 1, "columns of a series");
  if (family == "poisson") {
    return std::make_unique<PoissonEmission>(series.values, series.rows,
                                             states);
  }
  require(family == "normal", "name of a family");
  return std::make_unique<NormalEmission>(
      series.values, states, setting("scale"), setting("sd_floor"));
}

}  // namespace latentts

#endif

// Builds the emission that an R family describes.
#ifndef LATENTTS_FAMILIES_H
#define LATENTTS_FAMILIES_H

#include <memory>
#include <string>

#include "bridge.h"
#include "emission/linear_normal.h"
#include "emission/normal.h"
#include "emission/poisson.h"

namespace latentts {

inline std::unique_ptr<Emission> make_emission(const Rcpp::List& spec,
                                               const Series& series) {
  const auto family = Rcpp::as<std::string>(spec["family"]);
  const Index states = Rcpp::as<int>(spec["states"]);
  require(states >= 1 && states <= kMaxStates, "number of states");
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

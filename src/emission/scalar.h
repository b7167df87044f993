// A response of any family of one number, with or without a regression.
#ifndef LATENTTS_EMISSION_SCALAR_H
#define LATENTTS_EMISSION_SCALAR_H

#include <memory>
#include <utility>
#include <vector>

#include "emission/normal_noise.h"
#include "emission/scored.h"
#include "emission/special_functions.h"

namespace latentts {

// Matches `limits$regressors` in R.
constexpr Index kMaxDesign = 200;
constexpr Index kMaxScalarParameters = 4;

// Beyond this a size, shape or df changes nothing but the rounding.
constexpr double kLargestShape = 1e6;

// What the parameter after the location is, and so how a state can collapse.
enum class Spread {
  kNeither,
  // A standard deviation, which has a floor.
  kScale,
  // A precision, which collapses when large.
  kPrecision
};

// In both functions `p` holds the location, then the other parameters.
struct ScalarFamily {
  // Returns the log density, and writes its slopes in `p`.
  double (*density)(double y, double trials, const double* p, double* slopes);
  // An observation's information on the location: its weight in reweighted
  // least squares. The squared slope would do on average, but vanishes on
  // repeated values.
  double (*weight)(double y, double trials, const double* p);
  // The links of the parameters after the location.
  std::vector<const char*> links;
  Spread spread = Spread::kNeither;
  // The cap on the estimates of those, other than a scale.
  double largest = kLargestShape;
  // Takes a spread of the last kind to the like of an inverse variance.
  double (*precision)(double) = [](double x) { return x; };
};

// Each state's parameters are the location or its coefficients, then the
// others. In a regression, link(location) = offset + x' coefficients.
class ScalarEmission : public ScoredEmission {
 public:
  // `repeats` is as for `tabulate`.
  ScalarEmission(const ScalarFamily& family, const ResponseSpec& spec,
                 Index repeats = 2)
      : ScoredEmission(spec, parameter_columns(family, spec)),
        link_(&find_link(spec.link)),
        y_(spec.y),
        design_(spec.design),
        regression_(spec.regression),
        p_(n_columns() - family.links.size()),
        family_(family),
        noise_{p_ * states(), states(), spec.sd_floor, p_} {
    tabulate(spec, repeats);
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<ScalarEmission>(*this);
  }
  void set_running(const arma::vec& parameters) override {
    values_ = parameters;
  }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  Index degenerate_state(const double* statistics, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    if (family_.spread == Spread::kScale) {
      return noise_.degenerate_state(statistics, free, parameters);
    }
    // A relative spread of 2%, which on a handful of points is a spike.
    constexpr double kSpikePrecision = 2500;
    for (Index k = 0; family_.spread == Spread::kPrecision && k < states();
         ++k) {
      const Index at = p_ * states() + k;
      const double most = statistics[k] < handful(p_)
                              ? kSpikePrecision
                              : family_.precision(family_.largest) / 2;
      if (free[at] != 0 && family_.precision(parameters[at]) >= most)
        return k + 1;
    }
    return 0;
  }

  void add_charges(const double* statistics, const arma::uvec& free,
                   const arma::vec& parameters,
                   arma::vec& charges) const override {
    if (family_.spread == Spread::kNeither) return;
    noise_.add_charges(
        statistics, free, parameters, charges,
        family_.spread == Spread::kScale ? nullptr : family_.precision);
  }

 protected:
  const Link* link_;
  const double* y_;
  Block design_;
  bool regression_;
  // The number of the location's parameters.
  Index p_;
  arma::vec values_;

 private:
  static std::vector<Column> parameter_columns(const ScalarFamily& family,
                                               const ResponseSpec& spec) {
    const Link& link = find_link(spec.link);
    const Index regressors = std::max<Index>(spec.design.columns, 2) - 2;
    require(
        spec.design.columns != 1 && regressors <= kMaxDesign &&
            (spec.regression || (regressors == 0 && link.to_line != nullptr)),
        "size of a design");
    require(family.links.size() < kMaxScalarParameters &&
                (family.spread == Spread::kNeither || !family.links.empty()),
            "number of a family's links");
    std::vector<Column> columns(
        spec.regression ? regressors : 1,
        {spec.regression ? &find_link("identity") : &link});
    for (Index j = 0; j < family.links.size(); ++j) {
      const Link* own = &find_link(family.links[j]);
      columns.push_back(j == 0 && family.spread == Spread::kScale
                            ? Column{own, spec.sd_floor, kInfinity}
                            : Column{own, -kInfinity, family.largest});
    }
    return columns;
  }

  // The location is taken as orthogonal to the other parameters, whose
  // information is the product of their slopes.
  void evaluate(Index t, double* log_densities, double* terms) const override {
    const Index n = states();
    const Index regressors = regression_ ? p_ : 0;
    const double offset = design_.columns > 0 ? design_(t, 0) : 0;
    const double trials = design_.columns > 0 ? design_(t, 1) : 1;
    for (Index k = 0; k < n; ++k) {
      double own[kMaxScalarParameters] = {};
      double slopes[kMaxScalarParameters], lever[kMaxDesign];
      for (Index j = p_; j < n_columns(); ++j)
        own[1 + j - p_] = values_[j * n + k];
      double line = offset;
      for (Index j = 0; j < regressors; ++j)
        line += values_[j * n + k] * design_(t, 2 + j);
      own[0] = regression_ ? link_->from_line(line) : values_[k];
      log_densities[k] = family_.density(y_[t], trials, own, slopes);
      if (terms == nullptr) continue;
      // How the location moves with each of its parameters.
      lever[0] = 1;
      const double along = link_->slope(line, own[0]);
      for (Index j = 0; j < regressors; ++j)
        lever[j] = along * design_(t, 2 + j);
      double weight = family_.weight(y_[t], trials, own);
      if (!std::isfinite(weight)) weight = 0;
      const auto other = [&](Index j) {
        return j < p_ ? 0 : slopes[1 + j - p_];
      };
      write_terms(
          k, [&](Index j) { return j < p_ ? slopes[0] * lever[j] : other(j); },
          [&](Index i, Index j) {
            return j < p_ ? weight * lever[i] * lever[j] : other(i) * other(j);
          },
          terms);
    }
  }

  ScalarFamily family_;
  NormalNoise noise_;
};

// The factory of such a family. `kernel`, if given, builds a faster equivalent
// for when there is no regression and no tie. `General` serves otherwise.
template <class General = ScalarEmission>
Family::Factory scalar_family(ScalarFamily family,
                              Family::Factory kernel = nullptr) {
  return [family = std::move(family), kernel = std::move(kernel)](
             const ResponseSpec& spec) -> std::unique_ptr<Emission> {
    if (kernel && !spec.regression && !spec.has_ties()) return kernel(spec);
    return std::make_unique<General>(family, spec);
  };
}

}  // namespace latentts

#endif

// A family of one number that the user wrote in R.
#ifndef LATENTTS_EMISSION_CUSTOM_H
#define LATENTTS_EMISSION_CUSTOM_H

#include <memory>
#include <vector>

#include "emission/scored.h"

namespace latentts {

// Parameters are states by m. R works out every time's density whenever they
// are set, so the passes only read tables. The M-step is the user's weighted
// fit where that can serve; otherwise a scoring step, with the products of the
// slopes as information.
class CustomEmission final : public ScoredEmission {
 public:
  explicit CustomEmission(const ResponseSpec& spec)
      : ScoredEmission(spec, std::vector<Column>(spec.per_state(),
                                                 {&find_link("identity")})),
        host_(spec.host),
        y_(spec.y),
        rows_(spec.rows),
        sd_floor_(spec.sd_floor),
        with_slopes_(spec.estimating) {
    require(host_.densities && (host_.accepts || !spec.estimating),
            "functions of a custom family");
    if (spec.has_ties() || arma::any(spec.free == 0)) host_.fit = nullptr;
    if (host_.fit) weights_.zeros(rows_, states());
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<CustomEmission>(*this);
  }
  bool calls_host() const override { return true; }
  bool reads_weights() const override { return host_.fit != nullptr; }
  bool needs_line_search() const override { return !reads_weights(); }
  bool observed(Index t) const override { return !std::isnan(y_[t]); }

  void set_running(const arma::vec& parameters) override {
    tables_ = host_.densities(parameters, with_slopes_);
    const Index tables = 1 + (with_slopes_ ? n_columns() : 0);
    require(tables_.n_elem == rows_ * states() * tables, "table of densities");
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    ScoredEmission::add_statistics(span, weights, statistics);
    for (Index k = 0; k < weights_.n_cols; ++k) {
      std::copy_n(weights.column(k), span.size, &weights_.at(span.begin, k));
    }
  }

  // A state with no data, or whose fit fails, keeps its values.
  void maximise(const double* statistics, const arma::uvec& free,
                arma::vec& parameters) const override {
    if (!host_.fit)
      return ScoredEmission::maximise(statistics, free, parameters);
    const arma::vec fitted = host_.fit(parameters, weights_);
    require(fitted.n_elem == n_parameters(), "size of a custom fit");
    for (Index at = 0; at < n_parameters(); ++at) {
      if (std::isfinite(fitted[at]) &&
          statistics[at % states()] > kNegligibleWeight) {
        parameters[at] = fitted[at];
      }
    }
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    return ScoredEmission::from_coordinates(coordinates, free, parameters) &&
           host_.accepts(parameters);
  }

  // The family has no known scale, so a state has collapsed if its density is
  // a spike, far narrower than the gaps between values, and it is the densest
  // state nowhere else.
  Index degenerate_state(const double* /*statistics*/, const arma::uvec& free,
                         const arma::vec& parameters) const override {
    constexpr double kFloorsInSpike = 100;
    if (sd_floor_ == 0) return 0;
    const double width = kFloorsInSpike * sd_floor_;
    arma::mat logs = host_.densities(parameters, false);
    require(logs.n_elem == rows_ * states(), "table of densities");
    logs.reshape(rows_, states());
    logs.replace(arma::datum::nan, -kInfinity);
    const arma::vec tops = arma::max(logs, 1);
    const arma::vec y(y_, rows_);
    const arma::umat movable(free.memptr(), states(), n_columns());
    for (Index k = 0; k < states(); ++k) {
      const arma::uvec own =
          arma::find(logs.col(k) == tops && tops > -kInfinity);
      if (own.is_empty() || !arma::any(movable.row(k))) continue;
      const arma::vec values = y(own);
      if (logs.col(k).max() > -std::log(width) &&
          values.max() - values.min() < width)
        return k + 1;
    }
    return 0;
  }

 private:
  void evaluate(Index t, double* log_densities, double* terms) const override {
    for (Index k = 0; k < states(); ++k) {
      log_densities[k] = tables_[k * rows_ + t];
      if (terms == nullptr) continue;
      const auto slope = [&](Index j) {
        return with_slopes_ ? tables_[((1 + j) * states() + k) * rows_ + t] : 0;
      };
      // The products alone are singular where a state's values are all equal.
      constexpr double kRidge = 1.01;
      const auto information = [&](Index i, Index j) {
        return slope(i) * slope(j) * (i == j ? kRidge : 1);
      };
      write_terms(k, slope, information, terms);
    }
  }

  HostFunctions host_;
  const double* y_;
  Index rows_;
  double sd_floor_;
  bool with_slopes_;
  arma::vec tables_;
  // Only the main thread writes these, as `calls_host` keeps the work there.
  mutable arma::mat weights_;
};

inline const Family custom_family("custom", Family::construct<CustomEmission>);

}  // namespace latentts

#endif

// Categories whose chances follow regressors, by a multinomial logit.
#ifndef LATENTTS_EMISSION_CATEGORICAL_REGRESSION_H
#define LATENTTS_EMISSION_CATEGORICAL_REGRESSION_H

#include <memory>
#include <vector>

#include "core/logit.h"
#include "emission/family.h"

namespace latentts {

// Data are levels counted from one. Parameters and statistics are those of a
// logit that has the states as its origins, and the levels as its destinations.
class CategoricalRegression final : public Emission {
 public:
  explicit CategoricalRegression(const ResponseSpec& spec)
      : CategoricalRegression(spec, logit_of(spec)) {}

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<CategoricalRegression>(*this);
  }
  bool needs_line_search() const override { return true; }
  void set_parameters(const arma::vec& parameters) override {
    logit_.set(parameters.memptr());
  }
  bool observed(Index t) const override {
    return y_[t] >= 1 && y_[t] <= static_cast<double>(levels_);
  }

  double log_densities(Span span, Block out) const override {
    std::vector<LogWeight> exact(states() * levels_);
    each_part(span, [&](Span rows, Block chances) {
      for (Index t = rows.begin; t < rows.end(); ++t) {
        for (Index k = 0; k < states(); ++k) {
          double& own = out(t - span.begin, k) = 0;
          if (!observed(t)) continue;
          own = std::log(chances(t - rows.begin, column(t, k)));
          if (own > -600) continue;
          logit_.write_log_chances(t, exact.data());
          own = exact[column(t, k)].value();
        }
      }
    });
    return 0;
  }

  void add_statistics(Span span, Block weights,
                      double* statistics) const override {
    arma::mat made(padded_rows(std::min(kRows, span.size)), states() * levels_);
    each_part(span, [&](Span rows, Block chances) {
      made.zeros();
      for (Index t = rows.begin; t < rows.end(); ++t) {
        for (Index k = 0; observed(t) && k < states(); ++k) {
          statistics[k] += made.at(t - rows.begin, column(t, k)) =
              weights(t - span.begin, k);
        }
      }
      logit_.add_statistics(rows_from(logit_.design(), rows.begin), rows.size,
                            chances, view(made), statistics + states(),
                            nullptr);
    });
  }

  void maximise(const double* statistics, const arma::uvec& /*free*/,
                arma::vec& parameters) const override {
    logit_.maximise(statistics + states(), 0, ties_, parameters);
  }

  void to_coordinates(const arma::vec& parameters,
                      arma::vec& coordinates) const override {
    std::copy_n(parameters.begin(), n_parameters(), coordinates.begin());
  }

  bool from_coordinates(const arma::vec& coordinates, const arma::uvec& free,
                        arma::vec& parameters) const override {
    for (Index at = 0; at < n_parameters(); ++at) {
      if (free[at] != 0) parameters[at] = coordinates[ties_.leader[at]];
    }
    return true;
  }

  void gradient(const double* statistics, const arma::uvec& free,
                const arma::vec& /*parameters*/,
                arma::vec& out) const override {
    for (Index at = 0; at < n_parameters(); ++at) {
      if (free[at] != 0) out[ties_.leader[at]] += statistics[states() + at];
    }
  }

  void score(const double* statistics, const arma::vec& /*parameters*/,
             arma::vec& out) const override {
    std::copy_n(statistics + states(), n_parameters(), out.begin());
  }

 private:
  static constexpr Index kRows = 256;

  CategoricalRegression(const ResponseSpec& spec, Logit logit)
      : Emission(spec.states, logit.n_parameters(), logit.layout()),
        y_(spec.y),
        levels_(spec.per_state() / logit.design().columns),
        logit_(std::move(logit)),
        ties_{spec.free, spec.leader} {}

  static Logit logit_of(const ResponseSpec& spec) {
    require(spec.width == 1 && spec.design.columns > 2,
            "shape of a categorical regression");
    const Index regressors = spec.design.columns - 2;
    return {columns_of(spec.design, 2, regressors), spec.states,
            spec.per_state() / regressors};
  }

  Index column(Index t, Index k) const {
    return (static_cast<Index>(y_[t]) - 1) * states() + k;
  }

  // Calls `visit(rows, their chances)`.
  template <class Visit>
  void each_part(Span span, const Visit& visit) const {
    arma::mat chances(padded_rows(std::min(kRows, span.size)),
                      states() * levels_);
    for (Index at = span.begin; at < span.end(); at += kRows) {
      const Span rows{at, std::min(kRows, span.end() - at)};
      logit_.write_chances(rows_from(logit_.design(), at), rows.size,
                           view(chances));
      visit(rows, view(chances));
    }
  }

  const double* y_;
  Index levels_;
  Logit logit_;
  Ties ties_;
};

inline const Family categorical_regression_family(
    "categorical_regression", Family::construct<CategoricalRegression>);

}  // namespace latentts

#endif

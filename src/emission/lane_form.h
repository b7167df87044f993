// A family of one number, over lanes.
#ifndef LATENTTS_EMISSION_LANE_FORM_H
#define LATENTTS_EMISSION_LANE_FORM_H

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "core/design_products.h"
#include "core/vector_functions.h"
#include "emission/scalar.h"

namespace latentts {

constexpr Index kMaxDerived = 2;

template <Index W>
struct LanePoint {
  Lanes<W> y, location, derived[kMaxDerived];
};

// What the `density` and the `weight` of a `ScalarFamily` give.
template <Index W>
struct LaneTerms {
  Lanes<W> log_density, weight, slopes[kMaxScalarParameters];
};

// A form restates a family for one state. It is built from that state's
// parameters, whose location is NaN in a regression, and its `terms()` takes a
// `LanePoint` to `LaneTerms`. It may give NaN wherever it would lose digits or
// meets an edge, and the family's own functions then take those rows.
template <Index Parameters, Index Derived = 0>
struct LaneForm {
  static constexpr Index kParameters = Parameters;
  static constexpr Index kDerived = Derived;

  // Writes the functions of an observation that no parameter enters.
  static void derive(double /*y*/, double /*trials*/, double* /*out*/) {}
};

// All of a family over lanes that doesn't depend on its form.
class LaneEmission : public ScalarEmission {
 protected:
  static constexpr Index kRows = 256;

  // Some rows in one state. Every row has the first location if `step` is zero.
  struct Rows {
    const double* y;
    Index size;
    Block derived;
    const double* locations;
    Index step;

    template <Index W, Index Derived>
    LATENTTS_INLINE LanePoint<W> at(Index t) const {
      using L = Lanes<W>;
      LanePoint<W> point{
          L::load(y + t, size - t), L::load(locations + t * step), {}};
      repeat<true>(0, Derived, [&](Index j) LATENTTS_KERNEL {
        point.derived[j] = L::load(&derived(t, j));
      });
      return point;
    }
  };

  // Weighted terms: the location's row by row, and the others' summed.
  struct Sums {
    alignas(64) double location_slopes[kRows];
    alignas(64) double location_weights[kRows];
    double observed, slopes[kMaxScalarParameters];
    double information[kMaxScalarParameters][kMaxScalarParameters];
  };

  LaneEmission(const ScalarFamily& family, const ResponseSpec& spec,
               Index derived, void (*derive)(double, double, double*))
      : ScalarEmission(family, spec, kRepeatsForTable), n_derived_(derived) {
    if (table() != nullptr) return;
    const Index copied = regression_ ? design_.columns : 0;
    columns_ = std::make_shared<arma::mat>(padded_rows(spec.rows),
                                           derived + copied, arma::fill::zeros);
    for (Index t = 0; columns_->n_cols > 0 && t < spec.rows; ++t) {
      if (std::isnan(y_[t])) continue;
      double own[kMaxDerived];
      derive(y_[t], design_.columns > 0 ? design_(t, 1) : 1, own);
      for (Index j = 0; j < derived; ++j) columns_->at(t, j) = own[j];
      for (Index j = 0; j < copied; ++j)
        columns_->at(t, derived + j) = design_(t, j);
    }
  }

  // These two return the sum of what they work out, to be checked.
  virtual double write_densities(Index k, const Rows& rows,
                                 double* out) const = 0;
  virtual double write_sums(Index k, const Rows& rows, const double* weights,
                            Sums& sums) const = 0;

 private:
  // A value in a table costs about so many in lanes.
  static constexpr Index kRepeatsForTable = 16;

  struct Locations {
    alignas(64) double values[kRows];
    // Their slopes in the line.
    alignas(64) double slopes[kRows];
  };

  Block regressors(Index t) const {
    return rows_from(columns_of(view(*columns_), n_derived_ + 2, p_), t);
  }

  Rows locate(Index k, Span span, Locations& locations) const {
    if (regression_) {
      const Block x = regressors(span.begin);
      const double* offsets =
          design_.columns > 0 ? &columns_->at(span.begin, n_derived_) : nullptr;
      with_lanes([&](auto width) LATENTTS_KERNEL {
        using L = Lanes<width>;
        const double* coefficients = values_.memptr() + k;
        for (Index t = 0; t < span.size; t += width) {
          L line = line_at<width>(x, t, coefficients, states());
          if (offsets != nullptr) line = line + L::load(offsets + t);
          line.store(locations.values + t);
        }
      });
      link_->from_lines(span.size, locations.values, locations.slopes);
    } else {
      std::fill_n(locations.values, kMaxLanes, values_[k]);
    }
    return {y_ + span.begin, span.size, rows_from(view(*columns_), span.begin),
            locations.values, regression_ ? Index{1} : 0};
  }

  void write_block(Span span, Block out) const final {
    Locations locations;
    for (Index at = 0; at < span.size; at += kRows) {
      const Span part{span.begin + at, std::min(kRows, span.size - at)};
      double total = 0;
      for (Index k = 0; k < states(); ++k)
        total += write_densities(k, locate(k, part, locations), &out(at, k));
      if (!std::isfinite(total))
        PointwiseEmission::write_block(part, rows_from(out, at));
    }
  }

  void add_block(Span span, Block weights, double* statistics) const final {
    Locations locations;
    Sums sums;
    bool done[kMaxStates];
    for (Index at = 0; at < span.size; at += kRows) {
      const Span part{span.begin + at, std::min(kRows, span.size - at)};
      for (Index k = 0; k < states(); ++k) {
        const Rows rows = locate(k, part, locations);
        done[k] = std::isfinite(write_sums(k, rows, &weights(at, k), sums));
        if (done[k]) add_sums(part, locations, sums, statistics + k);
      }
      if (std::count(done, done + states(), false) > 0)
        add_by_time(part, rows_from(weights, at), done, statistics);
    }
  }

  // Adds to one state's statistics, which lie `states()` apart.
  void add_sums(Span span, const Locations& locations, Sums& sums,
                double* statistics) const {
    const Index n = states();
    double* slopes = statistics + n;
    double* information = slopes + n_columns() * n;
    statistics[0] += sums.observed;
    for (Index j = p_; j < n_columns(); ++j) {
      slopes[j * n] += sums.slopes[1 + j - p_];
      for (Index i = p_; i <= j; ++i) {
        information[(j * (j + 1) / 2 + i) * n] +=
            sums.information[1 + j - p_][1 + i - p_];
      }
    }
    if (!regression_) {
      slopes[0] += sums.slopes[0];
      information[0] += sums.information[0][0];
      return;
    }
    with_lanes([&](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      for (Index t = 0; t < span.size; t += width) {
        const L along =
            zero_where_missing(L::load(locations.slopes + t),
                               L::load(y_ + span.begin + t, span.size - t));
        (L::load(sums.location_slopes + t) * along)
            .store(sums.location_slopes + t);
        (L::load(sums.location_weights + t) * along * along)
            .store(sums.location_weights + t);
      }
    });
    add_line_sums(regressors(span.begin),
                  {sums.location_slopes, sums.location_weights, span.size},
                  {slopes, n, information, true});
  }

  Index n_derived_;
  // The derived columns, then a regression's design; zero where y is missing.
  std::shared_ptr<arma::mat> columns_;
};

template <class Form>
class FormEmission final : public LaneEmission {
 public:
  FormEmission(const ScalarFamily& family, const ResponseSpec& spec)
      : LaneEmission(family, spec, Form::kDerived, Form::derive) {
    require(family.links.size() + 1 == kParameters, "size of a family's form");
  }

  std::unique_ptr<Emission> clone() const override {
    return std::make_unique<FormEmission>(*this);
  }

  void set_running(const arma::vec& parameters) override {
    ScalarEmission::set_running(parameters);
    forms_.clear();
    for (Index k = 0; table() == nullptr && k < states(); ++k) {
      double own[kParameters] = {regression_ ? kNaN : values_[k]};
      for (Index j = 1; j < kParameters; ++j)
        own[j] = values_[(p_ + j - 1) * states() + k];
      forms_.emplace_back(own);
    }
  }

 private:
  static constexpr Index kParameters = Form::kParameters;

  double write_densities(Index k, const Rows& given,
                         double* out) const override {
    return with_lanes([&](auto width) LATENTTS_KERNEL {
      const Form form = forms_[k];
      const Rows rows = given;
      double* column = out;
      Lanes<width> total{};
      for (Index t = 0; t < rows.size; t += width) {
        const auto point = rows.at<width, Form::kDerived>(t);
        const auto value =
            zero_where_missing(form.terms(point).log_density, point.y);
        value.store(column + t);
        total = total + value;
      }
      return total.sum();
    });
  }

  double write_sums(Index k, const Rows& given, const double* weights,
                    Sums& sums) const override {
    return with_lanes([&, weights](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      const Form form = forms_[k];
      const Rows rows = given;
      Sums& out = sums;
      L observed{}, slopes[kParameters] = {};
      L information[kParameters][kParameters] = {};
      for (Index t = 0; t < rows.size; t += width) {
        const auto point = rows.at<width, Form::kDerived>(t);
        LaneTerms<width> terms = form.terms(point);
        const L weight = zero_where_missing(L::load(weights + t), point.y);
        observed = observed + weight;
        repeat<true>(0, kParameters, [&](Index j) LATENTTS_KERNEL {
          terms.slopes[j] = zero_where_missing(terms.slopes[j], point.y);
          const L weighted = weight * terms.slopes[j];
          slopes[j] = slopes[j] + weighted;
          if (j == 0) weighted.store(out.location_slopes + t);
          repeat<true>(1, j + 1, [&](Index i) LATENTTS_KERNEL {
            information[j][i] =
                multiply_add(weighted, terms.slopes[i], information[j][i]);
          });
        });
        const L own = zero_where_missing(weight * terms.weight, point.y);
        own.store(out.location_weights + t);
        information[0][0] = information[0][0] + own;
      }
      out.observed = observed.sum();
      double total = 0;
      repeat<true>(0, kParameters, [&](Index j) LATENTTS_KERNEL {
        total += out.slopes[j] = slopes[j].sum();
        repeat<true>(j == 0 ? 0 : 1, j + 1, [&](Index i) LATENTTS_KERNEL {
          total += out.information[j][i] = information[j][i].sum();
        });
      });
      return total;
    });
  }

  std::vector<Form> forms_;
};

}  // namespace latentts

#endif

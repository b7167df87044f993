// Entry points for the fitted values and pseudo-residuals of a mixture of laws.
#include "core/normal_tails.h"
#include "hmm_bridge.h"

using namespace latentts;

namespace {

// A matrix of times by states; or else one column, or one row, for all.
class Recycled {
 public:
  enum class Lone { kColumn, kRow };

  Recycled(const Rcpp::NumericVector& values, Block shape, Lone lone)
      : values_(values.begin()), rows_(shape.stride), stride_(shape.stride) {
    const auto size = static_cast<Index>(values.size());
    if (size == shape.stride * shape.columns) return;
    const bool row = lone == Lone::kRow;
    require(size == (row ? shape.columns : rows_), "size of a state's values");
    if (row) rows_ = 1;
    stride_ = row ? 1 : 0;
  }

  template <Index W>
  LATENTTS_INLINE Lanes<W> load(Index t, Index k) const {
    const double* column = values_ + k * stride_;
    return rows_ == 1 ? Lanes<W>::all(*column)
                      : Lanes<W>::load(column + t, rows_ - t);
  }

 private:
  const double* values_;
  Index rows_, stride_;
};

// The normal score of the mixture at each time, where `own(width, t, k)` gives
// state k's tails. It is NA where those are, or `normal_score()` gives up.
template <class StateTails>
Rcpp::NumericVector mixed_scores(Rcpp::NumericMatrix& weights,
                                 const StateTails& own) {
  const Block shares = view(weights);
  Rcpp::NumericVector scores(Rcpp::no_init(weights.nrow()));
  Pacer pacer;
  for_each_window({0, shares.stride}, pacer, [&](Span window) {
    alignas(64) double lower[kWindow] = {}, upper[kWindow] = {};
    with_lanes([&](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      [[maybe_unused]] const FlushSubnormals flush;
      for (Index k = 0; k < shares.columns; ++k) {
        for (Index at = 0; at < window.size; at += width) {
          const Index t = window.begin + at;
          const L share = L::load(&shares(t, k), window.size - at);
          const Tails<width> tails = own(width, t, k);
          multiply_add(share, tails.lower, L::load(lower + at))
              .store(lower + at);
          multiply_add(share, tails.upper, L::load(upper + at))
              .store(upper + at);
        }
      }
      for (Index at = 0; at < window.size; at += width) {
        normal_score<width>({L::load(lower + at), L::load(upper + at)})
            .store(lower + at);
      }
    });
    std::transform(
        lower, lower + window.size, scores.begin() + window.begin,
        [missing = NA_REAL](double z) { return std::isnan(z) ? missing : z; });
  });
  return scores;
}

}  // namespace

// Each state's probability at each time, given the past or all other times.
// NULL if only `cpp_hmm_log_weights()` can answer.
// [[Rcpp::export(rng = false)]]
SEXP cpp_hmm_weights(const Rcpp::List& query, bool use_future) {
  const DiscreteQuery model(query);
  Rcpp::NumericMatrix weights(Rcpp::no_init(model.rows(), model.states()));
  const bool served = model.chain->plain_weights(
      *model.emission, use_future ? Evidence::kOthers : Evidence::kPast,
      view(weights));
  return served ? static_cast<SEXP>(weights) : R_NilValue;
}

// For normal states. `y` may be one column for all, and the others one row.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_normal_mixture_scores(Rcpp::NumericMatrix weights,
                                              const Rcpp::NumericVector& y,
                                              const Rcpp::NumericVector& mean,
                                              const Rcpp::NumericVector& sd) {
  const Block shape = view(weights);
  const Recycled values(y, shape, Recycled::Lone::kColumn);
  const Recycled means(mean, shape, Recycled::Lone::kRow);
  const Recycled sds(sd, shape, Recycled::Lone::kRow);
  return mixed_scores(weights, [=](auto width, Index t,
                                   Index k) LATENTTS_KERNEL {
    return normal_tails((values.load<width>(t, k) - means.load<width>(t, k)) /
                        sds.load<width>(t, k));
  });
}

// For states whose tails at time t are in row `codes[t]`, counted from one.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_tabled_mixture_scores(Rcpp::NumericMatrix weights,
                                              const Rcpp::IntegerVector& codes,
                                              Rcpp::NumericMatrix lower,
                                              Rcpp::NumericMatrix upper) {
  require(codes.size() == weights.nrow() && lower.ncol() == weights.ncol() &&
              upper.ncol() == lower.ncol() && upper.nrow() == lower.nrow(),
          "size of a table of tails");
  const int most = lower.nrow();
  for (const int code : codes) require(code >= 1 && code <= most, "codes");
  return mixed_scores(
      weights, [rows = codes.begin(), last = view(weights).stride - 1,
                below = view(lower), above = view(upper)](
                   auto width, Index t, Index k) LATENTTS_KERNEL {
        const auto look_up = [&](Block table) LATENTTS_KERNEL {
          return Lanes<width>::each([&](Index i) LATENTTS_KERNEL {
            return table(rows[std::min(t + i, last)] - 1, k);
          });
        };
        return Tails<width>{look_up(below), look_up(above)};
      });
}

// The distinct `values` of y and its `codes`, or NULL if there are over `most`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_distinct_values(const Rcpp::NumericVector& y, int most) {
  const auto found = find_distinct_rows(
      y.size(), 1, std::max(most, 0),
      [at = y.begin()](Index t, Index /*column*/) { return bits_of(at[t]); });
  if (!found) return R_NilValue;
  Rcpp::NumericVector values(found->count());
  std::transform(found->firsts.begin(), found->firsts.end(), values.begin(),
                 [at = y.begin()](Index t) { return at[t]; });
  Rcpp::IntegerVector codes(Rcpp::no_init(y.size()));
  std::transform(found->codes.begin(), found->codes.begin() + y.size(),
                 codes.begin(),
                 [](std::uint32_t code) { return static_cast<int>(code) + 1; });
  return Rcpp::List::create(Rcpp::Named("values") = values,
                            Rcpp::Named("codes") = codes);
}

// A list of a matrix's columns, without the index that R builds for each.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_columns(Rcpp::NumericMatrix matrix) {
  Rcpp::List columns(matrix.ncol());
  const Block all = view(matrix);
  for (int j = 0; j < matrix.ncol(); ++j)
    columns[j] = Rcpp::NumericVector(all.column(j), all.column(j + 1));
  return columns;
}

// Where the scores are NA though y isn't, counted from one.
// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_unscored_rows(const Rcpp::NumericVector& scores,
                                   const Rcpp::NumericVector& y) {
  require(scores.size() == y.size(), "number of scores");
  std::vector<int> rows;
  for (int t = 0, size = static_cast<int>(y.size()); t < size; ++t) {
    if (std::isnan(scores[t]) && !std::isnan(y[t])) rows.push_back(t + 1);
  }
  return rows;
}

// Several functions at each x, NaN outside the rising `breaks`. Column p of
// `series` holds their Chebyshev coefficients on piece p: the first of every
// function, then the second, and so on.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_piecewise_chebyshev(const Rcpp::NumericVector& x,
                                            const Rcpp::NumericVector& breaks,
                                            Rcpp::NumericMatrix series,
                                            int functions) {
  require(functions >= 1 && series.nrow() >= functions &&
              series.nrow() % functions == 0 && series.ncol() >= 1 &&
              breaks.size() == series.ncol() + 1,
          "size of an interpolant");
  Rcpp::NumericMatrix result(
      Rcpp::no_init(static_cast<int>(x.size()), functions));
  const Block out = view(result);
  const Block pieces = view(series);
  // The last piece's coefficients need room for a whole vector.
  std::vector<double> padded(series.begin(), series.end());
  padded.resize(padded.size() + kMaxLanes);
  const double* points = x.begin();
  const double* ends = breaks.begin();
  Pacer pacer;
  for_each_window({0, out.stride}, pacer, [&](Span window) {
    const double* at = points + window.begin;
    // All rows bisect in step, so that none waits for its last comparison.
    Index piece[kWindow] = {};
    for (Index size = pieces.columns; size > 1; size -= size / 2) {
      for (Index t = 0; t < window.size; ++t)
        piece[t] +=
            size / 2 * static_cast<Index>(at[t] >= ends[piece[t] + size / 2]);
    }
    with_lanes<kNarrowLanes>([&](auto width) LATENTTS_KERNEL {
      using L = Lanes<width>;
      const Index n = out.columns;
      const Index terms = pieces.stride / n;
      for (Index t = 0; t < window.size; ++t) {
        const double from = ends[piece[t]];
        const double share = (at[t] - from) / (ends[piece[t] + 1] - from);
        const L u = L::all(share >= 0 && share <= 1 ? 2 * share - 1 : kNaN);
        for (Index first = 0; first < n; first += width) {
          const double* own = &padded[piece[t] * pieces.stride + first];
          // Clenshaw's recurrence.
          L next{}, after{};
          for (Index j = terms - 1; j > 0; --j) {
            after = std::exchange(
                next, multiply_add(u + u, next, L::load(own + j * n) - after));
          }
          double values[width];
          multiply_add(u, next, L::load(own) - after).store(values);
          for (Index k = first; k < std::min(first + width, n); ++k)
            out(window.begin + t, k) = values[k - first];
        }
      }
    });
  });
  return result;
}

// How the first values of a sequence pin down a diffuse start.
#ifndef LATENTTS_SWITCHING_DIFFUSE_PLAN_H
#define LATENTTS_SWITCHING_DIFFUSE_PLAN_H

#include <vector>

#include "regime/branch.h"
#include "switching/matrix_system.h"

namespace latentts {

// The directions along which a vector's law is flat, as the columns of `root`.
struct FlatDirections {
  arma::mat root;

  // A sum that cancels to this share of its terms is zero.
  static constexpr double kRounding = 1e-11;

  arma::mat mapped(const arma::mat& map) const {
    arma::mat result(map.n_rows, root.n_cols);
    for (Index at = 0; at < result.n_elem; ++at) {
      double sum = 0;
      double size = 0;
      for (Index k = 0; k < root.n_rows; ++k) {
        const double term =
            map.at(at % map.n_rows, k) * root.at(k, at / map.n_rows);
        sum += term;
        size += std::abs(term);
      }
      result[at] = std::abs(sum) > kRounding * size ? sum : 0;
    }
    return result;
  }

  // Those of the vector followed by its image under `map`.
  FlatDirections beside(const arma::mat& map) const {
    return {arma::join_cols(root, mapped(map))};
  }

  bool reaches(Index entry) const {
    for (Index c = 0; c < root.n_cols; ++c) {
      if (root.at(entry, c) != 0) return true;
    }
    return false;
  }

  // An entry that these reach, once it is known, pins one of them. Returns its
  // loading on that one, and sets the `gain` of the whole vector.
  double pin(Index entry, arma::vec& gain) {
    Index pivot = 0;
    for (Index c = 1; c < root.n_cols; ++c) {
      if (std::abs(root.at(entry, c)) > std::abs(root.at(entry, pivot)))
        pivot = c;
    }
    const double loading = root.at(entry, pivot);
    gain = root.col(pivot) / loading;
    root.shed_col(pivot);
    for (Index c = 0; c < root.n_cols; ++c) {
      const double share = root.at(entry, c);
      for (Index i = 0; i < root.n_rows; ++i) {
        const double term = gain[i] * share;
        const double rest = root.at(i, c) - term;
        root.at(i, c) = std::abs(rest) > kRounding * std::abs(term) ? rest : 0;
      }
    }
    return loading;
  }
};

// A value that pins a flat direction updates the state by a gain that no
// variance affects. So if the regimes agree on how the diffuse states move and
// are seen, every history shares these steps.
class DiffusePlan {
 public:
  struct Step {
    // The state's before its move into this row.
    FlatDirections before;
    // For each entry of the state and then of the row, whether it is diffuse
    // before the row is seen, and after.
    std::vector<char> predicted, filtered;
    // For each series, the gain by which it pins a direction, or none.
    std::vector<arma::vec> gains;
    double log_density = 0;
  };

  void make(const MatrixSystem& system, const RegimeData& y, Span span) {
    first_ = span.begin;
    steps_.clear();
    const Index n = system.states;
    FlatDirections flat{arma::zeros(n, system.diffuse.size())};
    for (Index c = 0; c < flat.root.n_cols; ++c)
      flat.root.at(system.diffuse[c], c) = 1;
    moved.resize(n);
    seen.resize(n);
    for (Index t = first_; t < span.end() && !flat.root.is_empty(); ++t) {
      Step step{flat, {}, {}, std::vector<arma::vec>(y.series)};
      if (t > first_) {
        note(flat, system, &RegimeMatrices::transition, moved);
        flat.root = flat.mapped(system.each[0].transition);
      }
      note(flat, system, &RegimeMatrices::observation, seen);
      FlatDirections joint = flat.beside(system.each[0].observation);
      step.predicted = reached(joint);
      for (Index j = 0; j < y.series; ++j) {
        if (std::isnan(y(t, j)) || !joint.reaches(n + j)) continue;
        const double loading = joint.pin(n + j, step.gains[j]);
        if (!system.conditional)
          step.log_density -= std::log(std::abs(loading));
      }
      step.filtered = reached(joint);
      // Armadillo reads through a null pointer to copy an empty view.
      flat.root.reset();
      if (!joint.root.is_empty()) flat.root = joint.root.head_rows(n);
      steps_.push_back(std::move(step));
    }
    undetermined = undetermined || !flat.root.is_empty();
  }

  // Null once nothing is diffuse.
  const Step* at(Index t) const {
    return t - first_ < steps_.size() ? &steps_[t - first_] : nullptr;
  }

  // Over all the spans so far: whether one ended with a state still diffuse,
  // whether the regimes differed on one, and which states were diffuse when
  // they moved and when they were seen.
  bool undetermined = false, differs = false;
  std::vector<char> moved, seen;

 private:
  static std::vector<char> reached(const FlatDirections& flat) {
    std::vector<char> flags(flat.root.n_rows);
    for (Index i = 0; i < flags.size(); ++i) flags[i] = flat.reaches(i) ? 1 : 0;
    return flags;
  }

  void note(const FlatDirections& flat, const MatrixSystem& system,
            arma::mat RegimeMatrices::*map, std::vector<char>& used) {
    const arma::mat& first = system.each[0].*map;
    for (Index j = 0; j < used.size(); ++j) {
      if (used[j] != 0 || !flat.reaches(j)) continue;
      used[j] = 1;
      for (const RegimeMatrices& other : system.each) {
        differs = differs || !std::equal(first.begin_col(j), first.end_col(j),
                                         (other.*map).begin_col(j));
      }
    }
  }

  Index first_ = 0;
  std::vector<Step> steps_;
};

}  // namespace latentts

#endif

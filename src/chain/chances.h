// One law over the states for each origin, which may follow covariates.
#ifndef LATENTTS_CHAIN_CHANCES_H
#define LATENTTS_CHAIN_CHANCES_H

#include <optional>
#include <string>
#include <vector>

#include "core/logit.h"
#include "core/simplex.h"

namespace latentts {

// With a design they are a logit's. Without one the parameters are the
// probabilities themselves, and the chain's expected counts estimate them.
class Chances {
 public:
  Chances(Block design, Index origins, Index states, Index first_place)
      : offset(first_place), origins_(origins), cells_(origins * states) {
    if (design.columns > 0) logit.emplace(design, origins, states);
  }

  Index n_parameters() const { return logit ? logit->n_parameters() : cells_; }
  Index n_statistics() const { return logit ? logit->n_statistics() : 0; }
  StatisticsLayout layout(const std::string& name) const {
    return logit ? logit->layout(name) : StatisticsLayout{};
  }
  std::vector<Simplex> simplices() const {
    std::vector<Simplex> rows;
    for (Index i = 0; !logit && i < origins_; ++i)
      rows.push_back({offset + i, cells_ / origins_, origins_});
    return rows;
  }

  void set(const arma::vec& parameters) {
    if (logit) return logit->set(&parameters[offset]);
    constant_.assign(&parameters[offset], &parameters[offset] + cells_);
    logs_.resize(cells_);
    for (Index at = 0; at < cells_; ++at)
      logs_[at] = {0, std::log(constant_[at])};
  }

  const double* at(Index t, double* room) const {
    if (logit) {
      logit->write_chances(t, room);
    } else {
      std::copy(constant_.begin(), constant_.end(), room);
    }
    return room;
  }
  const LogWeight* logs_at(Index t, LogWeight* room) const {
    if (!logit) return logs_.data();
    logit->write_log_chances(t, room);
    return room;
  }

  // Adds the expected moves that were `made` at time t to the logit's sums.
  void count(Index t, const double* made, double* sums) {
    if (!logit) return;
    work_.assign(cells_ + origins_, 0);
    double* leaving = &work_[cells_];
    for (Index at = 0; at < cells_; ++at) leaving[at % origins_] += made[at];
    logit->add_statistics(t, at(t, work_.data()), leaving, made, sums);
  }

  // These two take the logit's sums, and the expected counts over all times.
  void maximise(const double* sums, const double* counts, const Ties& ties,
                arma::vec& parameters) const {
    if (logit) logit->maximise(sums, offset, ties, parameters);
    for (const Simplex& row : simplices()) {
      share_out(
          row, ties.free, [&](Index j) { return counts[row.at(j) - offset]; },
          parameters);
    }
  }
  void write_slopes(const double* sums, const double* counts,
                    arma::vec& out) const {
    std::copy_n(logit ? sums : counts, n_parameters(), &out[offset]);
  }

  std::optional<Logit> logit;
  Index offset;

 private:
  Index origins_, cells_;
  std::vector<double> constant_, work_;
  std::vector<LogWeight> logs_;
};

}  // namespace latentts

#endif

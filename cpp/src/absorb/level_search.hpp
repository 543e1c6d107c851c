// The effect of one level, with all else held. Among many small levels some are always close to
// changing their mind about a row, and would take thousands of steps of the whole fit to do so.
#pragma once

#include <cstdint>
#include <vector>

#include "absorb/bridges.hpp"
#include "absorb/panel.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {

class LevelSearch {
 public:
  // Keeps a view of `panel`.
  explicit LevelSearch(const Panel& panel) : panel_(panel) {}

  // Before each run.
  void restart() {
    calls_ = 0;
    changes_.assign(panel_.factors().levels(), 0);
  }

  // Takes each level of the main factor, and each small one of the others, to where its own EM
  // steps end, within `tolerance` sigmas. Fills `probs` for the new residuals. `roots` are those of
  // the precision weights.
  //
  // A level of two rows stays between them, even if they disagree. That solves the equations too,
  // and unlike a move to either row, it is no matter of chance.
  void settle(Estimate& fit, const double* roots, double tolerance, Vector& probs);

 private:
  struct Level;
  double settle_level(const Factor& factor, Index l, bool balances, double tolerance, Level& level,
                      Estimate& fit, Vector& probs);
  void settle_bridges(Estimate& fit, double tolerance, Vector& probs);
  double find_shift(const Level& level, double tolerance) const;
  bool balance_pair(const Level& level, Index number, double& shift);
  [[nodiscard]] double probability(double r) const;

  const Panel& panel_;
  const double* roots_ = nullptr;
  Tail tail_{};
  double far_ = 0;
  // How often a pair has lost or regained its balance. It has it while this is even.
  std::vector<std::uint8_t> changes_;
  int calls_ = 0;                 // of settle() in this run
  std::vector<Bridges> bridges_;  // for each minor factor
};

}  // namespace nflp::detail

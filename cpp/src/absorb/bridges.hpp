// A cell is the rows that share a level of the main factor and one of a minor factor. It is a
// bridge if nothing else links its two levels. Then the effects can move it alone, as if it were a
// level, by moving all the levels on one side of it.
#pragma once

#include <vector>

#include "absorb/factors.hpp"

namespace nflp::detail {

class Bridges {
 public:
  Bridges(const Factors& factors, const Factor& minor);

  // The bridges as the levels of a factor, of which only the size and the members are of use.
  [[nodiscard]] const Factor& cells() const { return cells_; }

  // Changes the effects so that each bridge's fitted values rise by its shift, and no others move.
  void add_to_effects(const Vector& shifts, Vector& effects) const;

 private:
  // A level in the order of a depth-first search, with the places of its parent and of the bridge
  // to that. Each is -1 if there is none.
  struct Visit {
    Id level, parent, bridge;
  };

  void add_bridge(const Factor& own, const Factor& across, Visit& visit);

  std::vector<Visit> visits_;
  Factor cells_;
};

}  // namespace nflp::detail

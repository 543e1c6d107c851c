// The order of the rows in time, and the gaps between them.
#pragma once

#include <vector>

#include "problem/data.hpp"

namespace nflp::detail {

// Turns positive gaps into numbers of steps, and returns the step: their lower quartile, which is
// the usual gap of a series that lacks up to three quarters of its rows. Infinite gaps stay so.
double to_steps(Vector& gaps);

// The time of a source row. Throws std::invalid_argument unless it is finite.
double time_of(const Data& data, Index source);

// The usable rows of some data, unit by unit, and in each unit by rising time.
class Timeline {
 public:
  // Without times, a unit's rows are a step apart, and one that is dropped leaves a gap. The data
  // must have no other fault than a time that a unit holds twice.
  Fault load(const Data& data);

  [[nodiscard]] Index size() const { return static_cast<Index>(rows_.size()); }
  [[nodiscard]] Index row(Index i) const { return rows_[i]; }  // its number in the data
  // The steps from the row before; infinite for the first of a unit.
  [[nodiscard]] double gap(Index i) const { return gaps_[i]; }
  [[nodiscard]] bool starts_unit(Index i) const { return i == size() || gaps_[i] == kInfinity; }
  [[nodiscard]] double step() const { return step_; }  // in the units of the times

 private:
  std::vector<Index> rows_;
  Vector gaps_;
  double step_ = 1;
};

}  // namespace nflp::detail

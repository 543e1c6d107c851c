// The memory of a group, and the way into it and out of it for a single lane.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "initial/elemental.hpp"
#include "lanes/group.hpp"
#include "nflp/options.hpp"

namespace nflp::detail::lanes {

class Workspace {
 public:
  // Keeps a view of the first two.
  Workspace(const Kernels& kernels, const Options& options, int width, Index k);

  [[nodiscard]] Group& group() { return *group_; }
  [[nodiscard]] const Plan& plan() const { return plan_; }

  // Fills the group with at most `width` fits of at most kMostRows rows. A lane is sure if its data
  // are valid, and have at least `least_rows` usable rows and more than p.
  void load(const Data* fits, int count, Index least_rows);

  // The rows that a sure lane uses.
  [[nodiscard]] const Data& usable(int lane) const { return usable_[lane]; }

  // These two need the basis. The first takes a lane's exact fits from the general solver. The
  // second gives its rows as that solver holds them.
  void fit_subsets_alone(int lane);
  Sample sample_of(int lane);

 private:
  // The random rows that the general solver takes from a sample of some size.
  struct Draws {
    std::vector<std::int16_t> subsets, screens;
  };

  void allocate(Index rows);
  [[nodiscard]] double* column_of(int lane, Index column) const;
  bool load_lane(int lane, const Data& data);
  bool copy_rows(int lane, const Data& data);
  void pad(int lane, Index from);
  const Draws& draws_for(Index n);
  void draw_rows(int lane);

  const Kernels& kernels_;
  const Options& options_;
  Index width_;
  Plan plan_;
  std::unique_ptr<Group> group_ = std::make_unique<Group>();
  Index capacity_ = 0;  // in rows
  Buffer rows_, lists_, sample_;
  std::vector<float> uniforms_;
  std::vector<Data> usable_;
  std::vector<std::vector<std::int64_t>> usable_rows_;
  std::vector<Draws> draws_;  // by the number of rows
  ElementalFits subsets_;
  Vector coef_;
};

}  // namespace nflp::detail::lanes

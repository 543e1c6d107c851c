// The rows of each cluster, side by side.
#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

#include "sandwich/clusters.hpp"

namespace nflp::detail {

// Clusters are numbered in the order of their first rows, and lone rows are clusters too.
class ClusterRows {
 public:
  // From the slots of a Partition.
  explicit ClusterRows(const std::vector<std::int32_t>& slots)
      : cluster_of_(slots.size()), begins_(1, 0), rows_(slots.size()) {
    const auto n = static_cast<Index>(slots.size());
    std::vector<Index> of_slot;
    for (Index i = 0; i < n; ++i) {
      if (slots[i] == static_cast<Index>(of_slot.size())) of_slot.push_back(count());
      cluster_of_[i] = slots[i] == Partition::kLone ? count() : of_slot[slots[i]];
      if (cluster_of_[i] == count()) begins_.push_back(0);
      ++begins_[cluster_of_[i] + 1];
    }
    std::partial_sum(begins_.begin(), begins_.end(), begins_.begin());
    std::vector<Index> next = begins_;
    for (Index i = 0; i < n; ++i) rows_[next[cluster_of_[i]]++] = i;
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(begins_.size()) - 1; }
  [[nodiscard]] Index size(Index cluster) const { return begins_[cluster + 1] - begins_[cluster]; }
  [[nodiscard]] const Index* rows(Index cluster) const { return &rows_[begins_[cluster]]; }
  [[nodiscard]] Index cluster_of(Index row) const { return cluster_of_[row]; }

 private:
  std::vector<Index> cluster_of_, begins_, rows_;
};

}  // namespace nflp::detail

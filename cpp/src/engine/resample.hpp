// Data sets made of the clusters of another.
#pragma once

#include <cstdint>
#include <vector>

#include "output/reported_fit.hpp"
#include "sandwich/cluster_rows.hpp"

namespace nflp::detail {

// A copy of some rows. The data are a view of the other members.
struct Resample {
  Data data;
  std::vector<std::int64_t> sources;  // of the original's views
  std::vector<char> x, y, weights, terms;
  std::vector<std::int64_t> keys;
};

// The usable rows of a fit, in their clusters. Without keys, each row is a cluster.
class Population {
 public:
  // Keeps a view of the arrays of `data`.
  Population(const Data& data, const KeyView& keys, Monitor& monitor);
  Population(const Population&) = delete;
  Population& operator=(const Population&) = delete;
  Population(Population&&) = delete;
  Population& operator=(Population&&) = delete;
  ~Population() = default;

  [[nodiscard]] Index rows() const { return data_.n; }
  [[nodiscard]] Index clusters() const { return clusters_.count(); }
  [[nodiscard]] Index cluster_of_source(std::int64_t source) const;

  // The share of its levels that a row's cluster holds, on average and summed over the absorbed
  // factors. A level that lies within one cluster counts as 0.
  [[nodiscard]] double share_of_levels() const;

  // From now on the response is the residual of `fit`, and its precision weights stand for the
  // spread. So coefficients of 0 are that fit, whichever columns a resample leaves aliased.
  void hold(const ReportedFit& fit);

  // Copies the rows of these clusters, which may come more than once. An absorbed level that only
  // the copies of one cluster share becomes a level for each copy.
  void draw(const std::vector<Index>& drawn, Resample& out) const;

 private:
  void draw_levels(const std::vector<Index>& drawn, Resample& out) const;

  std::vector<std::int64_t> sources_;
  Data data_;  // of those rows
  ClusterRows clusters_;
  std::vector<Partition> levels_;  // of each absorbed factor
  Vector resid_, precisions_;      // by source row, once a fit is held
};

}  // namespace nflp::detail

#include "engine/resample.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <utility>

#include "absorb/factors.hpp"
#include "sandwich/fitted_rows.hpp"

namespace nflp::detail {
namespace {

std::vector<std::int64_t> usable_sources(const Data& data) {
  std::vector<std::int64_t> rows;
  list_usable_rows(data, true, rows);
  return rows;
}

ClusterRows group_rows(const Data& data, const KeyView& keys, Monitor& monitor) {
  if (!keys) return ClusterRows(std::vector<std::int32_t>(data.n, Partition::kLone));
  Partition partition;
  partition.by_keys(data, keys, monitor);
  return ClusterRows(partition.slots());
}

template <class T>
ArrayView copy_rows_as(const ArrayView& from, Index columns, const std::vector<std::int64_t>& rows,
                       std::vector<char>& room) {
  constexpr Index kBytes = sizeof(T);
  const auto n = static_cast<Index>(rows.size());
  room.resize(std::max(n * columns, Index{1}) * kBytes);
  char* to = room.data();
  for (const std::int64_t row : rows) {
    const char* values = from.base + (row * from.row_stride);
    for (Index j = 0; j < columns; ++j, to += kBytes) {
      std::memcpy(to, values + (j * from.column_stride), kBytes);
    }
  }
  return {room.data(), columns * kBytes, kBytes, from.is_float};
}

// Floats stay floats, since a fit allows for their rounding.
ArrayView copy_rows(const ArrayView& from, Index columns, const std::vector<std::int64_t>& rows,
                    std::vector<char>& room) {
  if (!from) return from;
  return from.is_float ? copy_rows_as<float>(from, columns, rows, room)
                       : copy_rows_as<double>(from, columns, rows, room);
}

}  // namespace

Population::Population(const Data& data, const KeyView& keys, Monitor& monitor)
    : sources_(usable_sources(data)),
      data_(select_rows(data, sources_)),
      clusters_(group_rows(data_, keys, monitor)) {
  for (const KeyView& factor : keys_of(data.factors)) {
    levels_.emplace_back().by_keys(data_, factor, monitor);
  }
}

Index Population::cluster_of_source(std::int64_t source) const {
  return clusters_.cluster_of(std::find(sources_.begin(), sources_.end(), source) -
                              sources_.begin());
}

double Population::share_of_levels() const {
  double sum = 0;
  for (const Partition& factor : levels_) {
    const ClusterRows levels(factor.slots());
    Vector in_cluster(clusters(), 0.0);
    for (Index l = 0; l < levels.count(); ++l) {
      const Index* first = levels.rows(l);
      const Index* end = first + levels.size(l);
      const auto size = static_cast<double>(levels.size(l));
      std::for_each(first, end, [&](Index i) { ++in_cluster[clusters_.cluster_of(i)]; });
      std::for_each(first, end, [&](Index i) {
        double& shared = in_cluster[clusters_.cluster_of(i)];
        sum += shared < size ? shared * shared / size : 0;
        shared = 0;
      });
    }
  }
  return sum / static_cast<double>(rows());
}

void Population::hold(const ReportedFit& fit) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const auto size = *std::max_element(sources_.begin(), sources_.end()) + 1;
  const bool has_spread = data_.spread != SpreadKind::equal;
  resid_.resize(size);
  precisions_.resize(has_spread ? size : 0);
  const RowEvaluator evaluate(data_, fit);
  for (Index i = 0; i < rows(); ++i) {
    const RowValues values = evaluate(i);
    resid_[sources_[i]] = std::clamp(values.resid, -kLargest, kLargest);
    if (has_spread) precisions_[sources_[i]] = values.weight;
  }
  if (has_spread) data_ = data_.with_weights(precisions_.data());
  data_.y = ArrayView::of(resid_.data());
}

void Population::draw(const std::vector<Index>& drawn, Resample& out) const {
  out.sources.clear();
  out.sources.reserve(rows());
  for (const Index cluster : drawn) {
    const Index* members = clusters_.rows(cluster);
    for (Index i = 0; i < clusters_.size(cluster); ++i) out.sources.push_back(sources_[members[i]]);
  }
  out.data = data_;
  out.data.n = static_cast<Index>(out.sources.size());
  out.data.order = nullptr;
  out.data.time = {};
  out.data.unit = {};
  out.data.x = copy_rows(data_.x, data_.k, out.sources, out.x);
  out.data.y = copy_rows(data_.y, 1, out.sources, out.y);
  out.data.weights = copy_rows(data_.weights, 1, out.sources, out.weights);
  out.data.terms = copy_rows(data_.terms, data_.q, out.sources, out.terms);
  if (data_.factors) draw_levels(drawn, out);
}

void Population::draw_levels(const std::vector<Index>& drawn, Resample& out) const {
  constexpr Index kNone = -1;
  constexpr Index kSeveral = -2;
  const auto for_each_row = [&](const auto& visit) {
    for (Index copy = 0; copy < static_cast<Index>(drawn.size()); ++copy) {
      const Index* members = clusters_.rows(drawn[copy]);
      for (Index i = 0; i < clusters_.size(drawn[copy]); ++i) visit(copy, members[i]);
    }
  };
  out.keys.clear();
  for (const Partition& factor : levels_) {
    const std::vector<std::int32_t>& slots = factor.slots();
    std::vector<Index> owners(factor.slot_count(), kNone);
    for_each_row([&](Index copy, Index row) {
      if (slots[row] == Partition::kLone) return;
      Index& owner = owners[slots[row]];
      owner = owner == kNone || owner == drawn[copy] ? drawn[copy] : kSeveral;
    });
    // The last copy that had each level, and the key that it gave it.
    std::vector<Index> copies(owners.size(), kNone);
    std::vector<std::int64_t> keys(owners.size());
    std::int64_t next = 0;
    for_each_row([&](Index copy, Index row) {
      const std::int32_t slot = slots[row];
      if (slot == Partition::kLone) return out.keys.push_back(next++);
      const Index holder = owners[slot] == kSeveral ? kSeveral : copy;
      if (std::exchange(copies[slot], holder) != holder) keys[slot] = next++;
      out.keys.push_back(keys[slot]);
    });
  }
  constexpr Index kBytes = sizeof(std::int64_t);
  out.data.factors = {reinterpret_cast<const char*>(out.keys.data()), kBytes, out.data.n * kBytes,
                      data_.factors.count};
}

}  // namespace nflp::detail

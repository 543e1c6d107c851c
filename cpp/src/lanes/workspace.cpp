#include "lanes/workspace.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "initial/tuning.hpp"
#include "lanes/plan.hpp"

namespace nflp::detail::lanes {
namespace {

Index in_strips(Index n) { return (n + kStrip - 1) / kStrip * kStrip; }

// Copies a column to every `step`-th place. Returns whether all its values are finite.
template <class T>
bool spread_out(const Data& data, const ArrayView& view, Index column, double* to, Index step) {
  const char* from = view.base + (column * view.column_stride);
  const Index stride = view.row_stride;
  const std::int64_t* order = data.order;
  bool finite = true;
  for (Index i = 0, n = data.n; i < n; ++i) {
    const Index row = order == nullptr ? i : static_cast<Index>(order[i]);
    const double value = *reinterpret_cast<const T*>(from + (row * stride));
    finite &= std::isfinite(value);
    to[i * step] = value;
  }
  return finite;
}

}  // namespace

Workspace::Workspace(const Kernels& kernels, const Options& options, int width, Index k)
    : kernels_(kernels),
      options_(options),
      width_(width),
      plan_(make_plan(options, k)),
      usable_(width),
      usable_rows_(width) {
  const Index fits = static_cast<Index>(plan_.subsets + kSpareSubsets) * plan_.p * width_;
  const Index starts = static_cast<Index>(plan_.starts) * (plan_.p + 3) * width_;
  Group& group = *group_;
  group.plan = &plan_;
  group.subset_fits =
      reinterpret_cast<float*>(lists_.reserve((fits + starts + (kScratchVectors * width_)) / 2));
  group.starts = group.subset_fits + fits;
  group.scratch = group.starts + starts;
  std::fill_n(group.subset_fits, fits + starts, 0.0F);
}

void Workspace::allocate(Index rows) {
  // Columns that lie a power of two apart would evict each other from the cache.
  const auto stride_for = [](Index n) { return n + kStrip + 2; };
  const Index columns = plan_.p + Group::end;
  const Index half = width_ / 2;  // the doubles in a vector
  if (rows > capacity_) {
    capacity_ = std::min(std::max(rows, 2 * capacity_), in_strips(kMostRows));
    const Index size = 5 * columns * stride_for(capacity_) * half;
    std::fill_n(rows_.reserve(size), size, 0.0);
    Random random(options_.seed);
    uniforms_.resize(capacity_);
    for (float& uniform : uniforms_) uniform = static_cast<float>(random.uniform());
    plan_.uniforms = uniforms_.data();
    draws_.resize(capacity_ + 1);
  }
  Group& group = *group_;
  group.rows = static_cast<int>(rows);
  group.stride = stride_for(rows);
  const Index table = columns * stride_for(capacity_) * half;
  group.halves[0] = rows_.data();
  group.halves[1] = rows_.data() + table;
  group.columns = reinterpret_cast<float*>(rows_.data() + (2 * table));
  group.predictors = reinterpret_cast<float*>(rows_.data() + (3 * table));
  group.outer_rows = rows_.data() + (4 * table);
}

double* Workspace::column_of(int lane, Index column) const {
  const Index half = width_ / 2;
  const bool is_second = lane >= half;
  return group_->halves[is_second ? 1 : 0] + (column * group_->stride * half) +
         (is_second ? lane - half : lane);
}

void Workspace::load(const Data* fits, int count, Index least_rows) {
  Group& group = *group_;
  Index most = plan_.p + 1;
  for (int lane = 0; lane < count; ++lane) most = std::max(most, fits[lane].n);
  allocate(in_strips(most));
  group.sure = 0;
  group.weighted = std::any_of(fits, fits + count,
                               [](const Data& data) { return static_cast<bool>(data.weights); });
  most = plan_.p + 1;
  for (int lane = 0; lane < width_; ++lane) {
    const bool is_fit = lane < count && load_lane(lane, fits[lane]) && usable_[lane].n > plan_.p &&
                        usable_[lane].n >= least_rows;
    const Index n = is_fit ? usable_[lane].n : 0;
    pad(lane, n);
    group.count.of[lane] = static_cast<std::int32_t>(is_fit ? n : plan_.p + 1);
    group.sure |= static_cast<LaneSet>(is_fit) << lane;
    most = std::max(most, n);
    draw_rows(lane);
  }
  group.rows = static_cast<int>(in_strips(most));
}

bool Workspace::load_lane(int lane, const Data& data) {
  double& epsilon = group_->x_epsilon.of[lane] = kEpsilon;
  for (Index j = 0; j < data.k; ++j) epsilon = std::max(epsilon, data.coarse_epsilon(j));
  Data& usable = usable_[lane] = data;
  if (copy_rows(lane, data)) return true;
  std::vector<std::int64_t>& rows = usable_rows_[lane];
  if (list_usable_rows(data, options_.missing == Missing::drop, rows)) return false;
  usable.n = static_cast<Index>(rows.size());
  usable.order = rows.data();
  return copy_rows(lane, usable);
}

// False unless every row is usable.
bool Workspace::copy_rows(int lane, const Data& data) {
  const Index step = width_ / 2;
  const auto copy = [&](const ArrayView& view, Index from, Index to) {
    return (view.is_float ? spread_out<float> : spread_out<double>)(data, view, from,
                                                                    column_of(lane, to), step);
  };
  const auto fill_ones = [&](double* column) {
    for (Index i = 0; i < data.n; ++i) column[i * step] = 1;
  };
  if (!copy(data.y, 0, plan_.p)) return false;
  double* weights = column_of(lane, plan_.p + Group::weights);
  if (data.weights) {
    if (!copy(data.weights, 0, plan_.p + Group::weights)) return false;
    for (Index i = 0; i < data.n; ++i) {
      if (weights[i * step] <= 0) return false;
    }
  } else {
    fill_ones(weights);
  }
  for (Index j = 0; j < data.k; ++j) {
    if (!copy(data.x, j, plan_.p - data.k + j)) return false;
  }
  return true;
}

void Workspace::pad(int lane, Index from) {
  for (Index j = 0; from < group_->rows && j <= plan_.p + Group::weights; ++j) {
    double* column = column_of(lane, j);
    for (Index i = from; i < group_->rows; ++i) column[i * (width_ / 2)] = 0;
  }
}

Sample Workspace::sample_of(int lane) {
  const Index n = usable_[lane].n;
  const Index stride = column_stride(n);
  double* values = sample_.reserve(stride * (plan_.p + 1));
  for (Index j = 0, step = width_ / 2; j <= plan_.p; ++j) {
    const double* from = column_of(lane, j);
    double* to = values + (j * stride);
    for (Index i = 0; i < n; ++i) to[i] = from[i * step];
    std::fill(to + n, to + padded(n), 0.0);
  }
  return {{values, stride, values + (plan_.p * stride), padded(n), plan_.p}, n};
}

const Workspace::Draws& Workspace::draws_for(Index n) {
  Draws& draws = draws_[n];
  if (!draws.subsets.empty()) return draws;
  for (const Index size : tuning::kScreenRows) {
    Random random(~options_.seed);
    for (Index i = 0; n > 2 * size && i < size; ++i) {
      draws.screens.push_back(static_cast<std::int16_t>(random.in_slice(i, size, n)));
    }
  }
  std::vector<std::int16_t> order(n);
  std::iota(order.begin(), order.end(), std::int16_t{0});
  Random random(options_.seed);
  draws.subsets.reserve(static_cast<Index>(plan_.subsets + kSpareSubsets) * plan_.p);
  for (int subset = 0; subset < plan_.subsets + kSpareSubsets; ++subset) {
    for (Index place = 0; place < plan_.p; ++place) {
      std::swap(order[place], order[place + random.below(n - place)]);
      draws.subsets.push_back(order[place]);
    }
  }
  return draws;
}

void Workspace::draw_rows(int lane) {
  Group& group = *group_;
  group.screen_rows[0][lane] = group.screen_rows[1][lane] = nullptr;
  if (!holds(group.sure, lane)) return;
  const Draws& draws = draws_for(usable_[lane].n);
  group.subset_rows[lane] = draws.subsets.data();
  const auto first = static_cast<std::size_t>(tuning::kScreenRows[0]);
  if (!draws.screens.empty()) group.screen_rows[0][lane] = draws.screens.data();
  if (draws.screens.size() > first) group.screen_rows[1][lane] = draws.screens.data() + first;
}

void Workspace::fit_subsets_alone(int lane) {
  Group& group = *group_;
  const LaneSet own = LaneSet{1} << lane;
  std::for_each(group.has_fit, group.has_fit + plan_.subsets + kSpareSubsets,
                [=](LaneSet& lanes) { lanes &= ~own; });
  subsets_.reset(sample_of(lane), options_.seed, kernels_);
  float* to = group.subset_fits + lane;
  for (int subset = 0; subset < plan_.subsets; ++subset) {
    if (!subsets_.draw(coef_)) {
      group.sure &= ~own;
      return;
    }
    group.has_fit[subset] |= own;
    for (const double value : coef_) {
      *to = static_cast<float>(std::clamp(value, -kLargestCoefficient, kLargestCoefficient));
      to += width_;
    }
  }
}

}  // namespace nflp::detail::lanes

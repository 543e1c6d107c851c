#include "sandwich/meat.hpp"

#include <algorithm>

#include "base/prefetch.hpp"

namespace nflp::detail {
namespace {

// The loops below take a fixed number of columns at a time, which the compiler keeps in registers.
constexpr Index kGroup = 4;
constexpr Index kMostColumns = 16;

Index whole_groups(Index columns) { return (columns + kGroup - 1) / kGroup * kGroup; }

// Adds each row to table[slot * stride], for `left` columns.
template <Index Columns = kMostColumns>
void scatter_rows(const double* columns, Index left, const std::int32_t* slots, Index count,
                  double* table, Index stride) {
  constexpr Index kRowsAhead = 16;
  for (; left >= Columns; left -= Columns) {
    for (Index i = 0; i < count; ++i) {
      const double* later = table + (slots[std::min(i + kRowsAhead, count - 1)] * stride);
      prefetch(later);
      prefetch(later + Columns - 1);
      Eigen::Map<Eigen::Array<double, Columns, 1>> sums(table + (slots[i] * stride));
      Eigen::Array<double, Columns, 1> row;
      for (Index j = 0; j < Columns; ++j) row[j] = columns[(j * ColumnBlock::kStride) + i];
      sums += row;
    }
    columns += Columns * ColumnBlock::kStride;
    table += Columns;
  }
  if constexpr (Columns > 2) scatter_rows<Columns - 2>(columns, left, slots, count, table, stride);
}

// The symmetric matrix with its parts along the orthonormal `directions` set to 0.
Matrix without_directions(const Matrix& symmetric, const Matrix& directions, Monitor& monitor) {
  Matrix projector = -multiply(directions, directions.transpose(), monitor);
  projector.diagonal().array() += 1;
  return multiply(multiply(projector, symmetric, monitor), projector, monitor);
}

}  // namespace

void OuterProducts::start(Index width) {
  width_ = width;
  sums_.assign((width + 1) * (width + 1), 0.0);
}

void OuterProducts::add(const OuterProducts& other) { add_entries(sums_, other.sums_); }

void ClusterSums::start(const Partition& partition, Index width) {
  partition_ = &partition;
  width_ = width;
  stride_ = ((width / 2) + 1) * 2;
  const Index size = (partition.slot_count() + 1) * stride_;
  std::fill_n(table_.reserve(size), size, 0.0);
  products_.start(width);
}

void ClusterSums::add(FittedBlock& block, const RowView& scores, const Kernels& kernels) {
  const std::int32_t* slots = &partition_->slots()[block.first];
  if (partition_->slot_count() > 0) {
    std::copy_n(block.leverage.begin(), block.count, block.storage.column(width_));
    scatter_rows(scores.z, stride_, slots, block.count, sums_of(0), stride_);
  }
  if (partition_->slot_count() == partition_->count()) return;
  alignas(64) BlockBuffer is_lone{};
  for (Index i = 0; i < block.count; ++i) is_lone[i] = slots[i] == Partition::kLone ? 1 : 0;
  products_.add(scores, is_lone.data(), kernels);
}

void ClusterSums::add(const ClusterSums& other) {
  for (Index i = 0; i < partition_->slot_count() * stride_; ++i)
    sums_of(0)[i] += other.sums_of(0)[i];
  products_.add(other.products_);
}

Matrix ClusterSums::finish(const Kernels& kernels, Monitor& monitor) {
  block_.resize(width_);
  for (Index first = 0; first < partition_->slot_count(); first += kBlock) {
    const Index count = std::min(kBlock, partition_->slot_count() - first);
    for (Index i = 0; i < count; ++i) {
      const double* sums = sums_of(first + i);
      for (Index j = 0; j < width_; ++j) block_.column(j)[i] = sums[j];
    }
    products_.add(block_.rows(count, width_), nullptr, kernels);
    monitor.check_after(count * (width_ + 16) * (width_ + 16));
  }
  return products_.total();
}

void MovingSums::start(Index lags, Index width) {
  width_ = width;
  length_ = lags + 1;
  oldest_ = 0;
  rings_.assign(length_ * whole_groups(width), 0.0);
  sums_.assign(whole_groups(width), 0.0);
}

void MovingSums::slide(ColumnBlock& scores, Index count) {
  using Group = Eigen::Array<double, kGroup, 1>;
  const Index length = length_;
  for (Index j = width_; j < whole_groups(width_); ++j) std::fill_n(scores.column(j), count, 0.0);
  for (Index first = 0; first < static_cast<Index>(sums_.size()); first += kGroup) {
    double* columns = scores.column(first);
    double* ring = &rings_[first * length];
    Group sum = Eigen::Map<Group>(&sums_[first]);
    for (Index i = 0, oldest = oldest_; i < count; ++i) {
      Group entering;
      for (Index j = 0; j < kGroup; ++j) entering[j] = columns[(j * ColumnBlock::kStride) + i];
      Eigen::Map<Group> leaving(ring + (oldest * kGroup));
      sum += entering - leaving;
      leaving = entering;
      for (Index j = 0; j < kGroup; ++j) columns[(j * ColumnBlock::kStride) + i] = sum[j];
      if (++oldest == length) oldest = 0;
    }
    Eigen::Map<Group>{&sums_[first]} = sum;
  }
  oldest_ = (oldest_ + count) % length;
}

TwoWay combine_ways(const Matrix& first, const Matrix& second, const Matrix& both,
                    const Matrix& blind, Monitor& monitor) {
  const double rounding = 1e-12 * (first + second).diagonal().maxCoeff();
  const auto is_sound = [&](const Matrix& covariance) {
    return has_eigenvalues_above(covariance, -rounding, monitor);
  };
  Matrix covariance = first + second - both;
  if (rounding == 0 || is_sound(covariance)) return {covariance};
  if (blind.cols() > 0) covariance = without_directions(covariance, blind, monitor);
  if (is_sound(covariance)) return {covariance};

  Spectrum spectrum = spectrum_of(covariance);
  for (Index j = 0; j < spectrum.values.size() && spectrum.values[j] < -rounding; ++j) {
    const Eigen::VectorXd direction = spectrum.vectors.col(j);
    spectrum.values[j] =
        std::max(direction.dot(first * direction), direction.dot(second * direction));
    monitor.check_after(first.size());
  }
  const Matrix scaled = spectrum.vectors * spectrum.values.asDiagonal();
  return {multiply(scaled, spectrum.vectors.transpose(), monitor), true};
}

}  // namespace nflp::detail

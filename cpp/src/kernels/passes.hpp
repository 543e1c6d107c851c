// Passes over the rows. They are cut into segments that depend on the size of the problem alone,
// and sums are added in the order of the segments, so the number of threads changes no result.
#pragma once

#include <algorithm>
#include <array>

#include "base/parallel.hpp"
#include "base/types.hpp"
#include "kernels/kernels.hpp"

namespace nflp::detail {

// Aligned, so that no vector of it straddles two cache lines.
template <class T>
struct alignas(kPadding * sizeof(double)) BlockOf : std::array<T, kBlock> {};
using BlockBuffer = BlockOf<double>;

template <class T = double>
Index padded(Index n) {
  constexpr Index kMultiple = sizeof(T) == sizeof(double) ? kPadding : kFloatPadding;
  return (n + kMultiple - 1) / kMultiple * kMultiple;
}

// The distance between columns of n rows: an odd number of cache lines, since columns that lie a
// power of two apart would evict each other.
inline Index column_stride(Index n) {
  constexpr Index kLine = 8;  // doubles
  return ((n + kLine - 1) / (2 * kLine) * (2 * kLine)) + kLine;
}

inline RowView slice(const RowView& rows, Index first, Index n) {
  const auto from = [first](const double* all) { return all == nullptr ? all : all + first; };
  return {from(rows.z), rows.stride, from(rows.y), n, rows.p};
}

// A block of rows, and where it lies.
struct Block {
  RowView rows;
  Index first;
  Index segment;
};

class Passes {
 public:
  // `threads` may be 0 for the default.
  Passes(const Kernels& kernels, Monitor& monitor, int threads)
      : kernels_(kernels), monitor_(monitor), threads_(threads) {}

  [[nodiscard]] const Kernels& kernels() const { return kernels_; }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }

  static Index segment_rows(const RowView& rows) {
    if (rows.n <= kBlock) return kBlock;
    const Index q = rows.p + 1;
    const Index least =
        std::max({kLeastRowsPerColumn * q, kLeastOperations / ((q * q) + kRowOperations),
                  rows.n / kMostSegments});
    return ((least / kBlock) + 1) * kBlock;
  }
  static Index segments(const RowView& rows) {
    return rows.n <= kBlock ? 1 : ((rows.n - 1) / segment_rows(rows)) + 1;
  }

  // Calls body(segment, first row, rows) for each segment.
  template <class Body>
  void each_segment(const RowView& rows, const Body& body) {
    const Index count = segments(rows);
    if (count == 1) return body(0, 0, rows.n);
    const Index size = segment_rows(rows);
    threads_ = resolve_threads(threads_);
    parallel_for(count, count < kLeastThreadedSegments ? 1 : threads_, monitor_,
                 [&](Index segment, int) {
                   body(segment, segment * size, std::min(size, rows.n - (segment * size)));
                 });
  }

  // Calls body(Block) for each block of the n rows from `first`, on this thread.
  template <class Body>
  void each_block_of(const RowView& rows, Index segment, Index first, Index n, const Body& body) {
    for (const Index end = first + n; first < end; first += kBlock) {
      body(Block{slice(rows, first, std::min(kBlock, end - first)), first, segment});
      monitor_.check_after(rows.p * rows.p * kBlock / kProductsPerOperation);
    }
  }

  // Calls body(Block) for each block.
  template <class Body>
  void each_block(const RowView& rows, const Body& body) {
    each_segment(rows, [&](Index segment, Index first, Index n) {
      each_block_of(rows, segment, first, n, body);
    });
  }

  // Calls body(segment, first row, rows, sums) for each segment, and totals the `size` sums.
  template <class Body>
  void sum_segments(const RowView& rows, Index size, Vector& total, const Body& body) {
    total.assign(size, 0.0);
    const Index count = segments(rows);
    if (count == 1) return body(0, 0, rows.n, total.data());
    const Index stride = size + kSumsGap;
    partial_.assign(count * stride, 0.0);
    each_segment(rows, [&](Index segment, Index first, Index n) {
      body(segment, first, n, &partial_[segment * stride]);
    });
    for (Index segment = 0; segment < count; ++segment) {
      for (Index i = 0; i < size; ++i) total[i] += partial_[(segment * stride) + i];
    }
  }

  // Calls body(Block, sums) for each block, and totals the `size` sums.
  template <class Body>
  void sum_blocks(const RowView& rows, Index size, Vector& total, const Body& body) {
    sum_segments(rows, size, total, [&](Index segment, Index first, Index n, double* sums) {
      each_block_of(rows, segment, first, n, [&](const Block& block) { body(block, sums); });
    });
  }

 private:
  // A segment has enough work to repay starting a thread, counting kRowOperations for each row
  // besides its products, and enough rows to outweigh its own sums. Smaller segments would share
  // the work among more threads, and cost more on one.
  static constexpr Index kLeastOperations = Index{1} << 21U;
  static constexpr Index kRowOperations = 100;
  static constexpr Index kLeastRowsPerColumn = 8;
  static constexpr Index kMostSegments = 64;
  // On fewer segments, threads cost about as much as they save.
  static constexpr Index kLeastThreadedSegments = 4;
  // The kernels use vectors and symmetry, so this many products take the time of one operation.
  static constexpr Index kProductsPerOperation = 8;
  // Keeps the sums of different threads off each other's cache lines.
  static constexpr Index kSumsGap = 32;

  const Kernels& kernels_;
  Monitor& monitor_;
  int threads_;
  Vector partial_;
};

}  // namespace nflp::detail

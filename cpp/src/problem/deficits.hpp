#pragma once

#include <algorithm>

#include "base/memory.hpp"
#include "kernels/passes.hpp"

namespace nflp::detail {

// Sums Z' diag(w - 1) Z, which turns a known Z' Z into Z' diag(w) Z. Only the rows with w < 1 take
// part. They are collected from block to block, until they are enough to fill the vectors.
template <class T>
class Deficits {
 public:
  // The products go to the upper triangle of `sums`, which has p + 1 rows.
  Deficits(const StepKernels<T>& kernels, Index p, Buffer& room, double* sums)
      : kernels_(kernels), p_(p), packed_(room.reserve_as<T>(kStride * (p + 1))), sums_(sums) {}

  // Takes a block of rows. Does nothing and returns false if more than `most` have w < 1.
  bool add(const RowsOf<T>& rows, const T* w, Index most = kBlock) {
    const Index count = kernels_.pack_deficits(rows, w, most, packed_ + count_, kStride);
    if (count > most) return false;
    count_ += count;
    if (count_ >= kEnoughRows) flush();
    return true;
  }

  // Must follow the last block.
  void flush() {
    const Index n = padded<T>(count_);
    for (Index j = 0; j <= p_; ++j) std::fill_n(packed_ + (j * kStride) + count_, n - count_, T{0});
    kernels_.add_products({packed_, kStride, nullptr, n, p_}, nullptr, packed_ + (p_ * kStride),
                          sums_);
    count_ = 0;
  }

 private:
  static constexpr Index kEnoughRows = 128;
  static constexpr Index kStride = kEnoughRows + kBlock + (64 / sizeof(T));  // odd, in cache lines

  const StepKernels<T>& kernels_;
  Index p_;
  T* packed_;
  double* sums_;
  Index count_ = 0;
};

}  // namespace nflp::detail

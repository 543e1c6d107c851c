#pragma once

#include <cstdint>

#include "base/types.hpp"

namespace nflp::detail {

// SplitMix64 (Steele, Lea and Flood 2014). The standard library's distributions differ from one
// vendor to the next, and its good engines take longer to seed than a small fit takes.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  // From 0 to n - 1.
  Index below(Index n) {
    const auto count = static_cast<std::uint64_t>(n);
    if (count >> 32U != 0) return static_cast<Index>(next() % count);
    return static_cast<Index>(((next() >> 32U) * count) >> 32U);  // spares the division
  }

  // Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(next() >> 12U) + 0.5) * 0x1p-52; }

  // A row from the i-th of m equal slices of n >= m rows. A sample made of these is spread over
  // sorted data, and does not fall into step with periodic data.
  Index in_slice(Index i, Index m, Index n) {
    const auto start = [=](std::int64_t slice) { return static_cast<Index>(slice * n / m); };
    return start(i) + below(start(i + 1) - start(i));
  }

  // The same for all m slices in turn, without a division for each.
  template <class Row>
  void in_slices(Index m, Index n, Row* out) {
    const Index least = n / m;
    const Index extra = n % m;
    for (Index i = 0, start = 0, owed = 0; i < m; ++i) {
      owed += extra;
      const Index size = least + (owed >= m ? 1 : 0);
      owed -= owed >= m ? m : 0;
      out[i] = start + below(size);
      start += size;
    }
  }

 private:
  std::uint64_t state_;
};

}  // namespace nflp::detail

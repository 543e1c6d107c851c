// How the kernels walk along a column of doubles. Columns are padded to kPadding rows, which is
// half of the widest vector, so the last vector of a column may be half full. Only files that are
// compiled once for each instruction set may include this one.
#pragma once

#include <cstdint>
#include <cstring>

#include "kernels/kernels.hpp"
#include "kernels/packet.hpp"

// Each instruction set needs a copy of its own, which the linker must not merge with the others.
// NOLINTBEGIN(modernize-avoid-c-arrays)
namespace nflp::detail {
namespace {

using Size = Kernels::Size;
using Packet = PacketOf<double>;
inline constexpr Size kLanes = Packet::size;
static_assert(kPadding % kLanes == 0 || kLanes == 2 * kPadding);

// Some vectors of consecutive rows, each with `Filled` lanes in use.
template <int Vectors, Size Filled = kLanes>
struct Strip {
  static constexpr int kVectors = Vectors;
  static constexpr Size kRows = Vectors * Filled;
  static constexpr bool kIsFull = Filled == kLanes;
  static constexpr std::uint64_t kMask = (std::uint64_t{1} << Filled) - 1;  // of the lanes in use
};

// Lanes that are not in use are loaded as 0, and their memory is neither read nor written.
template <class S = Strip<1>>
XSIMD_INLINE Packet load(const double* from, S /*strip*/ = {}) {
  if constexpr (S::kIsFull) {
    return Packet::load_unaligned(from);
  } else {
#if XSIMD_WITH_AVX512F && !XSIMD_WITH_EMULATED
    return _mm512_maskz_loadu_pd(S::kMask, from);
#else
    double lanes[kLanes] = {};
    std::memcpy(lanes, from, S::kRows * sizeof(double));
    return Packet::load_unaligned(lanes);
#endif
  }
}

template <class S = Strip<1>>
XSIMD_INLINE void store(double* to, const Packet& value, S /*strip*/ = {}) {
  if constexpr (S::kIsFull) {
    value.store_unaligned(to);
  } else {
    double lanes[kLanes];
    value.store_unaligned(lanes);
    std::memcpy(to, lanes, S::kRows * sizeof(double));
  }
}

// The value with 0 in the lanes that are not in use.
template <class S>
XSIMD_INLINE Packet in_use(const Packet& value, S strip) {
  if constexpr (S::kIsFull) return value;
  double lanes[kLanes];
  store(lanes, value);
  return load(lanes, strip);
}

XSIMD_INLINE double total(const Packet& value) { return xsimd::reduce_add(value); }

// Calls body(first row, strip) for strips of `Vectors` vectors, and then for narrower ones, to
// cover n padded rows.
template <int Vectors = 1, class Body>
XSIMD_INLINE void in_strips(Size n, const Body& body) {
  Size i = 0;
  if constexpr (Vectors > 1) {
    for (; i + (Vectors * kLanes) <= n; i += Vectors * kLanes) body(i, Strip<Vectors>{});
  }
  if constexpr (kLanes > kPadding) {
    for (; i + kLanes <= n; i += kLanes) body(i, Strip<1>{});
    if (i < n) body(i, Strip<1, kPadding>{});
  } else {
    for (; i < n; i += kLanes) body(i, Strip<1>{});
  }
}

}  // namespace
}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

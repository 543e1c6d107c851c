// How the kernels walk along a column. Doubles are padded to kPadding rows, which is half of the
// widest vector, so their last vector may be half full. Only files that are compiled once for each
// instruction set may include this one.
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
static_assert(kFloatPadding % PacketOf<float>::size == 0);

// Some vectors of consecutive rows, each with `Filled` lanes in use.
template <class T, int Vectors = 1, Size Filled = PacketOf<T>::size>
struct Strip {
  static constexpr int kVectors = Vectors;
  static constexpr Size kRows = Vectors * Filled;
  static constexpr bool kIsFull = Filled == PacketOf<T>::size;
  static constexpr std::uint64_t kMask = (std::uint64_t{1} << Filled) - 1;  // of the lanes in use
};

// Lanes that are not in use are loaded as 0, and their memory is neither read nor written.
template <class T, class S = Strip<T>>
XSIMD_INLINE PacketOf<T> load(const T* from, S /*strip*/ = {}) {
  if constexpr (S::kIsFull) {
    return PacketOf<T>::load_unaligned(from);
  } else {
#if XSIMD_WITH_AVX512F && !XSIMD_WITH_EMULATED
    return _mm512_maskz_loadu_pd(S::kMask, from);
#else
    T lanes[kLanes] = {};
    std::memcpy(lanes, from, S::kRows * sizeof(T));
    return PacketOf<T>::load_unaligned(lanes);
#endif
  }
}

template <class T, class S = Strip<T>>
XSIMD_INLINE void store(T* to, const PacketOf<T>& value, S /*strip*/ = {}) {
  if constexpr (S::kIsFull) {
    value.store_unaligned(to);
  } else {
    T lanes[kLanes];
    value.store_unaligned(lanes);
    std::memcpy(to, lanes, S::kRows * sizeof(T));
  }
}

// The value with 0 in the lanes that are not in use.
template <class T, class S>
XSIMD_INLINE PacketOf<T> in_use(const PacketOf<T>& value, [[maybe_unused]] S strip) {
  if constexpr (S::kIsFull) {
    return value;
  } else {
    T lanes[kLanes];
    store(lanes, value);
    return load(lanes, strip);
  }
}

template <class T>
XSIMD_INLINE double total(const PacketOf<T>& value) {
  return xsimd::reduce_add(value);
}

// Calls body(first row, strip) for strips of `Vectors` vectors, and then for narrower ones, to
// cover n padded rows.
template <int Vectors = 1, class T = double, class Body>
XSIMD_INLINE void in_strips(Size n, const Body& body) {
  constexpr Size kWidth = PacketOf<T>::size;
  Size i = 0;
  if constexpr (Vectors > 1) {
    for (; i + (Vectors * kWidth) <= n; i += Vectors * kWidth) body(i, Strip<T, Vectors>{});
  }
  if constexpr (sizeof(T) == sizeof(double) && kWidth > kPadding) {
    for (; i + kWidth <= n; i += kWidth) body(i, Strip<T>{});
    if (i < n) body(i, Strip<T, 1, kPadding>{});
  } else {
    for (; i < n; i += kWidth) body(i, Strip<T>{});
  }
}

// For each mask of four lanes, the lanes that are set and their number.
struct LaneLists {
  std::uint16_t lanes[16][4] = {};
  Size counts[16] = {};

  constexpr LaneLists() {
    for (unsigned mask = 0; mask < 16; ++mask) {
      for (std::uint16_t lane = 0; lane < 4; ++lane) {
        if (((mask >> lane) & 1U) != 0) lanes[mask][counts[mask]++] = lane;
      }
    }
  }
};
inline constexpr LaneLists kLaneLists;

// Writes the numbers of the strip's rows in `mask`, counted from `first`, and returns how many they
// are. It writes four at a time, so that it needs no branch.
template <class S>
XSIMD_INLINE Size list_lanes(std::uint64_t mask, S /*strip*/, Size first, std::uint16_t* listed) {
  mask &= S::kMask;
  Size count = 0;
  for (Size lane = 0; lane < S::kRows; lane += 4, mask >>= 4U) {
    std::uint64_t four = 0;
    std::memcpy(&four, kLaneLists.lanes[mask & 15U], sizeof four);
    four += static_cast<std::uint64_t>(first + lane) * 0x0001000100010001U;
    std::memcpy(listed + count, &four, sizeof four);
    count += kLaneLists.counts[mask & 15U];
  }
  return count;
}

}  // namespace
}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

// The vectors of the lanes, and small matrices of them. The headers of this folder are parts of
// lane_kernels.cpp, which is compiled once for each instruction set.
//
// No lane may notice its neighbours. So a loop that runs until all lanes are done holds the
// finished ones still, and work is skipped only where it would change no bit.
#pragma once

#include "kernels/packet.hpp"
// The order matters: see packet.hpp.
#include <array>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

#include "lanes/group.hpp"

// Before a loop over a few sums, which must be unrolled early for them to stay in registers.
#if defined(__GNUC__) && !XSIMD_WITH_EMULATED
#define NFLP_UNROLLED _Pragma("GCC unroll 4")
#else
#define NFLP_UNROLLED
#endif

namespace nflp::detail::lanes {
namespace {

using Floats = PacketOf<float>;
using Doubles = PacketOf<double>;
using Ints = PacketOf<std::int32_t>;
template <class V>
using MaskOf = typename V::batch_bool_type;
using Mask = MaskOf<Floats>;

constexpr int kWidth = Floats::size;
constexpr int kHalfWidth = Doubles::size;
constexpr float kHuge = std::numeric_limits<float>::infinity();

using xsimd::abs;
using xsimd::any;
using xsimd::fma;
using xsimd::fnma;
using xsimd::max;
using xsimd::min;
using xsimd::select;
using xsimd::sqrt;

// A constant of the general solver, in every lane.
inline Floats floats(double value) { return Floats(static_cast<float>(value)); }

template <class V>
V only(const MaskOf<V>& mask, const V& value) {
  return select(mask, value, V(0));
}

template <class V>
V ones_where(const MaskOf<V>& mask) {
  return only(mask, V(1));
}

template <class M>
LaneSet lanes_of(const M& mask) {
  return static_cast<LaneSet>(mask.mask());
}

inline Mask mask_of(LaneSet lanes) { return Mask::from_mask(lanes); }

template <class V>
auto* values_of(V* vectors) {
  using T = typename V::value_type;
  return reinterpret_cast<std::conditional_t<std::is_const_v<V>, const T, T>*>(vectors);
}

inline Floats* vectors_of(float* values) { return reinterpret_cast<Floats*>(values); }

inline Floats to_floats(const PerLane<double>& values) {
  Floats out;
  for (int lane = 0; lane < kWidth; ++lane)
    values_of(&out)[lane] = static_cast<float>(values.of[lane]);
  return out;
}

inline Ints lane_numbers() {
  static constexpr PerLane<std::int32_t> kNumbers{
      {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
  return Ints::load_aligned(kNumbers.of);
}

template <std::size_t... Lanes>
XSIMD_INLINE Floats gather(const float* values, const PerLane<std::int32_t>& places,
                           std::index_sequence<Lanes...> /*all*/) {
  return Floats(values[places.of[Lanes]]...);
}

// On many processors the instruction for this takes twice as long as the loads one by one.
XSIMD_INLINE Floats gather(const float* values, const Ints& places) {
  PerLane<std::int32_t> stored;
  places.store_aligned(stored.of);
  return gather(values, stored, std::make_index_sequence<kWidth>());
}

// For each lane, its value in the vector with its own number.
XSIMD_INLINE Floats gather(const Floats* vectors, const Ints& numbers) {
  return gather(values_of(vectors), (numbers * kWidth) + lane_numbers());
}

// The lanes of one vector of doubles.
class Half {
 public:
  Half(Group& group, int number) : group_(group), first_(number * kHalfWidth) {}

  [[nodiscard]] int first() const { return first_; }
  [[nodiscard]] LaneSet own(LaneSet lanes) const { return (lanes >> first_) & kAll; }
  [[nodiscard]] Doubles load(const PerLane<double>& from) const {
    return Doubles::load_aligned(from.of + first_);
  }
  void store(const Doubles& value, PerLane<double>& to) const {
    value.store_aligned(to.of + first_);
  }

  [[nodiscard]] Doubles count() const {
    Doubles out;
    for (int lane = 0; lane < kHalfWidth; ++lane)
      values_of(&out)[lane] = group_.count.of[first_ + lane];
    return out;
  }

  // Hands over the lanes in which this fails. Written this way round, a NaN fails.
  void require(const MaskOf<Doubles>& holds) const {
    group_.sure &= ~((lanes_of(holds) ^ kAll) << first_);
  }

 private:
  static constexpr LaneSet kAll = (1U << kHalfWidth) - 1;
  Group& group_;
  int first_;
};

// ---- Small matrices ----
// Their size is an int, or a constant that lets the compiler unroll every loop for a line's fit.

using Two = std::integral_constant<int, 2>;

template <class V>
using Line = std::array<V, kMostCoefficients + 2>;
template <class V>
using Matrix = std::array<Line<V>, kMostCoefficients + 2>;

template <class V, class Size>
XSIMD_INLINE V squared_distance(const V* a, const V* b, Size p) {
  V sum(0);
  for (int j = 0; j < p; ++j) sum = fma(a[j] - b[j], a[j] - b[j], sum);
  return sum;
}

// Gaussian elimination of p unknowns in the upper triangle of a symmetric matrix of `size` rows.
// The pivots are replaced by their inverses. Returns the least of them.
template <class V, class Size>
XSIMD_INLINE V eliminate(Matrix<V>& a, Size p, int size) {
  V least = a[0][0];
  for (int j = 0; j < p; ++j) {
    least = min(least, a[j][j]);
    a[j][j] = V(1) / a[j][j];
    for (int b = j + 1; b < size; ++b) {
      const V factor = a[j][b] * a[j][j];
      for (int c = b; c < size; ++c) a[b][c] = fnma(factor, a[j][c], a[b][c]);
    }
  }
  return least;
}

// Solves U x = x, for an upper triangular U whose diagonal is stored as its inverses.
template <class V, class Size>
XSIMD_INLINE void back_substitute(const Matrix<V>& upper, Size p, V* x) {
  for (int j = p - 1; j >= 0; --j) {
    V rest = x[j];
    for (int c = j + 1; c < p; ++c) rest = fnma(upper[j][c], x[c], rest);
    x[j] = rest * upper[j][j];
  }
}

// Turns an eliminated matrix into its Cholesky factor, still with an inverted diagonal.
template <class V, class Size>
void take_root(Matrix<V>& a, Size p, int size) {
  for (int j = 0; j < p; ++j) {
    a[j][j] = sqrt(a[j][j]);
    for (int c = j + 1; c < size; ++c) a[j][c] *= a[j][j];
  }
}

// The inverse of such a factor.
template <class V, class Size>
void invert(const Matrix<V>& upper, Size p, Matrix<V>& out) {
  for (int c = 0; c < p; ++c) {
    out[c][c] = upper[c][c];
    for (int j = c - 1; j >= 0; --j) {
      V sum(0);
      for (int a = j + 1; a <= c; ++a) sum = fnma(upper[j][a], out[a][c], sum);
      out[j][c] = sum * upper[j][j];
    }
  }
}

}  // namespace
}  // namespace nflp::detail::lanes

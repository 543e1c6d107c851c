// Passes over the rows of a group. Each sum takes the rows in their order.
#pragma once

#include "lanes/vector/packs.hpp"

namespace nflp::detail::lanes {
namespace {

// n rows of p columns, which are followed by the response and the group's extra columns.
template <class V, class Size>
struct Table {
  V* z;
  Index stride;
  int n;
  Size p;

  [[nodiscard]] V* column(int j) const { return z + (j * stride); }
  [[nodiscard]] V* y() const { return column(p); }
  [[nodiscard]] V* extra(Group::Extra which) const { return column(p + which); }
};

template <class Size>
Table<Floats, Size> float_table(const Group& group, Size p) {
  return {vectors_of(group.columns), group.stride, group.rows, p};
}

template <class Size>
Table<Doubles, Size> double_table(const Group& group, int half, Size p) {
  return {reinterpret_cast<Doubles*>(group.halves[half]), group.stride, group.rows, p};
}

template <class V>
using Strip = std::array<V, kStrip>;

// Calls body(first row, strip) with target - Z coef.
template <class V, class Size, class Body>
XSIMD_INLINE void each_residual(const Table<V, Size> table, const V* target, const V* coef,
                                const Body& body) {
  for (int i = 0; i < table.n; i += kStrip) {
    Strip<V> r;
    for (int k = 0; k < kStrip; ++k) r[k] = target[i + k];
    const V* z = table.z + i;
    for (int j = 0; j < table.p; ++j, z += table.stride) {
      const V factor = coef[j];
      for (int k = 0; k < kStrip; ++k) r[k] = fnma(z[k], factor, r[k]);
    }
    body(i, r);
  }
}

template <class V, class Size>
void store_residuals(const Table<V, Size> table, const V* coef, V* out) {
  each_residual(table, table.y(), coef, [out](int i, const Strip<V>& r) {
    for (int k = 0; k < kStrip; ++k) out[i + k] = r[k];
  });
}

// The sum of term(i) over n rows.
template <class V, class Term>
XSIMD_INLINE V sum_of(int n, const Term& term) {
  Strip<V> sums{V(0), V(0), V(0), V(0)};
  for (int i = 0; i < n; i += kStrip) {
    for (int k = 0; k < kStrip; ++k) sums[k] += term(i + k);
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

template <class V>
V dot(const V* a, const V* b, int n) {
  return sum_of<V>(n, [=](int i) { return a[i] * b[i]; });
}

// ---- Weighted products ----

constexpr int kTile = 4;  // with three columns on the left, the sums fill the registers
// The rows whose products are made at a time. More would outgrow the first-level cache.
constexpr int kProductRows = 512 / kWidth;

template <class V>
using Columns = std::array<const V*, kMostCoefficients + 1>;

// The products of I columns from `a` on with J columns from `b` on. On the diagonal, a is b.
template <int I, int J, bool Diagonal, class V>
XSIMD_INLINE void add_tile(const Columns<V>& columns, int a, int b, const V* w, int first, int last,
                           Matrix<V>& sums) {
  std::array<std::array<V, J>, I> sum;
  NFLP_UNROLLED for (int k = 0; k < I; ++k) {
    NFLP_UNROLLED for (int l = 0; l < J; ++l) {
      sum[k][l] = first == 0 || (Diagonal && l < k) ? V(0) : sums[a + k][b + l];
    }
  }
  for (int i = first; i < last; ++i) {
    NFLP_UNROLLED for (int k = 0; k < I; ++k) {
      const V left = columns[a + k][i] * w[i];
      NFLP_UNROLLED for (int l = 0; l < J; ++l) {
        if (!Diagonal || l >= k) sum[k][l] = fma(left, columns[b + l][i], sum[k][l]);
      }
    }
  }
  NFLP_UNROLLED for (int k = 0; k < I; ++k) {
    NFLP_UNROLLED for (int l = 0; l < J; ++l) {
      if (!Diagonal || l >= k) sums[a + k][b + l] = sum[k][l];
    }
  }
}

template <class V>
void products_of(const Columns<V>& columns, int count, const V* w, int n, Matrix<V>& sums) {
  const int corner = count % kTile;
  for (int first = 0; first < n; first += kProductRows) {
    const int last = n - first < kProductRows ? n : first + kProductRows;
    if (corner == 1) add_tile<1, 1, true>(columns, 0, 0, w, first, last, sums);
    if (corner == 2) add_tile<2, 2, true>(columns, 0, 0, w, first, last, sums);
    if (corner == 3) add_tile<3, 3, true>(columns, 0, 0, w, first, last, sums);
    for (int b = corner; b < count; b += kTile) {
      add_tile<kTile, kTile, true>(columns, b, b, w, first, last, sums);
      int a = 0;
      for (; b - a == 3 || b - a > 4; a += 3)
        add_tile<3, kTile, false>(columns, a, b, w, first, last, sums);
      for (; b - a >= 2; a += 2) add_tile<2, kTile, false>(columns, a, b, w, first, last, sums);
      if (a < b) add_tile<1, kTile, false>(columns, a, b, w, first, last, sums);
    }
  }
}

// The upper triangle of [Z r]' diag(w) [Z r].
template <class V, class Size>
XSIMD_INLINE void products(const Table<V, Size> table, const V* r, const V* w, Matrix<V>& sums) {
  Columns<V> columns;
  for (int j = 0; j < table.p; ++j) columns[j] = table.column(j);
  columns[table.p] = r;
  if constexpr (std::is_same_v<Size, Two>) {
    add_tile<3, 3, true>(columns, 0, 0, w, 0, table.n, sums);
  } else {
    products_of(columns, table.p + 1, w, table.n, sums);
  }
}

// Given such products, moves the coefficients to the weighted fit, and leaves its sum of squares in
// the last corner. Returns the lanes in which floats suffice for that.
template <class Size>
XSIMD_INLINE Mask step_coefficients(Matrix<Floats>& sums, Size p, const Floats* from, Floats* to) {
  const Floats least_pivot = eliminate(sums, p, p + 1);
  Line<Floats> change;
  for (int j = 0; j < p; ++j) change[j] = sums[j][p];
  back_substitute(sums, p, change.data());
  for (int j = 0; j < p; ++j) to[j] = from[j] + change[j];
  return least_pivot >= Floats(kLeastFloatPivot);
}

// ---- Order statistics ----

// Batcher's merge exchange, which compares the same pairs whatever the values.
template <class V>
void sort(V* values, int n) {
  int top = 1;
  while (2 * top < n) top *= 2;
  for (int bit = top; bit > 0; bit /= 2) {
    for (int span = top, side = 0, gap = bit;; gap = span - bit, span /= 2, side = bit) {
      // Each i that has `side` as its `bit`.
      for (int i = side; i + gap < n; i = (((i | bit) + 1) & ~bit) | side) {
        const V low = min(values[i], values[i + gap]);
        values[i + gap] = max(values[i], values[i + gap]);
        values[i] = low;
      }
      if (span == bit) break;
    }
  }
}

// For each lane, its value in row rank(its number of rows). `first` is the number of the first
// lane.
template <class V, class Rank>
V at_rank(const V* sorted, const Group& group, int first, const Rank& rank) {
  V out;
  for (int lane = 0; lane < static_cast<int>(V::size); ++lane) {
    values_of(&out)[lane] = values_of(sorted + rank(group.count.of[first + lane]))[lane];
  }
  return out;
}

}  // namespace
}  // namespace nflp::detail::lanes

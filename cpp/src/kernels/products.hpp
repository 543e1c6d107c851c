// The kernels that multiply columns of doubles or floats. They are a part of kernels.cpp.
#pragma once

#include "kernels/strips.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays)
namespace nflp::detail {
namespace {

template <class T>
struct Products {
  using Packet = PacketOf<T>;
  static constexpr Size kWidth = Packet::size;

  // Folds each row of Z, from `start`, with step(accumulated, value, column).
  template <class Step>
  static void fold_rows(const RowsOf<T> rows, const T* start, T* out, const Step& step) {
    in_strips<4, T>(rows.n, [&](Size i, auto strip) {
      constexpr int kVectors = decltype(strip)::kVectors;
      Packet sum[kVectors];
      for (int v = 0; v < kVectors; ++v) {
        sum[v] = start == nullptr ? Packet(T{0}) : load(start + i + (v * kWidth), strip);
      }
      const T* z = rows.z + i;
      for (Size j = 0; j < rows.p; ++j) {
        for (int v = 0; v < kVectors; ++v) {
          sum[v] = step(sum[v], load(z + (j * rows.stride) + (v * kWidth), strip), j);
        }
      }
      for (int v = 0; v < kVectors; ++v) store(out + i + (v * kWidth), sum[v], strip);
    });
  }

  // Many columns are taken a few at a time: the processor would not fetch them all ahead.
  static void residuals(const RowsOf<T>& rows, const T* coef, T* r) {
    constexpr Size kMostAtOnce = 24;
    constexpr Size kGroup = 8;
    const Size group = rows.p > kMostAtOnce && rows.n > 4 * kWidth ? kGroup : rows.p;
    const T* start = rows.y;
    Size first = 0;
    do {
      const Size p = rows.p - first < group ? rows.p - first : group;
      fold_rows({rows.z + (first * rows.stride), rows.stride, nullptr, rows.n, p}, start, r,
                [own = coef + first](Packet sum, Packet z, Size j) {
                  return xsimd::fnma(z, Packet(own[j]), sum);
                });
      start = r;
      first += group;
    } while (first < rows.p);
  }

  // Adds the total of each of J vectors to its own sum.
  template <int J>
  static XSIMD_INLINE void add_totals(const Packet* vectors, int first, double* sums) {
    if constexpr (sizeof(T) == sizeof(double)) {
      for (; first + kWidth <= J; first += kWidth) {
        store(sums + first, load(sums + first) + xsimd::haddp(vectors + first));
      }
    }
    for (; first < J; ++first) sums[first] += total(vectors[first]);
  }

  // The products of I columns with J others, all held in registers.
  template <int I, int J>
  static void add_tile(const T* left, Size left_stride, const T* const* right, Size n, double* sums,
                       Size stride) {
    Packet sum[I][J];
    for (auto& line : sum) {
      for (Packet& entry : line) entry = Packet(T{0});
    }
    in_strips<1, T>(n, [&](Size i, auto strip) {
      Packet own[I];
      for (int a = 0; a < I; ++a) own[a] = load(left + (a * left_stride) + i, strip);
      for (int b = 0; b < J; ++b) {
        const Packet value = load(right[b] + i, strip);
        for (int a = 0; a < I; ++a) sum[a][b] = xsimd::fma(own[a], value, sum[a][b]);
      }
    });
    for (int a = 0; a < I; ++a) add_totals<J>(sum[a], 0, sums + (a * stride));
  }

  // The weighted products of J columns with each other. Unless `weighted` is null, it gets the
  // columns times the weights, kBlock apart.
  template <int J>
  static void add_diagonal_tile(const T* const* columns, const T* w, Size n, T* weighted,
                                double* sums, Size stride) {
    Packet sum[J][J];
    for (auto& line : sum) {
      for (Packet& entry : line) entry = Packet(T{0});
    }
    in_strips<1, T>(n, [&](Size i, auto strip) {
      Packet values[J];
      for (int b = 0; b < J; ++b) values[b] = load(columns[b] + i, strip);
      for (int a = 0; a < J; ++a) {
        const Packet own = w == nullptr ? values[a] : values[a] * load(w + i, strip);
        if (weighted != nullptr) store(weighted + (a * kBlock) + i, own, strip);
        for (int b = a; b < J; ++b) sum[a][b] = xsimd::fma(own, values[b], sum[a][b]);
      }
    });
    for (int a = 0; a < J; ++a) add_totals<J>(sum[a], a, sums + (a * stride));
  }

  // Column j of [Z r].
  static const T* column_of(const RowsOf<T>& rows, const T* r, Size j) {
    return j < rows.p ? rows.z + (j * rows.stride) : r;
  }

  template <int J>
  static void add_corner(const RowsOf<T>& rows, const T* r, const T* w, double* sums) {
    const T* columns[J];
    for (int b = 0; b < J; ++b) columns[b] = column_of(rows, r, b);
    add_diagonal_tile<J>(columns, w, rows.n, nullptr, sums, rows.p + 1);
  }

  static constexpr int kTileWidth =
      4;  // with three columns on the left, the sums fill the registers

  // The products of kTileWidth columns, from `first` on, with themselves and all before them.
  static void add_tile_column(const RowsOf<T>& rows, const T* r, const T* w, Size first,
                              double* sums) {
    const Size stride = rows.p + 1;
    alignas(Packet) T weighted[kTileWidth * kBlock];
    const T* right[kTileWidth];
    for (int b = 0; b < kTileWidth; ++b) right[b] = column_of(rows, r, first + b);
    sums += first;
    add_diagonal_tile<kTileWidth>(right, w, rows.n, weighted, sums + (first * stride), stride);
    for (int b = 0; b < kTileWidth; ++b) right[b] = weighted + (b * kBlock);
    for (Size a = 0; a < first;) {
      const Size left = first - a;
      const Size height = left == 4 ? 2 : (left < 3 ? left : 3);  // a lone column is slow
      const auto add = height == 3
                           ? add_tile<3, kTileWidth>
                           : (height == 2 ? add_tile<2, kTileWidth> : add_tile<1, kTileWidth>);
      add(rows.z + (a * rows.stride), rows.stride, right, rows.n, sums + (a * stride), stride);
      a += height;
    }
  }

  static void add_block_products(const RowsOf<T>& rows, const T* r, const T* w, double* sums) {
    const Size columns = rows.p + (r == nullptr ? 0 : 1);
    const Size corner = columns % kTileWidth;
    if (corner == 1) add_corner<1>(rows, r, w, sums);
    if (corner == 2) add_corner<2>(rows, r, w, sums);
    if (corner == 3) add_corner<3>(rows, r, w, sums);
    for (Size first = corner; first < columns; first += kTileWidth) {
      add_tile_column(rows, r, w, first, sums);
    }
  }

  static void add_products(const RowsOf<T>& rows, const T* r, const T* w, double* sums) {
    for (Size i = 0; i < rows.n; i += kBlock) {
      const Size n = rows.n - i < kBlock ? rows.n - i : kBlock;
      add_block_products({rows.z + i, rows.stride, nullptr, n, rows.p}, r == nullptr ? r : r + i,
                         w == nullptr ? w : w + i, sums);
    }
  }

  // Adds the products of `left` with the columns of [Z r] from `first` on. It takes J at a time,
  // and what is left in a smaller group.
  template <int J>
  static void project_from(Size first, const RowsOf<T>& rows, const T* r, const T* left,
                           double* sums, Size step) {
    for (; first + J <= rows.p + 1; first += J) {
      const T* right[J];
      for (int b = 0; b < J; ++b) right[b] = column_of(rows, r, first + b);
      double products[J] = {};
      add_tile<1, J>(left, 0, right, rows.n, products, 0);
      for (int b = 0; b < J; ++b) sums[(first + b) * step] += products[b];
    }
    if constexpr (J > 1) project_from<J - 1>(first, rows, r, left, sums, step);
  }

  static constexpr int kProjectedColumns = 8;  // enough sums to overlap their latencies

  static void add_gradient(const RowsOf<T>& rows, const T* r, const T* w, double* sums, Size step) {
    alignas(Packet) T weighted[kBlock];
    if (w != nullptr) {
      in_strips<1, T>(rows.n, [&](Size i, auto strip) {
        store(weighted + i, load(w + i, strip) * load(r + i, strip), strip);
      });
    }
    project_from<kProjectedColumns>(0, rows, r, w == nullptr ? r : weighted, sums, step);
  }

  static Size pack_deficits(const RowsOf<T>& rows, const T* w, Size most, T* packed, Size stride) {
    std::uint16_t listed[kBlock + 4];
    Size count = 0;
    in_strips<1, T>(rows.n, [&](Size i, auto strip) {
      count += list_lanes((load(w + i, strip) < Packet(T{1})).mask(), strip, i, listed + count);
    });
    if (count > most) return count;
    Size j = 0;
    for (; j + 4 <= rows.p; j += 4)
      copy_listed<4>(rows.z + (j * rows.stride), rows.stride, listed, count, packed + (j * stride),
                     stride);
    for (; j < rows.p; ++j)
      copy_listed<1>(rows.z + (j * rows.stride), 0, listed, count, packed + (j * stride), 0);
    for (Size i = 0; i < count; ++i) packed[(j * stride) + i] = w[listed[i]] - 1;
    return count;
  }

  template <int Columns>
  static void copy_listed(const T* from, Size from_stride, const std::uint16_t* listed, Size count,
                          T* to, Size stride) {
    for (Size i = 0; i < count; ++i) {
      for (int j = 0; j < Columns; ++j) to[(j * stride) + i] = from[(j * from_stride) + listed[i]];
    }
  }
};

}  // namespace
}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

// The caller's data, read in place.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "base/types.hpp"

namespace nflp::detail {

// The limits of one fit in memory. A batch reports its counts of rows in 32 bits, and the work on
// the columns grows with their cube.
inline constexpr Index kMaxRows = std::numeric_limits<std::int32_t>::max() - 1024;
inline constexpr Index kMaxColumns = 2000;

// A matrix or vector of floats or doubles. Strides are in bytes.
struct ArrayView {
  const char* base = nullptr;
  Index row_stride = 0;
  Index column_stride = 0;
  bool is_float = false;

  // Of doubles in columns that are `stride` values apart.
  static ArrayView of(const double* values, Index stride = 0) {
    constexpr Index kBytes = sizeof(double);
    return {reinterpret_cast<const char*>(values), kBytes, stride * kBytes, false};
  }

  explicit operator bool() const { return base != nullptr; }

  bool operator==(const ArrayView& other) const {
    return base == other.base && row_stride == other.row_stride &&
           column_stride == other.column_stride && is_float == other.is_float;
  }

  double operator()(Index row, Index column = 0) const {
    const void* at = base + (row * row_stride) + (column * column_stride);
    return is_float ? *static_cast<const float*>(at) : *static_cast<const double*>(at);
  }

  [[nodiscard]] ArrayView shifted(Index bytes) const {
    return {base == nullptr ? nullptr : base + bytes, row_stride, column_stride, is_float};
  }
};

// A matrix of 64-bit keys, with a column for each absorbed factor. Strides are in bytes.
struct FactorView {
  const char* base = nullptr;
  Index row_stride = 0;
  Index column_stride = 0;
  Index count = 0;

  explicit operator bool() const { return count > 0; }

  std::int64_t operator()(Index row, Index column = 0) const {
    const void* at = base + (row * row_stride) + (column * column_stride);
    return *static_cast<const std::int64_t*>(at);
  }
};

// What the log of a row's spread is linear in.
enum class SpreadKind : std::uint8_t { equal, terms, fitted };

// The rows of one fit: row i is row order[i] of the views, or row i if there is no order.
struct Data {
  ArrayView x;  // without the intercept
  ArrayView y;
  ArrayView weights;  // empty for equal weights
  Index n = 0;
  Index k = 0;  // the columns of x
  const std::int64_t* order = nullptr;
  // For each column of x, the epsilon of the type that its values were rounded to. If empty, that
  // is the type of x.
  ArrayView x_epsilon{};
  SpreadKind spread = SpreadKind::equal;
  ArrayView terms{};  // of the spread, without a constant
  Index q = 0;        // the columns of terms
  // Whether the arrays will hold other values later, so that their addresses do not identify them.
  bool is_overwritten = false;
  // Their effects take the place of the intercept. Data with factors have no order.
  FactorView factors{};
  // Whether these are a sample of more rows, on which the solutions will be finished.
  bool is_sample = false;
  // For serial errors: when each row was observed, and one column of keys for its unit in a panel.
  // Without times the rows are in time's order, and without keys they are one series.
  ArrayView time{};
  FactorView unit{};
  bool is_autoregressive = false;

  // The number of slopes of the spread.
  [[nodiscard]] Index spread_terms() const { return spread == SpreadKind::fitted ? 1 : q; }

  // The epsilon of a column of x if it is less precise than a double, and else 0.
  [[nodiscard]] double coarse_epsilon(Index column) const {
    if (!x_epsilon) return x.is_float ? std::numeric_limits<float>::epsilon() : 0;
    return x_epsilon(column) > kEpsilon ? x_epsilon(column) : 0;
  }

  [[nodiscard]] Index source_row(Index i) const {
    return order == nullptr ? i : static_cast<Index>(order[i]);
  }

  // `count` of the rows, from `first` on.
  [[nodiscard]] Data range(Index first, Index count) const {
    Data part = *this;
    part.n = count;
    if (order != nullptr) {
      part.order += first;
    } else {
      for (ArrayView* view : {&part.x, &part.y, &part.weights, &part.terms, &part.time}) {
        *view = view->shifted(first * view->row_stride);
      }
      if (factors) part.factors.base += first * factors.row_stride;
      if (unit) part.unit.base += first * unit.row_stride;
    }
    return part;
  }

  // The same rows with equal spread, and with these weights, one for each source row.
  [[nodiscard]] Data with_weights(const double* values) const {
    Data weighted = *this;
    weighted.weights = ArrayView::of(values);
    weighted.spread = SpreadKind::equal;
    weighted.terms = {};
    weighted.q = 0;
    weighted.is_overwritten = true;
    return weighted;
  }

  // Copies `count` values of one column of `view`, from row `first` on.
  void gather(const ArrayView& view, Index column, Index first, Index count, double* out) const;
};

// Why data cannot be fitted.
struct Fault {
  enum class Kind : std::uint8_t {
    none,
    x,
    y,
    weight,
    too_few_rows,
    no_columns,
    terms,
    repeated_time
  };
  Kind kind = Kind::none;
  Index row = 0;
  Index column = 0;

  explicit operator bool() const { return kind != Kind::none; }
};

// Throws std::invalid_argument unless each of x_epsilon is at least 0 and below 1.
void validate_epsilons(const Data& data);

// Whether every y and every term of the spread is finite, and every weight finite and positive.
bool has_plain_response(const Data& data);

// Lists the source rows that take part in the fit, or finds the first value that forbids it.
// A row of weight 0 is dropped whatever it holds.
Fault list_usable_rows(const Data& data, bool drop_missing, std::vector<std::int64_t>& rows);

}  // namespace nflp::detail

// The predictors, factored once. They come in three forms:
//   raw       as the caller gave them;
//   working   centred on their medians, in units of their spread, times the root of the weight,
//             and without aliased columns: no trace of the caller's units or origin is left;
//   basis     Z, with working = Z R and orthonormal columns. The iterations run on Z.
// An extreme row, far out in some predictor, is shrunk while R and the rank are found. Otherwise
// it would take up the basis by itself, and the other rows would lose their digits.
#pragma once

#include <vector>

#include "base/memory.hpp"
#include "base/order_statistics.hpp"
#include "kernels/passes.hpp"
#include "linalg/dense.hpp"
#include "linalg/qr.hpp"
#include "problem/column_summary.hpp"
#include "problem/data.hpp"

namespace nflp::detail {
namespace tuning {

// A row with a working value above kExtremeValue is shrunk until its largest is kShrunkValue. A
// higher limit spares more designs the extra sums, and costs the other rows more digits.
inline constexpr double kExtremeValue = 300;
inline constexpr double kShrunkValue = 10;

}  // namespace tuning

// Working values are held within this size, so that sums of their squares stay finite.
inline constexpr double kWorkingLimit = 1e100;
// A unit is held within this size and its inverse, so that both it and its inverse are finite.
inline constexpr double kLargestUnit = 1e305;

// working = (raw - center) * scale, before the weight.
struct Units {
  double center = 0;
  double scale = 1;
  double median = 0;     // of the working values
  double deviation = 0;  // their median distance from it; 0 for a dummy, or any tied column

  static Units from(const ColumnSummary& summary, bool centered);
};

class Predictors {
 public:
  // False if a predictor is not finite. The weights must be positive. Keeps a view of `data`.
  bool build(const Data& data, bool intercept, Passes& passes);

  [[nodiscard]] const Data& data() const { return data_; }
  [[nodiscard]] bool intercept() const { return intercept_; }
  // The number of coefficients, aliased ones included. The intercept is number 0.
  [[nodiscard]] Index size() const { return static_cast<Index>(units_.size()); }
  [[nodiscard]] Index rank() const { return static_cast<Index>(columns_.kept.size()); }
  [[nodiscard]] const RankTest& columns() const { return columns_; }
  [[nodiscard]] const Units& units(Index coefficient) const { return units_[coefficient]; }

  // Z. For many rows of floats it would take twice the memory of the data, so it is stored only
  // when this is first called. Until then, `stored_basis` has a null z, and `make_rows` gives its
  // rows.
  [[nodiscard]] RowView basis() const;
  [[nodiscard]] RowView stored_basis() const {
    return {is_stored_ ? z_.data() : nullptr, stride_, nullptr, padded(data_.n), rank()};
  }
  // Writes at most kBlock rows of Z, padded: those from `first` on, or with `ids`, ids[first] on.
  void make_rows(const Index* ids, Index first, Index count, double* out, Index stride) const;

  [[nodiscard]] const Vector& upper() const { return columns_.upper; }  // R
  [[nodiscard]] const Vector& inverse() const { return inverse_; }      // R⁻¹
  [[nodiscard]] const Cholesky& gram() const { return gram_; }          // of Z' Z

  // The upper triangle of Z' Z, in p + 1 rows.
  [[nodiscard]] const Vector& products() const { return sums_; }

  // The working roots of the weights, or null; they are `root_scale` times the raw ones.
  [[nodiscard]] const double* roots() const { return data_.weights ? roots_.data() : nullptr; }
  [[nodiscard]] double root_scale() const { return root_scale_; }

  // The greatest length of a row of Z: with the extreme rows shrunk, and as they are.
  [[nodiscard]] double longest_shrunk_row() const { return longest_shrunk_row_; }
  [[nodiscard]] double longest_row() const { return longest_row_; }

  // In a large design, a random draw of the rows that a uniform sample would be short of,
  // such as those of a rare level. In rising order.
  [[nodiscard]] const std::vector<Index>& rare_rows() const { return rare_rows_; }

  // The working values of a row, from the raw ones: exact zeros stay exact, and none is limited.
  void working_row(Index row, double* out) const;

  // The coefficients that take over the part of an aliased column, and so change their meaning.
  [[nodiscard]] std::vector<Index> absorbers(const Alias& alias) const;

 private:
  struct SegmentNotes {
    bool finite = true;
    bool has_extreme_row = false;
    double longest_shrunk_row = 0;  // squared, like the next
    double longest_row = 0;
    std::vector<Index> rare_rows;
  };

  // Where the values of a block go.
  struct Place {
    double* values;
    Index stride;
    Buffer room;
  };

  [[nodiscard]] bool has_extreme_row() const;
  [[nodiscard]] ColumnRounding rounding(Index coefficient) const;
  [[nodiscard]] bool input_leaves_rank_in_doubt() const;
  bool measure_units();
  bool load(Passes& passes);
  void load_block(const Block& block, double* sums);
  double write_working(const Data& rows, const double* roots, double* out, Index stride) const;
  double write_working(Index first, Index count, double* out, Index stride) const;
  [[nodiscard]] Place place_of(const Block& block) const;
  bool factor_by_cholesky(Passes& passes);
  void factor_by_qr(Passes& passes);
  void change_basis(Passes& passes, bool orthonormal);
  void note_leverages(const Block& block, const double* shrinkage, const Kernels& kernels);

  Data data_;
  bool intercept_ = true;
  Index stride_ = 0;
  const Kernels* kernels_ = nullptr;
  mutable bool is_stored_ = true;
  mutable Buffer z_;
  Buffer roots_;
  double root_scale_ = 1;
  std::vector<Units> units_;
  RankTest columns_;
  Vector inverse_, sums_;
  Cholesky gram_;
  double longest_shrunk_row_ = 0;
  double longest_row_ = 0;
  std::vector<Index> rare_rows_;
  std::vector<SegmentNotes> notes_;
  ColumnSummarizer summarizer_;
};

// The rows of a block. If they are those of a basis that is not stored, `predictors` makes them.
class BasisBlock {
 public:
  BasisBlock(const Predictors* predictors, const Block& block);
  [[nodiscard]] const RowView& rows() const { return rows_; }

 private:
  RowView rows_;
  Buffer room_;
};

// Whether a search on `size` of n rows, with its last steps on all, is quicker than one on all. At
// this ratio the two take about as long, so that more rows never take less time.
inline bool repays_sampling(Index n, Index size) { return 2 * n > 3 * size; }

// The rows on which the starts are run: n itself, unless there are many more than they need.
Index search_rows(Index n, Index p);

}  // namespace nflp::detail

// A design with its response: what an estimator works on.
#pragma once

#include <cstdint>
#include <vector>

#include "nflp/options.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {

// A working response beyond this is taken for a fill value where it matters. A fit through a
// larger one would leave the other rows too few digits.
inline constexpr double kExtremeResponse = 1e9;

// A residual within this many noise floors of 0 counts as 0. With less, rounding would make
// outliers of rows on an exact fit; with more, small real errors would be hidden.
inline constexpr double kExactResidual = 8;
// An exact fit ends a search only if its scale, in working units, is below this. A larger one comes
// from coefficients so large that their rounding hides the residuals.
inline constexpr double kMostExactScale = 1e-9;

// Some rows of a problem, in the design's basis.
struct Sample {
  RowView rows{};
  Index count = 0;                    // without the padding
  const Index* ids = nullptr;         // the problem's number for each row; null if they agree
  double share = 1;                   // of the problem's rows: Z' Z is about this times I
  const Predictors* maker = nullptr;  // of the rows, if their z is null: see BasisBlock

  [[nodiscard]] Index id(Index row) const { return ids == nullptr ? row : ids[row]; }
};

// A point of an iteration. The coefficients are those of the basis, and sigma is in working units.
struct Estimate {
  Vector coef;
  double sigma = 0;
  double omega = 1;
  // With unequal spread, row i has sigma f, where log f is the product of these slopes with its row
  // of the terms' basis. f is 1 at the centre of the terms.
  Vector spread{};
  // With absorbed factors, y / unit = x' coef + effects + resid, in the panel's centred y and its
  // working x. There is an effect for each level, and a residual, before the weights, for each row.
  Vector effects{};
  Vector resid{};
  double unit = 1;
};

class Problem {
 public:
  // Keeps a view of `data`. If its predictors and weights are at the same addresses as the last
  // time, they are taken to be the same, and are not factored again.
  Fault load(const Data& data, const Options& options, Passes& passes);

  [[nodiscard]] Index n() const { return data_.n; }  // the usable rows, even after too_few_rows
  [[nodiscard]] const Data& data() const { return data_; }
  [[nodiscard]] const Predictors& predictors() const { return *predictors_; }
  [[nodiscard]] const Units& y_units() const { return y_units_; }
  [[nodiscard]] bool y_is_limited() const { return y_is_limited_; }  // by kWorkingLimit
  [[nodiscard]] Sample all() const;
  // The same for those who read the rows through BasisBlock, so that Z need not be stored.
  [[nodiscard]] Sample all_in_blocks() const;

  // The scale of residuals that rounding alone can cause, in the data or in the arithmetic.
  [[nodiscard]] double noise_floor(const Vector& coef) const;

  // Whether the coefficients fit an extreme response, such as a fill value, and are so large that
  // their rounding hides the residuals of the other rows.
  [[nodiscard]] bool rounding_hides_rows(const Vector& coef) const;

  void convert(const Start& start, Estimate& out) const;

 private:
  bool load_predictors(const Data& data, bool intercept, Passes& passes);
  void load_response(Passes& passes);

  Data data_;
  std::vector<std::int64_t> usable_rows_;
  // A response with gaps gets a design of its own, and leaves the shared one for the next.
  Predictors whole_, partial_;
  bool whole_is_built_ = false;
  const Predictors* predictors_ = nullptr;
  Index checked_values_ = 0;  // the largest n p that memory was found for; its buffers are kept
  Buffer y_;
  Units y_units_;
  bool y_is_limited_ = false;
  Vector rounding_, sums_;
  ColumnSummarizer summarizer_;
};

// A copy of some rows of a sample.
class Subsample {
 public:
  // One row at random from each of `size` equal slices, and the rows in `extra` (rising).
  const Sample& draw(const Sample& from, Index size, const std::vector<Index>& extra,
                     std::uint64_t seed);

 private:
  std::vector<Index> drawn_, ids_;
  Buffer values_;
  Sample sample_;
};

}  // namespace nflp::detail

// The rows of a finished fit, a block at a time, in a basis that has no units: z = sqrt(w) F' x,
// with the fit's factor F. There sum(pi z z') = I, and a row's leverage is pi |z|².
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/memory.hpp"
#include "kernels/passes.hpp"
#include "output/reported_fit.hpp"

namespace nflp::detail {

// The data with these source rows in place of its own. Keeps a view of them.
inline Data select_rows(Data data, const std::vector<std::int64_t>& rows) {
  data.order = rows.data();
  data.n = static_cast<Index>(rows.size());
  return data;
}

inline void add_entries(Vector& sums, const Vector& more) {
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += more[i];
}

// Room for kBlock rows, in columns.
class ColumnBlock {
 public:
  void resize(Index columns);
  double* column(Index j) { return values_.data() + (j * kStride); }
  [[nodiscard]] const double* column(Index j) const { return values_.data() + (j * kStride); }

  // The first `count` rows of the first `columns` columns, with the padding set to 0.
  RowView rows(Index count, Index columns);

  static constexpr Index kStride = kBlock + 8;  // an odd number of cache lines

 private:
  Buffer values_;
  Index columns_ = 0;
};

// Some consecutive rows. Padding is 0 throughout.
struct FittedBlock {
  alignas(64) BlockBuffer std_resid{};  // r; 0 if it is far and has no weight
  BlockBuffer normal_prob{};
  BlockBuffer leverage{};
  // Where parameters were eliminated, the scores of sigma and of omega gain pi r times these.
  BlockBuffer sigma_shift{}, omega_shift{};
  bool has_shifts = false;
  Index first = 0;
  Index count = 0;
  RowView z{};
  double largest_leverage = 0;
  // The rows beyond tau whose probability is not 0.
  std::array<std::uint16_t, kBlock> tail_rows{};
  Index tail_count = 0;
  ColumnBlock storage;  // of z, with kSpareColumns after it
  std::vector<RawColumn> sources;

  static constexpr Index kSpareColumns = 5;  // two more scores, and what fills up a group of four

  // Given `count` and r, finds pi and the tail's rows.
  void find_probabilities(const Tail& tail, const Kernels& kernels);
};

class FitBasis {
 public:
  // Keeps a view of `fit`, whose sigma must be positive.
  void build(const ReportedFit& fit, bool intercept);

  [[nodiscard]] const ReportedFit& fit() const { return *fit_; }
  [[nodiscard]] Index rank() const { return static_cast<Index>(kept_.size()); }
  [[nodiscard]] const std::vector<Index>& kept() const { return kept_; }  // not aliased

  // Whether rounding leaves z orthonormal to about eleven digits.
  [[nodiscard]] bool is_well_conditioned() const { return is_well_conditioned_; }

  // Loads up to kBlock rows. False if a predictor is not finite.
  bool load(const Data& data, Index first, Index count, const Kernels& kernels,
            FittedBlock& out) const;

  // From now on the columns `dropped` of z are 0, and z becomes z U⁻¹, for an upper triangular U.
  void correct(std::vector<Index> dropped, Vector upper);
  [[nodiscard]] const Vector& correction() const { return correction_; }  // U; empty if none

 private:
  bool find_sources(const Data& data, FittedBlock& out) const;

  const ReportedFit* fit_ = nullptr;
  Index first_slope_ = 0;
  bool is_well_conditioned_ = false;
  Tail tail_{};
  std::vector<Index> kept_, dropped_;
  // The kept columns, and then y, are loaded as (x - center) * scale. Column b of z is that of
  // these columns, less the earlier ones times row b of `eliminated_`.
  Vector centers_, scales_, eliminated_;
  Vector coef_;  // of the loaded columns, in units of sigma
  Vector correction_;
};

}  // namespace nflp::detail

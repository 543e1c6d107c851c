// Exact fits to random subsets of p rows. They follow ElementalFits: in the place of a subset that
// is nearly singular, that takes the next one of the same sequence.
#pragma once

#include "initial/tuning.hpp"
#include "lanes/vector/passes.hpp"

namespace nflp::detail::lanes {
namespace {

template <class Size>
class SubsetFitter {
 public:
  SubsetFitter(Group& group, Size p) : group_(group), table_(float_table(group, p)), p_(p) {}

  // See LaneKernels::fit_subsets.
  LaneSet run() {
    find_shared_rows();
    const int wanted = group_.plan->subsets;
    Mask lacking = mask_of(group_.sure);
    Mask tied(false);
    Floats found(0);
    Floats* coef = vectors_of(group_.subset_fits);
    for (int subset = 0; subset < wanted + kSpareSubsets; ++subset, coef += p_) {
      group_.has_fit[subset] = 0;
      if (!any(lacking)) continue;
      load_equations(subset, lanes_of(lacking) & own_rows_);
      const Floats pivot = solve(coef);
      tied = tied | (lacking & ~(pivot > Floats(kTiedPivot)));
      const Mask has_fit = lacking & (pivot >= floats(tuning::kLeastSubsetPivot));
      group_.has_fit[subset] = lanes_of(has_fit);
      found += ones_where<Floats>(has_fit);
      lacking = lacking & ~tied & (found < floats(wanted));
    }
    return lanes_of(tied | lacking);
  }

 private:
  // Lanes with as many rows have the same subsets. Those of the middle lane are loaded for all.
  void find_shared_rows() {
    for (int lane = 0; lane < kWidth; ++lane) {
      if (holds(group_.sure, lane) && (shared_ == nullptr || 2 * lane <= kWidth))
        shared_ = group_.subset_rows[lane];
    }
    for (int lane = 0; lane < kWidth; ++lane) {
      own_rows_ |= static_cast<LaneSet>(group_.subset_rows[lane] != shared_) << lane;
    }
  }

  void load_equations(int subset, LaneSet own) {
    const int first = subset * p_;
    for (int i = 0; i < p_; ++i) {
      const Floats* row = table_.z + shared_[first + i];
      for (int j = 0; j <= p_; ++j) a_[i][j] = row[j * table_.stride];
    }
    for (int lane = 0; own != 0; ++lane, own >>= 1U) {
      for (int i = 0; (own & 1U) != 0 && i < p_; ++i) {
        const Floats* row = table_.z + group_.subset_rows[lane][first + i];
        for (int j = 0; j <= p_; ++j)
          values_of(&a_[i][j])[lane] = values_of(row + (j * table_.stride))[lane];
      }
    }
  }

  // Takes from N entries, which lie `down` rows and `across` columns apart, the products of their
  // row and column over the first k places.
  template <int N, int Down, int Across>
  XSIMD_INLINE void reduce(int i, int j, int k) {
    std::array<Floats, N> sums;
    for (int m = 0; m < N; ++m) sums[m] = a_[i + (m * Down)][j + (m * Across)];
    for (int e = 0; e < k; ++e) {
      for (int m = 0; m < N; ++m)
        sums[m] = fnma(a_[i + (m * Down)][e], a_[e][j + (m * Across)], sums[m]);
    }
    for (int m = 0; m < N; ++m) a_[i + (m * Down)][j + (m * Across)] = sums[m];
  }

  template <int Down, int Across>
  XSIMD_INLINE void reduce_all(int i, int j, int count, int k) {
    int m = 0;
    for (; m + 4 <= count; m += 4) reduce<4, Down, Across>(i + (m * Down), j + (m * Across), k);
    for (; m + 2 <= count; m += 2) reduce<2, Down, Across>(i + (m * Down), j + (m * Across), k);
    if (m < count) reduce<1, Down, Across>(i + (m * Down), j + (m * Across), k);
  }

  // Crout's method, without pivoting. Returns the least pivot, relative to the size of its row.
  Floats solve(Floats* coef) {
    Line<Floats> sizes;
    for (int i = 0; i < p_; ++i) {
      sizes[i] = abs(a_[i][0]);
      for (int j = 1; j < p_; ++j) sizes[i] = max(sizes[i], abs(a_[i][j]));
    }
    Floats largest(0);  // of the inverses
    for (int k = 0; k < p_; ++k) {
      if (k > 0) {
        reduce_all<1, 0>(k, k, p_ - k, k);
        reduce_all<0, 1>(k, k + 1, p_ - k, k);
      }
      const Floats inverse = Floats(1) / a_[k][k];
      const Floats relative = abs(inverse) * sizes[k];
      largest = select(relative < Floats(kHuge), max(largest, relative), Floats(kHuge));
      for (int j = k + 1; j <= p_; ++j) a_[k][j] *= inverse;
    }
    for (int i = p_ - 1; i >= 0; --i) {
      Floats rest = a_[i][p_];
      for (int j = p_ - 1; j > i; --j) rest = fnma(a_[i][j], coef[j], rest);
      coef[i] = rest;
    }
    return Floats(1) / largest;
  }

  Group& group_;
  const Table<Floats, Size> table_;
  Size p_;
  const std::int16_t* shared_ = nullptr;
  LaneSet own_rows_ = 0;
  Matrix<Floats> a_;
};

}  // namespace
}  // namespace nflp::detail::lanes

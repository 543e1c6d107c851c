#include "initial/elemental.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "initial/tuning.hpp"

namespace nflp::detail {

namespace {

// With more columns, a group of systems outgrows the cache, and solving side by side gains nothing.
constexpr Index kMostGroupColumns = 40;
// A row adds rank if this share of it lies outside the span of the earlier ones. Less would take
// rounding for rank; more would pass over rows that a badly scaled design needs.
constexpr double kLeastNewPart = 1e-8;

}  // namespace

void ElementalFits::reset(const Sample& sample, std::uint64_t seed, const Kernels& kernels) {
  kernels_ = &kernels;
  p_ = sample.rows.p;
  width_ = padded(p_ + 1);
  random_ = Random(seed);
  order_.resize(sample.count);
  std::iota(order_.begin(), order_.end(), 0);
  double* rows = rows_.reserve(sample.count * width_);

  for (Index i = 0; i < sample.count; ++i) {
    std::fill_n(rows + ((i + 1) * width_) - kPadding, kPadding, 0.0);
    for (Index j = 0; j < p_; ++j)
      rows[(i * width_) + j] = sample.rows.z[(j * sample.rows.stride) + i];
    rows[(i * width_) + p_] = sample.rows.y[i];
  }
  kernels.largest_entries(sample.rows, lengths_.reserve(sample.rows.n));
  vectors_.reserve((p_ + 1) * width_);
  products_.resize(p_ + 1);
  in_groups_ = p_ <= std::min(kMostGroupColumns, sample.count);
  next_ = kSystems;
}

ElementalFits::Outcome ElementalFits::draw(const Hurdle& hurdle, Vector& coef) {
  if (in_groups_) {
    if (next_ == kSystems) solve_group(hurdle);
    const Index system = next_++;
    if (pivots_[system] >= tuning::kLeastSubsetPivot) {
      if (rho_[system] > hurdle.most) return Outcome::rejected;
      coef.resize(p_);
      for (Index j = 0; j < p_; ++j) coef[j] = solutions_.data()[(j * kSystems) + system];
      return Outcome::drawn;
    }
  }
  return draw_row_by_row(coef) ? Outcome::drawn : Outcome::exhausted;
}

// A row that is not at an earlier place of the subset.
Index ElementalFits::draw_row(Index place) {
  std::swap(order_[place],
            order_[place + random_.below(static_cast<Index>(order_.size()) - place)]);
  return order_[place];
}

void ElementalFits::solve_group(const Hurdle& hurdle) {
  double* sizes = sizes_.reserve(p_ * kSystems);
  std::array<const double*, kMostGroupColumns * kSystems> equations;
  for (Index system = 0; system < kSystems; ++system) {
    for (Index i = 0; i < p_; ++i) {
      const Index row = draw_row(i);
      equations[(i * kSystems) + system] = rows_.data() + (row * width_);
      sizes[(i * kSystems) + system] = lengths_.data()[row];
    }
  }
  kernels_->solve_systems(equations.data(), p_, sizes, systems_.reserve(p_ * width_ * kSystems),
                          pivots_.data(), solutions_.reserve(p_ * kSystems));
  kernels_->bisquare_of_solutions(hurdle.rows, solutions_.data(), hurdle.inverse_width,
                                  rho_.data());
  in_groups_ = *std::max_element(pivots_.begin(), pivots_.end()) >= tuning::kLeastSubsetPivot;
  next_ = 0;
}

// Keeps a basis of the vectors (b, t) with z'b + y t = 0 in every row so far. The one vector that
// is left after p rows has t = 1, so the fit is -b.
bool ElementalFits::draw_row_by_row(Vector& coef) {
  double* vectors = vectors_.data();
  std::fill_n(vectors, (p_ + 1) * width_, 0.0);
  for (Index j = 0; j <= p_; ++j) vectors[(j * width_) + j] = 1;
  const auto n = static_cast<Index>(order_.size());
  Index open = p_;
  for (Index i = 0; open > 0; ++i) {
    if (i == n) return false;
    const Index row = draw_row(i);
    if (kernels_->eliminate(vectors, open, width_, rows_.data() + (row * width_),
                            kLeastNewPart * lengths_.data()[row], products_.data())) {
      --open;
    }
  }
  coef.resize(p_);
  for (Index j = 0; j < p_; ++j) coef[j] = -vectors[j];
  return true;
}

}  // namespace nflp::detail

#include "problem/float_sample.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "problem/deficits.hpp"

namespace nflp::detail {
namespace {

constexpr Index kFloatStride = kBlock + kFloatPadding;  // an odd number of cache lines
// On fewer rows, the work between the passes takes most of the time. Ties matter more there, too.
constexpr Index kLeastFloatRows = 256;
// The rounding of the furthest row's fitted value may be this share of the scale. More would let
// floats serve tighter fits, and lead the search elsewhere more often.
constexpr double kMostFloatRounding = 1e-3;
// With a scale within this factor of 1, no product of residuals overflows or underflows. A response
// is held within kLargestFloatResponse, where it has no weight at any such scale.
constexpr double kFloatScaleRange = 1e6;
constexpr double kLargestFloatResponse = 1e12;
// A row of Z is longer than this only if it is extreme, and might not fit in a float.
constexpr double kLongestFloatRow = 2;
// A step keeps about four digits at this least pivot, and at this share of the sum of squares left.
constexpr double kLeastFloatPivot = 1e-3;
constexpr double kLeastFloatShare = 1e-2;
// Z' W Z comes from the deficits in a block where at most this share of the rows has any, and with
// at least so many columns. Otherwise packing the rows takes longer than it saves.
constexpr double kMostFloatDeficitShare = 0.3;
constexpr Index kLeastFloatDeficitColumns = 8;

}  // namespace

void FloatSample::reset(const Sample& sample) {
  sample_ = sample;
  is_copied_ = false;
  block_grams_.clear();
  by_gradients_ = ConjugateGradients::suits(sample);
  // After a search on a subsample, all rows get few steps, and their copy would take much memory.
  const bool is_searched =
      sample.ids != nullptr || search_rows(sample.count, sample.rows.p) == sample.count;
  repays_ = is_searched && sample.count >= kLeastFloatRows && sample.rows.z != nullptr &&
            problem_.predictors().longest_row() <= kLongestFloatRow;
}

bool FloatSample::resolves(const Vector& coef, double scale) const {
  if (!repays_) return false;
  const double rounding =
      std::numeric_limits<float>::epsilon() * problem_.predictors().longest_row() * norm(coef);
  return rounding <= kMostFloatRounding * scale && scale <= kFloatScaleRange &&
         scale >= 1 / kFloatScaleRange;
}

void FloatSample::copy_rows() {
  const Index p = sample_.rows.p;
  const Index blocks = ((sample_.rows.n - 1) / kBlock) + 1;
  r_ = storage_.reserve_as<float>(blocks * ((2 * kBlock) + ((p + 1) * kFloatStride)));
  w_ = r_ + (blocks * kBlock);
  blocks_ = w_ + (blocks * kBlock);
  passes_.each_block(sample_.rows, [&](const Block& block) {
    const RowView& rows = block.rows;
    float* to = blocks_ + (block.first / kBlock * (p + 1) * kFloatStride);
    for (Index j = 0; j <= p; ++j) {
      std::fill_n(to + (j * kFloatStride) + rows.n, padded<float>(rows.n) - rows.n, 0.0F);
    }
    for (Index j = 0; j < p; ++j, to += kFloatStride) {
      const double* from = rows.z + (j * rows.stride);
      for (Index i = 0; i < rows.n; ++i) to[i] = static_cast<float>(from[i]);
    }
    for (Index i = 0; i < rows.n; ++i) {
      to[i] =
          static_cast<float>(std::clamp(rows.y[i], -kLargestFloatResponse, kLargestFloatResponse));
    }
  });
  is_copied_ = true;
}

const float* FloatSample::rounded(const Vector& coef) {
  coef_.resize(sample_.rows.p);
  for (std::size_t j = 0; j < coef_.size(); ++j) coef_[j] = static_cast<float>(coef[j]);
  return coef_.data();
}

RowsOf<float> FloatSample::rows_of(const Block& block) const {
  const Index p = block.rows.p;
  const float* z = blocks_ + (block.first / kBlock * (p + 1) * kFloatStride);
  return {z, kFloatStride, z + (p * kFloatStride), padded<float>(block.rows.n), p};
}

void FloatSample::find_residuals(const Vector& coef) {
  if (!is_copied_) copy_rows();
  const float* own = rounded(coef);
  passes_.each_block(sample_.rows, [&](const Block& block) {
    kernels_.residuals(rows_of(block), own, r_ + block.first);
  });
}

RhoSums FloatSample::bisquare_sums(double inverse_width) const {
  return kernels_.bisquare_sums(r_, padded<float>(sample_.rows.n), inverse_width);
}

void FloatSample::weigh_by_bisquare(double inverse_width) {
  const Index q = sample_.rows.p + 1;
  kernels_.bisquare_weights(r_, padded<float>(sample_.rows.n), inverse_width, w_);
  passes_.sum_blocks(sample_.rows, by_gradients_ ? q : q * q, sums_,
                     [&](const Block& block, double* sums) {
                       const float* r = r_ + block.first;
                       if (by_gradients_)
                         return kernels_.add_gradient(rows_of(block), r, w_ + block.first, sums, 1);
                       kernels_.add_products(rows_of(block), r, w_ + block.first, sums);
                     });
}

void FloatSample::sum_block_grams() {
  const Index size = (sample_.rows.p + 1) * (sample_.rows.p + 1);
  block_grams_.assign((((sample_.rows.n - 1) / kBlock) + 1) * size, 0.0);
  passes_.each_block(sample_.rows, [&](const Block& block) {
    kernels_.add_products(rows_of(block), nullptr, nullptr,
                          &block_grams_[block.first / kBlock * size]);
  });
}

double FloatSample::weigh_by_probability(const Vector& coef, const ProbabilityRule& rule) {
  if (!is_copied_) copy_rows();
  const float* own = rounded(coef);
  const Index p = sample_.rows.p;
  const Index size = by_gradients_ ? p + 1 : (p + 1) * (p + 1);
  const bool tries_deficits = !by_gradients_ && p >= kLeastFloatDeficitColumns;
  if (tries_deficits && block_grams_.empty()) sum_block_grams();
  rooms_.resize(Passes::segments(sample_.rows));
  passes_.sum_segments(
      sample_.rows, size + 1, sums_, [&](Index segment, Index first, Index n, double* sums) {
        Deficits<float> deficits(kernels_, tries_deficits ? p : 0, rooms_[segment], sums);
        passes_.each_block_of(sample_.rows, segment, first, n, [&](const Block& block) {
          const RowsOf<float> rows = rows_of(block);
          float* r = r_ + block.first;
          float* w = w_ + block.first;
          kernels_.residuals(rows, own, r);
          sums[size] += kernels_.probabilities(r, rows.n, rule, w);
          if (by_gradients_) return kernels_.add_gradient(rows, r, w, sums, 1);
          const auto most =
              static_cast<Index>(kMostFloatDeficitShare * static_cast<double>(rows.n));
          if (!tries_deficits || !deficits.add(rows, w, most))
            return kernels_.add_products(rows, r, w, sums);
          kernels_.add_gradient(rows, r, w, sums + p, p + 1);
          loops::add_multiple(sums, 1, &block_grams_[block.first / kBlock * size], size);
        });
        deficits.flush();
      });
  const double lost = sums_.back();
  sums_.pop_back();
  return lost;
}

bool FloatSample::step(Vector& coef) {
  const Index p = sample_.rows.p;
  if (by_gradients_) {
    const auto multiply = [&](const Vector& direction, Vector& product) {
      const float* own = rounded(direction);
      passes_.sum_blocks(sample_.rows, p + 1, product, [&](const Block& block, double* sums) {
        add_direction_product(kernels_, rows_of(block), own, w_ + block.first, sums);
      });
    };
    const bool is_made = gradients_.step(sums_, multiply, kLeastFloatShare, coef);
    squares_ = gradients_.squares();
    return is_made;
  }
  if (gram_.factor(sums_.data(), p, p + 1, sample_.share, passes_.monitor()) < kLeastFloatPivot)
    return false;
  change_.resize(p);
  for (Index j = 0; j < p; ++j) change_[j] = sums_[(j * (p + 1)) + p];
  gram_.solve(change_.data());
  squares_ = sums_.back();
  for (Index j = 0; j < p; ++j) squares_ -= change_[j] * sums_[(j * (p + 1)) + p];
  if (!std::isfinite(squares_) || squares_ <= kLeastFloatShare * sums_.back()) return false;
  loops::add_multiple(coef.data(), 1, change_.data(), p);
  return true;
}

}  // namespace nflp::detail

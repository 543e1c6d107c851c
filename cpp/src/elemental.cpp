#include "elemental.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace nflp::detail {

void ElementalFits::reset(const Sample& sample, std::uint64_t seed, const Kernels& kernels) {
  kernels_ = &kernels;
  p_ = sample.rows.p;
  width_ = padded(p_ + 1);
  random_ = Random(seed);
  order_.resize(sample.count);
  std::iota(order_.begin(), order_.end(), 0);
  double* rows = rows_.reserve(sample.count * width_);
  std::fill_n(rows, sample.count * width_, 0.0);
  for (Index i = 0; i < sample.count; ++i) {
    for (Index j = 0; j < p_; ++j)
      rows[(i * width_) + j] = sample.rows.z[(j * sample.rows.stride) + i];
    rows[(i * width_) + p_] = sample.rows.y[i];
  }
  kernels.largest_entries(sample.rows, lengths_.reserve(sample.rows.n));
  vectors_.reserve((p_ + 1) * width_);
  products_.resize(p_ + 1);
}

// Keeps a basis of the vectors (b, t) with z'b + y t = 0 in every row so far. The one vector that
// is left after p rows has t = 1, so the fit is -b.
bool ElementalFits::draw(Vector& coef) {
  double* vectors = vectors_.data();
  std::fill_n(vectors, (p_ + 1) * width_, 0.0);
  for (Index j = 0; j <= p_; ++j) vectors[(j * width_) + j] = 1;
  const auto n = static_cast<Index>(order_.size());
  Index open = p_;
  for (Index i = 0; open > 0; ++i) {
    if (i == n) return false;
    std::swap(order_[i], order_[i + random_.below(n - i)]);
    const Index row = order_[i];
    if (kernels_->eliminate(vectors, open, width_, rows_.data() + (row * width_),
                            1e-8 * lengths_.data()[row], products_.data())) {
      --open;
    }
  }
  coef.resize(p_);
  for (Index j = 0; j < p_; ++j) coef[j] = -vectors[j];
  return true;
}

}  // namespace nflp::detail

#include "search/starts.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "initial/centrality.hpp"

namespace nflp::detail {

tuning::Move local_move(int number) {
  const int pair = number / 2;
  if (pair == 0) return {0, number == 0 ? 1 : tuning::kSecondStartShrink};
  if (pair == 1) return tuning::kInterceptMove;
  return tuning::kRandomMoves[(pair - 2) % tuning::kRandomMoves.size()];
}

void draw_direction(std::uint64_t seed, const tuning::Move& move, int number, Index p,
                    double* out) {
  Random random(Random(seed).next() + static_cast<std::uint64_t>(number / 2));
  std::fill_n(out, p, 0.0);
  for (Index j = 0; j < (move.first_only ? 1 : p); ++j) {
    // Three uniforms, less their mean, are nearly normal.
    out[j] = random.uniform() + random.uniform() + random.uniform() - 1.5;
  }
  const double factor = (number % 2 == 0 ? 1 : -1) * move.length / std::sqrt(dot(out, out, p));
  for (Index j = 0; j < p; ++j) out[j] *= factor;
}

void LocalStarts::prepare(const Sample& sample, const double* central, const Estimate& center,
                          double* r) {
  center_ = center;
  center_.omega = tuning::kStartOmega;

  factor_precision(sample, central);
  orient(sample, r);
}

// The errors have the precision matrix mean(z z') over the central rows, plus a ridge on the
// working coefficients. The ridge keeps the error of a dummy below sigma: a larger one would
// throw all rows of a small level out, and might then settle on the level's one outlier.
void LocalStarts::factor_precision(const Sample& sample, const double* central) {
  const Predictors& predictors = problem_.predictors();
  const Index p = sample.rows.p;
  passes_.sum_blocks(sample.rows, (p + 1) * (p + 1), sums_, [&](const Block& block, double* sums) {
    passes_.kernels().add_products(block.rows, nullptr,
                                   central == nullptr ? nullptr : central + block.first, sums);
  });
  const double rows =
      static_cast<double>(sample.count) * (central == nullptr ? 1 : Centrality::kShare);
  for (double& sum : sums_) sum /= rows;
  for (Index j = predictors.intercept() ? 1 : 0; j < p; ++j) {
    const double deviation = predictors.units(predictors.columns().kept[j]).deviation;
    const double ridge =
        deviation == 0 ? tuning::kTiedRidge : tuning::kRidgePerVariance * deviation * deviation;
    const double* line = &predictors.inverse()[j * p];
    for (Index a = j; a < p; ++a) {
      for (Index b = a; b < p; ++b) sums_[(a * (p + 1)) + b] += ridge * line[a] * line[b];
    }
    passes_.monitor().check_after(p * p);
  }
  for (Index j = 0; j < p; ++j) sums_[(j * (p + 1)) + j] *= 1 + tuning::kDiagonalRise;
  if (precision_.factor(sums_.data(), p, p + 1, 0, passes_.monitor()) > 0) {
    precision_.root(upper_);
  } else {
    upper_.assign(p * p, 0.0);
    for (Index j = 0; j < p; ++j) upper_[(j * p) + j] = 1 / std::sqrt(problem_.n());
  }
}

// Gives each column a sign that turns with that of the column and with that of y, so that
// negating either one mirrors the starts too.
void LocalStarts::orient(const Sample& sample, double* r) {
  Random random(options_.seed);
  for (Index i = 0; i < sample.count; ++i) {
    r[i] = std::clamp(r[i], -center_.sigma, center_.sigma) * random.uniform();
  }
  signs_.assign(sample.rows.p + 1, 0.0);
  passes_.kernels().add_projection(sample.rows, r, signs_.data());
}

void LocalStarts::make(int number, Estimate& out) { displace(local_move(number), number, out); }

void LocalStarts::displace(const tuning::Move& move, int number, Estimate& out) {
  out = center_;
  out.sigma *= move.shrink;
  if (move.length == 0) return;
  const auto p = static_cast<Index>(out.coef.size());
  direction_.resize(p);
  draw_direction(options_.seed, move, number, p, direction_.data());
  for (Index j = 0; j < p; ++j) direction_[j] *= signs_[j] < 0 ? -1 : 1;
  solve_upper(upper_, p, direction_.data());
  loops::add_multiple(out.coef.data(), center_.sigma, direction_.data(), p);
}

}  // namespace nflp::detail

#include "spread/guard.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nflp::detail {
namespace {

// Each limit trades a missed collapse against a change to a level that is narrow in truth.
// The support of a row is the number of rows that its spread rests on: the size of its level.

// A spread has vanished if its log is this far below the widest: a ratio of 1e7.
constexpr double kVanishedBelow = 16;
// It has also vanished within this many noise floors of 0.
constexpr double kVanishedNoise = 16;
// The first limit where the power of the fitted value has reached its bound, and cannot go on.
constexpr double kVanishedAtBound = 7;
// A kept row needs more support than itself, and some freedom after the coefficients are fitted.
constexpr double kLeastSupport = 1.1;
constexpr double kLeastFreedom = 0.2;
// A row that is given up needs this much support, or its level has been given up whole.
constexpr double kLeastOutlierSupport = 0.05;
// A level has shrunk onto a clump if it keeps less than this share of its rows, and its spread,
// over the typical one, is below this number over the rows that it keeps.
constexpr double kClumpShare = 0.7;
constexpr double kClumpWidth = 2.5;
// So has a level of fewer rows than this, if its log spread is this far below the typical one.
constexpr double kFewRows = 5.5;
constexpr double kFewRowsBelow = 7;

}  // namespace

template <class Body>
void SpreadGuard::each_block(const Body& body) {
  const RowView& rows = mean_.sample().rows;
  passes_.each_block_of(rows, 0, 0, rows.n, [&](const Block& block) {
    body(block);
    if (block.first % (64 * kBlock) == 63 * kBlock) passes_.monitor().check();
  });
}

bool SpreadGuard::inspect(const double* probabilities, const double* leverages, bool has_converged,
                          Estimate& estimate) {
  survey(probabilities, leverages, estimate);
  find_suspects(probabilities, estimate);
  if (suspects_.empty()) return false;
  count_support(probabilities);
  const auto known = static_cast<Index>(rows_.size());
  for (const Suspect& suspect : suspects_) {
    if (std::binary_search(rows_.begin(), rows_.begin() + known, suspect.row)) continue;
    if (needs_guard(suspect, probabilities[suspect.row] >= 0.5, has_converged)) {
      rows_.push_back(suspect.row);
    }
    passes_.monitor().check_after(terms_.rank() * terms_.rank());
  }
  if (static_cast<Index>(rows_.size()) == known) return false;
  std::inplace_merge(rows_.begin(), rows_.begin() + known, rows_.end());
  place_rows(probabilities, estimate);
  return true;
}

void SpreadGuard::survey(const double* probabilities, const double* leverages,
                         const Estimate& estimate) {
  const Index size = terms_.rank();
  sums_.assign((size + 1) * (size + 1), 0.0);
  double total = 0;
  double sum = 0;
  double least = kInfinity;
  each_block([&](const Block& block) {
    RowView terms = terms_.rows(block);
    const double* influence = std::exchange(terms.y, nullptr);
    BlockBuffer w;
    BlockBuffer log_inverse;
    passes_.kernels().residuals(terms, estimate.spread.data(), log_inverse.data());
    for (Index i = 0; i < terms.n; ++i) {
      const double kept = influence[i] * probabilities[block.first + i];
      total += kept;
      sum += kept * log_inverse[i];
      least = std::min(least, kept >= 0.5 ? log_inverse[i] : kInfinity);
      w[i] = kept * (1 - leverages[block.first + i]);
    }
    passes_.kernels().add_products(terms, nullptr, w.data(), sums_.data());
  });
  factor_with_ridge(sums_.data(), size, free_, passes_.monitor());
  free_.root(upper_);
  typical_ = total > 0 ? -sum / total : 0;
  const double rounding = std::log(kVanishedNoise * mean_.noise_floor(estimate) / estimate.sigma);
  const double range = terms_.is_at_bound(estimate.spread) ? kVanishedAtBound : kVanishedBelow;
  vanishing_ = std::max(rounding, -least - range);
}

bool SpreadGuard::has_vanished(double log_factor) const { return log_factor < vanishing_; }

// A row's freedom is at most its support, so a row with enough of it passes every test.
void SpreadGuard::find_suspects(const double* probabilities, const Estimate& estimate) {
  suspects_.clear();
  each_block([&](const Block& block) {
    RowView terms = terms_.rows(block);
    const double* influence = std::exchange(terms.y, nullptr);
    BlockBuffer norms;
    BlockBuffer log_inverse;
    passes_.kernels().residuals(terms, estimate.spread.data(), log_inverse.data());
    inverse_norms(terms, upper_, passes_.kernels(), scratch_, norms.data());
    const double narrowest = -*std::max_element(log_inverse.begin(), log_inverse.begin() + terms.n);
    const double enough = std::max(kFewRows, kClumpWidth * std::exp(typical_ - narrowest));
    if (!has_vanished(narrowest) && passes_.kernels().largest(norms.data(), terms.n) * enough < 1) {
      return;
    }
    for (Index i = 0; i < std::min(terms.n, mean_.sample().count - block.first); ++i) {
      const double freedom = 1 / (influence[i] * norms[i]);
      const double log_factor = -log_inverse[i];
      const bool is_narrow =
          has_vanished(log_factor) ||
          (freedom < kFewRows && log_factor < typical_ - kFewRowsBelow) ||
          (freedom < enough && freedom * std::exp(log_factor - typical_) < kClumpWidth);
      if (freedom < kLeastSupport || (is_narrow && probabilities[block.first + i] >= 0.5)) {
        suspects_.push_back({block.first + i, log_factor, freedom});
      }
    }
  });
}

void SpreadGuard::count_support(const double* probabilities) {
  const Index size = terms_.rank();
  const Index square = (size + 1) * (size + 1);
  sums_.assign(2 * square, 0.0);
  each_block([&](const Block& block) {
    const RowView terms = terms_.rows(block);
    BlockBuffer w;
    for (Index i = 0; i < terms.n; ++i) w[i] = terms.y[i] * probabilities[block.first + i];
    passes_.kernels().add_products(terms, nullptr, w.data(), sums_.data());
    passes_.kernels().add_products(terms, nullptr, terms.y, &sums_[square]);
  });
  factor_with_ridge(sums_.data(), size, kept_, passes_.monitor());
  factor_with_ridge(&sums_[square], size, all_, passes_.monitor());
}

bool SpreadGuard::needs_guard(const Suspect& suspect, bool is_kept, bool has_converged) {
  if (is_kept && has_vanished(suspect.log_factor)) return true;
  const double kept = support(kept_, suspect.row);
  if (!is_kept) return kept < kLeastOutlierSupport;
  if (kept < kLeastSupport || suspect.freedom < kLeastFreedom) return true;
  if (!has_converged) return false;
  if (kept < kFewRows && suspect.log_factor < typical_ - kFewRowsBelow) return true;
  return kept * std::exp(suspect.log_factor - typical_) < kClumpWidth &&
         kept < kClumpShare * support(all_, suspect.row);
}

double SpreadGuard::support(const Cholesky& products, Index row) {
  load_row(row);
  solved_ = row_;
  products.solve(solved_.data());
  return 1 / (terms_.rows().y[row] * dot(row_.data(), solved_.data(), terms_.rank()));
}

void SpreadGuard::load_row(Index row) {
  const RowView& terms = terms_.rows();
  row_.resize(terms.p);
  for (Index j = 0; j < terms.p; ++j) row_[j] = terms.z[(j * terms.stride) + row];
}

// The guarded rows of a level share one imaginary row, as their leverages sum to 1.
void SpreadGuard::place_rows(const double* probabilities, Estimate& estimate) {
  const Index size = terms_.rank();
  // Guarded rows count a little, in case there are no others.
  constexpr double kGuardedWeight = 1e-12;
  typical_terms_.assign(size + 1, 0.0);
  double total = 0;
  auto next = rows_.begin();
  each_block([&](const Block& block) {
    const RowView terms = terms_.rows(block);
    BlockBuffer w;
    for (Index i = 0; i < terms.n; ++i) {
      const bool guarded = next != rows_.end() && *next == block.first + i;
      if (guarded) ++next;
      w[i] = terms.y[i] * (guarded ? kGuardedWeight : probabilities[block.first + i]);
      total += w[i];
    }
    passes_.kernels().add_projection(terms, w.data(), typical_terms_.data());
  });
  for (double& value : typical_terms_) value /= total;

  const double typical = dot(typical_terms_.data(), estimate.spread.data(), size);
  Vector step(size);
  shares_.clear();
  for (const Index row : rows_) {
    const double influence = terms_.rows().y[row];
    shares_.push_back(1 / support(all_, row));
    const double rise = typical - dot(row_.data(), estimate.spread.data(), size);
    for (Index j = 0; j < size; ++j) step[j] += influence * rise * solved_[j];
    passes_.monitor().check_after(size * size);
  }
  terms_.move(step, estimate);
}

void SpreadGuard::add_to(Scoring& scoring, const Vector& slopes) {
  const Index size = terms_.rank();
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    load_row(rows_[k]);
    for (Index j = 0; j < size; ++j) row_[j] -= typical_terms_[j];
    const double log_ratio = dot(row_.data(), slopes.data(), size);
    const double square = std::exp(-2 * std::clamp(log_ratio, -kSpreadLimit, kSpreadLimit));
    scoring.add_row(row_.data(), shares_[k] * square, shares_[k]);
    passes_.monitor().check_after(size * size);
  }
}

}  // namespace nflp::detail

#include "em/em_sums.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "problem/deficits.hpp"

namespace nflp::detail {
namespace {

// Only time and memory depend on the numbers here.

// On fewer rows, placing a screen costs more than it saves.
constexpr Index kLeastScreenedRows = 2048;
// The rows with pi < 1 are taken out of Z' Z only from this many columns on: fewer gain nothing.
constexpr Index kLeastDeficitColumns = 8;
// Z' Z of all rows is known. That of a subsample repays its own sums within these sizes.
constexpr Index kMostDeficitColumns = 60;
constexpr Index kMostDeficitRows = 8 * kLeastScreenedRows;
// On more rows than that, with fewer columns than this, it takes longer to pack the rows than to
// multiply them all, unless tau shows that nine in ten are normal.
constexpr Index kWideDeficitColumns = 32;
constexpr double kLeastDeficitTau = 1.95;
// Beside such passes, a screen costs as much as one for every so many columns. It waits until that
// many have been made.
constexpr Index kColumnsPerWait = 24;
// An entry of Z' Z above this comes from an extreme row. Taking that out would leave no digits.
constexpr double kMostGramEntry = 2;
// A screen allows for at least kLeastMargin sigmas of each kind of drift, or it would soon have to
// be placed again. With more than kMostMargin in all, it would settle too few rows to pay.
constexpr double kLeastMargin = 0.02;
constexpr double kMostMargin = 0.4;
// Rows are settled outside at this multiple of the distance at which pi is 0, so sigma can grow.
constexpr double kOuterMargin = 1.5;
// The share of a segment's rows that may be copied as unsettled: less in a problem of more
// than kLargeProblem values. More lets a screen serve more segments, and takes more memory.
constexpr Index kLargeProblem = Index{1} << 22U;
constexpr double kCopiedShare = 2.0 / 3;
constexpr double kLargeCopiedShare = 0.2;
// A segment is given up early if its first rows fill that room this many times too quickly.
constexpr double kHopelessPace = 1.25;

}  // namespace

void EmSums::reset(const Sample& sample) {
  sample_ = sample;
  has_screen_ = false;
  gram_.clear();
  const Index p = sample.rows.p;
  segments_.resize(Passes::segments(sample.rows));
  const bool is_known = sample.maker != nullptr && p >= kLeastDeficitColumns;
  waits_ = is_known ? p / kColumnsPerWait : 0;
  if (is_known) {
    gram_ = sample.maker->products();
  } else if (p >= kLeastDeficitColumns && p <= kMostDeficitColumns &&
             sample.count <= kMostDeficitRows) {
    passes_.sum_blocks(sample.rows, (p + 1) * (p + 1), gram_,
                       [&](const Block& block, double* sums) {
                         passes_.kernels().add_products(block.rows, nullptr, nullptr, sums);
                       });
  }
  if (!gram_.empty() && *std::max_element(gram_.begin(), gram_.end()) > kMostGramEntry)
    gram_.clear();
}

const Vector& EmSums::at(const Vector& coef, const ProbabilityRule& rule, const Drift& drift,
                         bool with_gram) {
  const Index p = sample_.rows.p;
  const bool stale = !screen_holds(coef, rule);
  if (stale) has_screen_ = place_screen(coef, rule, drift);
  shift_.resize(p);
  for (Index j = 0; has_screen_ && j < p; ++j) shift_[j] = coef[j] - origin_[j];

  const bool repays_packing =
      sample_.count <= kMostDeficitRows || p >= kWideDeficitColumns || rule.tau >= kLeastDeficitTau;
  const bool deficits = with_gram && !has_screen_ && !gram_.empty() && repays_packing;
  Products products = with_gram ? Products::all : Products::gradient;
  if (deficits) products = Products::deficits;
  const auto add_segment = [&](Index number, Index first, Index n, double* sums) {
    Segment& segment = segments_[number];
    if (has_screen_ && stale) screen(segment, first, n);
    if (has_screen_ && segment.screened) {
      add_settled(segment, sums);
      add_rows(segment.active, 0, segment.active.n, shift_, rule, products, segment.deficits, sums);
    } else {
      add_rows(sample_.rows, first, n, coef, rule, products, segment.deficits, sums);
    }
  };
  passes_.sum_segments(sample_.rows, ((p + 1) * (p + 1)) + 1, sums_, add_segment);
  for (std::size_t i = 0; deficits && i < gram_.size(); ++i) sums_[i] += gram_[i];
  return sums_;
}

bool EmSums::screen_holds(const Vector& coef, const ProbabilityRule& rule) const {
  return has_screen_ && rule.tau * rule.sigma >= inner_ && rule.far * rule.sigma <= outer_ &&
         squared_distance(coef.data(), origin_.data(), sample_.rows.p) <= radius_ * radius_;
}

bool EmSums::place_screen(const Vector& coef, const ProbabilityRule& rule, const Drift& drift) {
  if (sample_.count < kLeastScreenedRows || waits_-- > 0) return false;
  // A row of average length has this margin, in units of sigma.
  const double root_p = std::sqrt(sample_.rows.p);
  const double margin = std::max(drift.fitted * root_p, kLeastMargin);
  const double edge = std::max(drift.edge, kLeastMargin);
  if (margin + edge > kMostMargin) return false;
  origin_ = coef;
  radius_ =
      margin / root_p * rule.sigma * std::sqrt(static_cast<double>(sample_.count) / sample_.share);
  inner_ = (rule.tau - edge) * rule.sigma;
  outer_ = kOuterMargin * rule.far * rule.sigma;
  return true;
}

// A residual changes by at most |z| |coef - origin|.
void EmSums::screen(Segment& segment, Index first, Index n) {
  const Kernels& kernels = passes_.kernels();
  const Index p = sample_.rows.p;
  const double share = sample_.count * (p + 1) > kLargeProblem ? kLargeCopiedShare : kCopiedShare;
  const auto room = static_cast<Index>(share * static_cast<double>(n));
  const Index stride = column_stride(room);
  double* active = segment.storage.reserve(stride * (p + 1));
  segment.settled.assign(((p + 1) * (p + 1)) + 1, 0.0);
  Index count = 0;
  passes_.each_block_of(sample_.rows, 0, first, n, [&](const Block& block) {
    if (count > room) return;
    const BasisBlock basis(sample_.maker, block);
    const RowView& own = basis.rows();
    BlockBuffer r;
    BlockBuffer w;
    std::array<std::uint16_t, kBlock + kPadding> listed;
    kernels.residuals(own, origin_.data(), r.data());
    kernels.squared_norms(own, w.data());
    const Screened screened =
        kernels.screen(r.data(), own.n, {radius_, inner_, outer_}, w.data(), listed.data());
    const Index start = count;
    count += screened.unsettled;
    const auto seen = static_cast<double>(block.first + own.n - first);
    if (static_cast<double>(count) > (kHopelessPace * share * seen) + kBlock) count = room + 1;
    if (count > room) return;
    kernels.add_products(own, r.data(), w.data(), segment.settled.data());
    segment.settled.back() += static_cast<double>(screened.outside);
    for (Index j = 0; j <= p; ++j) {
      const double* from = j < p ? own.z + (j * own.stride) : r.data();
      double* to = active + (j * stride) + start;
      for (Index i = 0; i < screened.unsettled; ++i) to[i] = from[listed[i]];
    }
  });
  segment.screened = count <= room;
  if (!segment.screened) return;
  for (Index j = 0; j <= p; ++j)
    std::fill_n(active + (j * stride) + count, padded(count) - count, 0.0);
  segment.active = {active, stride, active + (p * stride), padded(count), p};
}

void EmSums::add_rows(const RowView& rows, Index first, Index n, const Vector& coef,
                      const ProbabilityRule& rule, Products products, Buffer& room, double* sums) {
  const Kernels& kernels = passes_.kernels();
  std::optional<Deficits<double>> deficits;
  if (products == Products::deficits) deficits.emplace(kernels, rows.p, room, sums);
  passes_.each_block_of(rows, 0, first, n, [&](const Block& block) {
    const BasisBlock basis(sample_.maker, block);
    const RowView& own = basis.rows();
    BlockBuffer r;
    BlockBuffer w;
    kernels.residuals(own, coef.data(), r.data());
    sums[(rows.p + 1) * (rows.p + 1)] += kernels.probabilities(r.data(), own.n, rule, w.data());
    if (products == Products::all) return kernels.add_products(own, r.data(), w.data(), sums);
    kernels.add_gradient(own, r.data(), w.data(), sums + rows.p, rows.p + 1);
    if (deficits) deficits->add(own, w.data());
  });
  if (deficits) deficits->flush();
}

// With G = Z'Z and b = Z'r at the origin, a shift d gives Z'r = b - G d, and takes
// d'(b + Z'r) from r'r.
void EmSums::add_settled(const Segment& segment, double* sums) const {
  const Index p = sample_.rows.p;
  const Index q = p + 1;
  const Vector& settled = segment.settled;
  for (Index i = 0; i <= q * q; ++i) sums[i] += settled[i];
  for (Index a = 0; a < p; ++a) {
    double product = dot(&settled[(a * q) + a], &shift_[a], p - a);
    for (Index b = 0; b < a; ++b) product += settled[(b * q) + a] * shift_[b];
    sums[(a * q) + p] -= product;
    sums[(q * q) - 1] -= shift_[a] * ((2 * settled[(a * q) + p]) - product);
  }
}

}  // namespace nflp::detail

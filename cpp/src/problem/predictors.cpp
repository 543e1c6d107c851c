#include "problem/predictors.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/random.hpp"

namespace nflp::detail {
namespace {

// A row joins the rare rows with this many times its leverage as probability. The leverages of
// a level sum to 1, so a level is missed with probability exp(-kRareDraws) at most.
constexpr double kRareDraws = 15;

// The starts run on at least kLeastSearchRows rows and kSearchRowsPerColumn for each column, and
// on one row in kRowsPerSearchRow up to kMostSearchRows. With more, the starts take longer. With
// fewer, a large cluster of outliers captures them more often.
constexpr Index kLeastSearchRows = 1400;
constexpr Index kSearchRowsPerColumn = 30;
constexpr Index kRowsPerSearchRow = 128;
constexpr Index kMostSearchRows = 8000;

// Z is not stored for floats with more rows than this, and at most so many columns. Each pass then
// makes it anew, which takes about as long again. With more columns it would take far longer.
constexpr Index kMostStoredFloatRows = 200'000;
constexpr Index kMostUnstoredColumns = 32;

// Above this least pivot, Z' Z is taken to be I. That saves its sums, for an error of about
// epsilon / pivot.
constexpr double kOrthonormalPivot = 1e-2;
// QR decides the rank if the rounding of a raw value exceeds this share of the least pivot. It is
// surer than Cholesky's method, and slower.
constexpr double kMostRoundingPerPivot = 1e-4;
// It also decides if coarse input can explain this share of a column's distance from the others.
constexpr double kDoubtfulInputError = 0.5;
// An aliased column owes nothing to another whose part in it is below kNegligiblePart of its
// length, nor to the intercept if the constant terms cancel to kNegligibleConstant of their size.
// Less would take rounding for a part; more would miss a coefficient that changes its meaning.
constexpr double kNegligiblePart = 1e-8;
constexpr double kNegligibleConstant = 1e-11;
// A column that shrinking leaves this short, in working units, rests on rows that are beyond any
// fit, like the dummy of a level whose x is a fill value. It is taken for aliased.
constexpr double kLeastShrunkLength = 1e-10;
// Leaves room to add and rotate the values of a row without overflow.
constexpr double kLargestRowValue = 1e303;

void find_shrinkage(const RowView& rows, const Kernels& kernels, double* factors) {
  kernels.largest_entries(rows, factors);
  for (Index i = 0; i < rows.n; ++i)
    factors[i] = factors[i] > tuning::kExtremeValue ? tuning::kShrunkValue / factors[i] : 1;
}

// Zeroes such columns in the triangular factor of the shrunk rows.
void drop_shrunk_columns(const RowView& rows, const Kernels& kernels, Vector& upper) {
  const Index p = rows.p;
  for (Index j = 0; j < p; ++j) {
    double length = 0;
    for (Index a = 0; a <= j; ++a) length = std::hypot(length, upper[(a * p) + j]);
    if (length >= kLeastShrunkLength) continue;
    Vector sizes(rows.n);  // tiny weights make a column short too, without any shrinking
    kernels.largest_entries({rows.z + (j * rows.stride), 0, nullptr, rows.n, 1}, sizes.data());
    if (length >= kLeastShrunkLength * kernels.largest(sizes.data(), rows.n)) continue;
    for (Index a = 0; a <= j; ++a) upper[(a * p) + j] = 0;
  }
}

}  // namespace

Index search_rows(Index n, Index p) {
  const Index enough = std::max({kLeastSearchRows, kSearchRowsPerColumn * p,
                                 std::min(n / kRowsPerSearchRow, kMostSearchRows)});
  return repays_sampling(n, enough) ? enough : n;
}

Units Units::from(const ColumnSummary& summary, bool centered) {
  Units units;
  units.center = centered ? summary.median : 0;
  units.scale =
      summary.typical > 0 ? 1 / std::clamp(summary.typical, 1 / kLargestUnit, kLargestUnit) : 1;
  units.median = (summary.median - units.center) * units.scale;
  units.deviation = summary.deviation * units.scale;
  return units;
}

bool Predictors::build(const Data& data, bool intercept, Passes& passes) {
  data_ = data;
  intercept_ = intercept;
  kernels_ = &passes.kernels();
  if (!measure_units()) return false;
  is_stored_ = !data.x.is_float || data.n <= kMostStoredFloatRows || size() > kMostUnstoredColumns;
  if (!load(passes)) return false;
  const bool by_cholesky = factor_by_cholesky(passes);
  if (!by_cholesky) {
    if (!std::exchange(is_stored_, true)) load(passes);
    factor_by_qr(passes);
  }
  change_basis(passes,
               by_cholesky && !has_extreme_row() && gram_.least_pivot() > kOrthonormalPivot);
  return true;
}

bool Predictors::has_extreme_row() const {
  return std::any_of(notes_.begin(), notes_.end(),
                     [](auto& notes) { return notes.has_extreme_row; });
}

bool Predictors::measure_units() {
  units_.assign(intercept_ ? 1 : 0, Units{0, 1, 1, 0});
  for (Index j = 0; j < data_.k; ++j) {
    const ColumnSummary summary = summarizer_.measure(data_, data_.x, j, !intercept_);
    if (std::isnan(summary.median)) return false;
    units_.push_back(Units::from(summary, intercept_));
  }
  root_scale_ =
      data_.weights ? 1 / std::sqrt(summarizer_.measure(data_, data_.weights, 0, true).median) : 1;
  return true;
}

// Fills z_, if it is stored, with the working values, and sums_ with the products of the shrunk
// rows.
bool Predictors::load(Passes& passes) {
  stride_ = column_stride(data_.n);
  double* z = is_stored_ ? z_.reserve(stride_ * size()) : nullptr;
  if (data_.weights) roots_.reserve(stride_);
  const RowView rows{z, stride_, nullptr, padded(data_.n), size()};
  notes_.assign(Passes::segments(rows), {});
  passes.sum_blocks(rows, (size() + 1) * (size() + 1), sums_,
                    [&](const Block& block, double* sums) { load_block(block, sums); });
  return std::all_of(notes_.begin(), notes_.end(), [](auto& notes) { return notes.finite; });
}

void Predictors::load_block(const Block& block, double* sums) {
  const Index n = block.rows.n;
  const Index count = std::min(n, data_.n - block.first);
  if (data_.weights) {
    double* roots = roots_.data() + block.first;
    data_.gather(data_.weights, 0, block.first, count, roots);
    for (Index i = 0; i < count; ++i) {
      roots[i] = std::min(std::sqrt(roots[i]) * root_scale_, kWorkingLimit);
    }
    std::fill(roots + count, roots + n, 0.0);
  }
  SegmentNotes& notes = notes_[block.segment];
  const Place place = place_of(block);
  const double largest = write_working(block.first, count, place.values, place.stride);
  const RowView rows{place.values, place.stride, nullptr, n, size()};
  if (std::isnan(largest)) notes.finite = false;
  if (largest <= tuning::kExtremeValue) return kernels_->add_products(rows, nullptr, nullptr, sums);
  notes.has_extreme_row = true;
  BlockBuffer weights;
  find_shrinkage(rows, *kernels_, weights.data());
  for (Index i = 0; i < n; ++i) weights[i] *= weights[i];
  kernels_->add_products(rows, nullptr, weights.data(), sums);
}

// In z_, or if that is not stored, in room of its own.
Predictors::Place Predictors::place_of(const Block& block) const {
  if (is_stored_) return {z_.data() + block.first, stride_, {}};
  Place place{nullptr, column_stride(kBlock), {}};
  place.values = place.room.reserve(place.stride * size());
  return place;
}

// Returns the largest size of a value, or NaN if one is not finite.
double Predictors::write_working(Index first, Index count, double* out, Index stride) const {
  return write_working(data_.range(first, count), roots() == nullptr ? nullptr : roots() + first,
                       out, stride);
}

double Predictors::write_working(const Data& rows, const double* roots, double* out,
                                 Index stride) const {
  const Index n = padded(rows.n);
  double largest = 0;
  for (Index j = 0; j < size(); ++j) {
    double* column = out + (j * stride);
    if (intercept_ && j == 0) {
      std::fill_n(column, rows.n, 1.0);
    } else {
      rows.gather(rows.x, j - (size() - rows.k), 0, rows.n, column);
    }
    const Units& units = units_[j];
    std::fill(column + rows.n, column + n, units.center);
    const double own =
        kernels_->standardize(column, n, units.center, units.scale, roots, kWorkingLimit);
    if (std::isnan(own) || own > largest) largest = own;
  }
  return largest;
}

void Predictors::make_rows(const Index* ids, Index first, Index count, double* out,
                           Index stride) const {
  if (ids == nullptr) {
    write_working(first, count, out, stride);
  } else {
    std::array<std::int64_t, kBlock> order;
    BlockBuffer chosen_roots{};
    for (Index i = 0; i < count; ++i) {
      order[i] = data_.source_row(ids[first + i]);
      if (data_.weights) chosen_roots[i] = roots()[ids[first + i]];
    }
    Data rows = data_;
    rows.n = count;
    rows.order = order.data();
    write_working(rows, data_.weights ? chosen_roots.data() : nullptr, out, stride);
  }
  kernels_->solve_rows(out, stride, padded(count), rank(), upper().data());
}

RowView Predictors::basis() const {
  if (!is_stored_) {
    double* z = z_.reserve(stride_ * size());
    for (Index first = 0; first < data_.n; first += kBlock) {
      make_rows(nullptr, first, std::min(kBlock, data_.n - first), z + first, stride_);
    }
    is_stored_ = true;
  }
  return stored_basis();
}

// Succeeds only where the rank is beyond doubt.
bool Predictors::factor_by_cholesky(Passes& passes) {
  const Index p = size();
  for (Index j = 0; j < p && has_extreme_row(); ++j) {
    if (sums_[(j * (p + 1)) + j] < kLeastShrunkLength * kLeastShrunkLength) return false;
  }
  if (gram_.factor(sums_.data(), p, p + 1, 0, passes.monitor()) < kLeastReportedPivot) return false;
  const auto rounding_matters = [&](const Units& units) {
    return kEpsilon * std::abs(units.center * units.scale) >
           kMostRoundingPerPivot * gram_.least_pivot();
  };
  if (std::any_of(units_.begin(), units_.end(), rounding_matters)) return false;
  gram_.root(columns_.upper);
  columns_.aliases.clear();
  columns_.kept.resize(p);
  std::iota(columns_.kept.begin(), columns_.kept.end(), 0);
  invert_upper(upper(), p, inverse_, passes.monitor());
  return !input_leaves_rank_in_doubt();
}

ColumnRounding Predictors::rounding(Index coefficient) const {
  const Index column = coefficient - (size() - data_.k);
  const Units& units = units_[coefficient];
  return {units.center * units.scale, column < 0 ? 0 : data_.coarse_epsilon(column)};
}

// The rank test in terms of R⁻¹: an error e in column a can explain e |R⁻¹(a, j)| of column j's
// distance from the span of the earlier ones.
bool Predictors::input_leaves_rank_in_doubt() const {
  if (!data_.x_epsilon && !data_.x.is_float) return false;
  const Index p = size();
  const auto length = [&](Index j) { return std::sqrt(sums_[(j * (p + 1)) + j]); };
  Vector explained(p);
  for (Index a = 0; a < p; ++a) {
    const double error = rounding(a).input_error(length(a), length(0));
    for (Index j = a; j < p; ++j) explained[j] += error * std::abs(inverse_[(a * p) + j]);
  }
  return *std::max_element(explained.begin(), explained.end()) > kDoubtfulInputError;
}

void Predictors::factor_by_qr(Passes& passes) {
  const Index p = size();
  const RowView rows{z_.data(), stride_, nullptr, padded(data_.n), p};
  std::vector<Vector> factors(notes_.size(), Vector(p * p));
  passes.each_block(rows, [&](const Block& block) {
    BlockBuffer shrinkage;
    find_shrinkage(block.rows, passes.kernels(), shrinkage.data());
    const Index n = block.rows.n;
    Vector shrunk(n * p);
    for (Index j = 0; j < p; ++j) {
      for (Index i = 0; i < n; ++i) {
        shrunk[(j * n) + i] = block.rows.z[(j * stride_) + i] * shrinkage[i];
      }
    }
    absorb_rows({shrunk.data(), n, nullptr, n, p}, factors[block.segment].data());
  });
  for (Vector in_columns(p * p); factors.size() > 1; factors.pop_back()) {
    for (Index i = 0; i < p * p; ++i) in_columns[((i % p) * p) + (i / p)] = factors.back()[i];
    passes.each_block_of({in_columns.data(), p, nullptr, p, p}, 0, 0, p, [&](const Block& block) {
      absorb_rows(block.rows, factors.front().data());
    });
  }

  if (has_extreme_row()) drop_shrunk_columns(rows, passes.kernels(), factors.front());
  std::vector<ColumnRounding> roundings(p);
  for (Index j = 0; j < p; ++j) roundings[j] = rounding(j);
  test_rank(factors.front(), roundings, columns_, passes.monitor());
  invert_upper(upper(), rank(), inverse_, passes.monitor());
  for (Index j = 0; j < rank(); ++j) {
    const Index from = columns_.kept[j];
    if (from != j) std::copy_n(z_.data() + (from * stride_), rows.n, z_.data() + (j * stride_));
  }
}

// Turns the working values into Z. Unless that is known to be orthonormal, measures Z' Z.
void Predictors::change_basis(Passes& passes, bool orthonormal) {
  const Index p = rank();
  const Kernels& kernels = passes.kernels();
  const bool extreme = has_extreme_row();
  notes_.assign(Passes::segments(stored_basis()), {});
  passes.sum_blocks(stored_basis(), (p + 1) * (p + 1), sums_, [&](Block block, double* sums) {
    const Place place = place_of(block);
    const Index n = block.rows.n;
    if (!is_stored_)
      write_working(block.first, std::min(n, data_.n - block.first), place.values, place.stride);
    block.rows = {place.values, place.stride, nullptr, n, p};
    BlockBuffer shrinkage;
    if (extreme) find_shrinkage(block.rows, kernels, shrinkage.data());
    kernels.solve_rows(place.values, place.stride, n, p, upper().data());
    if (!orthonormal) kernels.add_products(block.rows, nullptr, nullptr, sums);
    note_leverages(block, extreme ? shrinkage.data() : nullptr, kernels);
  });
  for (Index j = 0; orthonormal && j < p; ++j) sums_[(j * (p + 1)) + j] = 1;
  gram_.factor(sums_.data(), p, p + 1, 1, passes.monitor());

  longest_shrunk_row_ = longest_row_ = 0;
  rare_rows_.clear();
  for (const SegmentNotes& notes : notes_) {
    longest_shrunk_row_ = std::max(longest_shrunk_row_, std::sqrt(notes.longest_shrunk_row));
    longest_row_ = std::max(longest_row_, std::sqrt(notes.longest_row));
    rare_rows_.insert(rare_rows_.end(), notes.rare_rows.begin(), notes.rare_rows.end());
  }
}

void Predictors::note_leverages(const Block& block, const double* shrinkage,
                                const Kernels& kernels) {
  BlockBuffer leverages;
  const Index n = block.rows.n;
  kernels.squared_norms(block.rows, leverages.data());
  SegmentNotes& notes = notes_[block.segment];
  double largest = kernels.largest(leverages.data(), n);
  notes.longest_row = std::max(notes.longest_row, largest);
  if (shrinkage != nullptr) {
    for (Index i = 0; i < n; ++i) leverages[i] *= shrinkage[i] * shrinkage[i];
    largest = kernels.largest(leverages.data(), n);
  }
  notes.longest_shrunk_row = std::max(notes.longest_shrunk_row, largest);

  const double sampled =
      static_cast<double>(search_rows(data_.n, rank())) / static_cast<double>(data_.n);
  if (sampled == 1 || kRareDraws * largest <= sampled) return;
  Random random(block.first);
  for (Index i = 0; i < n; ++i) {
    const double chance = kRareDraws * leverages[i];
    if (random.uniform() < chance && chance > sampled) {
      notes.rare_rows.push_back(block.first + i);
    }
  }
}

void Predictors::working_row(Index row, double* out) const {
  const Index source = data_.source_row(row);
  const double root = data_.weights ? roots_.data()[row] : 1;
  for (const Index j : columns_.kept) {
    const Index column = j - (size() - data_.k);
    const double raw = column < 0 ? 1 : data_.x(source, column);
    *out++ = std::clamp((raw - units_[j].center) * units_[j].scale * root, -kLargestRowValue,
                        kLargestRowValue);
  }
}

BasisBlock::BasisBlock(const Predictors* predictors, const Block& block) : rows_(block.rows) {
  if (rows_.z != nullptr) return;
  rows_.stride = column_stride(kBlock);
  double* z = room_.reserve(rows_.stride * rows_.p);
  const Index count = std::min(rows_.n, predictors->data().n - block.first);
  predictors->make_rows(nullptr, block.first, count, z, rows_.stride);
  rows_.z = z;
}

std::vector<Index> Predictors::absorbers(const Alias& alias) const {
  const Vector& lengths = columns_.lengths;
  const auto offset = [&](Index j) { return rounding(j).offset; };
  // The aliased column, raw, holds `constant` times the intercept's.
  double constant = offset(alias.column);
  double terms = std::abs(constant);
  double constant_error = 0;  // from coarse input, like `error` below
  std::vector<Index> absorbers;
  const auto earlier = static_cast<Index>(alias.coefficients.size());
  for (Index a = 0; a < earlier; ++a) {
    const Index j = columns_.kept[a];
    const double coefficient = alias.coefficients[a];
    const bool is_intercept = intercept_ && j == 0;
    const double error = alias.input_error * safe_norm(&inverse_[(a * rank()) + a], earlier - a);
    constant_error += is_intercept ? error : error * std::abs(offset(j));
    if ((std::abs(coefficient) - error) * lengths[j] <= kNegligiblePart * lengths[alias.column])
      continue;
    const double part = is_intercept ? coefficient : -coefficient * offset(j);
    constant += part;
    terms += std::abs(part);
    if (!is_intercept) absorbers.push_back(j);
  }
  if (intercept_ && std::abs(constant) > (kNegligibleConstant * terms) + constant_error)
    absorbers.push_back(0);
  return absorbers;
}

}  // namespace nflp::detail

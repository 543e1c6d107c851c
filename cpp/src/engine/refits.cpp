#include "engine/refits.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "engine/batch.hpp"
#include "kernels/dispatch.hpp"
#include "linalg/dense.hpp"
#include "sandwich/meat.hpp"

namespace nflp::detail {
namespace {

// The resamples that are held at one time have about so many values. With fewer, threads would
// wait for each other more often.
constexpr Index kValuesPerChunk = Index{1} << 22U;
// A resample cannot estimate a direction in which it has less than this share of the information.
constexpr double kLeastInformation = 1e-9;
// A lost direction is new if the sine of its angle to the known ones is above this.
constexpr double kLeastLostSine = 1e-4;

// One run from the fit, which a Population that holds it has moved to 0.
Options staying_with(const ReportedFit& fit, const Options& given) {
  Options options;
  options.starts = {{Vector(fit.params.size(), 0.0), fit.sigma, fit.omega}};
  options.min_omega = fit.omega < 1 ? 0 : 1;
  options.tol = std::min(options.tol, given.tol);
  options.max_iter = std::max(options.max_iter, given.max_iter);
  return options;
}

std::vector<Index> estimated_coefficients(const ReportedFit& fit) {
  std::vector<Index> kept;
  for (Index j = 0; j < static_cast<Index>(fit.params.size()); ++j) {
    if (!std::isnan(fit.params[j])) kept.push_back(j);
  }
  return kept;
}

}  // namespace

Refits::Refits(const Data& data, Population& population, const ReportedFit& fit,
               const CovRequest& request, const SandwichResult& sandwich, bool stays, int threads,
               Monitor& monitor)
    : data_(data),
      population_(population),
      fit_(fit),
      untrusted_(sandwich.untrusted),
      progress_(request.progress),
      stays_(stays),
      monitor_(monitor),
      options_(stays ? staying_with(fit, *request.options) : *request.options),
      kept_(estimated_coefficients(fit)),
      blind_(static_cast<Index>(kept_.size())) {
  const auto p = static_cast<Index>(fit.params.size());
  options_.intercept = p > data.k;
  options_.missing = Missing::drop;
  options_.n_threads = threads;
  if (stays) population.hold(fit);
  for (const Index i : kept_) {
    for (const Index j : kept_) factor_.push_back(fit.cov_factor[(i * p) + j]);
  }
  const Matrix blind = to_basis(sandwich.blind);
  for (Index j = 0; j < p; ++j) {
    if (blind.col(j).any()) blind_.add(blind.col(j), kLeastLostSine);
  }
}

Matrix Refits::run(Index count, const Draw& draw) {
  const auto p = static_cast<Index>(fit_.params.size());
  const Index values = (population_.rows() * (p + data_.q + data_.factors.count + 3)) + (p * p);
  const Index most = std::clamp(kValuesPerChunk / values, Index{1}, count);
  if (progress_ != nullptr) progress_->total += count;
  std::vector<Resample> chunk(most);
  std::vector<Index> drawn;
  Vector params;
  Matrix changes(kept_.size(), count);
  for (Index first = 0; first < count; first += most) {
    const Index size = std::min(most, count - first);
    for (Index i = 0; i < size; ++i) {
      draw(first + i, drawn);
      population_.draw(drawn, chunk[i]);
      monitor_.check_after(values * Monitor::kOperationsPerLoad);
    }
    fit_chunk(chunk, size, params);
    for (Index i = 0; i < size; ++i) changes.col(first + i) = change_of(&params[i * p], chunk[i]);
  }
  return changes;
}

void Refits::fit_chunk(const std::vector<Resample>& chunk, Index count, Vector& params) const {
  const auto p = static_cast<Index>(fit_.params.size());
  params.resize(count * p);
  Vector factors(count * p * p);
  Vector numbers(4 * count);
  std::vector<std::int32_t> counts(4 * count);
  std::vector<std::uint8_t> flags(count * (p + 1));
  const BatchOutput out{params.data(),       numbers.data(),     &numbers[count], factors.data(),
                        &numbers[2 * count], flags.data(),       counts.data(),   &counts[count],
                        &counts[2 * count],  &counts[3 * count], nullptr,         0,
                        &flags[count],       &numbers[3 * count]};
  Batch batch;
  batch.size = count;
  batch.k = data_.k;
  batch.entry = [&](Index i) { return chunk[i].data; };
  std::atomic<Index> done{0};
  fit_batch(batch, options_, out, monitor_, progress_ == nullptr ? done : progress_->done);
  for (Index i = 0; i < count; ++i) {
    // Unlike the NaN of an aliased column, this says that there is no fit.
    if (std::isnan(out.sigma[i])) std::fill_n(&params[i * p], p, kInfinity);
  }
}

// A column that a resample leaves aliased counts as 0, and the others then take up its part. That
// error lies along the directions that the resample has lost.
Eigen::VectorXd Refits::change_of(const double* params, const Resample& resample) const {
  const auto rank = static_cast<Index>(kept_.size());
  Eigen::VectorXd change(rank);
  bool has_lost_rank = false;
  for (Index a = 0; a < rank; ++a) {
    const Index j = kept_[a];
    const bool is_aliased = std::isnan(params[j]);
    change[a] = ((is_aliased ? 0 : params[j]) - (stays_ ? 0 : fit_.params[j])) / fit_.sigma;
    has_lost_rank = has_lost_rank || is_aliased;
    // Within absorbed levels, only the lost directions that the sandwich has found are known.
    if (is_aliased && data_.factors && !untrusted_[j]) change[a] = kNaN;
  }
  if (!change.allFinite()) return Eigen::VectorXd::Constant(rank, kNaN);
  solve_factor(change);
  Subspace lost = blind_;
  if (has_lost_rank && !data_.factors) add_lost_directions(resample, lost);
  return change - (lost.basis() * (lost.basis().transpose() * change));
}

void Refits::add_lost_directions(const Resample& resample, Subspace& lost) const {
  const Kernels& kernels = choose_kernels();
  const Data rows = select_rows(data_, resample.sources);
  FitBasis basis;
  basis.build(fit_, options_.intercept);
  FittedBlock block;
  OuterProducts gram;
  gram.start(basis.rank());
  for (Index first = 0; first < rows.n; first += kBlock) {
    basis.load(rows, first, std::min(kBlock, rows.n - first), kernels, block);
    gram.add(block.z, block.normal_prob.data(), kernels);
    monitor_.check_after(block.count * (block.z.p + 16) * (block.z.p + 16));
  }
  const Spectrum spectrum = spectrum_of(gram.total());
  for (Index j = 0; j < basis.rank() && spectrum.values[j] < kLeastInformation; ++j) {
    lost.add(spectrum.vectors.col(j), kLeastLostSine);
  }
}

void Refits::solve_factor(Eigen::VectorXd& change) const {
  solve_upper(factor_, change.size(), change.data());
  monitor_.check_after(change.size() * change.size());
}

Matrix Refits::to_basis(const Vector& matrix) const {
  const auto p = static_cast<Index>(fit_.params.size());
  Eigen::VectorXd column(kept_.size());
  Matrix columns(column.size(), p);
  for (Index j = 0; j < p; ++j) {
    for (Index a = 0; a < column.size(); ++a) column[a] = matrix[(kept_[a] * p) + j];
    solve_factor(column);
    columns.col(j) = column;
  }
  return columns;
}

Matrix Refits::to_coefficients(const Matrix& columns) const {
  const auto p = static_cast<Index>(fit_.params.size());
  Matrix factor(p, kept_.size());
  for (Index i = 0; i < p; ++i) {
    for (Index a = 0; a < factor.cols(); ++a) factor(i, a) = fit_.cov_factor[(i * p) + kept_[a]];
  }
  return multiply(factor, columns, monitor_);
}

}  // namespace nflp::detail

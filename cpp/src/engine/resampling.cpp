#include "engine/resampling.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/random.hpp"
#include "engine/refits.hpp"
#include "sandwich/assembly.hpp"

namespace nflp::detail {
namespace {

// The jackknife refits without each of fewer clusters than this, and also if the refits have no
// more than so many rows in all. Otherwise one step is as good, and far quicker.
constexpr Index kLeastOneStepClusters = 30;
constexpr double kCheapRows = 250'000;
// One step holds the effects of absorbed levels that span clusters. Its errors are then too small
// by about a cluster's share of those levels. That is accepted up to this share, and only if the
// refits would have more than so many rows in all.
constexpr double kMostShareOfLevels = 0.01;
constexpr double kAffordableRows = 1e7;

// A bootstrap is flagged if more than this share of its resamples have no fit.
constexpr double kMostFailedShare = 0.1;
// It is flagged too if a standard error is this many times the change that this share of the
// resamples stay within. For a normal law the ratio is 0.78.
constexpr double kErraticRatio = 3;
constexpr double kOrdinaryShare = 0.8;
// Keeps the resamples apart from the subsets that the search draws with the same seed.
constexpr std::uint64_t kResampleStream = 0x626f6f7473747270;

class Resampling {
 public:
  Resampling(const Data& data, const KeyView& keys, const ReportedFit& fit,
             const CovRequest& request, const SandwichSource& sandwich, int threads,
             Monitor& monitor, SandwichResult& out)
      : data_(data),
        fit_(fit),
        request_(request),
        sandwich_(sandwich),
        has_clusters_(keys),
        threads_(threads),
        monitor_(monitor),
        out_(out),
        population_(data, keys, monitor) {}

  void jackknife() {
    const bool steps = takes_one_step();
    const bool has_work = start(CovType::hc3, steps ? Meat::one_step : Meat::none);
    drop_flags(CovFlags::few_clusters | CovFlags::high_leverage);
    if (!has_work) return;
    const double share = 1 - (1 / count());
    if (steps && out_.to_refit.empty()) {
      for (double& value : out_.factor) value *= std::sqrt(share);
      return;
    }
    std::vector<Index> left_out(steps ? 0 : population_.clusters());
    std::iota(left_out.begin(), left_out.end(), 0);
    for (const auto row : out_.to_refit) left_out.push_back(population_.cluster_of_source(row));

    // The first refit keeps all rows, so that the others' changes are due to their clusters alone.
    const auto size = static_cast<Index>(left_out.size());
    Refits refits(data_, population_, fit_, request_, out_, true, threads_, monitor_);
    const Matrix changes = refits.run(size + 1, [&](Index number, std::vector<Index>& drawn) {
      drawn.resize(population_.clusters());
      std::iota(drawn.begin(), drawn.end(), 0);
      if (number > 0) drawn.erase(drawn.begin() + left_out[number - 1]);
    });
    Matrix sum = outer_products(changes.rightCols(size).colwise() - changes.col(0));
    if (steps) sum += outer_products(refits.to_basis(out_.factor) / fit_.sigma);
    finish(refits, share * sum);
  }

  void bootstrap() {
    if (!start(CovType::hc0, Meat::none)) return;
    Random random(request_.options->seed ^ kResampleStream);
    Refits refits(data_, population_, fit_, request_, out_, !request_.is_chosen, threads_,
                  monitor_);
    const Index asked = request_.options->n_resamples.value_or(kDefaultResamples);
    Matrix changes = refits.run(asked, [&](Index, std::vector<Index>& drawn) {
      drawn.resize(population_.clusters());
      for (Index& cluster : drawn) cluster = random.below(population_.clusters());
    });
    Index fitted = 0;
    for (Index j = 0; j < asked; ++j) {
      if (changes.col(j).allFinite()) changes.col(fitted++) = changes.col(j);
    }
    changes = changes.leftCols(fitted).eval();
    const auto df = static_cast<double>(fitted - 1);
    if (static_cast<double>(asked - fitted) > kMostFailedShare * static_cast<double>(asked)) {
      out_.flags = out_.flags | CovFlags::failed_refits;
    }
    if (fitted < 2) return finish(refits, Matrix::Constant(1, 1, kNaN));
    out_.df = std::min(out_.df, df);
    if (is_erratic(refits.to_coefficients(changes))) {
      out_.flags = out_.flags | CovFlags::erratic_refits;
    }
    const Eigen::VectorXd mean = changes.rowwise().mean();
    finish(refits, count() / (count() - 1) / df * outer_products(changes.colwise() - mean));
  }

 private:
  [[nodiscard]] bool takes_one_step() const {
    const double rows =
        static_cast<double>(population_.clusters()) * static_cast<double>(population_.rows());
    if (const double share = has_clusters_ ? population_.share_of_levels() : 0; share > 0) {
      return share <= kMostShareOfLevels && rows > kAffordableRows;
    }
    return fit_.omega == 1 ||
           (population_.clusters() >= kLeastOneStepClusters && rows > kCheapRows);
  }

  // Runs the sandwich, of this type if there are no clusters. False if that leaves nothing to do.
  bool start(CovType of_rows, Meat meat) {
    CovRequest request{has_clusters_ ? CovType::cluster : of_rows};
    // For rows, HC3 is the one-step jackknife.
    request.meat = meat == Meat::one_step && !has_clusters_ ? Meat::scores : meat;
    sandwich_(request, out_);
    const auto is_known = [](double value) { return !std::isnan(value); };
    return fit_.sigma > 0 && std::any_of(fit_.params.begin(), fit_.params.end(), is_known) &&
           is_known(out_.factor[0]);
  }

  void drop_flags(CovFlags flags) {
    const unsigned kept = static_cast<unsigned>(out_.flags) & ~static_cast<unsigned>(flags);
    out_.flags = static_cast<CovFlags>(kept);
  }

  [[nodiscard]] double count() const {
    return static_cast<double>(has_clusters_ ? out_.n_clusters[0] : population_.rows());
  }

  [[nodiscard]] Matrix outer_products(const Matrix& columns) const {
    return multiply(columns, columns.transpose(), monitor_);
  }

  [[nodiscard]] bool is_erratic(const Matrix& changes) const {
    const auto count = static_cast<double>(changes.cols());
    const auto rank = static_cast<Index>(kOrdinaryShare * count);
    for (Index j = 0; j < changes.rows(); ++j) {
      if (std::isnan(fit_.params[j]) || out_.untrusted[j]) continue;
      Eigen::VectorXd sizes = changes.row(j).cwiseAbs();
      std::nth_element(sizes.begin(), sizes.begin() + rank, sizes.end());
      if ((sizes / sizes[rank]).norm() > kErraticRatio * std::sqrt(count)) return true;
    }
    return false;
  }

  // Given the covariance in the basis of the refits, which is NaN if there is none.
  void finish(const Refits& refits, const Matrix& covariance) {
    const auto p = static_cast<Index>(fit_.params.size());
    drop_flags(CovFlags::no_variation);
    if (covariance.allFinite()) {
      const Matrix root = refits.to_coefficients(semidefinite_root(covariance, monitor_));
      for (Index i = 0; i < p; ++i) {
        for (Index j = 0; j < p; ++j) {
          out_.factor[(i * p) + j] = j < root.cols() ? fit_.sigma * root(i, j) : 0;
        }
      }
    } else {
      out_.factor.assign(p * p, kNaN);
      out_.flags = out_.flags | CovFlags::failed_refits;
    }
    out_.untrusted.assign(p, false);
    mark_untrusted(fit_, out_);
  }

  const Data& data_;
  const ReportedFit& fit_;
  const CovRequest& request_;
  const SandwichSource& sandwich_;
  bool has_clusters_;
  int threads_;
  Monitor& monitor_;
  SandwichResult& out_;
  Population population_;
};

}  // namespace

void resampled_covariance(const Data& data, const KeyView& keys, const ReportedFit& fit,
                          const CovRequest& request, const SandwichSource& sandwich, int threads,
                          Monitor& monitor, SandwichResult& out) {
  Resampling resampling(data, keys, fit, request, sandwich, threads, monitor, out);
  if (request.type == CovType::jackknife) return resampling.jackknife();
  resampling.bootstrap();
}

}  // namespace nflp::detail

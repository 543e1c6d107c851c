#include "sandwich/sandwich.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "linalg/dense.hpp"
#include "sandwich/assembly.hpp"
#include "sandwich/score_pass.hpp"

namespace nflp::detail {
namespace {

// From this many rows on, a well conditioned basis is taken to be orthonormal if its leverages add
// up. That saves a sixth of the time, and costs a second pass where they do not.
constexpr Index kLeastUnmeasuredRows = 20'000;

// Whether a basis whose sum of pi z z' is `gram` gives each 1 - leverage to nine digits, or as
// nearly as rounding allows.
bool is_orthonormal_enough(const Matrix& gram, double largest_leverage) {
  const double error = (gram - Matrix::Identity(gram.rows(), gram.rows())).cwiseAbs().maxCoeff();
  return error < 1e-6 && error * largest_leverage < 1e-9 * std::max(1 - largest_leverage, 1e-5);
}

}  // namespace

Index default_lags(Index n) {
  return static_cast<Index>(4 * std::pow(static_cast<double>(n) / 100, 2.0 / 9));
}

void SandwichResult::reset(Index p) {
  factor.assign(p * p, kNaN);
  blind.assign(p * p, 0.0);
  untrusted.assign(p, false);
  df = kNaN;
  n_clusters = {};
  maxlags = 0;
  flags = CovFlags::none;
  to_refit.clear();
}

class Sandwich::Steps {
 public:
  Steps(const Kernels& kernels, Monitor& monitor, int threads)
      : kernels_(kernels), monitor_(monitor), pass_(kernels, monitor, threads) {}

  // Reading every row only to learn that none is dropped would take a pass of its own.
  void compute(Data data, const ClusterKeys& keys, const ReportedFit& fit,
               const CovRequest& request, SandwichResult& out) {
    if (fit.sigma > 0 && has_plain_response(data) && attempt(data, keys, fit, request, out)) return;
    const Fault fault = list_usable_rows(data, true, usable_rows_);
    data = select_rows(data, usable_rows_);
    if (fault || data.n == 0 || !attempt(data, keys, fit, request, out)) {
      throw std::invalid_argument("these data cannot have been fitted");
    }
  }

 private:
  // False if a predictor is not finite.
  bool attempt(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
               const CovRequest& request, SandwichResult& out) {
    ScorePlan plan = plan_sandwich(data, keys, fit, request, partitions_, monitor_, out);
    const DenseMean mean(data, basis_, kernels_, monitor_);
    ScoreSums* sums = nullptr;
    if (fit.sigma > 0) {
      basis_.build(fit, static_cast<Index>(fit.params.size()) > data.k);
      plan.measures_gram = data.n < kLeastUnmeasuredRows || !basis_.is_well_conditioned();
      sums = &pass_.run(plan, mean);
      if (!sums->is_finite) return false;
    }
    const auto assemble = [&] {
      if (sums == nullptr || !correct_basis(plan, mean, *sums)) return false;
      BlindSpots blind(plan, mean, kernels_, monitor_);
      blind.search(*sums, block_);
      sums->finish_clusters(plan, kernels_, monitor_);
      return Assembly(plan, mean, fit, kernels_, monitor_).run(*sums, blind, out);
    };
    finish_sandwich(fit, std::cref(assemble), out);
    return true;
  }

  // The fit's factor has the digits that its centres and the iteration's tolerance leave it. Where
  // those are too few, the basis is made orthonormal and the pass repeated. False if that fails.
  bool correct_basis(ScorePlan& plan, const DenseMean& mean, const ScoreSums& sums) {
    if (!plan.measures_gram) {
      const double excess = (sums.total_leverage / static_cast<double>(basis_.rank())) - 1;
      if (std::abs(excess) < 1e-8 && sums.largest_leverage < 0.5) return true;
      plan.measures_gram = true;
      pass_.run(plan, mean);
    }
    Matrix gram = sums.bread.gram();
    std::vector<Index> dropped = weightless_columns(gram);
    if (dropped.empty() && is_orthonormal_enough(gram, sums.largest_leverage)) return true;
    for (const Index j : dropped) {
      gram.row(j).setZero();
      gram.col(j).setZero();
      gram(j, j) = 1;
    }
    Cholesky factor;
    if (factor.factor(gram.data(), gram.rows(), gram.rows(), 1, monitor_) < kLeastReportedPivot) {
      return false;
    }
    Vector upper;
    factor.root(upper);
    basis_.correct(std::move(dropped), std::move(upper));
    pass_.run(plan, mean);
    return true;
  }

  const Kernels& kernels_;
  Monitor& monitor_;
  ScorePass pass_;
  FitBasis basis_;
  FittedBlock block_;
  std::array<Partition, 3> partitions_;
  std::vector<std::int64_t> usable_rows_;
};

Sandwich::Sandwich(const Kernels& kernels, Monitor& monitor, int threads)
    : steps_(std::make_unique<Steps>(kernels, monitor, threads)) {}

Sandwich::~Sandwich() = default;

void Sandwich::compute(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                       const CovRequest& request, SandwichResult& out) {
  steps_->compute(data, keys, fit, request, out);
}

}  // namespace nflp::detail

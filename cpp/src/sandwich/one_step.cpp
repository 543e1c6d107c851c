#include "sandwich/one_step.hpp"

#include <algorithm>

#include "sandwich/cluster_rows.hpp"
#include "sandwich/score_pass.hpp"

namespace nflp::detail {
namespace {

// (A - A_g)⁻¹ is summed as a series, whose terms shrink by the cluster's leverage. It ends at a
// term of this share of the first. So many terms get there at a leverage of a half.
constexpr double kLastTermShare = 1e-12;
constexpr int kMostTerms = 40;

// The scores of one cluster, and the coefficients' block of its bread.
class ClusterEquations {
 public:
  ClusterEquations(const ScorePlan& plan, const FittedMean& mean, const Kernels& kernels)
      : plan_(plan), mean_(mean), kernels_(kernels), slopes_(plan.omega) {}

  void load(const Index* rows, Index count, Monitor& monitor) {
    const Index p = mean_.rank();
    products_.start(p);
    scores_.setZero(p + 2);
    for (Index first = 0; first < count; first += kBlock) {
      mean_.load(rows, first, std::min(kBlock, count - first), block_);
      add_bread();
      const RowView scores = to_scores(plan_, kernels_, block_, weights_);
      for (Index j = 0; j < scores.p; ++j) {
        scores_[j] += Eigen::Map<const Eigen::VectorXd>(block_.storage.column(j), scores.n).sum();
      }
      monitor.check_after(block_.count * (p + 16) * (p + 16));
    }
  }

  [[nodiscard]] const Eigen::VectorXd& scores() const { return scores_; }
  [[nodiscard]] Matrix bread() const { return products_.total(); }

 private:
  // Each row counts with the slope of pi r.
  void add_bread() {
    std::copy_n(block_.normal_prob.begin(), block_.z.n, weights_.begin());
    if (block_.tail_count > 0) slopes_.find(block_, kernels_, by_r_.data(), by_omega_.data());
    for (Index t = 0; t < block_.tail_count; ++t) {
      weights_[block_.tail_rows[t]] += block_.std_resid[block_.tail_rows[t]] * by_r_[t];
    }
    products_.add(block_.z, weights_.data(), kernels_);
  }

  FittedBlock block_;
  BlockBuffer weights_{}, by_r_{}, by_omega_{};
  const ScorePlan& plan_;
  const FittedMean& mean_;
  const Kernels& kernels_;
  ProbabilitySlopes slopes_;
  OuterProducts products_;
  Eigen::VectorXd scores_;
};

}  // namespace

Matrix sum_one_steps(const ScorePlan& plan, const FittedMean& mean, const Matrix& inverse_bread,
                     const Matrix& blind, const Kernels& kernels, Monitor& monitor,
                     std::vector<std::int64_t>& to_refit) {
  const Index p = mean.rank();
  const Matrix seen = Matrix::Identity(p, p) - multiply(blind, blind.transpose(), monitor);
  const Matrix of_scores = multiply(seen, inverse_bread.topRows(p), monitor);
  const Matrix inverse = multiply(of_scores.leftCols(p), seen, monitor);

  const ClusterRows clusters(plan.partitions[0]->slots());
  ClusterEquations equations(plan, mean, kernels);
  Matrix sum = Matrix::Zero(p, p);
  Eigen::VectorXd step;
  Eigen::VectorXd term;
  Eigen::VectorXd pull;
  for (Index g = 0; g < clusters.count(); ++g) {
    if (g % Monitor::kStepsPerCheck == 0) monitor.check();
    equations.load(clusters.rows(g), clusters.size(g), monitor);
    const Matrix bread = equations.bread();
    step = term = of_scores * equations.scores();
    const double least = kLastTermShare * term.norm();
    for (int number = 0; number < kMostTerms && term.norm() > least; ++number) {
      pull.noalias() = bread * term;
      term.noalias() = inverse * pull;
      step += term;
    }
    if (term.norm() <= least) {
      sum.noalias() += step * step.transpose();
    } else {
      const Index row = *clusters.rows(g);
      to_refit.push_back(plan.sources == nullptr ? row : plan.sources[row]);
    }
  }
  return sum;
}

}  // namespace nflp::detail

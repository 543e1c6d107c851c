// Compares the hand-written dense algebra with Eigen's, on synthetic matrices. Each figure is
// Eigen's processor time over ours, so the hand-written code pays where it is above 1.
//
//   cmake -S . -B build && cmake --build build --target nflp_bench_dense && build/nflp_bench_dense
//
// On x86-64, the target nflp_bench_dense_avx2 compares the AVX2 kernels with Eigen under AVX2.
// The library could not use Eigen so: compiled for AVX2, its calls of the standard library's inline
// functions could reach processors that lack it. The kernels therefore serve every p.
#include <Eigen/Core>
#include <algorithm>
#include <cstdio>
#include <ctime>
#include <initializer_list>
#include <string_view>

#include "kernels/passes.hpp"
#include "linalg/dense.hpp"
#include "linalg/loops.hpp"
#include "linalg/with_eigen.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using namespace nflp::detail;

constexpr int kRounds = 7;
constexpr double kSecondsPerRound = 0.002;

// The time of one call. The call goes through a pointer that the compiler cannot see through.
template <class Work>
double seconds(const Work& work) {
  void (*volatile call)(const Work&) = [](const Work& given) { given(); };
  for (long calls = 1;; calls *= 2) {
    const std::clock_t start = std::clock();
    for (long i = 0; i < calls; ++i) call(work);
    const double taken = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    if (taken >= kSecondsPerRound) return taken / static_cast<double>(calls);
  }
}

template <class Ours, class Theirs>
void compare(const Ours& ours, const Theirs& theirs) {
  double our_least = kInfinity;
  double their_least = kInfinity;
  for (int round = 0; round < kRounds; ++round) {
    our_least = std::min(our_least, seconds(ours));
    their_least = std::min(their_least, seconds(theirs));
  }
  std::printf("%10.2f", their_least / our_least);
}

void compare_loops(Index p) {
  const MatrixXd draws = MatrixXd::Random(2 * p, p);
  const MatrixXd gram = draws.transpose().lazyProduct(draws);
  const VectorXd start = VectorXd::Random(p);
  VectorXd values(p);
  Vector factor(p * p);
  Vector inverse_pivots(p);
  Vector result;
  Monitor monitor;
  double* u = factor.data();
  double* d = inverse_pivots.data();
  const auto x = [&] { return (values = start).data(); };
  const auto out = [&] {
    result.assign(p * p, 0.0);
    return result.data();
  };
  compare([&] { with_size(p, [&](auto size) { loops::factor(gram.data(), size, p, u, d); }); },
          [&] { with_eigen::factor(gram.data(), p, p, u, d, monitor); });
  compare([&] { with_size(p, [&](auto size) { loops::solve_factored(u, d, size, x()); }); },
          [&] { with_eigen::solve_factored(u, d, p, x()); });
  compare([&] { loops::multiply_upper(u, p, x()); },
          [&] { with_eigen::multiply_upper(u, p, x()); });
  compare([&] { loops::solve_upper(u, p, x()); }, [&] { with_eigen::solve_upper(u, p, x()); });
  compare([&] { loops::invert_upper(u, p, out()); },
          [&] { with_eigen::invert_upper(u, p, out(), monitor); });
  compare([&] { loops::multiply_uppers(u, u, p, out()); },
          [&] { with_eigen::multiply_uppers(u, u, p, out(), monitor); });
}

void compare_kernels(Index p) {
  const Kernels& kernels = NFLP_KERNEL_TABLE;
  const Index stride = column_stride(kBlock);
  MatrixXd stored = MatrixXd::Random(stride, p + 1);
  auto z = stored.topLeftCorner(kBlock, p);
  const auto with_y = stored.topRows(kBlock);
  const RowView rows{stored.data(), stride, &stored(0, p), kBlock, p};
  const VectorXd coef = VectorXd::Random(p);
  const VectorXd w = VectorXd::Random(kBlock).cwiseAbs();
  const MatrixXd identity = MatrixXd::Identity(p, p);  // so that repeated solves stay finite
  VectorXd r(kBlock);
  MatrixXd sums = MatrixXd::Zero(p + 1, p + 1);
  MatrixXd weighted(kBlock, p + 1);
  compare([&] { kernels.residuals(rows, coef.data(), r.data()); },
          [&] { (r = with_y.col(p)).noalias() -= z * coef; });
  compare([&] { kernels.add_projection(rows, rows.y, sums.data()); },
          [&] { sums.col(0).noalias() += with_y.transpose() * with_y.col(p); });
  compare([&] { kernels.add_products(rows, rows.y, w.data(), sums.data()); },
          [&] {
            weighted.noalias() = w.asDiagonal() * with_y;
            sums.triangularView<Eigen::Lower>() += weighted.transpose() * with_y;
          });
  compare([&] { kernels.solve_rows(stored.data(), stride, kBlock, p, identity.data()); },
          [&] { identity.triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(z); });
}

void print_table(std::initializer_list<const char*> names, void (*compare_all)(Index)) {
  std::printf("%5s", "p");
  for (const char* name : names) std::printf("%10s", name);
  for (const Index p : {2, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512}) {
    std::printf("\n%5td", p);
    compare_all(p);
  }
  std::printf("\n");
}

}  // namespace

int main() {
  if (std::string_view(NFLP_KERNEL_TABLE.name) == "baseline") {
    std::printf("linalg/loops.hpp\n");
    print_table({"Cholesky", "A^-1 x", "U x", "U^-1 x", "U^-1", "U V"}, compare_loops);
  }
  std::printf("the %s kernels, on %td rows\n", NFLP_KERNEL_TABLE.name, kBlock);
  print_table({"y - Z b", "Z' r", "Z' W Z", "Z U^-1"}, compare_kernels);
}

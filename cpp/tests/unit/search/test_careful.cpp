#include <algorithm>

#include "search/careful_starts.hpp"
#include "search/score.hpp"
#include "search/selection.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

// Z' diag(w) Z, where w is 0 in the first `dropped` rows and 1 in the others.
const Cholesky& gram_without(Loaded& loaded, Index dropped, Vector& coef) {
  const Sample all = loaded.problem.all();
  double* w = loaded.least_squares.weights(all);
  std::fill(w, w + dropped, 0.0);
  std::fill(w + dropped, w + all.rows.n, 1.0);
  coef.assign(all.rows.p, 0.0);
  loaded.least_squares.step(all, all.rows.y, w, coef);
  return loaded.least_squares.gram();
}

TEST_CASE("outliers are divided about their medians, in whatever order they come") {
  Vector sizes{3, 3.5, 9, 10, 10, 11, 12.5, 40, 1e20};
  for (int turn = 0; turn < 9; ++turn) {
    std::rotate(sizes.begin(), sizes.begin() + 4, sizes.end());
    std::vector<Outlier> outliers;
    for (const double size : sizes) outliers.push_back({size, 0, 0});
    std::vector<Index> ends;
    divide_into_clusters(outliers, ends);
    CHECK(ends == std::vector<Index>{2, 7, 8, 9});
    CHECK(std::max(outliers[0].size, outliers[1].size) == 3.5);
    CHECK(outliers[7].size == 40);
  }
}

TEST_CASE("a cluster's credit rises with tightness and separation, and falls beside a trail") {
  const FitSize size{100, 80, 2};
  const OutlierCluster mixed{20, 1, -120, 0, 0.2};  // the predictors say nothing of it
  const double plain = cluster_credit(mixed, size);
  CHECK(plain == doctest::Approx((19 * (std::log(0.2) - 1 - (std::log(1.1) / 2) + 6)) - 0.5));
  CHECK(cluster_credit({20, 0, -120, 0, 0.2}, size) > plain);
  CHECK(cluster_credit({20, 1, -120, 10, 0.2}, size) == plain);
  const double apart = cluster_credit({20, 1, -120, 0, 1}, size);
  CHECK(apart > plain + 40);
  CHECK(cluster_credit({20, 1, -120, 10, 1}, size) == doctest::Approx(apart - 20));
  CHECK(cluster_credit({1, 0, -50, 0, 0.01}, size) == 0);  // a lone row stays in the tail
}

TEST_CASE("the leverage of equal rows is the sum of their hat values") {
  for (const double far : {0.0, 4.0, 1e80}) {
    Table<double> table = plane(40, 1);
    std::fill_n(table.x.begin(), 5, far);
    const double mean = std::accumulate(table.x.begin(), table.x.end(), 0.0) / 40;
    double squares = 0;
    for (const double x : table.x) squares += (x - mean) * (x - mean);
    Loaded loaded(table);
    Vector coef;
    const Cholesky& gram = gram_without(loaded, 5, coef);
    const std::vector<Outlier> rows{{9, 0, 0}, {9, 0, 1}, {9, 0, 2}, {9, 0, 3}, {9, 0, 4}};
    CHECK(ClusterFinder().leverage(rows.data(), 5, loaded.problem.all().rows, gram) ==
          doctest::Approx(5 * ((1.0 / 40) + ((far - mean) * (far - mean) / squares))));
  }
}

TEST_CASE("without outliers the score tends to that of least squares, plus the robust credit") {
  Table<double> table = plane(103, 1);
  table.y = bells(103, 2);
  Loaded loaded(table);
  Estimate fit{{}, 0, 1 - 1e-9};
  const Cholesky gram = gram_without(loaded, 0, fit.coef);
  const double* r = loaded.least_squares.residuals(loaded.problem.all(), fit.coef);
  fit.sigma = safe_norm(r, 103) / std::sqrt(101);
  const double score =
      Scorer().of(r, fit.sigma, {103, 103 * fit.omega, 2}, loaded.problem.all().rows, gram);
  CHECK(score - Scorer::of_least_squares(std::log(fit.sigma), 101) ==
        doctest::Approx(4 - (20.0 / 101)));
}

TEST_CASE("a careful start leaves out a cluster that draws least squares to itself") {
  Table<double> table = plane(200, 4);
  table.y = bells(200, 2);
  for (Index i = 0; i < 80; ++i) {
    for (Index j = 0; j < 4; ++j) table.x[(4 * i) + j] = j == 0 ? 10 : 0;
    table.y[i] = 30;
  }
  Loaded loaded(table);
  const Sample all = loaded.problem.all();
  Estimate ordinary;
  gram_without(loaded, 0, ordinary.coef);
  ordinary.sigma =
      safe_norm(loaded.least_squares.residuals(all, ordinary.coef), 200) / std::sqrt(195);
  LocalStarts local(loaded.problem, loaded.passes, loaded.options);
  WideStarts wide(loaded.least_squares, local);
  wide.prepare(all, nullptr, ordinary);
  CarefulStarts starts(loaded.problem, loaded.passes, loaded.least_squares, wide);
  REQUIRE(starts.prepare(all, ordinary));
  Estimate start;
  REQUIRE(starts.make(CarefulStarts::kOrdinary, start));
  const Estimate truth = loaded.estimate(Vector(5, 0.0), 1);
  CHECK(loaded.distance(ordinary, truth) > 15);
  CHECK(loaded.distance(start, truth) < 2);

  ordinary.sigma = 0;
  CHECK_FALSE(starts.prepare(all, ordinary));
  CHECK_FALSE(starts.make(0, start));
}

TEST_CASE("the careful rule takes an exact fit or else the best score, above min_omega") {
  std::vector<Candidate> found{{0.4, 0, false, -9}, {0.7, 0, false, -1}, {0.9, 0, false, -2}, {1}};
  CHECK(choose_solution(found, Search::careful, 0.5) == 2);
  found.back().loss = -3;
  CHECK(choose_solution(found, Search::careful, 0.5) == 3);
  found.push_back({0.8, 0, true});
  CHECK(choose_solution(found, Search::careful, 0.5) == 2);
  found.back().loss = 0;
  CHECK(choose_solution(found, Search::careful, 0.85) == 3);
}

}  // namespace
}  // namespace nflp::detail::unit

#include <algorithm>
#include <numeric>

#include "engine/solver.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

// One predictor x(i), and a response that is x(i) + error(i, a draw with variance 1).
template <class Predictor, class Error>
Table<double> line_with(Index n, const Predictor& x, const Error& error) {
  const Vector draws = bells(n, 7);
  Table<double> table{1, {}, {}};
  for (Index i = 0; i < n; ++i) table.y.push_back(table.x.emplace_back(x(i)) + error(i, draws[i]));
  return table;
}

double ramp(Index i) { return static_cast<double>(i) / 100; }

Findings findings_of(const Table<double>& table) {
  Monitor monitor;
  Options options;
  options.n_threads = 1;
  const FitResult result = fit_single(table.data(), options, monitor);
  return result.findings.at(result.chosen).value_or(Findings());
}

bool to_scores(double* values, Index n) {
  Scores scores;
  if (!scores.measure(values, n, values, choose_kernels())) return false;
  scores.apply(values);
  return true;
}

TEST_CASE("scores are standardised, and a wild value does not flatten the rest") {
  Vector values = bells(100, 1);
  values[0] = 1e12;
  REQUIRE(to_scores(values.data(), 100));
  CHECK(std::abs(std::accumulate(values.begin(), values.end(), 0.0)) < 1e-12);
  CHECK(std::abs(norm(values) - 10) < 1e-12);
  CHECK(*std::min_element(values.begin(), values.end()) < -1.5);
  Vector constant(10, 0.1);
  CHECK_FALSE(to_scores(constant.data(), 10));
  Vector two_values{-1, 1, -1, 1};
  CHECK_FALSE(to_distance_scores(two_values.data(), 4));
}

TEST_CASE("the statistic of a trend in size is standard normal when there is none") {
  constexpr Index kRows = 40;
  constexpr int kDraws = 2000;
  Vector scores = bells(kRows, 0);
  to_scores(scores.data(), kRows);
  SizeTrend trend;
  double squares = 0;
  for (int seed = 1; seed <= kDraws; ++seed) {
    const Vector resid = bells(kRows, seed);
    trend.load(resid.data(), kRows, kGrossResidual);
    squares += std::pow(trend.statistic(scores.data()), 2);
  }
  CHECK(std::abs((squares / kDraws) - 1) < 0.1);
}

TEST_CASE("a large fit is checked on a sample that holds its rare rows") {
  const Table<double> table = plane(50'000, 1);
  ReportedFit fit;
  fit.params = {1, 1};
  fit.x_center = {0};
  fit.offset = fit.sigma = fit.omega = 1;
  const std::vector<Index> rare{0, 17, 18, 49'999};
  CheckedRows rows;
  rows.load(table.data(), fit, 2, rare);
  CHECK(rows.size() < 2100);
  std::vector<Index> taken(rows.data().order, rows.data().order + rows.size());
  const RowEvaluator evaluate(rows.data(), fit);
  for (const Index i : {Index{0}, rows.size() - 1}) {
    CHECK(std::abs(rows.resid()[i] - evaluate(i).std_resid) < 1e-12);
  }
  std::sort(taken.begin(), taken.end());
  CHECK(std::includes(taken.begin(), taken.end(), rare.begin(), rare.end()));
  CHECK(std::adjacent_find(taken.begin(), taken.end()) == taken.end());
}

TEST_CASE("a spread that grows is blamed on its predictor") {
  const Findings found =
      findings_of(line_with(200, ramp, [](Index i, double e) { return e * std::exp(ramp(i)); }));
  CHECK(found.doubts == Doubt::unequal_spread);
  CHECK(found.spread.suspect.kind == Suspect::Kind::predictor);
  CHECK_FALSE(found.spread.suspect.is_bowed);
  CHECK(doubts_under(found, CovType::hc3, CovFlags::few_clusters) == Doubt::weak_covariance);
}

TEST_CASE("a very wide group is found though its rows are given up, even under a sandwich") {
  const auto group = [](Index i) { return static_cast<double>(i % 2); };
  const Findings found =
      findings_of(line_with(60, group, [](Index i, double e) { return i % 2 == 0 ? 100 * e : e; }));
  CHECK(found.spread.suspect.kind == Suspect::Kind::group);
  CHECK(has(doubts_under(found, CovType::hc3, CovFlags::none), Doubt::unequal_spread));
}

TEST_CASE("a third of the rows may be given up if they stand clear") {
  const auto shifted = [](Index i, double e) { return i % 3 == 0 ? e + 20 : e; };
  CHECK(findings_of(line_with(200, ramp, shifted)).doubts == Doubt::none);
  const auto trailing = [](Index i, double e) {
    return i % 3 == 0 ? 3 + (ramp(i * 7 % 200) * 9) : e;
  };
  CHECK(findings_of(line_with(200, ramp, trailing)).doubts == Doubt::many_outliers);
}

TEST_CASE("least squares counts as forced only if a large solution lost to the default limit") {
  CHECK(is_forced_ols(0.45, 0.5, 100, 2));
  CHECK_FALSE(is_forced_ols(0.45, 0.5, 20, 2));
  CHECK_FALSE(is_forced_ols(0.45, 0.9, 100, 2));
  CHECK_FALSE(is_forced_ols(kNaN, 0.5, 100, 2));
}

}  // namespace
}  // namespace nflp::detail::unit

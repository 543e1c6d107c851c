#include <stdexcept>
#include <thread>

#include "engine/solver.hpp"
#include "sandwich/sandwich.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit::sandwiches {

FitResult fitted(const Table<double>& table) {
  Monitor monitor;
  return fit_single(table.data(), {}, monitor);
}

SandwichResult sandwich_of(const Table<double>& table, const ReportedFit& fit,
                           const CovRequest& request) {
  Monitor monitor;
  SandwichResult result;
  Sandwich(choose_kernels(), monitor, 1).compute(table.data(), {}, fit, request, result);
  return result;
}

double error_of_last(const SandwichResult& result) {
  const auto p = static_cast<Index>(result.untrusted.size());
  return safe_norm(&result.factor[(p - 1) * p], p);
}

TEST_CASE("the default number of lags grows slowly") {
  CHECK(default_lags(2) == 1);
  CHECK(default_lags(99) == 3);
  CHECK(default_lags(100) == 4);
  CHECK(default_lags(1'000'000) == 30);
}

TEST_CASE("windows reach across blocks and parts") {
  constexpr Index kRows = 90'000;
  const Table<double> table = plane(kRows, 0);
  const ReportedFit mean = fitted(table).solutions.back();
  Vector totals(kRows + 1);
  for (Index i = 0; i < kRows; ++i) totals[i + 1] = totals[i] + (table.y[i] - mean.params[0]);
  for (const Index lags : {1, 255, 256, 700}) {
    double meat = 0;
    for (Index last = 0; last < kRows + lags; ++last) {
      const double window =
          totals[std::min(last + 1, kRows)] - totals[std::max(last - lags, Index{0})];
      meat += window * window / static_cast<double>(lags + 1);
    }
    const double error = error_of_last(sandwich_of(table, mean, {CovType::hac, lags}));
    CHECK(std::abs((error * kRows / std::sqrt(meat)) - 1) < 1e-9);
  }
}

TEST_CASE("a basis that is taken to be orthonormal gives the errors of a measured one") {
  Table<double> table = plane(30'000, 2);
  for (double& x : table.x) x = std::round(x * 1024) / 1024;
  Table<double> far = table;
  for (double& x : far.x) x += 1e12;
  const auto error = [](const Table<double>& of) {
    const FitResult outcome = fitted(of);
    return error_of_last(sandwich_of(of, outcome.solutions[outcome.chosen], {CovType::hc3}));
  };
  CHECK(std::abs((error(far) / error(table)) - 1) < 1e-8);
}

TEST_CASE("a row of leverage 1 is found among many") {
  Table<double> table = plane(30'000, 2);
  for (std::size_t i = 1; i < table.x.size(); i += 2) table.x[i] = i == 40'001 ? 1 : 0;
  const SandwichResult result = sandwich_of(table, fitted(table).solutions.back(), {CovType::hc3});
  CHECK(result.flags == CovFlags::full_leverage);
  CHECK(result.untrusted == std::vector<bool>{false, false, true});
}

TEST_CASE("a coefficient at a saddle point has no standard error, and the others keep theirs") {
  Table<double> table = plane(200, 0);
  table.k = 1;
  table.x.assign(200, 0.0);
  ReportedFit fit = fitted(Table<double>{0, {}, table.y}).solutions.front();
  const double alone = error_of_last(sandwich_of({0, {}, table.y}, fit, {CovType::hc0}));

  // A level of two rows, with the fit midway between them and 3.5 sigma from each.
  for (const double side : {-3.5, 3.5}) {
    table.x.push_back(1);
    table.y.push_back(fit.params[0] + (side * fit.sigma));
  }
  const double weight = 2 * std::exp(log_normal_prob(3.5, solve_tail(fit.omega)));
  const double root = 1 / std::sqrt(weight + (1 / (fit.cov_factor[0] * fit.cov_factor[0])));
  const double slope = std::sqrt((1 / weight) + (fit.cov_factor[0] * fit.cov_factor[0]));
  fit.params.push_back(0);
  fit.x_center = {0};
  fit.cov_factor = {root, -slope * weight * root * root, 0, slope};
  const SandwichResult result = sandwich_of(table, fit, {CovType::hc0});
  CHECK(result.flags == CovFlags::unstable);
  CHECK(result.untrusted == std::vector<bool>{false, true});
  CHECK(std::abs((safe_norm(result.factor.data(), 2) / alone) - 1) < 0.05);
}

TEST_CASE("the monitor can stop a sandwich") {
  const Table<double> table = plane(5000, 2);
  const ReportedFit fit = fitted(table).solutions.back();
  Monitor monitor([] { throw std::runtime_error("stopped"); });
  std::this_thread::sleep_for(std::chrono::milliseconds(60));  // until the first poll is due
  SandwichResult result;
  Sandwich sandwich(choose_kernels(), monitor, 1);
  CHECK_THROWS_WITH(sandwich.compute(table.data(), {}, fit, {CovType::hc1}, result), "stopped");
}

}  // namespace nflp::detail::unit::sandwiches

#include "engine/solver.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

TEST_CASE("floats give the fit of the doubles that they equal" * doctest::test_suite("threads")) {
  for (const Index n : {50, 80'000}) {
    const Table<float> floats = plane<float>(n, 2);
    const Table<double> doubles{
        2, {floats.x.begin(), floats.x.end()}, {floats.y.begin(), floats.y.end()}};
    Monitor monitor;
    Options options;
    options.n_threads = 2;
    const FitResult narrow = fit_single(floats.data(), options, monitor);
    const FitResult wide = fit_single(doubles.data(), options, monitor);
    CHECK(narrow.solutions.at(narrow.chosen).params == wide.solutions.at(wide.chosen).params);
    CHECK(largest_gap(narrow.solutions[narrow.chosen].params, {1, 1, 1}) < 0.05);
  }
}

TEST_CASE("floats are read through an order of rows, with weights and gaps") {
  Table<float> table = plane<float>(60, 2);
  table.x[10] = std::numeric_limits<float>::quiet_NaN();
  std::vector<float> weights(60, 4);
  weights[7] = 0;
  std::vector<std::int64_t> order(60);
  for (Index i = 0; i < 60; ++i) order[i] = 59 - i;
  Data data = table.data();
  data.weights = {reinterpret_cast<const char*>(weights.data()), sizeof(float), 0, true};
  data.order = order.data();
  Monitor monitor;
  Options options;
  options.missing = Missing::drop;
  const FitResult outcome = fit_single(data.range(10, 50), options, monitor);
  CHECK(outcome.nobs == 48);
  CHECK(largest_gap(outcome.solutions.at(outcome.chosen).params, {1, 1, 1}) < 0.05);
}

TEST_CASE("a solver's result does not depend on what it fitted before") {
  const Table<double> wanted = plane(200, 70);  // wide enough for Eigen
  const Table<double> earlier = plane(120, 70, 2);
  Monitor monitor;
  const Options options;
  Solver solver(options, choose_kernels(), monitor, 1);
  const auto fit = [&](const Table<double>& table) {
    REQUIRE_FALSE(static_cast<bool>(solver.load(table.data())));
    solver.solve();
    ReportedFit out;
    solver.write(solver.chosen(), out);
    return out;
  };
  const ReportedFit first = fit(wanted);
  fit(earlier);
  const ReportedFit again = fit(wanted);
  CHECK(first.params == again.params);
  CHECK(first.cov_factor == again.cov_factor);
  CHECK(largest_gap(first.params, Vector(71, 1.0)) < 0.05);
}

TEST_CASE("the largest robust omega is that of a solution passed over, or NaN") {
  Table<double> table = plane(100, 1);
  Monitor monitor;
  Options options;
  options.min_omega = 0.99;
  Solver solver(options, choose_kernels(), monitor, 1);
  solver.load(table.data());
  solver.solve();
  CHECK(solver.chosen() == solver.solutions() - 1);
  CHECK(std::abs(solver.largest_robust_omega() - 0.88) < 0.03);

  for (Index i = 0; i < 100; ++i) table.y[i] = table.x[i] + std::sin(i);
  solver.load(table.data());
  solver.solve();
  CHECK(std::isnan(solver.largest_robust_omega()));
}

}  // namespace
}  // namespace nflp::detail::unit

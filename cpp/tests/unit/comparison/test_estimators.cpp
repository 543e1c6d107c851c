#include <algorithm>
#include <array>

#include "engine/solver.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

ReportedFit rival_fit(const Data& data, Method method) {
  Monitor monitor;
  Options options;
  options.n_threads = 1;
  return fit_single(data, options, monitor, method).solutions.at(0);
}

constexpr std::array kRobustRivals{Method::m,   Method::s,   Method::mm,
                                   Method::lms, Method::lts, Method::rewls};

// A location, a line that is swept in full and one in part, a plane, and a subsample.
TEST_CASE_TEMPLATE("every robust estimator ignores the outliers", T, double, float) {
  for (const auto& [n, k] :
       {std::pair<Index, Index>{41, 0}, {40, 1}, {200, 1}, {40, 2}, {4100, 0}}) {
    const Table<T> table = plane<T>(n, k);
    const Vector truth(k + 1, 1.0);
    CHECK(largest_gap(rival_fit(table.data(), Method::ols).params, truth) > 0.3);
    for (const Method method : kRobustRivals) {
      INFO("method ", static_cast<int>(method), " on ", table.y.size(), " rows");
      const ReportedFit fit = rival_fit(table.data(), method);
      CHECK(fit.status == Status::ok);
      CHECK(largest_gap(fit.params, truth) < 0.15);
      CHECK(std::abs(std::log(fit.sigma / 0.1)) < 0.7);
    }
  }
}

TEST_CASE("every robust estimator finds an exact fit") {
  const Table<double> table{1, {1, 2, 3, 4, 5, 6, 7, 8, 9}, {3, 5, 7, 9, 40, 13, 15, 17, 19}};
  for (const Method method : kRobustRivals) {
    const ReportedFit fit = rival_fit(table.data(), method);
    CHECK(fit.status == Status::exact_fit);
    CHECK(largest_gap(fit.params, {1, 2}) < 1e-12);
  }
}

TEST_CASE("the LMS line is the best of those with the slope of a pair of rows") {
  constexpr Index n = 21;
  constexpr Index h = 11;
  const Table<double> table = plane(n, 1);
  const auto narrowest = [&](double slope) {
    Vector r(n);
    for (Index i = 0; i < n; ++i) r[i] = table.y[i] - (slope * table.x[i]);
    std::sort(r.begin(), r.end());
    double width = kInfinity;
    for (Index i = 0; i + h <= n; ++i) width = std::min(width, r[i + h - 1] - r[i]);
    return width;
  };
  double best = kInfinity;
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j)
      best = std::min(best, narrowest((table.y[i] - table.y[j]) / (table.x[i] - table.x[j])));
  }
  CHECK(std::abs(narrowest(rival_fit(table.data(), Method::lms).params[1]) - best) < 1e-12);
}

}  // namespace
}  // namespace nflp::detail::unit

#include "em/em.hpp"
#include "search/multistart.hpp"
#include "spread/dense_rows.hpp"
#include "spread/first_spread.hpp"
#include "spread/log_linear_scale.hpp"
#include "spread/weighted_data.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

// y = 1 + x, with a spread of exp(x / 2) / 10. Every tenth row, from row 9, is raised by 20.
Table<double> widening(Index n) {
  Table<double> table{1, bells(n, 1), bells(n, 2)};
  for (Index i = 0; i < n; ++i) {
    table.y[i] =
        1 + table.x[i] + (std::exp(table.x[i] / 2) / 10 * table.y[i]) + (i % 10 == 9 ? 20 : 0);
  }
  return table;
}

// The one predictor is the term of the spread too.
struct WithTerms : Loaded {
  explicit WithTerms(Table<double> given) : Loaded(std::move(given)) {
    Data data = table.data();
    data.spread = SpreadKind::terms;
    data.terms = data.x;
    data.q = 1;
    REQUIRE_FALSE(static_cast<bool>(problem.load(data, options, passes)));
    terms.load(true);
  }

  [[nodiscard]] double slope(const Estimate& point) const {
    ReportedSpread spread;
    terms.report(point.spread, spread);
    return spread.slopes.at(0);
  }

  DenseRows mean{problem, passes, least_squares};
  SpreadTerms terms{mean, passes};
  LogLinearScale scale{mean, passes, terms};
  Em em{mean, scale, monitor};
};

}  // namespace

TEST_CASE("a far-out row has little influence, and a rare level has all of it") {
  Table<double> table = widening(101);
  table.x[0] = 1000;
  const WithTerms far(table);
  CHECK(far.terms.rows().y[0] < 1e-9);
  CHECK(far.terms.rows().y[1] == 1);

  std::fill(table.x.begin() + 2, table.x.end(), 0.0);
  CHECK(WithTerms(table).terms.rows().y[0] < 1e-9);  // a wild value in a tied term
  table.x[1] = 1000;
  CHECK(WithTerms(table).terms.rows().y[0] == 1);
}

TEST_CASE("a step of scoring is the balance of the two quantities") {
  WithTerms loaded(widening(10));
  const RowView& rows = loaded.terms.rows();
  Scoring scoring(loaded.passes);
  scoring.sum(rows, rows, [](const Block& block, double* observed, double* expected) {
    std::fill_n(observed, block.rows.n, 3.0);
    std::fill_n(expected, block.rows.n, 1.0);
  });
  Vector step;
  REQUIRE(scoring.solve(step));
  Estimate point{{}, 1, 1, {0, 0}};
  loaded.terms.move(step, point);
  CHECK(point.sigma == doctest::Approx(std::exp(0.5)));
  CHECK(std::abs(loaded.slope(point)) < 1e-9);
}

TEST_CASE("the first spread resists outliers and leverage points") {
  Table<double> table = widening(2000);
  for (Index i = 0; i < 300; ++i) table.x[i] = -8;
  WithTerms loaded(table);
  FirstSpread first(loaded.mean, loaded.passes, loaded.terms);
  Estimate point;
  Multistart search(loaded.problem, loaded.passes, loaded.least_squares, loaded.options);
  REQUIRE(search.find_rough(loaded.problem.all(), point));
  first.fit(point);
  CHECK(std::abs(loaded.slope(point) - 0.5) < 0.15);
  CHECK(first.range(point).narrowest > -2);
  CHECK_FALSE(first.differs(point, first.range(point), loaded.truth()));
  CHECK(first.differs(point, {}, loaded.estimate({2, 1}, 1)));
}

TEST_CASE("the iteration finds the spread, and the weights take it up") {
  WithTerms loaded(widening(2000));
  Estimate point = loaded.truth();
  point.spread = {0, 0};
  REQUIRE(loaded.em.run(point, 1e-9, 1000) == Ending::converged);
  CHECK(loaded.scale.guarded_rows().empty());
  CHECK(std::abs(point.omega - 0.89) < 0.01);
  const double slope = loaded.slope(point);
  CHECK(std::abs(slope - 0.5) < 0.05);

  WeightedData weighted(loaded.mean, loaded.passes, loaded.terms);
  const Data& data = weighted.weigh(loaded.problem.data(), point);
  const Vector& x = loaded.table.x;
  CHECK(data.weights(0) / data.weights(1) == doctest::Approx(std::exp(2 * slope * (x[1] - x[0]))));
}

TEST_CASE("the guard gives a level of one row the spread of the others") {
  Table<double> table{1, Vector(20), bells(20, 3)};
  table.x[4] = 1;
  WithTerms loaded(table);
  Estimate point = loaded.estimate({0, 0}, 1, 1);
  point.spread = {0, 0};
  REQUIRE(loaded.em.run(point, 1e-9, 1000) == Ending::converged);
  CHECK(loaded.scale.guarded_rows() == std::vector<Index>{4});
  CHECK(std::abs(loaded.slope(point)) < 1e-6);
}

}  // namespace nflp::detail::unit

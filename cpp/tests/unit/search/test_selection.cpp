#include "search/extrapolation.hpp"
#include "search/selection.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

TEST_CASE("the paper's rule takes the smallest omega above min_omega, or else least squares") {
  std::vector<Candidate> found{{0.9}, {1}, {0.4}, {0.7, 0, true}, {0.6}};
  for (const auto& [least, chosen] : {std::pair{0.0, 0}, {0.5, 1}, {0.6, 2}, {0.9, 4}, {1.0, 4}}) {
    CHECK(choose_solution(found, Search::local, least) == chosen);
  }
  CHECK(found[2].is_exact);
  CHECK(keep_choice(found, 0.88, 0.5) == 3);
  CHECK(keep_choice(found, 0.4, 0.5) == 1);
}

TEST_CASE("a solution that only a wide start found has to fit clearly better") {
  std::vector<Candidate> found{
      {0.6, 0, false, -0.5, true, 100}, {0.9, 0, false, 0, false, 100}, {1, 0, false, 5}};
  CHECK(choose_solution(found, Search::wide, 0.5) == 1);
  found[0].loss = -2;
  CHECK(choose_solution(found, Search::wide, 0.5) == 0);
}

TEST_CASE("a solution that only misses a row far beyond the others extrapolates badly") {
  Table<double> table = plane(50, 1);
  table.x[0] = 1000;
  table.y[0] = 1001;
  Loaded loaded(table);
  const auto is_bad = [&](double slope) {
    return extrapolates_badly(loaded.estimate({1, slope}, 0.1), loaded.truth(),
                              loaded.problem.all(), loaded.passes);
  };
  CHECK(is_bad(1.01));
  CHECK_FALSE(is_bad(1.2));  // the other rows can tell this slope from the centre's
}

}  // namespace
}  // namespace nflp::detail::unit

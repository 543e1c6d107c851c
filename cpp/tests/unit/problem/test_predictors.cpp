#include <algorithm>

#include "problem/predictors.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

// 200 rows of floats from row(x), for x = 1, 2, ...
template <class Row>
Table<float> float_table(const Row& row) {
  Table<float> table;
  for (int i = 1; i <= 200; ++i) {
    const std::vector<float> values = row(static_cast<float>(i));
    table.k = static_cast<Index>(values.size());
    table.x.insert(table.x.end(), values.begin(), values.end());
    table.y.push_back(0);
  }
  return table;
}

Predictors factored(const Data& data) {
  Monitor monitor;
  Passes passes(choose_kernels(), monitor, 1);
  Predictors predictors;
  REQUIRE(predictors.build(data, true, passes));
  return predictors;
}

template <class Row>
std::vector<Index> kept_of(const Row& row) {
  return factored(float_table(row).data()).columns().kept;
}

using Kept = std::vector<Index>;
using Floats = std::vector<float>;

TEST_CASE("the basis is orthonormal, and R turns it into the working values") {
  const Table<double> table = plane(300, 4);
  const Predictors predictors = factored(table.data());
  const RowView z = predictors.basis();
  for (Index a = 0; a < 5; ++a) {
    for (Index b = 0; b < 5; ++b) {
      CHECK(std::abs(dot(z.z + (a * z.stride), z.z + (b * z.stride), z.n) - (a == b ? 1 : 0)) <
            1e-13);
    }
  }
  Vector working(5);
  Vector rebuilt(5);
  predictors.working_row(299, working.data());
  for (Index a = 0; a < 5; ++a) {
    for (Index b = a; b < 5; ++b)
      rebuilt[b] += z.z[(a * z.stride) + 299] * predictors.upper()[(a * 5) + b];
  }
  CHECK(largest_gap(rebuilt, working) < 1e-13);
}

TEST_CASE("columns that are collinear to the precision of a float are aliased") {
  CHECK(kept_of([](float x) { return Floats{x / 7, std::cos(x), (x / 7) + std::cos(x)}; }) ==
        Kept{0, 1, 2});
  // Shares that sum to 1.
  CHECK(kept_of([](float x) { return Floats{x / (x + 3), 3 / (x + 3), std::sin(x)}; }) ==
        Kept{0, 1, 3});
  // So far from 0 that rounding is a large part of the spread, and Cholesky's method succeeds.
  CHECK(kept_of([](float x) { return Floats{std::cos(x), 1e5F + std::cos(x)}; }) == Kept{0, 1});
  CHECK(kept_of([](float x) { return Floats{1e5F + std::cos(x), std::cos(x)}; }) == Kept{0, 1});
}

TEST_CASE("float columns that are ill conditioned, but resolved, are kept") {
  CHECK(kept_of([](float x) {
          return Floats{std::sin(x), std::cos(x),
                        std::sin(x) + std::cos(x) + (1e-5F * std::sin(x * x))};
        }).size() == 4);
  CHECK(kept_of([](float x) { return Floats{1e6F + std::cos(x)}; }).size() == 2);
  CHECK(kept_of([](float x) {
          const float year = 1990 + std::floor(x / 7);
          return Floats{year, year * year};
        }).size() == 3);
  CHECK(kept_of([](float x) {
          Floats powers{x};
          while (powers.size() < 7) powers.push_back(powers.back() * x);
          return powers;
        }).size() == 8);
}

TEST_CASE("an alias of floats changes the meaning of its own parts alone") {
  const Table<float> table = float_table(
      [](float x) { return Floats{x / 7, 9 + std::sin(x), std::cos(x), (x / 7) + std::cos(x)}; });
  const Predictors predictors = factored(table.data());
  CHECK(predictors.absorbers(predictors.columns().aliases.at(0)) == Kept{1, 3});

  const Table<float> shifted =
      float_table([](float x) { return Floats{x / 7, std::sin(x), (x / 7) + 2}; });
  const Predictors other = factored(shifted.data());
  CHECK(other.absorbers(other.columns().aliases.at(0)) == Kept{1, 0});
}

TEST_CASE("a subsample holds the extra rows, in order, under their numbers in the problem") {
  const Loaded loaded(plane(1000, 2));
  const Sample all = loaded.problem.all();
  Subsample subsample;
  const Sample& sample = subsample.draw(all, 50, {3, 4, 999}, 0);
  const Kept ids(sample.ids, sample.ids + sample.count);
  const Kept extra{3, 4, 999};
  CHECK(std::is_sorted(ids.begin(), ids.end()));
  CHECK(std::includes(ids.begin(), ids.end(), extra.begin(), extra.end()));
  for (Index i = 0; i < sample.count; ++i) CHECK(sample.rows.y[i] == all.rows.y[sample.id(i)]);
}

}  // namespace
}  // namespace nflp::detail::unit

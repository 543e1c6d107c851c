#include <cmath>
#include <numeric>

#include "absorb/leverages.hpp"
#include "absorb/projector.hpp"
#include "base/random.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit::leverages {

// Factors whose keys are key(factor, row), with random weights.
struct WeightedFactors {
  template <class Key>
  WeightedFactors(Index n, Index count, const Key& key) : factors(build(n, count, key, monitor)) {
    Random random(1);
    for (Index i = 0; i < factors.n(); ++i) weights.push_back(0.1 + random.uniform());
  }

  template <class Key>
  static Factors build(Index n, Index count, const Key& key, Monitor& monitor) {
    std::vector<std::int64_t> keys(n * count);
    FactorKeys views;
    for (Index f = 0; f < count; ++f) {
      for (Index i = 0; i < n; ++i) keys[(f * n) + i] = key(f, i);
      const void* first = &keys[f * n];
      views.push_back({static_cast<const char*>(first), sizeof(std::int64_t)});
    }
    std::vector<std::int64_t> rows(n);
    std::iota(rows.begin(), rows.end(), 0);
    return {views, rows, monitor};
  }

  // Minus row i of D (D' V D)⁻ D', by a projection.
  Vector minus_hat_row(Index i) {
    Projector projector(factors, monitor);
    projector.set_weights(weights.data());
    Vector values(factors.n(), 0.0);
    values[i] = 1;
    Vector effects;
    REQUIRE(projector.solve(values.data(), 1e-12, 0, effects));
    values[i] = 0;
    projector.subtract(effects, values.data());
    return values;
  }

  Monitor monitor;
  Factors factors;
  Vector weights;
};

WeightedFactors random_factors(Index n, Index count, Index levels) {
  Random random(2);
  return {n, count, [&](Index, Index) { return random.below(levels); }};
}

void check_exact_leverages(WeightedFactors panel) {
  const Index n = panel.factors.n();
  Leverages leverages(panel.factors, 32, panel.monitor);
  REQUIRE(leverages.is_exact());
  Vector forms(n);
  Vector variances(n);
  for (Index i = 0; i < n; ++i) variances[i] = static_cast<double>(i % 5);
  leverages.compute(panel.weights.data(), forms.data());
  const Vector propagated =
      leverages.propagate(panel.weights.data(), panel.weights.data(), variances);
  for (Index i = 0; i < n; i += 37) {
    const Vector row = panel.minus_hat_row(i);
    double variance = 0;
    for (Index j = 0; j < n; ++j) variance += row[j] * row[j] * variances[j];
    CHECK(forms[i] == doctest::Approx(-row[i]).epsilon(1e-9));
    CHECK(propagated[i] == doctest::Approx(variance).epsilon(1e-6));
  }
}

TEST_CASE("exact leverages equal those of projections") {
  for (const Index count : {1, 2, 3, 4}) check_exact_leverages(random_factors(300, count, 40));
  check_exact_leverages({400, 2, [](Index f, Index i) { return (i + (2 * f)) / 4; }});  // a chain
  check_exact_leverages({240, 3, [](Index f, Index i) { return f < 2 ? i / (6 << f) : i % 6; }});
}

TEST_CASE("estimated leverages have the stated error") {
  WeightedFactors panel = random_factors(2400, 3, 240);
  const Index n = panel.factors.n();
  constexpr Index kProbes = 12;
  Leverages leverages(panel.factors, kProbes, panel.monitor);
  REQUIRE_FALSE(leverages.is_exact());
  Vector forms(n);
  leverages.compute(panel.weights.data(), forms.data());
  double squares = 0;
  constexpr Index kChecked = 20;
  for (Index i = 0; i < kChecked; ++i) {
    squares += std::pow((forms[79 * i] / panel.minus_hat_row(79 * i)[79 * i]) + 1, 2);
  }
  CHECK(squares / kChecked < 2.0 / kProbes);
  const double rank = std::inner_product(forms.begin(), forms.end(), panel.weights.begin(), 0.0);
  CHECK(rank == doctest::Approx(718).epsilon(0.05));
}

}  // namespace nflp::detail::unit::leverages

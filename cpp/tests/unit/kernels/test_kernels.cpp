#include "mixture/tail.hpp"
#include "problem/deficits.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

TEST_CASE("the kernels' products and solves agree with their definitions") {
  constexpr Index n = 44;  // a wide strip of rows, a narrow one, and half of the widest vector
  const Kernels& kernels = choose_kernels();
  for (const Index p : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16, 19, 27}) {
    CAPTURE(p);
    const Index q = p + 1;
    const Vector values = bells(n * q, p);
    const RowView rows{values.data(), n, &values[n * p], n, p};
    Vector w(n, 1.0);
    for (Index i = 0; i < n; i += 3) w[i] = 1 / static_cast<double>(i + 2);
    Vector products(q * q);
    Vector projection(q);
    for (Index a = 0; a < q; ++a) {
      projection[a] = dot(&values[a * n], rows.y, n);
      for (Index b = a; b < q; ++b) {
        for (Index i = 0; i < n; ++i)
          products[(a * q) + b] += w[i] * values[(a * n) + i] * values[(b * n) + i];
      }
    }
    Vector sums(q * q);
    kernels.add_products(rows, rows.y, w.data(), sums.data());
    CHECK(largest_gap(sums, products) < 1e-12);
    sums.assign(q * q, 0.0);
    kernels.add_products(rows, nullptr, nullptr, sums.data());
    Buffer room;
    Deficits<double> deficits(kernels, p, room, sums.data());
    CHECK_FALSE(deficits.add(rows, w.data(), 14));
    CHECK(deficits.add(rows, w.data(), 15));
    deficits.flush();
    kernels.add_gradient(rows, rows.y, w.data(), &sums[p], q);
    CHECK(largest_gap(sums, products) < 1e-12);
    Vector gradient(q);
    kernels.add_gradient(rows, rows.y, w.data(), gradient.data(), 1);
    for (Index a = 0; a < q; ++a) CHECK(std::abs(gradient[a] - products[(a * q) + p]) < 1e-12);
    sums.assign(q, 0.0);
    kernels.add_projection(rows, rows.y, sums.data());
    CHECK(largest_gap(sums, projection) < 1e-12);

    Vector upper = bells(p * p, 0);
    for (Index j = 0; j < p; ++j) upper[(j * p) + j] += 8;
    Vector z = values;
    kernels.solve_rows(z.data(), n, n, p, upper.data());
    for (Index j = 0; j < p; ++j) {
      Vector column(p);
      for (Index a = 0; a <= j; ++a) column[a] = upper[(a * p) + j];
      Vector r(n);
      kernels.residuals({z.data(), n, &values[j * n], n, p}, column.data(), r.data());
      CHECK(largest_gap(r, Vector(n)) < 1e-13);
    }
  }
}

TEST_CASE("whitening loads strided columns, and takes the earlier ones out of each") {
  constexpr Index n = 28;
  Vector table = bells(3 * n, 1);  // in rows of x0, x1 and y
  const std::vector<RawColumn> columns{
      {table.data(), 3, 1, 2}, {&table[1], 3, 0, 1}, {&table[2], 3, -1, 0.5}};
  const Vector roots = bells(n, 2);
  const Vector coef{2, -3};
  const Vector eliminated{0, 0, 0.25, 0};
  const Whitening plan{columns.data(), 2, roots.data(), 1e6, coef.data(), eliminated.data()};
  Vector wanted(3 * n);
  for (Index i = 0; i < n; ++i) {
    const double x0 = (table[3 * i] - 1) * 2 * roots[i];
    const double x1 = table[(3 * i) + 1] * roots[i];
    wanted[i] = x0 * roots[i];
    wanted[n + i] = (x1 - (0.25 * x0)) * roots[i];
    wanted[(2 * n) + i] = ((table[(3 * i) + 2] + 1) * 0.5 * roots[i]) - (2 * x0) + (3 * x1);
  }
  const Kernels& kernels = choose_kernels();
  Vector found(3 * n);
  CHECK(kernels.whiten(plan, n, found.data(), n, &found[2 * n]) == 0);
  kernels.scale_rows(found.data(), n, n, 2, roots.data());
  CHECK(largest_gap(found, wanted) < 1e-12);
  table[40] = kNaN;
  CHECK(std::isnan(kernels.whiten(plan, n, found.data(), n, &found[2 * n])));
}

TEST_CASE("the kernels' probabilities agree with the exact formula") {
  Vector r(400);
  for (Index i = 0; i < 400; ++i) r[i] = 0.15 * static_cast<double>(i - 200);
  for (const double omega : {0.05, 0.8, 0.999999}) {
    const Tail tail = solve_tail(omega);
    Vector wanted(400);
    for (Index i = 0; i < 400; ++i) wanted[i] = std::exp(log_normal_prob(r[i] / 2, tail));
    Vector w(400);
    choose_kernels().probabilities(r.data(), 400, probability_rule(2, tail), w.data());
    CHECK(largest_gap(w, wanted) < 1e-11);
    const std::vector<float> narrow(r.begin(), r.end());
    std::vector<float> rough(400);
    choose_kernels().floats.probabilities(narrow.data(), 400, probability_rule(2, tail),
                                          rough.data());
    CHECK(largest_gap(Vector(rough.begin(), rough.end()), wanted) < 1e-4);
  }
}

// What the kernels that go row by row make of n rows. Each array is followed by values to keep.
Vector row_results(const Kernels& kernels, Index n) {
  const Vector given = bells(n + 8, 3);
  Vector all;
  const auto run = [&](const auto& kernel) {
    Vector x = given;
    const double result = kernel(x.data());
    CHECK(std::equal(x.begin() + n, x.end(), given.begin() + n));
    all.insert(all.end(), x.begin(), x.end());
    all.push_back(result);
  };
  const double* r = given.data();
  run([&](double* w) {
    return kernels.probabilities(r, n, probability_rule(0.3, solve_tail(0.8)), w);
  });
  run([&](double* w) {
    kernels.bisquare_weights(r, n, 0.7, w);
    return kernels.bisquare_sums(r, n, 0.7).rho;
  });
  run([&](double* x) { return kernels.standardize(x, n, 50, 1, nullptr, 100); });
  run([&](double* x) {
    kernels.exponentials(x, n, 100);
    const double largest = kernels.largest(x, n);
    kernels.logarithms(x, n);
    kernels.scale_rows(x, 0, n, 1, r);
    return largest;
  });
  for (const double outer : {-1.0, 1.0}) {
    run([&](double* w) {
      kernels.squared_norms({r, 0, nullptr, n, 1}, w);
      std::vector<std::uint16_t> listed(n + kPadding);
      const Screened counts = kernels.screen(r, n, {0.1, outer - 0.5, outer}, w, listed.data());
      all.insert(all.end(), listed.begin(), listed.begin() + counts.unsettled);
      return static_cast<double>(counts.outside);
    });
  }
  return all;
}

TEST_CASE("kernels of every width agree, and stay within the padded rows") {
  for (const Kernels* kernels : available_kernels()) {
    for (const Index n : {4, 8, 12, 36, 252}) {
      CHECK(largest_gap(row_results(*kernels, n), row_results(kBaselineKernels, n)) < 1e-10);
    }
  }
}

TEST_CASE("sums over segments do not depend on the threads" * doctest::test_suite("threads")) {
  const Vector values = bells(100'000, 1);
  const RowView rows{values.data(), 0, nullptr, 100'000, 1};
  REQUIRE(Passes::segments(rows) > 4);
  const auto squares = [&](int threads) {
    Monitor monitor;
    Passes passes(choose_kernels(), monitor, threads);
    Vector total;
    passes.sum_blocks(rows, 1, total, [](const Block& block, double* sum) {
      *sum += dot(block.rows.z, block.rows.z, block.rows.n);
    });
    return total[0];
  };
  CHECK(squares(1) == squares(3));
  CHECK(std::abs(squares(1) - dot(values.data(), values.data(), 100'000)) < 1e-7);
}

}  // namespace
}  // namespace nflp::detail::unit

#include <cstdlib>

#include "support.hpp"

namespace support {

TEST_CASE("the classic data sets give their known fits") {
  const auto check = [](const char* name, const Values& params, double sigma, double omega,
                        const Rows& rows) {
    INFO(std::string(name));
    const auto [X, y] = classic(name);
    const nflp::Fit fit = nflp::fit(X, y);
    check_close(fit.params, params, 6e-7);
    check_close({fit.sigma, fit.omega}, {sigma, omega}, 6e-7);
    CHECK(fit.status == nflp::Status::ok);
    CHECK(outlying_rows(fit) == rows);
    CHECK(fit.n_outliers == static_cast<Index>(rows.size()));
  };
  check("stackloss", {-37.589028, 0.799165, 0.573495, -0.067819}, 1.247921, 0.807835,
        {0, 2, 3, 20});
  check("starsCYG", {-8.151503, 2.969159}, 0.348366, 0.874566, {6, 8, 10, 19, 29, 33});
  check("telef", {-5.165874, 0.108488}, 0.096816, 0.666279, {13, 14, 15, 16, 17, 18, 19, 20});
  check("hbk", {-0.180462, 0.081379, 0.039902, -0.051666}, 0.557204, 0.866667,
        {0, 1, 2, 3, 4, 5, 6, 7, 8, 9});
  check("wood", {0.377334, 0.217381, -0.085009, -0.564295, -0.400331, 0.607448}, 0.007451, 0.8,
        {3, 5, 7, 18});
}

TEST_CASE("the solutions rise in omega, and end with least squares") {
  const auto [X, y] = classic("stackloss");
  nflp::Options options;
  options.starts = {{{-37.6, 0.8, 0.57, -0.07}, 1.25}, {{-42, 0.9, 0.6, -0.11}, 2.2, 0.91}};
  const nflp::Fit fit = nflp::fit(X, y, options);
  Values omegas;
  for (const nflp::Solution& solution : fit.solutions) omegas.push_back(solution.omega);
  check_close(omegas, {0.807835, 0.910326, 1}, 6e-7);
  check_identical(fit, fit.solutions.at(fit.chosen));
  check_close(fit.ols().params, {-39.919674, 0.715640, 1.295286, -0.152123}, 6e-7);
  check_close(fit.ols().bse, {11.895997, 0.134858, 0.368024, 0.156294}, 6e-7);
  check_close(fit.ols().normal_prob, Values(21, 1), 0);
  CHECK(fit.ols().df_resid == 17);

  options.min_omega = 0.85;
  CHECK(nflp::fit(X, y, options).chosen == 1);
}

TEST_CASE("row values and the covariance follow their definitions") {
  const auto [X, y] = classic("starsCYG");
  VectorXd weights(47);
  for (Index i = 0; i < 47; ++i) weights(i) = 1.5 + noise(i);
  const nflp::Fit fit = nflp::fit(X, y, weights);
  REQUIRE(fit.omega < 1);

  Values moments(3);  // of x, weighted: the entries of X'DX
  for (Index i = 0; i < 47; ++i) {
    const double resid = y(i) - fit.params[0] - (fit.params[1] * X(i, 0));
    const double standardized = resid * std::sqrt(weights(i)) / fit.sigma;
    const double prob = nflp::normal_prob(standardized, fit.omega);
    check_close({fit.resid[i], fit.std_resid[i], fit.normal_prob[i]}, {resid, standardized, prob},
                1e-9);
    CHECK(fit.outliers[i] == (std::abs(standardized) > fit.cutoff));
    for (int power = 0; power < 3; ++power)
      moments[power] += weights(i) * prob * std::pow(X(i, 0), power);
  }
  const double scale =
      fit.sigma * fit.sigma / ((moments[0] * moments[2]) - (moments[1] * moments[1]));
  const Values cov{scale * moments[2], -scale * moments[1], -scale * moments[1],
                   scale * moments[0]};
  check_close(fit.cov_params, cov, 1e-7);
  check_close(fit.bse, {std::sqrt(cov[0]), std::sqrt(cov[3])}, 1e-7);
  CHECK(fit.df_resid == doctest::Approx((fit.omega * 47) - 2));
}

TEST_CASE("standard errors survive units whose squares overflow") {
  auto [X, y] = line();
  const double plain = nflp::fit(X, y).bse[1];
  y *= 1e160;
  CHECK(nflp::fit(X, y).bse[1] / 1e160 == doctest::Approx(plain));
}

TEST_CASE("dropped rows keep their places") {
  auto [X, y] = line();
  X.conservativeResize(32, 1);
  y.conservativeResize(32);
  X(30, 0) = kNaN;
  X(31, 0) = y(30) = y(31) = 1e9;
  VectorXd weights = VectorXd::Ones(32);
  weights(31) = 0;
  nflp::Options options;
  options.missing = nflp::Missing::drop;
  const nflp::Fit fit = nflp::fit(X, y, weights, options);
  check_line(fit);
  CHECK(fit.nobs == 30);
  check_close({fit.resid.at(30), fit.normal_prob.at(31)}, {kNaN, kNaN}, 0);
  CHECK(outlying_rows(fit) == Rows{3, 17});
}

TEST_CASE("a numerical outcome is a status") {
  auto [X, y] = line();
  SUBCASE("a collinear column") {
    MatrixXd both(30, 2);
    for (Index i = 0; i < 30; ++i) both(i, 1) = 2 * (both(i, 0) = X(i, 0));
    const nflp::Fit fit = nflp::fit(both, y);
    check_line(fit);
    CHECK(fit.status == nflp::Status::rank_deficient);
    CHECK(fit.rank == 2);
    check_close({fit.params[2], fit.bse[2], fit.cov_params[2]}, {kNaN, kNaN, kNaN}, 0);
    CHECK(fit.bse[1] == doctest::Approx(nflp::fit(X, y).bse[1]));
  }
  SUBCASE("an exact fit") {
    for (Index i = 0; i < 29; ++i) y(i) = 3 + (2 * X(i, 0));
    y(29) = 500;
    const nflp::Fit fit = nflp::fit(X, y);
    CHECK(fit.status == nflp::Status::exact_fit);
    check_close({fit.params[0], fit.params[1], fit.sigma, fit.bse[1]}, {3, 2, 0, 0}, 1e-12);
    CHECK(outlying_rows(fit) == Rows{29});
  }
  SUBCASE("too few steps") {
    nflp::Options options;
    options.max_iter = 1;
    CHECK(nflp::has(nflp::fit(X, y, options).status, nflp::Status::not_converged));
  }
}

TEST_CASE("a coefficient that rests on outliers is weak") {
  MatrixXd X = MatrixXd::Zero(12, 1);
  VectorXd y(12);
  for (Index i = 0; i < 10; ++i) y(i) = noise(i + 1);
  X(10, 0) = X(11, 0) = 1;
  y(10) = -30;
  y(11) = 30;
  CHECK(nflp::fit(X, y).weak == std::vector<bool>{false, true});
}

// The sanitizers see the ends of the kernels' vectors and of the solver's blocks here.
TEST_CASE("every search finds the plane at many sizes") {
  nflp::Options options;
  for (const nflp::Search search :
       {nflp::Search::local, nflp::Search::wide, nflp::Search::careful}) {
    options.search = search;
    for (const Index n : {41, 63, 64, 257, 1025, 5003}) {
      const Index k = n % 12;
      INFO("n = ", n, ", k = ", k);
      const auto [X, y] = plane(n, k);
      const nflp::Fit fit = nflp::fit(X, y, options);
      check_close(fit.params, Values(k + 1, 1), 0.1);
      for (Index i = 9; i < n; i += 10) CHECK(fit.outliers[i]);
    }
  }
}

TEST_CASE("the library says what it runs with") {
  CHECK(std::string(nflp::version()) == NFLP_TEST_VERSION);
  const char* forced = std::getenv("NFLP_KERNEL");  // NOLINT(concurrency-mt-unsafe): one thread
  const std::string kernel = nflp::active_kernel();
  CHECK(!kernel.empty());
  if (forced != nullptr && *forced != '\0') CHECK(kernel == forced);
}

}  // namespace support

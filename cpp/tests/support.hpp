// Data and assertions that the tests share.
#pragma once

#include <doctest.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <fstream>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "nflp/nflp.hpp"

// Checks that `call` throws std::invalid_argument, with `words` in its message.
#define CHECK_REFUSED(call, words) \
  CHECK_THROWS_WITH_AS(static_cast<void>(call), doctest::Contains(words), std::invalid_argument)

namespace support {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using nflp::Index;
using Rows = std::vector<Index>;
using Values = std::vector<double>;

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Table {
  MatrixXd X;
  VectorXd y;
};

// A file in tests/data. Its first column is the response.
inline Table classic(const std::string& name) {
  std::ifstream file(NFLP_TEST_DATA "/" + name + ".csv");
  std::string line;
  REQUIRE(std::getline(file, line).good());
  const Index k = std::count(line.begin(), line.end(), ',');
  Values cells;
  while (std::getline(file, line)) {
    std::istringstream row(line);
    for (std::string cell; std::getline(row, cell, ',');) cells.push_back(std::stod(cell));
  }
  const Index n = static_cast<Index>(cells.size()) / (k + 1);
  Table table{MatrixXd(n, k), VectorXd(n)};
  for (Index i = 0; i < n; ++i) {
    table.y(i) = cells[i * (k + 1)];
    for (Index j = 0; j < k; ++j) table.X(i, j) = cells[(i * (k + 1)) + 1 + j];
  }
  return table;
}

// Errors within 1 of 0 that need no random generator.
inline double noise(Index i) { return std::sin(static_cast<double>(i) * static_cast<double>(i)); }

// Synthetic: 30 rows near 1 + 2x. Rows 3 and 17 are outliers.
inline Table line() {
  Table table{MatrixXd(30, 1), VectorXd(30)};
  for (Index i = 0; i < 30; ++i) {
    table.X(i, 0) = static_cast<double>(i + 1);
    table.y(i) = 1 + (2 * table.X(i, 0)) + noise(i + 1);
  }
  table.y(3) += 9;
  table.y(17) += 15;
  return table;
}

// Synthetic: every coefficient is 1, and every tenth row is an outlier.
inline Table plane(Index n, Index k, Index variant = 0) {
  Table table{MatrixXd(n, k), VectorXd(n)};
  Index draw = 1 + (variant * n * (k + 1));
  for (Index i = 0; i < n; ++i) {
    table.y(i) = 1 + (0.1 * noise(draw++)) + (i % 10 == 9 ? 5 : 0);
    for (Index j = 0; j < k; ++j) table.y(i) += table.X(i, j) = noise(draw++);
  }
  return table;
}

inline Rows outlying_rows(const nflp::Solution& fit) {
  Rows rows;
  for (std::size_t i = 0; i < fit.outliers.size(); ++i) {
    if (fit.outliers[i]) rows.push_back(static_cast<Index>(i));
  }
  return rows;
}

// NaN matches only NaN.
inline void check_close(const Values& found, const Values& wanted, double tolerance) {
  REQUIRE(found.size() == wanted.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    INFO("entry ", i, " is off by ", found[i] - wanted[i], " from ", wanted[i]);
    CHECK((found[i] == wanted[i] || std::abs(found[i] - wanted[i]) <= tolerance ||
           (std::isnan(found[i]) && std::isnan(wanted[i]))));
  }
}

inline void check_identical(const nflp::Solution& a, const nflp::Solution& b) {
  check_close(a.params, b.params, 0);
  check_close(a.cov_params, b.cov_params, 0);
  check_close({a.sigma, a.omega, a.df_resid, a.cutoff}, {b.sigma, b.omega, b.df_resid, b.cutoff},
              0);
  CHECK(a.status == b.status);
  CHECK(a.nobs == b.nobs);
  CHECK(a.rank == b.rank);
  CHECK(a.n_iter == b.n_iter);
  CHECK(a.n_outliers == b.n_outliers);
}

// An entry of a batch and the single fit of its rows, which reach their solution by other steps.
inline void check_same(const nflp::Solution& a, const nflp::Solution& b) {
  check_close(a.params, b.params, 1e-8);
  check_close(a.cov_params, b.cov_params, 1e-8);
  check_close({a.sigma, a.omega, a.cutoff}, {b.sigma, b.omega, b.cutoff}, 1e-8);
  CHECK(a.status == b.status);
  CHECK(a.doubts == b.doubts);
  CHECK(a.nobs == b.nobs);
  CHECK(a.rank == b.rank);
  CHECK(a.n_outliers == b.n_outliers);
}

// The fit of line().
inline void check_line(const nflp::Solution& fit) {
  check_close({fit.params.at(0), fit.params.at(1), fit.sigma}, {0.8659527, 2.0009918, 0.7627699},
              2e-7);
}

}  // namespace support

#include <type_traits>
#include <utility>

#include "support.hpp"

namespace support {

template <class T, class = void>
constexpr bool kViewable = false;
template <class T>
constexpr bool kViewable<T, std::void_t<decltype(nflp::view(std::declval<T>()))>> = true;

static_assert(kViewable<MatrixXd&> && kViewable<const Values&> && kViewable<MatrixXd::ColXpr>);
static_assert(!kViewable<MatrixXd> && !kViewable<Values>, "a view of a temporary would dangle");

TEST_CASE("any dense Eigen type is accepted") {
  const Table table = classic("stackloss");
  const MatrixXd& X = table.X;
  const VectorXd& y = table.y;
  const nflp::Fit fit = nflp::fit(X, y);
  const Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor> by_rows = X;
  check_identical(nflp::fit(by_rows, y.transpose()), fit);
  check_identical(nflp::fit(X.cast<int>(), y.cast<float>()), fit);
  check_identical(nflp::fit(X.array(), y.array() + 0.0), fit);

  MatrixXd wide = MatrixXd::Constant(6, 25, kNaN);
  wide.block(1, 2, 3, 21) = X.transpose();
  wide.block(4, 2, 1, 21) = y.transpose();
  check_identical(nflp::fit(wide.block(1, 2, 3, 21).transpose(), wide.row(4).segment(2, 21)), fit);
}

TEST_CASE("views need no Eigen") {
  const auto [X, y] = line();
  const Values xs(X.data(), X.data() + 30);
  const Values ys(y.data(), y.data() + 30);
  check_line(nflp::fit({nflp::view(xs), nflp::view(ys)}));

  const double one = 1;
  check_line(
      nflp::fit({{&xs.back(), 30, 1, -1, 0}, {&ys.back(), 30, 1, -1, 0}, {&one, 30, 1, 0, 0}}));

  const Values sample{1, 2, 3, 4, 5, 1000};
  const nflp::Fit location = nflp::fit({{}, nflp::view(sample)});
  check_close(location.params, {3}, 1e-9);
  CHECK(outlying_rows(location) == Rows{5});
}

TEST_CASE("bad input is refused, with its cause") {
  Table table = line();
  MatrixXd& X = table.X;
  VectorXd& y = table.y;
  VectorXd weights = VectorXd::Ones(30);
  nflp::Options options;
  SUBCASE("shapes") {
    CHECK_REFUSED(nflp::fit(X, VectorXd(y.head(29))), "X has 30 rows, but y has 29");
    CHECK_REFUSED(nflp::fit(X, y, VectorXd(y.head(3))), "weights has 3 rows, but y has 30");
    CHECK_REFUSED(nflp::fit(X, MatrixXd(30, 2)), "y is 30 by 2, but must be a vector");
    CHECK_REFUSED(nflp::fit({{nullptr, 30, 1, 1, 0}, nflp::view(y)}),
                  "X is 30 by 1, but has no data");
    CHECK_REFUSED(nflp::fit({{X.data(), 30, -1, 1, 0}, nflp::view(y)}), "cannot be negative");
  }
  SUBCASE("sizes") {
    CHECK_REFUSED(nflp::fit(MatrixXd(X.topRows(2)), VectorXd(y.head(2))), "n = 2, p = 2");
    CHECK_REFUSED(nflp::fit(MatrixXd(0, 1), VectorXd()), "n = 0, p = 2");
    CHECK_REFUSED(nflp::fit(nflp::Dataset{}), "n = 0, p = 1");
    CHECK_REFUSED(nflp::fit({{X.data(), 30, 1'000'000, 1, 0}, nflp::view(y)}),
                  "number of coefficients");
    options.intercept = false;
    CHECK_REFUSED(nflp::fit({{}, nflp::view(y)}, options), "nothing to fit");
  }
  SUBCASE("values") {
    weights(9) = -1;
    CHECK_REFUSED(nflp::fit(X, y, weights), "weights is -1, first in row 9");
    y(7) = kInfinity;
    options.missing = nflp::Missing::drop;
    CHECK_REFUSED(nflp::fit(X, y, options), "y is inf, first in row 7");
    X(4, 0) = kNaN;
    CHECK_REFUSED(nflp::fit(X, y), "X column 0 is NaN, first in row 4");
  }
  SUBCASE("options") {
    options.starts = {{{1.0}}};
    CHECK_REFUSED(nflp::fit(X, y, options), "params of a start is 1, but must be 2");
    options.tol = 0;
    CHECK_REFUSED(nflp::fit(X, y, options), "tol is 0");
    options.min_omega = kNaN;
    CHECK_REFUSED(nflp::fit(X, y, options), "min_omega");
  }
}

}  // namespace support

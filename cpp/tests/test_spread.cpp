#include "support.hpp"

using namespace support;

namespace {

// Synthetic: 200 rows near 1 + 2x with a spread of exp(x). Every twentieth row is an outlier.
Table funnel() {
  Table table{MatrixXd(200, 1), VectorXd(200)};
  for (Index i = 0; i < 200; ++i) {
    const double x = table.X(i, 0) = static_cast<double>(i) / 50;
    table.y(i) = 1 + (2 * x) + (std::exp(x) / 50 * (i % 20 == 19 ? 15 : noise(i + 1)));
  }
  return table;
}

nflp::Dataset with_spread(const Table& table) {
  nflp::Dataset data{nflp::view(table.X), nflp::view(table.y)};
  data.spread = data.X;
  return data;
}

}  // namespace

TEST_CASE("a model of the spread keeps the wide rows, and finds the outliers among the narrow") {
  const Table table = funnel();
  const nflp::Fit fit = nflp::fit(with_spread(table));
  check_close(fit.params, {1, 2}, 0.02);
  check_close(fit.spread.params, {1}, 0.1);
  CHECK(outlying_rows(fit) == Rows{19, 39, 59, 79, 99, 119, 139, 159, 179, 199});
  CHECK(fit.guarded_rows.empty());
  CHECK(nflp::fit(table.X, table.y).n_outliers > 20);

  const nflp::Spread& spread = fit.spread;
  double log_sum = 0;
  for (Index i = 0; i < 200; ++i) {
    const double log_factor =
        ((table.X(i, 0) - spread.center[0]) * spread.params[0]) - spread.offset;
    check_close({fit.row_sigma[i], fit.std_resid[i]},
                {fit.sigma * std::exp(log_factor), fit.resid[i] / fit.row_sigma[i]}, 1e-10);
    log_sum += log_factor;
  }
  check_close({log_sum}, {0}, 1e-9);
}

TEST_CASE("a fit with a spread is the fit for its weights, under any covariance") {
  const Table table = funnel();
  nflp::Options options;
  for (const nflp::CovType type : {nflp::CovType::nonrobust, nflp::CovType::hc3}) {
    options.cov_type = type;
    const nflp::Fit fit = nflp::fit(with_spread(table), options);
    VectorXd weights(200);
    for (Index i = 0; i < 200; ++i) weights(i) = std::pow(fit.sigma / fit.row_sigma[i], 2);
    const nflp::Fit weighted = nflp::fit(table.X, table.y, weights, options);
    check_close(fit.params, weighted.params, 1e-8);
    check_close(fit.bse, weighted.bse, 1e-8);
    check_close(fit.row_sigma, weighted.row_sigma, 1e-7);
    check_close(fit.ols().params, weighted.ols().params, 1e-8);
  }
}

TEST_CASE("the spread can follow the fitted value") {
  Table table = funnel();
  for (Index i = 0; i < 200; ++i)
    table.y(i) = (1 + (9 * table.X(i, 0))) * (1 + (noise(i + 1) / 10));
  nflp::Dataset data{nflp::view(table.X), nflp::view(table.y)};
  data.spread_follows_fit = true;
  const nflp::Fit fit = nflp::fit(data);
  check_close(fit.params, {1, 9}, 0.1);
  check_close(fit.spread.params, {1}, 0.15);
  CHECK(fit.spread.floor > 0);
}

TEST_CASE("a tied level is guarded, and reported by its rows") {
  Table table{MatrixXd::Zero(30, 1), VectorXd(30)};
  for (Index i = 0; i < 30; ++i) table.y(i) = noise(i + 1);
  table.X.bottomRows(3).setOnes();
  table.y.tail(3).setConstant(4);
  table.y(0) = kNaN;
  nflp::Options options;
  options.missing = nflp::Missing::drop;
  const nflp::Fit fit = nflp::fit(with_spread(table), options);
  CHECK(fit.guarded_rows == Rows{27, 28, 29});
  CHECK(fit.spread.n_guarded == 3);
  CHECK(fit.row_sigma[29] > 0.2);
  CHECK(std::isnan(fit.row_sigma[0]));
}

TEST_CASE("a batch with a spread equals its single fits") {
  const Table first = funnel();
  Table second = funnel();
  second.y = second.y.reverse().eval();
  Table broken = funnel();
  broken.X(3, 0) = kInfinity;
  nflp::Options options;
  options.batch_rows = true;
  options.n_threads = 1;
  const std::vector<nflp::Dataset> data{with_spread(first), with_spread(second),
                                        with_spread(broken)};
  const std::vector<nflp::Solution> fits = nflp::fit_batch(data, options);
  for (const std::size_t i : {0, 1}) {
    const nflp::Fit alone = nflp::fit(data[i]);
    check_identical(fits[i], alone);
    check_close(fits[i].spread.params, alone.spread.params, 0);
    check_close(fits[i].row_sigma, alone.row_sigma, 0);
  }
  CHECK(fits[2].status == nflp::Status::invalid_data);
  check_close(fits[2].spread.params, {kNaN}, 0);
}

TEST_CASE("a spread that does not match the data is refused") {
  const Table table = funnel();
  MatrixXd terms = table.X;
  terms(5, 0) = kNaN;
  nflp::Dataset data = with_spread(table);
  data.spread = nflp::view(terms);
  CHECK_REFUSED(nflp::fit(data), "spread column 0 is NaN, first in row 5");
  CHECK_REFUSED(nflp::fit_batch({data, {data.X, data.y}}), "data set 1: its spread differs");
  data.spread.rows = 7;
  CHECK_REFUSED(nflp::fit(data), "spread has 7 rows, but y has 200");
  data.spread_follows_fit = true;
  CHECK_REFUSED(nflp::fit(data), "not both");
}

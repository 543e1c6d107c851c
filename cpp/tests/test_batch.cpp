#include "support.hpp"

namespace support {

TEST_CASE("each column of a batch is fitted as if alone") {
  const MatrixXd X = plane(40, 2).X;
  MatrixXd Y(40, 4);
  MatrixXd weights(40, 4);
  for (Index i = 0; i < Y.size(); ++i) {
    Y(i) = noise(i) + (i % 13 == 0 ? 9 : 0);
    weights(i) = 2 + noise(i + 500);
  }
  const VectorXd shared = weights.col(0);
  nflp::Options options;
  options.batch_rows = true;
  const auto plain = nflp::fit_batch(X, Y);
  const auto same_weights = nflp::fit_batch(X, Y, shared);
  const auto own_weights = nflp::fit_batch(X, Y, weights, options);
  REQUIRE(plain.size() == 4);
  for (Index j = 0; j < 4; ++j) {
    const VectorXd y = Y.col(j);
    check_same(plain[j], nflp::fit(X, y));
    CHECK(plain[j].resid.empty());
    check_same(same_weights[j], nflp::fit(X, y, shared));
    const nflp::Fit alone = nflp::fit(X, y, VectorXd(weights.col(j)));
    check_same(own_weights[j], alone);
    check_close(own_weights[j].resid, alone.resid, 1e-8);
    check_close(own_weights[j].std_resid, alone.std_resid, 1e-7);
    CHECK(own_weights[j].outliers == alone.outliers);
  }
}

TEST_CASE("views that start at one address but differ in stride are different data") {
  const auto [X, y] = plane(80, 2);
  const nflp::View response{y.data(), 40, 1, 1, 0};
  Values weights(80);
  for (Index i = 0; i < 80; ++i) weights[i] = 2 + noise(i);
  const std::vector<nflp::Dataset> data{
      {{X.data(), 40, 2, 1, 80}, response, {weights.data(), 40, 1, 1, 0}},
      {{X.data(), 40, 2, 1, 40}, response, {weights.data(), 40, 1, 1, 0}},
      {{X.data(), 40, 2, 2, 40}, response, {weights.data(), 40, 1, 1, 0}},
      {{X.data(), 40, 2, 2, 40}, response, {weights.data(), 40, 1, 2, 0}}};
  nflp::Options options;
  options.n_threads = 1;
  const auto fits = nflp::fit_batch(data, options);
  for (std::size_t i = 0; i < data.size(); ++i) check_same(fits.at(i), nflp::fit(data[i]));
}

TEST_CASE("bad data in a batch give a status, and spare the other fits") {
  const auto [X, y] = line();
  VectorXd gap = y;
  gap(5) = kNaN;
  VectorXd infinite = y;
  infinite(5) = kInfinity;
  const std::vector<nflp::Dataset> data{{{X.data(), 1, 1, 1, 0}, {y.data(), 1, 1, 1, 0}},
                                        {nflp::view(X), nflp::view(infinite)},
                                        {nflp::view(X), nflp::view(gap)},
                                        {nflp::view(X), nflp::view(y)}};
  nflp::Options options;
  options.batch_rows = true;
  const auto fits = nflp::fit_batch(data, options);
  CHECK(fits.at(0).status == nflp::Status::too_few_rows);
  CHECK(fits.at(1).status == nflp::Status::invalid_data);
  check_close({fits[1].params[1], fits[1].bse[1], fits[1].sigma, fits[1].cutoff}, Values(4, kNaN),
              0);
  CHECK(fits.at(2).nobs == 29);
  check_line(fits.at(3));
  CHECK(outlying_rows(fits[3]) == Rows{3, 17});

  options.missing = nflp::Missing::raise;
  CHECK(nflp::fit_batch(data, options).at(2).status == nflp::Status::invalid_data);
}

TEST_CASE("a batch throws for what is wrong with the whole call") {
  const Table table = line();
  const MatrixXd Y = MatrixXd::Zero(30, 3);
  const MatrixXd two = MatrixXd::Ones(30, 2);
  const nflp::View y = nflp::view(table.y);
  CHECK_REFUSED(nflp::fit_batch(table.X, MatrixXd(3, 30)), "X has 30 rows, but y has 3");
  CHECK_REFUSED(nflp::fit_batch(table.X, Y, two), "weights has 2 columns");
  CHECK_REFUSED(nflp::fit_batch({{nflp::view(table.X), y}, {nflp::view(two), y}}),
                "data set 1: X has 2 columns");
  nflp::Options options;
  options.n_starts = 0;
  CHECK_REFUSED(nflp::fit_batch(table.X, Y, options), "n_starts is 0");
  CHECK(nflp::fit_batch(table.X, MatrixXd(30, 0)).empty());
}

}  // namespace support

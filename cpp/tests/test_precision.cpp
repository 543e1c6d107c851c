#include "support.hpp"

using namespace support;

namespace {

// The third column is the sum of the others, rounded to a float.
Eigen::MatrixXf collinear_floats() {
  Eigen::MatrixXf X(30, 3);
  for (Index i = 0; i < 30; ++i) {
    X(i, 0) = static_cast<float>(i + 1) / 7;
    X(i, 1) = std::cos(static_cast<float>(i + 1));
    X(i, 2) = X(i, 0) + X(i, 1);
  }
  return X;
}

}  // namespace

TEST_CASE("a matrix of floats is tested for rank at the precision of a float") {
  const Eigen::MatrixXf X = collinear_floats();
  const VectorXd y = line().y;
  Values wanted = nflp::fit(X.leftCols(2), y).params;
  wanted.push_back(kNaN);
  const nflp::Fit fit = nflp::fit(X, y);
  CHECK(fit.status == nflp::Status::rank_deficient);
  check_close(fit.params, wanted, 1e-9);
  check_close(nflp::fit(X, y, VectorXd::Ones(30)).params, wanted, 1e-9);
  check_identical(nflp::fit_batch(X, y).at(0), fit);
}

TEST_CASE("x_epsilon gives the precision of doubles that were floats") {
  const MatrixXd X = collinear_floats().cast<double>();
  const VectorXd y = line().y;
  const auto with = [&](const Values& epsilons) {
    return nflp::Dataset{nflp::view(X), nflp::view(y), {}, nflp::view(epsilons)};
  };
  const Values none;
  const Values all{std::numeric_limits<float>::epsilon()};
  const Values last{0, 0, std::numeric_limits<float>::epsilon()};
  CHECK(nflp::fit(with(none)).rank == 4);
  CHECK(nflp::fit(with(all)).rank == 3);
  CHECK(nflp::fit(with(last)).rank == 3);

  const auto fits = nflp::fit_batch({with(none), with(last), with(none)});
  CHECK(Rows{fits[0].rank, fits[1].rank, fits[2].rank} == Rows{4, 3, 4});

  CHECK_REFUSED(nflp::fit(with({0, 0})), "x_epsilon has 2 values, but X has 3 columns");
  for (const double bad : {-1e-7, 1.0, kNaN}) {
    CHECK_REFUSED(nflp::fit(with({0, bad, 0})), "x_epsilon of column 1");
  }
}

#include <cstdint>
#include <tuple>

#include "support.hpp"

using namespace support;

namespace {

// A synthetic panel with slopes of 1, in which every 23rd row is an outlier.
struct FirmYears {
  explicit FirmYears(Index firms, Index years = 6)
      : X(firms * years, 2), y(firms * years), firm(firms * years), year(firms * years) {
    for (Index i = 0; i < y.size(); ++i) {
      firm[i] = std::int64_t{1'000'000'007} * (i % firms) - 5;
      year[i] = 2000 + (i / firms);
      const double effect = 3 * noise(i % firms) + noise(i / firms + 7);
      X.row(i) << 2 * noise(i + 1000) + effect, 2 * noise(3 * i + 1);
      y(i) = X.row(i).sum() + effect + noise(i + 77) + (i % 23 == 5 ? 15 : 0);
    }
  }

  [[nodiscard]] nflp::Dataset data() const { return {nflp::view(X), nflp::view(y)}; }
  [[nodiscard]] std::vector<nflp::Keys> factors() const {
    return {nflp::keys(firm), nflp::keys(year)};
  }

  MatrixXd X;
  VectorXd y;
  std::vector<std::int64_t> firm, year;
};

}  // namespace

TEST_CASE("absorbed factors give a solution of the model with their dummies") {
  constexpr Index kFirms = 20;
  const FirmYears panel(kFirms);
  const nflp::AbsorbedFit fit = nflp::fit_absorbed(panel.data(), panel.factors());
  CHECK(fit.rank == 2 + kFirms + 5);
  CHECK(fit.n_outliers == 5);
  CHECK(fit.n_parts == 1);
  CHECK(fit.fixed_effects[0].keys[1] == 1'000'000'002);
  CHECK(fit.fixed_effects[1].effects[0] == 0);

  MatrixXd design = MatrixXd::Zero(panel.y.size(), fit.rank);
  design.leftCols(2) = panel.X;
  for (Index i = 0; i < panel.y.size(); ++i) {
    design(i, 2 + (i % kFirms)) = 1;
    if (i >= kFirms) design(i, 1 + kFirms + (i / kFirms)) = 1;
  }
  Values start = fit.params;
  const auto& [firms, years] = std::tie(fit.fixed_effects[0].effects, fit.fixed_effects[1].effects);
  start.insert(start.end(), firms.begin(), firms.end());
  start.insert(start.end(), years.begin() + 1, years.end());
  nflp::Options options;
  options.intercept = false;
  options.starts = {{start, fit.sigma, fit.omega}};
  const nflp::Fit with_dummies = nflp::fit({nflp::view(design), nflp::view(panel.y)}, options);
  CHECK(with_dummies.sigma == doctest::Approx(fit.sigma).epsilon(1e-7));
  CHECK(with_dummies.bse[0] == doctest::Approx(fit.bse[0]).epsilon(1e-7));
  for (Index j = 0; j < fit.rank; ++j) CHECK(std::abs(with_dummies.params[j] - start[j]) < 1e-7);

  options.cov_type = nflp::CovType::hc0;
  const double expected = nflp::fit({nflp::view(design), nflp::view(panel.y)}, options).bse[1];
  options.starts.clear();
  CHECK(nflp::fit_absorbed(panel.data(), panel.factors(), options).bse[1] ==
        doctest::Approx(expected).epsilon(1e-6));
}

TEST_CASE("absorbed levels of one row and of two are reported") {
  FirmYears panel(30);
  panel.firm[0] = -9;
  panel.firm[5] = panel.firm[6] = -8;
  panel.y(40) = kNaN;
  panel.X.col(1) =
      Eigen::Map<Eigen::Matrix<std::int64_t, -1, 1>>(panel.year.data(), 180).cast<double>();
  nflp::Dataset data = panel.data();
  data.cluster = nflp::keys(panel.firm);
  nflp::Options options;
  options.missing = nflp::Missing::drop;
  options.cov_type = nflp::CovType::cluster;
  panel.y(5) += 50;
  const nflp::AbsorbedFit fit = nflp::fit_absorbed(data, panel.factors(), options);
  CHECK(fit.fixed_effects[0].n_singletons == 1);
  CHECK(fit.resid[0] == 0);
  CHECK(fit.undecided_rows == Rows{5, 6});
  CHECK(std::isnan(fit.resid[40]));
  CHECK(std::isnan(fit.params[1]));
  CHECK(fit.n_clusters[0] == 31);
  CHECK(fit.bse[0] > 0);
}

TEST_CASE("the rank of three absorbed factors counts a hidden dependence") {
  const FirmYears panel(12);
  std::vector<std::int64_t> age;
  age.reserve(panel.y.size());
  for (Index i = 0; i < panel.y.size(); ++i) age.push_back((i / 12) - (i % 12));
  std::vector<nflp::Keys> factors = panel.factors();
  factors.push_back(nflp::keys(age));
  const nflp::AbsorbedFit fit = nflp::fit_absorbed({{}, nflp::view(panel.y)}, factors);
  CHECK(fit.absorbed_rank == 12 + 6 + 17 - 3);
  CHECK(fit.is_rank_exact);
  CHECK(fit.params.empty());
}

TEST_CASE("what cannot be absorbed is refused") {
  const FirmYears panel(10);
  const std::vector<std::int64_t> few{1, 2};
  CHECK_REFUSED(nflp::fit_absorbed(panel.data(), {}), "number of absorbed factors is 0");
  CHECK_REFUSED(nflp::fit_absorbed(panel.data(), {nflp::keys(few)}), "factor 0 has 2 keys");
  CHECK_REFUSED(nflp::fit_absorbed({}, {nflp::Keys{}}), "too few rows");
  CHECK_REFUSED(nflp::fit_absorbed(FirmYears(10, 1).data(), {{panel.firm.data(), 10}}), "p = 10");
  nflp::Options options;
  options.cov_type = nflp::CovType::hac;
  CHECK_REFUSED(nflp::fit_absorbed(panel.data(), panel.factors(), options), "hac");
}

TEST_CASE("threads do not change a fit with absorbed factors" * doctest::test_suite("threads")) {
  const FirmYears panel(8500);
  nflp::Dataset data = panel.data();
  data.cluster = nflp::keys(panel.firm);
  nflp::Options options;
  options.cov_type = nflp::CovType::cluster;
  options.n_threads = 1;
  const nflp::AbsorbedFit one = nflp::fit_absorbed(data, panel.factors(), options);
  options.n_threads = 3;
  const nflp::AbsorbedFit three = nflp::fit_absorbed(data, panel.factors(), options);
  CHECK(one.omega < 1);
  CHECK(one.resid == three.resid);
  CHECK(one.bse == three.bse);
}

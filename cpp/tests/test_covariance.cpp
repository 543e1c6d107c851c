#include <Eigen/Dense>
#include <cstdint>
#include <limits>

#include "support.hpp"

namespace covariance_tests {

using namespace support;
using nflp::CovFlags;
using nflp::CovType;
using KeyList = std::vector<std::int64_t>;

// Row i gets the key i / size % count.
KeyList runs(Index n, Index size, Index count = 1 << 30) {
  KeyList list(n);
  for (Index i = 0; i < n; ++i) list[i] = i / size % count;
  return list;
}

nflp::Options with_cov(CovType type) {
  nflp::Options options;
  options.cov_type = type;
  return options;
}

nflp::Dataset dataset(const Table& table, const KeyList& first, const KeyList& second) {
  nflp::Dataset data{nflp::view(table.X), nflp::view(table.y)};
  data.cluster = nflp::keys(first);
  data.second_cluster = nflp::keys(second);
  return data;
}

nflp::Fit clustered(const Table& table, const KeyList& first, const KeyList& second = {}) {
  return nflp::fit(dataset(table, first, second), with_cov(CovType::cluster));
}

// The textbook's sandwich for least squares, where rows i and j have the weight pair(i, j, hat).
template <class Pair>
Values textbook(const Table& table, const Pair& pair) {
  const Index n = table.y.size();
  MatrixXd design(n, table.X.cols() + 1);
  design << VectorXd::Ones(n), table.X;
  const MatrixXd solver = (design.transpose() * design).llt().solve(design.transpose());
  const MatrixXd hat = design * solver;
  const VectorXd resid = table.y - (hat * table.y);
  MatrixXd meat(n, n);
  for (Index i = 0; i < n * n; ++i) {
    meat(i) = resid(i / n) * resid(i % n) * pair(i / n, i % n, hat(i / n, i / n));
  }
  const MatrixXd covariance = solver * meat * solver.transpose();
  return {covariance.data(), covariance.data() + covariance.size()};
}

TEST_CASE("the sandwiches of least squares are the textbook's") {
  const Table table = plane(300, 2);
  const auto check = [&](const nflp::Fit& fit, const auto& pair) {
    check_close(fit.ols().cov_params, textbook(table, pair), 1e-13);
    CHECK(fit.ols().cov_flags == CovFlags::none);
  };
  const auto fit = [&](CovType type) { return nflp::fit(table.X, table.y, with_cov(type)); };
  check(fit(CovType::hc0), [](Index i, Index j, double) { return i == j ? 1.0 : 0; });
  check(fit(CovType::hc1), [](Index i, Index j, double) { return i == j ? 300.0 / 297 : 0; });
  check(fit(CovType::hc2), [](Index i, Index j, double h) { return i == j ? 1 / (1 - h) : 0; });
  check(fit(CovType::hc3),
        [](Index i, Index j, double h) { return i == j ? std::pow(1 - h, -2) : 0; });
  check(fit(CovType::hac), [](Index i, Index j, double) {
    return std::max(1 - (static_cast<double>(std::abs(i - j)) / 6), 0.0);
  });
  CHECK(fit(CovType::hac).maxlags == 5);

  const auto within = [](bool same, double count) {
    return same ? count / (count - 1) * 299 / 297 : 0;
  };
  check(clustered(table, runs(300, 12)),
        [&](Index i, Index j, double) { return within(i / 12 == j / 12, 25); });
  check(clustered(table, runs(300, 12), runs(300, 2, 30)), [&](Index i, Index j, double) {
    return within(i / 12 == j / 12, 25) + within(i / 2 % 30 == j / 2 % 30, 30) -
           within(i / 2 == j / 2, 150);
  });
}

TEST_CASE("a sandwich changes the inference alone, and names itself") {
  const Table table = plane(300, 2);
  const nflp::Fit plain = nflp::fit(table.X, table.y);
  const nflp::Fit fit = clustered(table, runs(300, 12), runs(300, 2, 30));
  CHECK(fit.params == plain.params);
  CHECK(fit.df_resid == plain.df_resid);
  CHECK(fit.bse != plain.bse);
  CHECK(fit.cov_type == CovType::cluster);
  CHECK(fit.n_clusters == std::array<Index, 2>{25, 30});
  CHECK(fit.df_inference == 24);
  CHECK(plain.cov_type == CovType::nonrobust);
  CHECK(plain.df_inference == plain.df_resid);
}

TEST_CASE("the recommended preset chooses what the caller has not") {
  const Table table = plane(300, 2);
  nflp::Options options;
  options.preset = nflp::Preset::recommended;
  nflp::Options spelt = with_cov(CovType::adaptive);
  spelt.search = nflp::Search::careful;
  const nflp::Fit fit = nflp::fit(table.X, table.y, options);
  CHECK(fit.cov_type == CovType::adaptive);
  check_identical(fit, nflp::fit(table.X, table.y, spelt));
  options.cov_type = CovType::hc1;
  CHECK(nflp::fit(table.X, table.y, options).cov_type == CovType::hc1);
  options.cov_type = CovType::nonrobust;
  options.min_omega = 1;
  CHECK(nflp::fit(table.X, table.y, options).cov_type == CovType::nonrobust);
}

TEST_CASE("only the equality of keys matters") {
  const Table table = plane(300, 2);
  KeyList scattered = runs(300, 12);
  for (std::int64_t& key : scattered) {
    key = key % 2 == 0 ? std::numeric_limits<std::int64_t>::min() + (key << 40)
                       : std::numeric_limits<std::int64_t>::max() - key;
  }
  check_identical(clustered(table, scattered), clustered(table, runs(300, 12)));
}

TEST_CASE("a coefficient that rests on one row or one cluster has no standard error") {
  Table table = plane(300, 2);
  table.X.col(1).setZero();
  table.X(4, 1) = 1;
  nflp::Fit fit = nflp::fit(table.X, table.y, with_cov(CovType::hc3));
  CHECK(fit.cov_flags == CovFlags::full_leverage);
  CHECK(std::isnan(fit.bse[2]));
  CHECK(std::isnan(fit.cov_params[2]));
  CHECK(fit.bse[1] > 0.01);

  table.X.col(1).head(12).setOnes();
  fit = clustered(table, runs(300, 12));
  CHECK(fit.cov_flags == CovFlags::full_leverage);
  CHECK(std::isnan(fit.bse[2]));
  CHECK(fit.bse[1] > 0.01);
}

TEST_CASE("few clusters and many lags are flagged") {
  const Table table = plane(300, 2);
  CHECK(clustered(table, runs(300, 1, 19)).cov_flags == CovFlags::few_clusters);
  nflp::Options options = with_cov(CovType::hac);
  options.maxlags = 75;
  CHECK(nflp::fit(table.X, table.y, options).cov_flags == CovFlags::many_lags);
}

TEST_CASE("a sandwich that cannot be made is refused") {
  const Table table = line();
  const KeyList none;
  const KeyList sound = runs(30, 3);
  CHECK_REFUSED(clustered(table, none), "needs the keys in Dataset::cluster");
  CHECK_REFUSED(clustered(table, runs(29, 3)), "cluster has 29 keys, but y has 30 rows");
  CHECK_REFUSED(clustered(table, sound, runs(30, 30)), "second_cluster puts all the rows");
  CHECK_REFUSED(nflp::fit(dataset(table, sound, none)), "cluster keys need CovType::cluster");
  nflp::Options options;
  options.maxlags = 30;
  CHECK_REFUSED(nflp::fit(table.X, table.y, options), "maxlags needs CovType::hac");
  options.cov_type = CovType::hac;
  CHECK_REFUSED(nflp::fit(table.X, table.y, options), "must be less than the 30 rows used");
  options.maxlags = -1;
  CHECK_REFUSED(nflp::fit_batch(table.X, table.y, options), "maxlags must not be negative");
}

TEST_CASE("each fit of a batch has its own sandwich, or its own flag") {
  const Table table = plane(300, 2);
  Table gaps = plane(300, 2, 1);
  gaps.y.head(12).setConstant(kNaN);
  Table failed = table;
  failed.y(0) = kInfinity;
  const KeyList none;
  const KeyList sound = runs(300, 12);
  const KeyList single = runs(300, 300);
  const std::vector<nflp::Solution> fits =
      nflp::fit_batch({dataset(gaps, sound, none), dataset(table, single, none),
                       dataset(failed, sound, none), dataset(table, sound, none)},
                      with_cov(CovType::cluster));
  const Table rest{gaps.X.bottomRows(288), gaps.y.tail(288)};
  check_same(fits[0], clustered(rest, runs(288, 12)));
  CHECK(fits[0].n_clusters[0] == 24);
  CHECK(fits[1].cov_flags == CovFlags::one_cluster);
  CHECK(fits[1].params == fits[3].params);
  check_close(fits[1].bse, {kNaN, kNaN, kNaN}, 0);
  check_close(fits[2].bse, {kNaN, kNaN, kNaN}, 0);
  check_same(fits[3], clustered(table, sound));
}

TEST_CASE("the jackknife is its refits, by one step or not") {
  constexpr Index kSize = 20;
  constexpr Index kClusters = 6;
  const Table table = plane(kClusters * kSize, 2);
  const KeyList keys = runs(kClusters * kSize, kSize);
  const nflp::Fit fit = nflp::fit(dataset(table, keys, {}), with_cov(CovType::jackknife));
  for (const nflp::Solution* solution : {&fit.solutions[fit.chosen], &fit.ols()}) {
    nflp::Options options;
    options.starts = {{solution->params, solution->sigma, solution->omega}};
    Values errors(3, 0.0);
    for (Index g = 0; g < kClusters; ++g) {
      Table rest = table;
      rest.y.segment(g * kSize, kSize).setConstant(kNaN);
      options.missing = nflp::Missing::drop;
      const Values params = nflp::fit(dataset(rest, {}, {}), options).params;
      for (Index j = 0; j < 3; ++j) {
        errors[j] = std::hypot(errors[j], (params[j] - solution->params[j]) * std::sqrt(5.0 / 6));
      }
    }
    check_close(solution->bse, errors, 1e-6);
    CHECK(solution->df_inference == kClusters - 1);
  }
  CHECK_REFUSED(nflp::fit(dataset(table, keys, keys), with_cov(CovType::jackknife)),
                "second_cluster");
}

TEST_CASE("a bootstrap is the same alone, in a batch and on threads" *
          doctest::test_suite("threads")) {
  const Table table = plane(60, 2);
  const nflp::Dataset data = dataset(table, {}, {});
  nflp::Options options = with_cov(CovType::bootstrap);
  options.n_resamples = 12;
  options.n_threads = 1;
  const nflp::Fit alone = nflp::fit(data, options);
  CHECK(alone.df_inference == 11);
  options.n_threads = 3;
  check_identical(nflp::fit(data, options), alone);
  check_same(nflp::fit_batch({data, data}, options)[1], alone);
  options.seed = 1;
  CHECK(nflp::fit(data, options).bse != alone.bse);
  options.n_resamples = 1;
  CHECK_REFUSED(nflp::fit(data, options), "n_resamples");
}

TEST_CASE("threads change no sandwich" * doctest::test_suite("threads")) {
  const Table table = plane(90'000, 2);
  const KeyList none;
  const KeyList first = runs(90'000, 300);
  const KeyList second = runs(90'000, 100, 25);
  for (const CovType type : {CovType::hc3, CovType::hac, CovType::cluster}) {
    const auto data =
        type == CovType::cluster ? dataset(table, first, second) : dataset(table, none, none);
    nflp::Options options = with_cov(type);
    options.n_threads = 1;
    const nflp::Fit alone = nflp::fit(data, options);
    options.n_threads = 3;
    check_identical(nflp::fit(data, options), alone);
  }
}

}  // namespace covariance_tests

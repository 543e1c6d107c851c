#include "support.hpp"

namespace support {

TEST_CASE("tau, lambda and the cut-off have their known values") {
  const auto at = [](double omega) {
    return Values{nflp::tau(omega), nflp::tail_index(omega), nflp::cutoff(omega)};
  };
  check_close(at(0.5), {1.7507153511, 0.1564529187, 2.5163543592}, 1e-10);
  check_close(at(0.9), {1.9709027320, 0.9570804610, 2.7313657071}, 1e-10);
  check_close(at(1), Values(3, kInfinity), 0);
  check_close(at(kNaN), Values(3, kNaN), 0);
  check_close({nflp::normal_prob(1.9, 0.9), nflp::normal_prob(-2.7313657071, 0.9)}, {1, 0.5}, 1e-9);
}

TEST_CASE("the density, distribution function and quantiles of each law agree") {
  for (const nflp::Law law : {nflp::Law::nflp, nflp::Law::flp}) {
    for (const double z : {-50.0, -2.5, 3.0, 8.0}) {
      INFO("z = ", z);
      const double slope = (nflp::cdf(z + 1e-5, 0.9, law) - nflp::cdf(z - 1e-5, 0.9, law)) / 2e-5;
      check_close({nflp::pdf(z, 0.9, law), nflp::ppf(nflp::cdf(z, 0.9, law), 0.9, law)}, {slope, z},
                  1e-8);
    }
    check_close({nflp::cdf(-kInfinity, 0.9, law), nflp::cdf(kInfinity, 0.9, law)}, {0, 1}, 0);
    check_close({nflp::pdf(kNaN, 0.9, law), nflp::cdf(1, kNaN, law), nflp::ppf(kNaN, 0.9, law)},
                Values(3, kNaN), 0);
  }
}

TEST_CASE("the mixture is its normal and FLP parts") {
  for (const double z : {0.0, -1.5, 2.2, 7.0}) {
    const double normal = std::exp(-z * z / 2) / std::sqrt(2 * std::acos(-1.0));
    const double mixed = (0.8 * normal) + (0.2 * nflp::pdf(z, 0.8, nflp::Law::flp));
    check_close({nflp::logpdf(z, 0.8), nflp::pdf(z, 1)}, {std::log(mixed), normal}, 1e-12);
  }
}

TEST_CASE("a share or probability out of range is refused") {
  CHECK_REFUSED(nflp::tau(1.5), "omega is 1.5");
  CHECK_REFUSED(nflp::pdf(0, -0.1), "omega is -0.1");
  CHECK_REFUSED(nflp::cdf(0, 1, nflp::Law::flp), "below 1");
  CHECK_REFUSED(nflp::ppf(2, 0.9), "q is 2");
}

}  // namespace support

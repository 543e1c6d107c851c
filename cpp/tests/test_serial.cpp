#include "support.hpp"

#include <cmath>
#include <cstdint>
#include <random>
#include <stdexcept>
#include <vector>

#include "nflp/absorb.hpp"
#include "nflp/fit.hpp"

namespace {

// Synthetic: 4 units of 50 periods, with errors whose correlation is 0.7.
struct SerialPanel {
  SerialPanel() {
    std::seed_seq seed{1};
    std::mt19937 engine(seed);
    const auto noise = [&] { return (static_cast<double>(engine()) / 0x1p31) - 1; };
    double error = 0;
    for (int i = 0; i < 200; ++i) {
      error = (0.7 * error) + noise();
      x.push_back(noise());
      y.push_back((2 * x.back()) + error + (i == 70 ? 30 : 0));
      time.push_back(10 * (i % 50));
      unit.push_back(i / 50);
    }
  }

  [[nodiscard]] nflp::Dataset data() const {
    nflp::Dataset out{nflp::view(x), nflp::view(y)};
    out.time = nflp::view(time);
    return out;
  }

  std::vector<double> x, y, time;
  std::vector<std::int64_t> unit;
};

}  // namespace

TEST_CASE("autoregressive errors hold within units, alone and in a batch") {
  const SerialPanel panel;
  nflp::Dataset data = panel.data();
  data.ar = 1;
  CHECK_THROWS_WITH_AS((void)nflp::fit(data), doctest::Contains("is repeated in row 50"),
                       std::invalid_argument);
  const nflp::AbsorbedFit absorbed = nflp::fit_absorbed(data, {nflp::keys(panel.unit)});
  CHECK(std::abs(absorbed.ar_params.at(0) - 0.7) < 0.15);

  data.unit = nflp::keys(panel.unit);
  const nflp::Fit fit = nflp::fit(data);
  CHECK(std::abs(fit.ar_params.at(0) - 0.7) < 0.15);
  CHECK(fit.time_step == 10);
  CHECK(fit.n_outliers == 1);
  CHECK(fit.outliers[70]);
  CHECK(fit.row_sigma[71] > fit.row_sigma[72]);
  CHECK(fit.last_sound_rows == std::vector<nflp::Index>{49, 99, 149, 199});
  CHECK(nflp::fit_batch({data, data})[1].ar_params == fit.ar_params);
}

TEST_CASE("HAC without lags is clustering by time") {
  const SerialPanel panel;
  nflp::Options options;
  options.cov_type = nflp::CovType::hac;
  options.maxlags = 0;
  const nflp::Fit by_time = nflp::fit(panel.data(), options);

  const std::vector<std::int64_t> periods(panel.time.begin(), panel.time.end());
  nflp::Dataset data{nflp::view(panel.x), nflp::view(panel.y)};
  data.cluster = nflp::keys(periods);
  options.cov_type = nflp::CovType::cluster;
  options.maxlags.reset();
  CHECK(by_time.bse[1] == doctest::Approx(nflp::fit(data, options).bse[1]));
  CHECK(by_time.df_inference == 49);
}

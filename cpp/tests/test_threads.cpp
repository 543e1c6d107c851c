// CI runs this suite under ThreadSanitizer.
#include <thread>

#include "support.hpp"

namespace support {

TEST_SUITE("threads") {
  TEST_CASE("a batch does not depend on the number of threads") {
    std::vector<Table> tables;
    tables.reserve(48);
    std::vector<nflp::Dataset> data;
    for (Index i = 0; i < 48; ++i) {
      Table& table = tables.emplace_back(plane(20 + i, 2, i));
      if (i % 5 == 0) table.y(0) = kNaN;
      if (i % 7 == 0) table.X.col(1).setOnes();
      data.push_back({nflp::view(table.X), nflp::view(table.y)});
    }
    nflp::Options options;
    options.batch_rows = true;
    options.n_threads = 1;
    const auto serial = nflp::fit_batch(data, options);
    options.n_threads = 4;
    const auto parallel = nflp::fit_batch(data, options);
    for (std::size_t i = 0; i < data.size(); ++i) {
      check_identical(parallel.at(i), serial.at(i));
      check_close(parallel[i].normal_prob, serial[i].normal_prob, 0);
    }
  }

  TEST_CASE("a large fit on all threads of a batch equals the same fit on one") {
    const auto [X, y] = plane(140'000, 1);
    nflp::Options options;
    options.n_threads = 3;
    const auto batch = nflp::fit_batch(X, y, options);
    options.n_threads = 1;
    check_identical(batch.at(0), nflp::fit(X, y, options));
    check_close(batch[0].params, {1, 1}, 0.01);
  }

  TEST_CASE("callers on several threads share nothing") {
    const Table table = line();
    std::vector<nflp::Fit> fits(4);
    std::vector<std::thread> threads;
    threads.reserve(fits.size());
    for (nflp::Fit& fit : fits) {
      threads.emplace_back([&table, &fit] { fit = nflp::fit(table.X, table.y); });
    }
    for (std::thread& thread : threads) thread.join();
    for (const nflp::Fit& fit : fits) check_line(fit);
  }
}

}  // namespace support

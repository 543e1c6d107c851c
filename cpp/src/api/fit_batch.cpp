#include <algorithm>
#include <atomic>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

#include "api/covariance.hpp"
#include "api/input.hpp"
#include "api/output.hpp"
#include "engine/batch.hpp"
#include "engine/solver.hpp"
#include "nflp/fit.hpp"

namespace nflp {
namespace {

std::vector<detail::Data> check_all(const std::vector<Dataset>& data, CovType cov_type,
                                    std::vector<detail::ClusterKeys>& cluster_keys) {
  std::vector<detail::Data> checked;
  checked.reserve(data.size());
  for (const Dataset& one : data) {
    try {
      if (one.X.cols != data.front().X.cols) {
        throw std::invalid_argument("X has " + std::to_string(one.X.cols) +
                                    " columns, but that of data set 0 has " +
                                    std::to_string(data.front().X.cols));
      }
      const detail::Data rows = api::to_data(one);
      if (!checked.empty() && (rows.spread != checked[0].spread || rows.q != checked[0].q)) {
        api::fail("its spread differs from that of data set 0, in kind or in the number of terms");
      }
      if (one.ar != data.front().ar) api::fail("its ar differs from that of data set 0");
      cluster_keys.push_back(api::to_keys(one, rows.n, cov_type));
      checked.push_back(rows);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument("data set " + std::to_string(checked.size()) + ": " +
                                  error.what());
    }
  }
  return checked;
}

// The arrays that the core fills, for m fits of p coefficients and `total_rows` rows in all.
class BatchArrays {
 public:
  BatchArrays(Index m, Index p, Index total_rows, Index row_values)
      : p_(p),
        total_rows_(total_rows),
        params_(m * p),
        sigma_(m),
        omega_(m),
        cov_factor_(m * p * p),
        effect_norm_(m),
        rows_(row_values * total_rows),
        status_(m),
        nobs_(m),
        rank_(m),
        n_iter_(m),
        n_outliers_(m),
        weak_(m * p),
        largest_robust_omega_(m) {}

  detail::BatchOutput output() {
    return {params_.data(),
            sigma_.data(),
            omega_.data(),
            cov_factor_.data(),
            effect_norm_.data(),
            status_.data(),
            nobs_.data(),
            rank_.data(),
            n_iter_.data(),
            n_outliers_.data(),
            rows_.empty() ? nullptr : rows_.data(),
            total_rows_,
            weak_.data(),
            largest_robust_omega_.data()};
  }

  [[nodiscard]] Solution solution(Index i, Index first_row, const detail::Data& data) const {
    Solution solution;
    solution.params.assign(params_.data() + (i * p_), params_.data() + ((i + 1) * p_));
    solution.sigma = sigma_[i];
    solution.omega = omega_[i];
    solution.status = static_cast<Status>(status_[i]);
    solution.n_iter = n_iter_[i];
    solution.nobs = nobs_[i];
    solution.rank = rank_[i];
    solution.n_outliers = n_outliers_[i];
    solution.weak.assign(weak_.data() + (i * p_), weak_.data() + ((i + 1) * p_));
    api::add_inference(cov_factor_.data() + (i * p_ * p_), solution);
    if (!rows_.empty()) api::add_rows(rows_.data() + first_row, data, total_rows_, solution);
    return solution;
  }

 private:
  Index p_;
  Index total_rows_;
  detail::Vector params_, sigma_, omega_, cov_factor_, effect_norm_, rows_;
  std::vector<std::uint8_t> status_;
  std::vector<std::int32_t> nobs_, rank_, n_iter_, n_outliers_;
  std::vector<std::uint8_t> weak_;
  detail::Vector largest_robust_omega_;
};

}  // namespace

// NOLINTNEXTLINE(misc-no-recursion): once at most
std::vector<Solution> fit_batch(const std::vector<Dataset>& data, const Options& options) {
  if (options.preset != Preset::paper) return fit_batch(data, options.expanded());
  std::vector<detail::ClusterKeys> cluster_keys;
  const std::vector<detail::Data> checked = check_all(data, options.cov_type, cluster_keys);
  if (checked.empty()) return {};
  detail::Batch batch;
  batch.size = static_cast<Index>(checked.size());
  batch.k = checked.front().k;
  batch.entry = [&checked](Index i) { return checked[i]; };
  batch.covariance = api::to_request(options);
  batch.cluster_keys = [&cluster_keys](Index i) { return cluster_keys[i]; };
  std::vector<detail::SandwichResult> sandwiches;
  if (options.cov_type != CovType::nonrobust) sandwiches.resize(checked.size());
  batch.store_sandwich = [&sandwiches](Index i, const auto& result) { sandwiches[i] = result; };
  const Index p = batch.k + (options.intercept ? 1 : 0);
  if (p == 0) api::refuse({detail::Fault::Kind::no_columns}, checked.front(), 0, p);
  Index largest = 0;
  Index total_rows = 0;
  for (const detail::Data& one : checked) largest = std::max(largest, one.n);
  detail::validate(options, largest, batch.k);  // before anything is allocated
  for (const detail::Data& one : checked) total_rows += one.n;

  detail::validate_model(checked.front(), batch.method);
  const detail::Vector unknown(checked.front().spread_terms(), detail::kNaN);
  std::vector<Spread> spreads(checked.size(), {unknown, unknown});
  batch.store_spread = [&spreads](Index i, const detail::ReportedSpread& spread, Index guarded) {
    spreads[i] = api::to_public(spread, guarded);
  };

  std::vector<detail::ReportedSerial> serials(data.front().ar > 0 ? checked.size() : 0);
  batch.store_serial = [&serials](Index i, const detail::Data&, const auto& found) {
    serials[i].rho = found.serial.rho;
    serials[i].step = found.serial.step;
    serials[i].last = found.serial.last;
  };

  std::vector<detail::Findings> findings(checked.size());
  batch.store_findings = [&findings](Index i, const auto& found) { findings[i] = found; };

  BatchArrays arrays(batch.size, p, options.batch_rows ? total_rows : 0,
                     detail::RowValues::stored(checked.front()));
  detail::Monitor monitor;
  std::atomic<Index> done{0};
  detail::fit_batch(batch, api::with_missing(options, Missing::drop), arrays.output(), monitor,
                    done);

  std::vector<Solution> solutions;
  solutions.reserve(checked.size());
  for (Index i = 0, first_row = 0; i < batch.size; first_row += checked[i++].n) {
    solutions.push_back(arrays.solution(i, first_row, checked[i]));
    solutions.back().spread = std::move(spreads[i]);
    if (!serials.empty()) api::add_serial(serials[i], solutions.back());
    if (!sandwiches.empty()) api::add_sandwich(sandwiches[i], options.cov_type, solutions.back());
    solutions.back().doubts =
        detail::doubts_under(findings[i], options.cov_type, solutions.back().cov_flags);
  }
  return solutions;
}

}  // namespace nflp

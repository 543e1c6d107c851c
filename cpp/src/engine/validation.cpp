#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>

#include "absorb/factors.hpp"
#include "engine/solver.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {
namespace {

// Far more than a search can use; it keeps a mistyped number from running for hours.
constexpr int kMostStarts = 100'000;

template <class Value>
void require(bool holds, const char* what, const Value& value, const std::string& constraint) {
  if (holds) return;
  std::ostringstream message;
  message << what << " is " << value << ", but must be " << constraint;
  throw std::invalid_argument(message.str());
}

}  // namespace

void validate(const Options& options, Index n, Index k) {
  const Index p = k + (options.intercept ? 1 : 0);
  require(n <= kMaxRows, "the number of rows", n, "at most " + std::to_string(kMaxRows));
  require(p <= kMaxColumns, "the number of coefficients", p,
          "at most " + std::to_string(kMaxColumns));
  require(options.min_omega >= 0 && options.min_omega <= 1, "min_omega", options.min_omega,
          "from 0 to 1");
  require(options.n_starts >= 1 && options.n_starts <= kMostStarts, "n_starts", options.n_starts,
          "from 1 to " + std::to_string(kMostStarts));
  require(options.tol > 0 && options.tol < kInfinity, "tol", options.tol, "positive and finite");
  require(options.max_iter >= 1, "max_iter", options.max_iter, "at least 1");
  require(options.n_threads >= 0, "n_threads", options.n_threads, "at least 0");
  const int resamples = options.n_resamples.value_or(kDefaultResamples);
  require(resamples >= 2 && resamples <= kMostResamples, "n_resamples", resamples,
          "from 2 to " + std::to_string(kMostResamples));
  for (const Start& start : options.starts) {
    const auto size = static_cast<Index>(start.params.size());
    require(size == p, "the number of params of a start", size, std::to_string(p));
    for (const double value : start.params) {
      require(!std::isinf(value), "a coefficient of a start", value, "finite");
    }
    require(start.sigma > 0 && start.sigma < kInfinity, "the sigma of a start", start.sigma,
            "positive and finite");
    require(start.omega > 0 && start.omega <= 1, "the omega of a start", start.omega,
            "above 0 and at most 1");
  }
}

void validate_factor_count(Index count) {
  require(count >= 1 && count <= kMaxFactors, "the number of absorbed factors", count,
          "from 1 to " + std::to_string(kMaxFactors));
}

void validate_model(const Data& data, Method method) {
  if (data.is_autoregressive && (data.spread != SpreadKind::equal || method != Method::nflp)) {
    throw std::invalid_argument(std::string("ar cannot be combined with ") +
                                (method == Method::nflp ? "spread" : "a comparison estimator"));
  }
  if (data.spread == SpreadKind::equal && !data.factors) return;
  if (data.factors) validate_factor_count(data.factors.count);
  require(data.q <= kMaxColumns, "the number of terms of the spread", data.q,
          "at most " + std::to_string(kMaxColumns));
  if (method != Method::nflp) {
    throw std::invalid_argument(std::string("the comparison estimators cannot ") +
                                (data.factors ? "absorb factors" : "model the spread"));
  }
}

}  // namespace nflp::detail

#include "api/input.hpp"

#include <cmath>
#include <string>

#include "api/covariance.hpp"

namespace nflp::api {
namespace {

bool is_absent(const View& view) { return view.rows == 0 && view.cols == 0; }

detail::ArrayView in_bytes(const View& view, const char* name) {
  if (view.rows < 0 || view.cols < 0) {
    fail(name, " is ", view.rows, " by ", view.cols, ", but a size cannot be negative");
  }
  if (view.rows == 0 || view.cols == 0) return {};
  if (view.data == nullptr) fail(name, " is ", view.rows, " by ", view.cols, ", but has no data");
  constexpr Index kBytes = sizeof(double);
  return {reinterpret_cast<const char*>(view.data), view.row_stride * kBytes,
          view.col_stride * kBytes, false};
}

View as_column(const View& view, const char* name) {
  if (view.cols == 1 || is_absent(view)) return view;
  if (view.rows != 1) fail(name, " is ", view.rows, " by ", view.cols, ", but must be a vector");
  return {view.data, view.cols, 1, view.col_stride, 0};
}

[[noreturn]] void refuse_value(const std::string& name, double value, Index row) {
  const std::string place = ", first in row " + std::to_string(row) + " (counting from 0): ";
  if (std::isnan(value)) {
    fail(name, " is NaN", place, "set Options::missing to Missing::drop to skip such rows");
  }
  fail(name, " is ", value, place,
       std::isfinite(value) ? "weights must not be negative" : "it must be finite");
}

void set_spread(const Dataset& given, detail::Data& data) {
  if (given.spread_follows_fit) data.spread = detail::SpreadKind::fitted;
  if (is_absent(given.spread)) return;
  if (given.spread_follows_fit) fail("give spread or spread_follows_fit, but not both");
  data.spread = detail::SpreadKind::terms;
  data.terms = in_bytes(given.spread, "spread");
  data.q = given.spread.cols;
  if (given.spread.rows != data.n) {
    fail("spread has ", given.spread.rows, " rows, but y has ", data.n);
  }
}

void set_serial(const Dataset& given, detail::Data& data) {
  if (given.ar != 0 && given.ar != 1) fail("ar is ", given.ar, ", but must be 0 or 1");
  data.is_autoregressive = given.ar == 1;
  const View time = as_column(given.time, "time");
  data.time = in_bytes(time, "time");
  if (time.rows != 0 && time.rows != data.n)
    fail("time has ", time.rows, " rows, but y has ", data.n);
  if (const detail::KeyView unit = to_key_view(given.unit, "unit", data.n)) {
    if (!data.time && !data.is_autoregressive) fail("unit needs ar or time");
    data.unit = {unit.base, unit.stride, 0, 1};
  }
}

}  // namespace

detail::Data to_data(const Dataset& given) {
  const View y = as_column(given.y, "y");
  const View weights = as_column(given.weights, "weights");
  detail::Data data;
  data.x = in_bytes(given.X, "X");
  data.y = in_bytes(y, "y");
  data.weights = in_bytes(weights, "weights");
  data.n = y.rows;
  data.k = given.X.cols;
  if (!is_absent(given.X) && given.X.rows != data.n) {
    fail("X has ", given.X.rows, " rows, but y has ", data.n);
  }
  if (weights.rows != 0 && weights.rows != data.n) {
    fail("weights has ", weights.rows, " rows, but y has ", data.n);
  }
  set_spread(given, data);
  set_serial(given, data);
  if (!is_absent(given.x_epsilon)) {
    const View epsilons = as_column(given.x_epsilon, "x_epsilon");
    data.x_epsilon = in_bytes(epsilons, "x_epsilon");
    if (epsilons.rows == 1) {
      data.x_epsilon.row_stride = 0;
    } else if (epsilons.rows != 0 && epsilons.rows != data.k) {
      fail("x_epsilon has ", epsilons.rows, " values, but X has ", data.k, " columns");
    }
    detail::validate_epsilons(data);
  }
  return data;
}

Options with_missing(Options options, Missing usual) {
  if (options.missing == Missing::automatic) options.missing = usual;
  return options;
}

void refuse(const detail::Fault& fault, const detail::Data& data, Index nobs, Index p) {
  using Kind = detail::Fault::Kind;
  const Index row = fault.row;
  switch (fault.kind) {
    case Kind::x:
      refuse_value("X column " + std::to_string(fault.column), data.x(row, fault.column), row);
    case Kind::y:
      refuse_value("y", data.y(row), row);
    case Kind::weight:
      refuse_value("weights", data.weights(row), row);
    case Kind::terms:
      refuse_value("spread column " + std::to_string(fault.column), data.terms(row, fault.column),
                   row);
    case Kind::repeated_time:
      fail("time ", data.time(row), " is repeated in row ", row, " (counting from 0), within ",
           data.unit ? "one unit" : "one series: for a panel, give Dataset::unit");
    case Kind::too_few_rows:
      fail("too few rows: n = ", nobs, ", p = ", p, "; a fit needs more rows than coefficients",
           nobs < data.n ? " (rows with NaN or weight 0 do not count)" : "");
    default:
      fail("there is nothing to fit: the model has no intercept and no usable column");
  }
}

}  // namespace nflp::api

#include "spread.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <string>

#include "engine/solver.hpp"

namespace nflp::bindings {

void set_spread(const py::object& spread, const py::array& y, detail::Data& data) {
  if (spread.is_none()) return;
  if (py::isinstance<py::str>(spread)) {
    require(spread.cast<std::string>() == "fitted", "spread must be an array or 'fitted'");
    data.spread = detail::SpreadKind::fitted;
    return;
  }
  require(py::isinstance<py::array>(spread), "spread must be an array or 'fitted'");
  const auto terms = spread.cast<py::array>();
  require(
      terms.ndim() == y.ndim() + 1 && std::equal(y.shape(), y.shape() + y.ndim(), terms.shape()),
      "spread needs the shape of y, and one more axis");
  data.spread = detail::SpreadKind::terms;
  data.terms = to_view(terms, y.ndim() - 1);
  data.q = terms.shape(y.ndim());
}

void attach_spread(const detail::Data& model, detail::Batch& batch, py::dict& out) {
  if (model.spread == detail::SpreadKind::equal) return;
  detail::validate_model(model, batch.method);
  const Index m = batch.size;
  const Index q = model.spread_terms();
  py::dict spread;
  auto* slopes = allocate<double>(spread, "slopes", {m, q});
  auto* center = allocate<double>(spread, "center", {m, q});
  auto* offset = allocate<double>(spread, "offset", {m});
  auto* floor = allocate<double>(spread, "floor", {m});
  auto* n_guarded = allocate<std::int32_t>(out, "n_guarded", {m});
  out["spread"] = spread;
  for (double* values : {slopes, center}) std::fill_n(values, m * q, detail::kNaN);
  for (double* values : {offset, floor}) std::fill_n(values, m, detail::kNaN);
  std::fill_n(n_guarded, m, 0);
  batch.store_spread = [=](Index i, const detail::ReportedSpread& found, Index guarded) {
    std::copy_n(found.slopes.begin(), q, slopes + (i * q));
    std::copy_n(found.center.begin(), q, center + (i * q));
    offset[i] = found.offset;
    floor[i] = found.floor;
    n_guarded[i] = static_cast<std::int32_t>(guarded);
  };
}

}  // namespace nflp::bindings

#include "absorb/factors.hpp"
#include "base/parallel.hpp"
#include "convert.hpp"
#include "doubts.hpp"
#include "kernels/dispatch.hpp"

PYBIND11_MODULE(_core, module) {
  namespace detail = nflp::detail;
  module.attr("MAX_ROWS") = detail::kMaxRows;
  module.attr("MAX_COLUMNS") = detail::kMaxColumns;
  module.attr("MAX_FACTORS") = detail::kMaxFactors;
  const auto default_threads = [] {
    return detail::resolve_threads(nflp::bindings::threads_for_core(0));
  };
  module.def("default_threads", default_threads);
  module.def("active_kernel", [] { return detail::choose_kernels().name; });
  module.def("available_kernels", [] {
    pybind11::list names;
    for (const detail::Kernels* kernels : detail::available_kernels()) names.append(kernels->name);
    return names;
  });
  nflp::bindings::add_fits(module);
  nflp::bindings::add_batches(module);
  nflp::bindings::add_laws(module);
  nflp::bindings::add_sandwich(module);
  nflp::bindings::add_doubts(module);
}

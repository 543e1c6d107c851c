#include "streamed.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <utility>

#include "doubts.hpp"
#include "engine/sample_choice.hpp"
#include "kernels/dispatch.hpp"
#include "sandwich.hpp"
#include "solutions.hpp"
#include "spread.hpp"
#include "streamed/advance.hpp"
#include "streamed/pooled_sandwich.hpp"
#include "streamed/rare_rows.hpp"

namespace nflp::bindings {
namespace {

using RowNumbers = py::array_t<std::int64_t, py::array::c_style>;

// The rows of a Part: X, y, the weights, and the numbers of the rows to use or None for all.
class PartView {
 public:
  explicit PartView(const py::tuple& part) {
    require(part.size() == 4, "a part has X, y, weights and rows");
    require(py::isinstance<py::array>(part[0]) && py::isinstance<py::array>(part[1]) &&
                (part[2].is_none() || py::isinstance<py::array>(part[2])),
            "a part holds arrays");
    const auto y = part[1].cast<py::array>();
    require(y.ndim() == 1, "y must have one axis");
    data_ = to_data(part[0].cast<py::array>(), y, part[2].cast<OptionalArray>());
    if (part[3].is_none()) return;
    const auto rows = part[3].cast<RowNumbers>();
    const auto is_row = [&](std::int64_t row) { return row >= 0 && row < data_.n; };
    require(std::all_of(rows.data(), rows.data() + rows.size(), is_row), "there is no such row");
    rows_ = rows;
    data_.order = rows.data();
    data_.n = rows.size();
  }

  [[nodiscard]] const detail::Data& data() const { return data_; }

 private:
  detail::Data data_;
  py::object rows_;
};

// Calls body(kernels, monitor) without the GIL.
template <class Body>
auto released(const Body& body) {
  const ReleasedGil release;
  detail::Monitor monitor(check_signals);
  return body(detail::choose_kernels(), monitor);
}

std::vector<detail::Vector> to_vectors(const py::handle& arrays) {
  std::vector<detail::Vector> vectors;
  for (const py::handle array : arrays) vectors.push_back(to_vector(array));
  return vectors;
}

detail::Anchor to_anchor(const py::dict& solution, const std::vector<Index>& weightless,
                         const detail::Data& data) {
  detail::Anchor anchor{to_solution(solution, data), weightless};
  const Index rank = anchor.rank();
  require(rank > 0 && std::all_of(weightless.begin(), weightless.end(),
                                  [=](Index j) { return j >= 0 && j < rank; }),
          "there is no such column");
  return anchor;
}

CovType to_pooled_type(const std::string& name) {
  const CovType type = to_cov_type(name);
  require(type != CovType::hac && type != CovType::adaptive, "this covariance cannot be pooled");
  return type;
}

py::tuple usable_rows(const py::tuple& part, bool drop_missing, const py::object& spread) {
  detail::Data data = PartView(part).data();
  require(data.order == nullptr, "the part must have all its rows");
  set_spread(spread, part[1], data);
  std::vector<std::int64_t> rows;
  const detail::Fault fault = released([&](const detail::Kernels&, detail::Monitor&) {
    return detail::list_usable_rows(data, drop_missing, rows);
  });
  return py::make_tuple(describe_fault(fault), to_array(rows));
}

py::array rare_rows(const py::tuple& part, std::uint64_t seed, const OptionalArray& x_epsilon) {
  const PartView view(part);
  detail::Data data = view.data();
  set_epsilons(x_epsilon, data);
  return to_array(released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
    detail::Passes passes(kernels, monitor, 1);
    return detail::draw_rare_rows(data, seed, passes);
  }));
}

std::vector<Index> weightless_columns(const py::tuple& part, const py::dict& solution) {
  const PartView view(part);
  const detail::Anchor anchor = to_anchor(solution, {}, view.data());
  return released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
    return detail::find_weightless(view.data(), anchor.fit, kernels, monitor);
  });
}

py::object anchor_sums(const py::tuple& part, const py::dict& solution,
                       const std::vector<Index>& weightless) {
  const PartView view(part);
  const detail::Anchor anchor = to_anchor(solution, weightless, view.data());
  detail::AnchorSums sums(anchor);
  const bool is_finite = released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
    return sums.add(view.data(), anchor, kernels, monitor);
  });
  if (!is_finite) return py::none();
  return to_array(sums.values());
}

py::dict advance(const py::tuple& held, const py::dict& solution,
                 const std::vector<Index>& weightless, const py::array& values, double start_omega,
                 const py::dict& settings) {
  constexpr std::array kEndings{"near",   "exhausted", "least_squares", "failed",
                                "failed", "far",       "failed"};
  const PartView view(held);
  const detail::Anchor anchor = to_anchor(solution, weightless, view.data());
  const detail::AnchorSums sums(anchor, to_vector(values));
  const Options options = to_options(settings);
  const detail::Advance found =
      released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
        return detail::advance(anchor, sums, view.data(), start_omega, options, kernels, monitor);
      });
  using py::arg;
  return py::dict(
      arg("kind") =
          found.is_settled ? "settled" : kEndings.at(static_cast<std::size_t>(found.ending)),
      arg("fit") = describe_solution(view.data(), found.fit),
      arg("next") = describe_solution(view.data(), found.next), arg("move") = found.move,
      arg("steps") = found.steps, arg("rows") = static_cast<Index>(sums.rows()),
      arg("outliers") = static_cast<Index>(sums.outliers()));
}

// Returns the positions of the solutions that are listed, that of the chosen one among them, its
// findings and its weak coefficients.
py::tuple choose_on_sample(const py::tuple& sample, const py::object& spread,
                           const py::dict& outcome, const py::dict& settings) {
  detail::Data data = PartView(sample).data();
  require(data.order == nullptr, "the part must have all its rows");
  set_spread(spread, sample[1], data);
  detail::FitResult result;
  result.nobs = outcome["nobs"].cast<Index>();
  result.rank = outcome["rank"].cast<Index>();
  result.weak = outcome["weak"].cast<std::vector<bool>>();
  result.guarded_rows = outcome["guarded"].cast<std::vector<std::int64_t>>();
  for (const py::handle given : outcome["solutions"]) {
    const auto source = static_cast<Index>(result.solutions.size());
    const detail::ReportedFit& fit =
        result.solutions.emplace_back(to_solution(given.cast<py::dict>(), data));
    const double freedom =
        (fit.omega * static_cast<double>(result.nobs)) - static_cast<double>(result.rank);
    result.candidates.push_back(
        {fit.omega, source, fit.sigma == 0, 0, given.contains("is_wide"), freedom});
  }
  const Options options = to_options(settings);
  released([&](const detail::Kernels&, detail::Monitor& monitor) {
    detail::choose_on_sample(data, options, monitor, result);
  });
  py::list listed;
  for (const detail::Candidate& candidate : result.candidates) listed.append(candidate.source);
  return py::make_tuple(
      listed, result.chosen,
      describe_findings(result.findings[result.chosen].value_or(detail::Findings())), result.weak);
}

detail::Slots to_slots(const py::handle& given, Index n) {
  const auto codes = given.cast<RowNumbers>();
  require(codes.size() == n && n <= detail::kMaxRows, "each row needs the number of its cluster");
  detail::Slots slots;
  slots.of_rows.reserve(n);
  for (const std::int64_t* code = codes.data(); code != codes.data() + n; ++code) {
    require(*code >= 0 && *code < n, "there is no such cluster");
    slots.of_rows.push_back(static_cast<std::int32_t>(*code));
    slots.count = std::max<Index>(slots.count, *code + 1);
  }
  return slots;
}

py::object part_scores(const py::tuple& part, const py::dict& solution,
                       const std::vector<Index>& weightless, const std::string& cov_type,
                       Index nobs, const py::list& clusters) {
  const PartView view(part);
  const detail::Anchor anchor = to_anchor(solution, weightless, view.data());
  const CovType type = to_pooled_type(cov_type);
  std::vector<detail::Slots> ways;
  for (const py::handle codes : clusters) ways.push_back(to_slots(codes, view.data().n));
  detail::PartScores scores;
  const bool is_finite = released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
    return detail::sum_scores(view.data(), anchor, type, nobs, std::move(ways), kernels, monitor,
                              scores);
  });
  if (!is_finite) return py::none();
  const Index width = detail::cluster_width(anchor.rank());
  py::list tables;
  for (const detail::Vector& table : scores.clusters) {
    tables.append(
        py::array_t<double>({static_cast<Index>(table.size()) / width, width}, table.data()));
  }
  using py::arg;
  return py::dict(arg("bread") = to_array(scores.bread), arg("meat") = to_array(scores.meat),
                  arg("clusters") = tables, arg("tail_rows") = to_array(scores.tail_rows),
                  arg("high_leverage_rows") = to_array(scores.high_leverage_rows));
}

py::dict pooled_sandwich(const py::tuple& rows, const py::dict& solution,
                         const std::vector<Index>& weightless, const std::string& cov_type,
                         const py::dict& pooled) {
  const PartView view(rows);
  const detail::Anchor anchor = to_anchor(solution, weightless, view.data());
  const CovType type = to_pooled_type(cov_type);
  const detail::PooledScores scores{pooled["nobs"].cast<Index>(),
                                    to_vector(pooled["bread"]),
                                    to_vector(pooled["meat"]),
                                    pooled["cluster_counts"].cast<std::vector<Index>>(),
                                    to_vectors(pooled["cluster_products"]),
                                    to_vectors(pooled["suspects"]),
                                    view.data(),
                                    pooled["high_leverage_count"].cast<Index>()};
  const std::size_t ways = scores.cluster_counts.size();
  require(type == CovType::cluster ? ways == 1 || ways == 3 : ways == 0,
          "the clusters do not match the covariance");
  detail::SandwichResult result;
  released([&](const detail::Kernels& kernels, detail::Monitor& monitor) {
    detail::assemble_sandwich(scores, anchor, type, kernels, monitor, result);
  });
  return describe_sandwich(result, static_cast<Index>(anchor.fit.params.size()));
}

}  // namespace

void add_streamed(py::module_& module) {
  using py::arg;
  module.attr("HIGH_LEVERAGE") = detail::suspect_leverage();
  module.def("choose_on_sample", choose_on_sample, arg("sample"), arg("spread"), arg("outcome"),
             arg("settings"));
  module.def("usable_rows", usable_rows, arg("part"), arg("drop_missing"), arg("spread"));
  module.def("rare_rows", rare_rows, arg("part"), arg("seed"), arg("x_epsilon"));
  module.def("weightless_columns", weightless_columns, arg("part"), arg("solution"));
  module.def("anchor_sums", anchor_sums, arg("part"), arg("solution"), arg("weightless"));
  module.def("advance", advance, arg("held"), arg("solution"), arg("weightless"), arg("sums"),
             arg("start_omega"), arg("settings"));
  module.def("part_scores", part_scores, arg("part"), arg("solution"), arg("weightless"),
             arg("cov_type"), arg("nobs"), arg("clusters"));
  module.def("pooled_sandwich", pooled_sandwich, arg("rows"), arg("solution"), arg("weightless"),
             arg("cov_type"), arg("pooled"));
}

}  // namespace nflp::bindings

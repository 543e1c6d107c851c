#include "selection.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {

void list_solutions(const Pool<Candidate>& found, double exact_omega, std::vector<Listed>& out) {
  out.clear();
  if (exact_omega == 1) {  // least squares fits every row
    out.push_back({1, nullptr, true});
    return;
  }
  for (const Candidate& candidate : found)
    out.push_back({candidate.estimate.omega, &candidate, false});
  if (!std::isnan(exact_omega)) {
    const auto later = [&](const Listed& listed) { return listed.omega >= exact_omega; };
    out.insert(std::find_if(out.begin(), out.end(), later), {exact_omega, nullptr, true});
  }
  out.emplace_back();
}

// The paper's rule: the smallest omega above min_omega.
Index choose_solution(const std::vector<Listed>& listed, const Options& options) {
  const auto allowed = [&](const Listed& solution) { return solution.omega > options.min_omega; };
  return std::find_if(listed.begin(), listed.end() - 1, allowed) - listed.begin();
}

}  // namespace nflp::detail

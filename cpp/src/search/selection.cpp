#include "search/selection.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// Fewer far-out rows than this are common in sound data with a skewed predictor.
constexpr Index kLeastRivalRows = 3;

// The wide search's rule. Among the solutions of the local starts it takes the least misfit, and
// least squares only if there is none. Wide starts also find tight fits to a chance half of the
// rows, so a solution of theirs has to do clearly better, the more so the more rows it gives up
// and the fewer it keeps.
Index choose_by_misfit(const std::vector<Candidate>& candidates, Index first) {
  const auto last = static_cast<Index>(candidates.size()) - 1;
  Index chosen = last;
  for (Index i = first; i < last; ++i) {
    const Candidate& candidate = candidates[i];
    if (!candidate.is_wide && (chosen == last || candidate.loss < candidates[chosen].loss))
      chosen = i;
  }
  const double omega = candidates[chosen].omega;
  double least = candidates[chosen].loss;
  for (Index i = first; i < last; ++i) {
    const Candidate& candidate = candidates[i];
    const double charged = candidate.loss + tuning::kWideCharge +
                           (tuning::kChargePerOmega * std::max(0.0, omega - candidate.omega)) +
                           (tuning::kFewRowsCharge / (candidate.freedom * candidate.freedom));
    if (candidate.is_wide && charged < least) {
      chosen = i;
      least = charged;
    }
  }
  return chosen;
}

// The careful search's rule.
Index choose_by_score(const std::vector<Candidate>& candidates, Index first) {
  const auto last = static_cast<Index>(candidates.size()) - 1;
  Index chosen = last;
  for (Index i = first; i < last; ++i) {
    if (candidates[i].loss < candidates[chosen].loss) chosen = i;
  }
  return chosen;
}

// Returns the position of the first that may be chosen.
Index arrange(std::vector<Candidate>& candidates, bool is_careful, double min_omega) {
  const auto place = [](const Candidate& a) { return std::tuple(a.omega, !a.is_exact, a.source); };
  std::sort(candidates.begin(), candidates.end(),
            [&](const Candidate& a, const Candidate& b) { return place(a) < place(b); });
  const auto fits_every_row = [](const Candidate& a) { return a.is_exact && a.omega == 1; };
  const auto perfect = std::find_if(candidates.begin(), candidates.end(), fits_every_row);
  if (perfect != candidates.end()) candidates.assign(1, Candidate(*perfect));
  // Many starts find tight fits to a minority of the rows. To list one that no min_omega would
  // choose would suggest that only min_omega stands in its way.
  const auto is_hopeless = [&, ordinary = candidates.back().loss](const Candidate& a) {
    return is_careful && !a.is_exact && 2 * a.omega <= 1 && a.loss >= ordinary;
  };
  candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_hopeless),
                   candidates.end());
  const auto is_allowed = [=](const Candidate& a) { return a.omega > min_omega; };
  return std::find_if(candidates.begin(), candidates.end() - 1, is_allowed) - candidates.begin();
}

}  // namespace

// The paper's rule is the smallest omega above min_omega. The others take an exact fit first: its
// likelihood is infinite.
Index choose_solution(std::vector<Candidate>& candidates, Search search, double min_omega) {
  const Index first = arrange(candidates, search == Search::careful, min_omega);
  if (search == Search::local) return first;
  for (Index i = first; i < static_cast<Index>(candidates.size()); ++i) {
    if (candidates[i].is_exact) return i;
  }
  return (search == Search::wide ? choose_by_misfit : choose_by_score)(candidates, first);
}

std::optional<Index> find_rival(const std::vector<Candidate>& candidates, Index chosen,
                                double min_omega) {
  if (candidates[chosen].is_exact) return std::nullopt;
  for (Index i = chosen - 1; i >= 0 && candidates[i].omega > min_omega; --i) {
    if (candidates[i].leverage_rows >= candidates[chosen].leverage_rows + kLeastRivalRows) return i;
  }
  return std::nullopt;
}

// Of two with one omega, it takes the earlier source.
Index keep_choice(std::vector<Candidate>& candidates, double omega, double min_omega) {
  const Index first = arrange(candidates, false, min_omega);
  const auto distance = [=](const Candidate& a) {
    return std::abs(a.omega - omega) + (kTieTolerance * static_cast<double>(a.source));
  };
  const auto is_nearer = [&](const Candidate& a, const Candidate& b) {
    return distance(a) < distance(b);
  };
  return std::min_element(candidates.begin() + first, candidates.end(), is_nearer) -
         candidates.begin();
}

}  // namespace nflp::detail

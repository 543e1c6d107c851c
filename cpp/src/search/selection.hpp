// The list of solutions, and the choice among them. Every kind of fit makes it here.
#pragma once

#include <optional>
#include <vector>

#include "base/types.hpp"
#include "nflp/options.hpp"

namespace nflp::detail {

// The end of a run, an exact fit, or else least squares.
struct Candidate {
  double omega = 1;
  Index source = 0;  // the number that its finder knows it by
  bool is_exact = false;
  // The wide search's misfit, or minus the careful search's score. The paper's rule needs none.
  double loss = 0;
  bool is_wide = false;     // only a start of the wide search led here
  double freedom = 0;       // omega n - p
  Index leverage_rows = 0;  // in the careful search: see Scorer
};

// Sorts the candidates by rising omega, and returns the position of the one that the search's rule
// takes. One of them must have omega = 1.
Index choose_solution(std::vector<Candidate>& candidates, Search search, double min_omega);

// An allowed candidate that gives up a group of bad leverage points which the chosen one does not.
// The likelihood cannot tell such a group from a part of the range with another slope.
std::optional<Index> find_rival(const std::vector<Candidate>& candidates, Index chosen,
                                double min_omega);

// Like choose_solution, where the choice has been made already, in another form of the model, and
// fell on `omega`.
Index keep_choice(std::vector<Candidate>& candidates, double omega, double min_omega);

}  // namespace nflp::detail

// A small panel as an ordinary regression, with an intercept and a dummy for each further level.
#pragma once

#include <cstdint>
#include <vector>

#include "absorb/panel.hpp"
#include "output/reported_fit.hpp"

namespace nflp::detail {

class Dummies {
 public:
  // Whether the search on the dummies is quick, and has enough rows in a level to go by.
  static bool suits(const Panel& panel);

  // Of the rows of the core, in the order of `source`, which the panel was made from.
  // Columns that are not `estimable` are 0, since the dummies explain them.
  Dummies(const Data& source, const Panel& panel, const std::vector<Index>& estimable);

  [[nodiscard]] const Data& data() const { return data_; }

  // A fit of these data, with its dummies' coefficients as effects.
  [[nodiscard]] ReportedFit as_absorbed(const ReportedFit& fit) const;

 private:
  const Factors& factors_;
  Index k_;
  std::vector<Index> columns_;  // of each level; -1 for the first of a factor, and outside the core
  std::vector<std::int64_t> rows_;
  Vector x_, epsilons_;
  Data data_;
};

}  // namespace nflp::detail

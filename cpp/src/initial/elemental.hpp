#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/random.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {

// Exact fits to p random rows. A subset is built row by row, and a row that adds no rank is
// passed over, so that a design with factors yields as many fits as any other.
class ElementalFits {
 public:
  void reset(const Sample& sample, std::uint64_t seed, const Kernels& kernels);

  // Fits whose sum of rho over `rows`, with this inverse width, is above `most` are of no interest.
  struct Hurdle {
    RowView rows;
    double inverse_width;
    double most;
  };

  enum class Outcome : std::uint8_t {
    drawn,
    rejected,   // it failed the hurdle, or that of an earlier draw: hurdles may only rise
    exhausted,  // the sample has no p independent rows
  };

  Outcome draw(const Hurdle& hurdle, Vector& coef);

  // False if the sample has no p independent rows.
  bool draw(Vector& coef) { return draw({}, coef) == Outcome::drawn; }

 private:
  void solve_group(const Hurdle& hurdle);
  bool draw_row_by_row(Vector& coef);
  Index draw_row(Index place);

  const Kernels* kernels_ = nullptr;
  Index p_ = 0;
  Index width_ = 0;  // p + 1, padded
  Random random_{0};
  std::vector<Index> order_;
  Buffer rows_;  // predictors and response, one row after another
  Buffer lengths_;
  Buffer vectors_;
  Vector products_;

  // While the design allows, subsets are drawn in groups and solved side by side.
  bool in_groups_ = false;
  Index next_ = 0;  // in the group
  Buffer systems_, sizes_, solutions_;
  std::array<double, kSystems> pivots_{}, rho_{};
};

}  // namespace nflp::detail

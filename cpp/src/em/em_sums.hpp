// The E step, and the sums that the M step needs.
#pragma once

#include <cstdint>
#include <vector>

#include "mixture/tail.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {

// How far an iteration is expected to move yet, in units of sigma.
struct Drift {
  double fitted;  // the root mean square change of the fitted values
  double edge;    // the fall of tau * sigma
};

// Most rows lie so far inside tau that their probability stays 1 while the fit moves little, and
// others so far outside that it stays 0. In a large sample those are summed once, and only the
// rest are visited again, for as long as the fit stays within the drift allowed for. This changes
// the sums by rounding alone.
class EmSums {
 public:
  explicit EmSums(Passes& passes) : passes_(passes) {}

  void reset(const Sample& sample);

  // The upper triangle of [Z r]' diag(pi) [Z r], in p + 1 rows, and after it the sum of 1 - pi.
  // Without `with_gram`, only the last column of the triangle is to be used.
  const Vector& at(const Vector& coef, const ProbabilityRule& rule, const Drift& drift,
                   bool with_gram = true);

 private:
  // Which products of the rows are summed: all, all less Z' Z, or the last column.
  enum class Products : std::uint8_t { all, deficits, gradient };

  // The part of a segment that is still visited, with its residuals at the origin as response.
  struct Segment {
    bool screened = false;  // if not, it had too many such rows, and all are visited
    Buffer storage;
    Buffer deficits;
    RowView active{};
    Vector settled;  // the sums over the other rows, at the origin
  };

  [[nodiscard]] bool screen_holds(const Vector& coef, const ProbabilityRule& rule) const;
  bool place_screen(const Vector& coef, const ProbabilityRule& rule, const Drift& drift);
  void screen(Segment& segment, Index first, Index n);
  void add_rows(const RowView& rows, Index first, Index n, const Vector& coef,
                const ProbabilityRule& rule, Products products, Buffer& room, double* sums);
  void add_settled(const Segment& segment, double* sums) const;

  Passes& passes_;
  Sample sample_;
  Vector sums_;
  // Z' Z, if a pass without a screen is to take the few rows with pi < 1 out of it; else empty.
  Vector gram_;
  std::vector<Segment> segments_;
  Index waits_ = 0;  // the passes to go before a screen may be placed
  bool has_screen_ = false;
  Vector origin_, shift_;
  // The screen holds while |coef - origin| <= radius, tau sigma >= inner and far sigma <= outer.
  double radius_ = 0;
  double inner_ = 0;
  double outer_ = 0;
};

}  // namespace nflp::detail

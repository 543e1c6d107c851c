#include "serial/filter.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

constexpr double kHalfTurn = 3.141592653589793;
constexpr double kNormalQuartile = 0.6744897501960817;
// The first rho stays this far inside, so that a unit's first row can still be an outlier.
constexpr double kMostFirstRho = 0.99;

// An outlier is either a bad reading, which later rows ignore, or a shock, which they carry on.
// The two accounts of the rows after it are compared by minus their log-likelihoods. In those, a
// bad reading that follows another has the first cost, and a shock the second: lower ones would
// take shocks for runs of bad readings, and the reverse. So many rows are looked at.
constexpr double kFurtherReadingCost = 2;
constexpr double kShockCost = 2;
constexpr Index kMostRowsAhead = 30;

double median_size(Vector& values) {
  for (double& value : values) value = std::isnan(value) ? kInfinity : std::abs(value);
  const auto middle = values.begin() + static_cast<Index>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

class RowLinker {
 public:
  RowLinker(const Timeline& timeline, const Vector& errors, const Innovations& law)
      : timeline_(timeline), errors_(errors), law_(law) {}

  // Row i, when it is compared with `previous`, so many steps before it.
  [[nodiscard]] Link link(Index i, Index previous, double steps) const {
    return {previous, steps, std::abs(judge(i, previous, steps).size) <= law_.cutoff};
  }

  // Whether the rows after an outlier follow it, rather than the row that it was compared with.
  [[nodiscard]] bool is_shock(Index outlier, Link before) const {
    double as_reading = 0;
    double as_shock = kShockCost;
    for (Index i = outlier + 1; i <= outlier + kMostRowsAhead && !timeline_.starts_unit(i); ++i) {
      as_shock += cost(judge(i, i - 1, timeline_.gap(i)));
      before.steps += timeline_.gap(i);
      const Judgement other = judge(i, before.previous, before.steps);
      if (std::abs(other.size) <= law_.cutoff) return as_shock < as_reading + cost(other);
      as_reading += kFurtherReadingCost;
    }
    return as_shock < as_reading;
  }

 private:
  struct Judgement {
    double size;  // the innovation, in its standard deviations
    double factor;
  };

  [[nodiscard]] Judgement judge(Index i, Index previous, double steps) const {
    const Memory memory(law_.rho, steps);
    const double expected = previous < 0 ? 0 : memory.correlation * errors_[previous];
    return {(errors_[i] - expected) / law_.sigma / memory.factor, memory.factor};
  }

  // Beyond the cut-off it grows only slowly, as in the tails of the N-FLP law.
  [[nodiscard]] double cost(const Judgement& row) const {
    const double size = std::abs(row.size);
    const double inner = std::min(size, law_.cutoff);
    return (inner * inner / 2) + std::log(row.factor * std::max(size / law_.cutoff, 1.0));
  }

  const Timeline& timeline_;
  const Vector& errors_;
  Innovations law_;
};

}  // namespace

// A negative rho has no real power between the steps. The cosine gives the real part.
Memory::Memory(double rho, double steps) : correlation(rho) {
  if (steps == 1) return;
  correlation = steps == kInfinity ? 0 : std::pow(std::abs(rho), steps);
  if (rho < 0 && correlation != 0) correlation *= std::cos(kHalfTurn * steps);
  factor = std::sqrt((1 - (correlation * correlation)) / (1 - (rho * rho)));
}

// The sums and the differences of neighbours have variances in the ratio (1 + rho) / (1 - rho).
Innovations first_innovations(const Timeline& timeline, const Vector& errors, double cutoff) {
  Vector sums;
  Vector differences;
  for (Index i = 0; i < timeline.size(); ++i) {
    if (timeline.gap(i) > 1) continue;
    sums.push_back(errors[i] + errors[i - 1]);
    differences.push_back(errors[i] - errors[i - 1]);
  }
  if (sums.empty()) return {0, 0, cutoff};
  const double angle = std::atan2(median_size(differences), median_size(sums));
  const double rho = std::clamp(std::cos(2 * angle), -kMostFirstRho, kMostFirstRho);
  differences.clear();
  for (Index i = 0; i < timeline.size(); ++i) {
    if (timeline.starts_unit(i)) continue;
    const Memory memory(rho, timeline.gap(i));
    differences.push_back((errors[i] - (memory.correlation * errors[i - 1])) / memory.factor);
  }
  return {rho, median_size(differences) / kNormalQuartile, cutoff};
}

void link_rows(const Timeline& timeline, const Vector& errors, const Innovations& law,
               std::vector<Link>& links, std::vector<Index>& last) {
  const RowLinker linker(timeline, errors, law);
  links.resize(timeline.size());
  last.clear();
  Link next;
  for (Index i = 0; i < timeline.size(); ++i) {
    const Index previous = timeline.starts_unit(i) ? -1 : next.previous;
    next = links[i] = linker.link(i, previous, next.steps + timeline.gap(i));
    if (next.is_sound || linker.is_shock(i, next)) next = {i, 0};
    if (timeline.starts_unit(i + 1) && next.previous >= 0) last.push_back(next.previous);
  }
}

}  // namespace nflp::detail

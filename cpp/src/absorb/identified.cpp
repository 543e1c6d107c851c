#include "absorb/identified.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <queue>
#include <tuple>
#include <utility>

#include "base/random.hpp"

namespace nflp::detail {
namespace {

// Ranks are counted modulo this prime. A random vector then falls into a proper subspace once in
// two thousand million times.
constexpr std::uint64_t kPrime = (std::uint64_t{1} << 31U) - 1;
// The operations that an exact count may take: so many, and so many more for each row. More would
// count more designs exactly, for a degree of freedom or two among many thousands.
constexpr double kRankOperations = 3e8;
constexpr double kRankOperationsPerRow = 500;
// Effects count as constant if they differ by less than this share of their random start. They are
// given up once a sweep leaves more than the second share of their differences.
constexpr double kConstantEffects = 1e-9;
constexpr double kSlowSweep = 0.9;

using Residues = std::vector<std::uint32_t>;

class LinkedLevels {
 public:
  explicit LinkedLevels(Index levels) : parents_(levels) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  Id lowest(Id level) {
    while (parents_[level] != level) level = parents_[level] = parents_[parents_[level]];
    return level;
  }

  // False if they were linked already.
  bool link(Id a, Id b) {
    a = lowest(a);
    b = lowest(b);
    parents_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  // Links the levels of each row of the core, and returns the number of new links.
  Index link_core(const std::vector<const Factor*>& factors, Monitor& monitor) {
    Index links = 0;
    const Ids& first = factors[0]->level;
    for (std::size_t f = 1; f < factors.size(); ++f) {
      for (std::size_t i = 0; i < first.size(); ++i) {
        links += static_cast<Index>(link(first[i], factors[f]->level[i]));
      }
      monitor.check_after(static_cast<Index>(first.size()));
    }
    return links;
  }

 private:
  Ids parents_;
};

Index levels_in_core(const Factor& factor) {
  Index count = 0;
  for (Index l = 0; l < factor.size(); ++l) count += static_cast<Index>(factor.rows_in(l) > 0);
  return count;
}

// Whether each level of `fine` lies within one of `coarse`, whose dummies then add nothing.
bool refines(const Factor& fine, const Factor& coarse) {
  for (Index l = 0; l < fine.size(); ++l) {
    for (Index i = 1; i < fine.rows_in(l); ++i) {
      if (coarse.level[fine.member(l, i)] != coarse.level[fine.member(l, 0)]) return false;
    }
  }
  return true;
}

// Sets a factor's effects to those that fit 0 best, and returns their range.
double fit_zero(const Factor& own, const std::vector<const Factor*>& factors, Vector& effects) {
  std::fill_n(&effects[own.first], own.size(), 0.0);
  for (const Factor* other : factors) {
    for (std::size_t i = 0; other != &own && i < own.level.size(); ++i) {
      effects[own.level[i]] -= effects[other->level[i]];
    }
  }
  double least = kInfinity;
  double most = -kInfinity;
  for (Index l = 0; l < own.size(); ++l) {
    if (own.rows_in(l) == 0) continue;
    const double effect = effects[own.first + l] /= static_cast<double>(own.rows_in(l));
    least = std::min(least, effect);
    most = std::max(most, effect);
  }
  return most - least;
}

// Gauss-Seidel sweeps take random effects to random ones among those that move no row. If these are
// constant in each factor, the rows identify all else. That shows quickly where the levels are well
// linked, which is where elimination is slow. False if it does not show.
bool shows_only_constants_free(const std::vector<const Factor*>& factors, Index levels,
                               Monitor& monitor) {
  Random random(0);
  Vector effects(levels);
  for (double& effect : effects) effect = random.uniform();
  for (double last = kInfinity; last > kConstantEffects;) {
    double range = 0;
    for (const Factor* factor : factors) range += fit_zero(*factor, factors, effects);
    if (range > kSlowSweep * last) return false;
    last = range;
    monitor.check();
  }
  return true;
}

// Gaussian elimination that keeps the rows sparse. A row with one open level is its pivot, and
// closes it. When there is no such row, a level is declared free, which closes it too. The other
// rows then say something about the free levels only, and those are few.
class SparseElimination {
 public:
  SparseElimination(const std::vector<const Factor*>& factors, Index levels, Monitor& monitor)
      : factors_(factors),
        monitor_(monitor),
        n_(static_cast<Index>(factors[0]->level.size())),
        is_closed_(levels),
        is_pivot_(n_),
        open_in_row_(n_, static_cast<std::uint8_t>(factors.size())),
        gains_(levels, 0) {
    for (const Factor* factor : factors) {
      for (Index l = 0; l < factor->size(); ++l) {
        if (factor->rows_in(l) > 0) offer(static_cast<Id>(factor->first + l));
      }
    }
    while (!offers_.empty()) {
      const Id level = std::get<2>(offers_.top());
      offers_.pop();
      if (is_closed_[level]) continue;
      free_.push_back(level);
      close_from(level);
    }
  }

  [[nodiscard]] Index pivots() const { return static_cast<Index>(pivots_.size()); }
  [[nodiscard]] Index free_levels() const { return static_cast<Index>(free_.size()); }

  // A random combination of the other rows, with the pivots' levels eliminated.
  Residues draw_constraint(Random& random) const {
    std::vector<std::uint64_t> sums(is_closed_.size(), 0);  // 2^31 residues cannot overflow one
    const auto add_row = [&](Index row, std::uint64_t times) {
      for (const Factor* factor : factors_) sums[factor->level[row]] += times;
    };
    for (Index row = 0; row < n_; ++row) {
      if (!is_pivot_[row]) add_row(row, random.next() >> 33U);
    }
    for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
      add_row(pivot->row, kPrime - (sums[pivot->level] % kPrime));
    }
    Residues constraint;
    for (const Id level : free_) constraint.push_back(sums[level] % kPrime);
    return constraint;
  }

 private:
  struct Pivot {
    Id row;
    Id level;
  };

  [[nodiscard]] const Factor& factor_of(Id level) const {
    return **std::find_if(factors_.begin(), factors_.end(), [=](const Factor* factor) {
      return level >= factor->first && level < factor->first + factor->size();
    });
  }

  // The best level to free is the one that leaves most rows with one open level.
  void offer(Id level) {
    const Factor& factor = factor_of(level);
    offers_.emplace(gains_[level], static_cast<Id>(factor.rows_in(level - factor.first)), level);
  }

  void close_from(Id first) {
    is_closed_[first] = true;
    Ids closed{first};
    Ids gainers;
    for (std::size_t next = 0; next < closed.size(); ++next) {
      const Factor& factor = factor_of(closed[next]);
      const Index l = closed[next] - factor.first;
      for (Index i = 0; i < factor.rows_in(l); ++i) {
        visit(static_cast<Id>(factor.member(l, i)), closed, gainers);
      }
      if ((next + 1) % Monitor::kStepsPerCheck == 0) monitor_.check();
    }
    for (const Id level : gainers) {
      if (!is_closed_[level]) offer(level);
    }
  }

  void visit(Id row, Ids& closed, Ids& gainers) {
    const int open = --open_in_row_[row];
    if (open != 1 && open != 2) return;
    for (const Factor* factor : factors_) {
      const Id level = factor->level[row];
      if (is_closed_[level]) continue;
      if (open == 2) {
        ++gains_[level];
        gainers.push_back(level);
      } else {
        is_closed_[level] = is_pivot_[row] = true;
        pivots_.push_back({row, level});
        closed.push_back(level);
      }
    }
  }

  const std::vector<const Factor*>& factors_;
  Monitor& monitor_;
  Index n_;
  std::vector<bool> is_closed_, is_pivot_;
  std::vector<std::uint8_t> open_in_row_;
  Ids gains_, free_;
  std::vector<Pivot> pivots_;
  std::priority_queue<std::tuple<Id, Id, Id>> offers_;  // the gain, the rows and the level
};

// Adds a vector to an echelon form, unless it is in its span.
bool extend_echelon(std::vector<Residues>& echelon, Residues vector) {
  const auto is_not_zero = [](std::uint32_t value) { return value != 0; };
  for (const Residues& row : echelon) {
    const auto lead = std::find_if(row.begin(), row.end(), is_not_zero) - row.begin();
    const std::uint64_t scale = row[lead];
    const std::uint64_t times = kPrime - vector[lead];
    for (std::size_t j = 0; j < row.size(); ++j) {
      vector[j] = ((scale * vector[j]) + (times * row[j])) % kPrime;
    }
  }
  if (std::none_of(vector.begin(), vector.end(), is_not_zero)) return false;
  echelon.push_back(std::move(vector));
  return true;
}

// `bound` is known not to be below the rank.
DummyRank rank_by_elimination(const std::vector<const Factor*>& factors, Index levels, Index bound,
                              Monitor& monitor) {
  const SparseElimination elimination(factors, levels, monitor);
  const auto n = static_cast<double>(factors[0]->level.size());
  const auto width = static_cast<double>(elimination.free_levels());
  double budget = kRankOperations + (kRankOperationsPerRow * n);
  std::vector<Residues> echelon;
  Random random(0);
  Index rank = elimination.pivots();
  while (rank < bound && extend_echelon(echelon, elimination.draw_constraint(random))) {
    ++rank;
    monitor.check();
    budget -=
        (n * static_cast<double>(factors.size())) + (width * static_cast<double>(echelon.size()));
    if (budget < 0) return {bound, rank == bound};
  }
  return {rank, true};
}

}  // namespace

Ids connected_parts(const Factors& factors, Monitor& monitor) {
  LinkedLevels linked(factors.levels());
  std::vector<const Factor*> all = factors.minor();
  all.push_back(&factors.main());
  linked.link_core(all, monitor);
  for (const LoneRow& row : factors.lone()) {
    for (std::size_t f = 0; f < all.size(); ++f) {
      linked.link(row.own_level, factors.lone_levels()[row.levels + f]);
    }
  }
  Ids parts(factors.levels());
  for (Id level = 0; level < factors.levels(); ++level) parts[level] = linked.lowest(level);
  return parts;
}

DummyRank rank_of_dummies(const std::vector<const Factor*>& factors, Index levels,
                          Monitor& monitor) {
  std::vector<const Factor*> needed = factors;
  for (std::size_t f = needed.size(); f-- > 0;) {
    const auto is_finer = [&](const Factor* other) {
      return other != needed[f] && refines(*other, *needed[f]);
    };
    if (std::any_of(needed.begin(), needed.end(), is_finer)) {
      needed.erase(needed.begin() + static_cast<Index>(f));
    }
  }
  if (needed.empty()) return {};
  // Beside the factors before it, a factor loses a level for each part that it forms with any one
  // of them. For two factors that is all.
  Index bound = levels_in_core(*needed[0]);
  for (std::size_t f = 1; f < needed.size(); ++f) {
    Index added = levels;
    for (std::size_t earlier = 0; earlier < f; ++earlier) {
      const Index links = LinkedLevels(levels).link_core({needed[earlier], needed[f]}, monitor);
      added = std::min(added, links - levels_in_core(*needed[earlier]));
    }
    bound += added;
  }
  if (needed.size() <= 2 || shows_only_constants_free(needed, levels, monitor))
    return {bound, true};
  return rank_by_elimination(needed, levels, bound, monitor);
}

}  // namespace nflp::detail

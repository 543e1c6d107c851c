#include "absorb/level_cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <queue>
#include <utility>

namespace nflp::detail {
namespace {

// A pivot below this share of its level's weight counts as 0. Less would take the rounding of a
// long elimination for a link between levels, and more would cut links of a small weight.
constexpr double kLeastLevelPivot = 1e-10;
// The search for an order may visit so many levels for each multiplication of its budget.
constexpr double kVisitsPerMultiplication = 4;

double cost_of_column(std::size_t entries) {
  return static_cast<double>(entries) * static_cast<double>(entries + 1) / 2;
}

// The graph of the minor levels during the elimination, as a quotient graph: two levels are
// neighbours if a clique holds both.
class CliqueGraph {
 public:
  CliqueGraph(std::vector<Ids> cliques, Index levels)
      : cliques_(std::move(cliques)), cliques_of_(levels), is_listed_(levels, 0) {
    for (std::size_t c = 0; c < cliques_.size(); ++c) {
      for (const Id level : cliques_[c]) cliques_of_[level].push_back(static_cast<Id>(c));
    }
  }

  [[nodiscard]] double visits() const { return visits_; }

  Ids neighbours(Id level) {
    Ids& own = cliques_of_[level];
    own.erase(std::remove_if(own.begin(), own.end(), [&](Id c) { return cliques_[c].empty(); }),
              own.end());
    Ids found;
    for (const Id c : own) {
      for (const Id other : cliques_[c]) {
        if (other != level && std::exchange(is_listed_[other], 1) == 0) found.push_back(other);
      }
      visits_ += static_cast<double>(cliques_[c].size());
    }
    for (const Id other : found) is_listed_[other] = 0;
    return found;
  }

  // The level's neighbours become one clique, which takes the place of its own.
  void eliminate(Id level, const Ids& neighbours) {
    for (const Id c : cliques_of_[level]) cliques_[c] = Ids();
    for (const Id other : neighbours)
      cliques_of_[other].push_back(static_cast<Id>(cliques_.size()));
    cliques_.push_back(neighbours);
  }

 private:
  std::vector<Ids> cliques_, cliques_of_;
  std::vector<char> is_listed_;
  double visits_ = 0;
};

// For each level of the main factor, the minor levels of its rows.
std::vector<Ids> cliques_of_main_levels(const Factors& factors) {
  const Factor& main = factors.main();
  const std::vector<const Factor*> minor = factors.minor();
  std::vector<Ids> cliques(main.size());
  Ids last_clique(main.first, -1);
  for (Id l = 0; l < main.size(); ++l) {
    for (const Factor* factor : minor) {
      for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
        const Id level = factor->level[i];
        if (std::exchange(last_clique[level], l) != l) cliques[l].push_back(level);
      }
    }
  }
  return cliques;
}

}  // namespace

LevelCholesky::LevelCholesky(const Factors& factors, double budget, Monitor& monitor)
    : factors_(factors), monitor_(monitor), order_(factors.main().size()) {
  std::iota(order_.begin(), order_.end(), static_cast<Id>(factors.main().first));
  std::vector<Ids> columns = cliques_of_main_levels(factors);
  monitor.check_after(factors.n());
  for (const Ids& clique : columns) cost_ += cost_of_column(clique.size());
  if (cost_ <= budget) order_minor_levels(budget, columns);

  places_.assign(factors.levels(), -1);
  for (std::size_t j = 0; j < order_.size(); ++j) places_[order_[j]] = static_cast<Id>(j);
  for (Id level = 0; level < factors.levels(); ++level) {
    if (places_[level] >= 0) continue;
    places_[level] = static_cast<Id>(order_.size());
    order_.push_back(level);
  }
  for (const Ids& column : columns) {
    for (const Id level : column) entry_places_.push_back(places_[level]);
    std::sort(entry_places_.begin() + begins_.back(), entry_places_.end());
    begins_.push_back(static_cast<Index>(entry_places_.size()));
  }
}

// The queue holds a lower bound on each degree, and a degree is counted when its turn comes.
void LevelCholesky::order_minor_levels(double budget, std::vector<Ids>& columns) {
  constexpr Id kGone = -1;
  const Index levels = factors_.main().first;
  CliqueGraph graph(columns, levels);
  Ids bounds(levels, 0);
  std::priority_queue<std::pair<Id, Id>, std::vector<std::pair<Id, Id>>, std::greater<>> queue;
  for (Id level = 0; level < levels; ++level) queue.emplace(0, level);
  for (Index turn = 1; !queue.empty() && graph.visits() < kVisitsPerMultiplication * budget;
       ++turn) {
    if (turn % Monitor::kStepsPerCheck == 0) monitor_.check();
    const auto [bound, level] = queue.top();
    queue.pop();
    if (bound != bounds[level]) continue;
    Ids neighbours = graph.neighbours(level);
    const auto degree = static_cast<Id>(neighbours.size());
    if (degree > bound) {
      queue.emplace(bounds[level] = degree, level);
      continue;
    }
    // The neighbours will be a clique, whose columns are one shorter each.
    if (cost_ + (cost_of_column(degree) * (degree + 2) / 3) > budget) return;
    cost_ += cost_of_column(degree);
    graph.eliminate(level, neighbours);
    bounds[level] = kGone;
    for (const Id other : neighbours) {
      queue.emplace(bounds[other] = std::max(bounds[other], degree) - 1, other);
    }
    order_.push_back(level);
    columns.push_back(std::move(neighbours));
  }
}

// Adds the level's column of D' V D.
void LevelCholesky::add_rows_of(Id level, const double* weights, Vector& column) const {
  for (const Factor& own : factors_.all()) {
    const Index l = level - own.first;
    if (l < 0 || l >= own.size()) continue;
    for (const Factor& other : factors_.all()) {
      for (Index i = 0; &other != &own && i < own.rows_in(l); ++i) {
        const Index row = own.member(l, i);
        column[places_[other.level[row]]] += weights[row];
      }
    }
  }
}

// Left-looking: each finished column waits in a list at the place of its next entry.
void LevelCholesky::factor(const double* weights, const double* sizes) {
  const Index levels = factors_.levels();
  Vector pivots(levels, 0.0);
  Vector totals(levels, 0.0);
  for (const Factor& factor : factors_.all()) {
    for (Index i = 0; i < factors_.n(); ++i) {
      pivots[places_[factor.level[i]]] += weights[i];
      totals[places_[factor.level[i]]] += sizes[i];
    }
  }
  entries_.resize(entry_places_.size());
  inverse_pivots_.resize(levels);
  Ids first_waiting(levels, -1);
  Ids next_waiting(eliminated());
  std::vector<Index> next_entry(eliminated());
  const auto wait_at = [&](Id j, Index entry) {
    next_entry[j] = entry;
    if (entry == begins_[j + 1]) return;
    next_waiting[j] = std::exchange(first_waiting[entry_places_[entry]], j);
  };
  Vector column(levels, 0.0);  // only the places after the current one are read
  for (Id j = 0; j < levels; ++j) {
    const bool is_seen =
        std::isnormal(pivots[j]) && std::abs(pivots[j]) > kLeastLevelPivot * totals[j];
    inverse_pivots_[j] = is_seen ? 1 / pivots[j] : 0;
    if (j >= eliminated()) continue;
    if ((j + 1) % Monitor::kStepsPerCheck == 0) monitor_.check();
    add_rows_of(order_[j], weights, column);
    for (Id k = first_waiting[j]; k >= 0;) {
      const Index first = next_entry[k];
      const double times = entries_[first] * pivots[k];
      for (Index e = first + 1; e < begins_[k + 1]; ++e) {
        column[entry_places_[e]] -= times * entries_[e];
      }
      wait_at(std::exchange(k, next_waiting[k]), first + 1);
    }
    for (Index e = begins_[j]; e < begins_[j + 1]; ++e) {
      const double value = std::exchange(column[entry_places_[e]], 0.0);
      entries_[e] = value * inverse_pivots_[j];
      pivots[entry_places_[e]] -= value * entries_[e];
    }
    wait_at(j, begins_[j]);
  }
}

void LevelCholesky::solve_minor(double* sums) const {
  const Index first = factors_.main().size();
  for (Index j = first; j < eliminated(); ++j) {
    const double own = sums[order_[j]];
    for (Index e = begins_[j]; e < begins_[j + 1]; ++e) {
      sums[order_[entry_places_[e]]] -= entries_[e] * own;
    }
  }
  for (Index j = factors_.levels() - 1; j >= first; --j) {
    double own = sums[order_[j]] * inverse_pivots_[j];
    if (j < eliminated()) {
      for (Index e = begins_[j]; e < begins_[j + 1]; ++e) {
        own -= entries_[e] * sums[order_[entry_places_[e]]];
      }
    }
    sums[order_[j]] = own;
  }
}

// The entry of `column` at `place`, which is not before the entry `from`. In a dense part of the
// column it is as far on as it can be.
Index LevelCholesky::find(Index from, Index column, Id place) const {
  const Index last = std::min(from + (place - entry_places_[from]), begins_[column + 1] - 1);
  if (entry_places_[last] == place) return last;
  const Id* places = entry_places_.data();
  return std::lower_bound(places + from, places + last, place) - places;
}

// The entries of the inverse where L has its own, by Takahashi's equations.
void LevelCholesky::select_inverse(Vector& diagonal, Vector& below) const {
  diagonal = inverse_pivots_;
  below.assign(entries_.size(), 0.0);
  for (Index j = eliminated() - 1; j >= 0; --j) {
    if ((j + 1) % Monitor::kStepsPerCheck == 0) monitor_.check();
    for (Index e = begins_[j]; e < begins_[j + 1]; ++e) {
      const Id k = entry_places_[e];
      double sum = below[e] - (diagonal[k] * entries_[e]);
      for (Index later = e + 1, at = begins_[k]; later < begins_[j + 1]; ++later, ++at) {
        if (entry_places_[at] != entry_places_[later]) at = find(at, k, entry_places_[later]);
        sum -= below[at] * entries_[later];
        below[later] -= below[at] * entries_[e];
      }
      below[e] = sum;
      diagonal[j] -= sum * entries_[e];
    }
  }
}

void LevelCholesky::quadratic_forms(double* out) const {
  Vector diagonal;
  Vector below;
  select_inverse(diagonal, below);
  const std::vector<Factor>& all = factors_.all();
  for (Index i = 0; i < factors_.n(); ++i) {
    double sum = 0;
    for (std::size_t f = 0; f < all.size(); ++f) {
      const Id own = places_[all[f].level[i]];
      sum += diagonal[own];
      for (std::size_t g = 0; g < f; ++g) {
        const auto [column, place] = std::minmax(own, places_[all[g].level[i]]);
        sum += 2 * below[find(begins_[column], column, place)];
      }
    }
    out[i] = sum;
  }
  monitor_.check_after(factors_.n());
}

}  // namespace nflp::detail

#include "absorb/bridges.hpp"

#include <algorithm>
#include <utility>

namespace nflp::detail {

// Tarjan's search: the link to a level's parent is a bridge if nothing at or below the level links
// to an earlier one.
Bridges::Bridges(const Factors& factors, const Factor& minor) {
  const Factor& main = factors.main();
  using Sides = std::pair<const Factor*, const Factor*>;
  struct Open {
    Id place;
    Id earliest;  // the place to which the levels at and below it link
    Index next_row;
  };
  std::vector<Open> path;
  Ids places(factors.levels(), -1);
  const auto open = [&](Id level, Id parent) {
    places[level] = static_cast<Id>(visits_.size());
    visits_.push_back({level, parent, -1});
    path.push_back({places[level], places[level], 0});
  };
  cells_.begins = {0};
  for (auto root = static_cast<Id>(main.first); root < factors.levels(); ++root) {
    if (places[root] < 0) open(root, -1);
    while (!path.empty()) {
      Open& top = path.back();
      Visit& visit = visits_[top.place];
      const auto [own, across] =
          visit.level < main.first ? Sides{&minor, &main} : Sides{&main, &minor};
      const Index l = visit.level - own->first;
      if (top.next_row < own->rows_in(l)) {
        const Id other = across->level[own->member(l, top.next_row++)];
        if (places[other] < 0) {
          open(other, top.place);
        } else if (places[other] != visit.parent) {
          top.earliest = std::min(top.earliest, places[other]);
        }
        continue;
      }
      const Open closed = top;
      path.pop_back();
      if (path.empty()) break;
      path.back().earliest = std::min(path.back().earliest, closed.earliest);
      if (closed.earliest == closed.place) add_bridge(*own, *across, visit);
    }
  }
}

// The cell between a level of `own` and its parent, which is a level of `across`.
void Bridges::add_bridge(const Factor& own, const Factor& across, Visit& visit) {
  const Index l = visit.level - own.first;
  for (Index i = 0; i < own.rows_in(l); ++i) {
    const auto row = static_cast<Id>(own.member(l, i));
    if (across.level[row] == visits_[visit.parent].level) cells_.members.push_back(row);
  }
  visit.bridge = static_cast<Id>(cells_.size());
  cells_.keys.push_back(visit.bridge);
  cells_.begins.push_back(static_cast<Id>(cells_.members.size()));
}

void Bridges::add_to_effects(const Vector& shifts, Vector& effects) const {
  Vector changes(visits_.size(), 0.0);
  for (std::size_t place = 0; place < visits_.size(); ++place) {
    const Visit& visit = visits_[place];
    if (visit.parent < 0) continue;
    changes[place] = (visit.bridge < 0 ? 0 : shifts[visit.bridge]) - changes[visit.parent];
    effects[visit.level] += changes[place];
  }
}

}  // namespace nflp::detail

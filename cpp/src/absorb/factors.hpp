// The absorbed factors of a fit: their levels, and the order in which the rows are worked on.
//
// A row is *lone* if it has a level to itself, at once or when other lone rows are gone. Its effect
// fits it exactly, whatever the rest does. So lone rows are set aside, and the others are the
// *core*.
#pragma once

#include <cstdint>
#include <vector>

#include "base/parallel.hpp"
#include "problem/data.hpp"
#include "sandwich/clusters.hpp"

namespace nflp::detail {

// A level or a row of the core. Half the size of an Index, since most passes only stream these.
using Id = std::int32_t;
using Ids = std::vector<Id>;

// More factors than any model needs. The work on each row grows with their number.
inline constexpr Index kMaxFactors = 32;

// A key for each source row, in each factor.
using FactorKeys = std::vector<KeyView>;

inline FactorKeys keys_of(const FactorView& view) {
  FactorKeys keys;
  for (Index f = 0; f < view.count; ++f) {
    keys.push_back({view.base + (f * view.column_stride), view.row_stride});
  }
  return keys;
}

// The levels of all factors are numbered together. Those of one factor stand in the order of their
// keys, from `first` on. A level may have no row in the core.
struct Factor {
  std::vector<std::int64_t> keys;  // of the levels that have a usable row
  Index first = 0;
  Index singletons = 0;  // the levels of one usable row
  Ids level;             // of each row of the core
  // Level first + l has the rows at begins[l] up to begins[l + 1] of `members`. The main factor has
  // no such list, since the core is sorted by it.
  Ids begins, members;

  [[nodiscard]] Index size() const { return static_cast<Index>(keys.size()); }
  [[nodiscard]] Index rows_in(Index l) const { return begins[l + 1] - begins[l]; }
  [[nodiscard]] Index member(Index l, Index i) const {
    return members.empty() ? begins[l] + i : members[begins[l] + i];
  }
};

struct LoneRow {
  std::int64_t source;
  Id own_level;
  Ids::size_type levels;  // where its level in each factor starts in Factors::lone_levels()
};

class Factors {
 public:
  // `rows` are the usable source rows, of which there must be some.
  Factors(const FactorKeys& keys, const std::vector<std::int64_t>& rows, Monitor& monitor);

  [[nodiscard]] const std::vector<Factor>& all() const { return factors_; }  // as they were given
  // The factor with the most levels in the core. Its levels are numbered last.
  [[nodiscard]] const Factor& main() const { return factors_[main_]; }
  [[nodiscard]] std::vector<const Factor*> minor() const;  // the others
  [[nodiscard]] Index levels() const { return main().first + main().size(); }

  [[nodiscard]] Index n() const { return static_cast<Index>(sources_.size()); }  // of the core
  [[nodiscard]] const std::vector<std::int64_t>& sources() const { return sources_; }

  // In the order in which they were set aside.
  [[nodiscard]] const std::vector<LoneRow>& lone() const { return lone_; }
  [[nodiscard]] const Ids& lone_levels() const { return lone_levels_; }

 private:
  std::vector<bool> set_lone_rows_aside(const std::vector<std::int64_t>& rows,
                                        std::vector<Ids>& counts, Ids& owners);
  void sort_core(const std::vector<std::int64_t>& rows, const std::vector<bool>& is_lone,
                 const std::vector<Ids>& counts, Monitor& monitor);

  std::vector<Factor> factors_;
  std::size_t main_ = 0;
  std::vector<std::int64_t> sources_;
  std::vector<LoneRow> lone_;
  Ids lone_levels_;
};

}  // namespace nflp::detail

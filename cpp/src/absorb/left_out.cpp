#include "absorb/left_out.hpp"

#include <algorithm>
#include <cmath>

#include "sandwich/sandwich.hpp"

namespace nflp::detail {
namespace {

// A direction that loses this share without some clusters is followed up among them. Less would
// follow up sound directions, and more could lose one whose loss is just above kHighLeverage.
constexpr double kSuspectLoss = 0.8;
// Clusters that hold more than this share of all leverage are not worth leaving out together.
constexpr double kMostLeftOut = 0.7;
// The projections leave this length of a unit column. The losses are then right to about its
// square.
constexpr double kLeftOutTolerance = 1e-6;

// The blind part of a contrast's variance is at most the cluster's leverage in the slopes, so only
// the clusters with enough of that are suspects. If the loss of many together is small, so is that
// of each: they are tested in halves.
class LeftOutSearch {
 public:
  LeftOutSearch(const Panel& panel, const WithinBasis& basis, const Vector& weights,
                BlindSpots& blind)
      : panel_(panel), basis_(basis), weights_(weights), blind_(blind) {}

  // A null `way` makes each row a cluster.
  void run(const Partition* way) {
    const Index n = panel_.n();
    const auto cluster_of = [&](Index i) -> Index {
      const Id slot = way == nullptr ? Partition::kLone : way->slots()[i];
      return slot == Partition::kLone ? i : n + slot;
    };
    Vector leverages(n + (way == nullptr ? 0 : way->slot_count()), 0.0);
    for (Index i = 0; i < n; ++i) {
      if (weights_[i] > 0) leverages[cluster_of(i)] += weights_[i] * basis_.squared_lengths()[i];
    }
    totals_ = {0};
    Ids numbers(leverages.size(), -1);
    for (std::size_t cluster = 0; cluster < leverages.size(); ++cluster) {
      if (leverages[cluster] <= kMostBlindPart * kMostBlindPart) continue;
      numbers[cluster] = static_cast<Id>(totals_.size() - 1);
      totals_.push_back(totals_.back() + leverages[cluster]);
    }
    const auto suspects = static_cast<Index>(totals_.size()) - 1;
    if (suspects == 0) return;
    suspect_of_.resize(n);
    for (Index i = 0; i < n; ++i) suspect_of_[i] = numbers[cluster_of(i)];
    std::vector<Group> waiting{{0, suspects, Matrix::Identity(basis_.rank(), basis_.rank())}};
    while (!waiting.empty()) {
      Group group = std::move(waiting.back());
      waiting.pop_back();
      if (!needs_splitting(group)) continue;
      const double half = (totals_[group.first] + totals_[group.end]) / 2;
      const Index middle =
          std::lower_bound(&totals_[group.first + 1], &totals_[group.end - 1], half) -
          totals_.data();
      waiting.push_back({middle, group.end, group.directions});
      waiting.push_back({group.first, middle, std::move(group.directions)});
    }
  }

 private:
  // The suspects from `first` up to `end`, and the orthonormal directions that may rest on one.
  struct Group {
    Index first, end;
    Matrix directions;
  };

  // Narrows the directions down, and notes those of a single cluster.
  bool needs_splitting(Group& group) {
    const bool is_single = group.end - group.first == 1;
    const double leverage = totals_[group.end] - totals_[group.first];
    if (!is_single && leverage > kMostLeftOut * static_cast<double>(basis_.rank())) return true;
    const Matrix left = information_without(group);
    if (has_eigenvalues_above(left, 1 - kSuspectLoss, panel_.monitor())) return false;
    const Spectrum spectrum = spectrum_of(left);
    const Index count = (spectrum.values.array() < 1 - kSuspectLoss).count();
    group.directions =
        multiply(group.directions, spectrum.vectors.leftCols(count), panel_.monitor());
    for (Index j = 0; is_single && j < count; ++j) {
      const double loss = 1 - spectrum.values[j];
      if (loss > kHighLeverage) blind_.note(loss, group.directions.col(j));
    }
    return !is_single && count > 0;
  }

  Matrix information_without(const Group& group) {
    const Index n = panel_.n();
    const Index count = group.directions.cols();
    Vector weights(padded(n), 0.0);
    for (Index i = 0; i < n; ++i) {
      weights[i] = suspect_of_[i] < group.first || suspect_of_[i] >= group.end ? weights_[i] : 0;
    }
    Projector projector(panel_.factors(), panel_.monitor());
    projector.set_weights(weights.data());
    columns_.resize(n, count);
    panel_.each(count, [&](Index j) {
      double* column = columns_[j];
      panel_.kernels().residuals(basis_.rows(), &group.directions(0, j), column);
      Vector sums(n);
      for (Index i = 0; i < n; ++i) sums[i] = weights[i] * column[i];
      Vector effects;
      projector.solve(sums.data(), kLeftOutTolerance, 0, effects);
      projector.subtract(effects, column);
    });
    const RowView rows = columns_.rows(count);
    OuterProducts products;
    products.start(count);
    for (Index first = 0; first < rows.n; first += kBlock) {
      products.add(slice(rows, first, std::min(kBlock, rows.n - first)), &weights[first],
                   panel_.kernels());
      panel_.monitor().check_after(kBlock * count * count);
    }
    return products.total();
  }

  const Panel& panel_;
  const WithinBasis& basis_;
  const Vector& weights_;
  BlindSpots& blind_;
  Ids suspect_of_;  // of each row; -1 for none
  Vector totals_;   // of the leverages of the suspects before each
  Columns columns_;
};

}  // namespace

void search_left_out(const Panel& panel, const WithinBasis& basis, const Vector& weights,
                     const std::vector<const Partition*>& ways, BlindSpots& blind) {
  LeftOutSearch search(panel, basis, weights, blind);
  search.run(ways.empty() ? nullptr : ways[0]);
  if (ways.size() > 1)
    search.run(ways[1]);  // a cluster of the intersection lies within one of each
}

}  // namespace nflp::detail

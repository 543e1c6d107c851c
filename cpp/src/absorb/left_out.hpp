// The blind spots of a sandwich with absorbed factors. The effects spread each predictor over all
// rows, so a slope can rest on one cluster although its leverage there is far from 1. What shows it
// is the information on the slopes that is lost if the cluster is left out and the effects are
// fitted again. Without effects, that loss is the cluster's leverage.
#pragma once

#include <vector>

#include "absorb/within_basis.hpp"
#include "sandwich/blind_spots.hpp"

namespace nflp::detail {

// `basis` is for `weights`. The `ways` are those of a ScorePlan; with none, each row is a cluster.
void search_left_out(const Panel& panel, const WithinBasis& basis, const Vector& weights,
                     const std::vector<const Partition*>& ways, BlindSpots& blind);

}  // namespace nflp::detail

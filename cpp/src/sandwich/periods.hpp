// The meat of a HAC covariance for rows that have times. It is Newey and West's on the sums of the
// scores in each period, which for a panel is Driscoll and Kraay's.
#pragma once

#include "sandwich/meat.hpp"

namespace nflp::detail {

// Gives each distinct time a slot, by rising time. Returns the slots' distances from the first, in
// steps.
Vector find_periods(const Data& data, Partition& periods);

// The sum over all windows of `length` steps of the outer product of their scores, over that
// length. Periods d steps apart share the part 1 - d / length of the windows, as Bartlett has it.
Matrix window_products(const ClusterSums& sums, const Vector& times, double length,
                       const Kernels& kernels, Monitor& monitor);

}  // namespace nflp::detail

// Decides which earlier row each row is compared with: as a rule, the last that is no outlier.
#pragma once

#include <vector>

#include "problem/timeline.hpp"

namespace nflp::detail {

// What an error of an AR(1) process says of the one that comes some steps later.
struct Memory {
  Memory(double rho, double steps);

  double correlation = 0;
  double factor = 1;  // the standard deviation of the rest, over that after one step
};

// Of one row of a timeline.
struct Link {
  Index previous = -1;       // in the timeline; -1 for none
  double steps = kInfinity;  // from there
  bool is_sound = true;
};

// The standardised innovations have the deviation sigma, and are outliers beyond `cutoff` of them.
struct Innovations {
  double rho;
  double sigma;
  double cutoff;
};

// `errors` are the residuals times the roots of their weights, in the timeline's order.
// A first estimate, which medians keep from outliers. Its sigma may be 0.
Innovations first_innovations(const Timeline& timeline, const Vector& errors, double cutoff);

// `last` gets the last sound row of each unit that has one.
void link_rows(const Timeline& timeline, const Vector& errors, const Innovations& law,
               std::vector<Link>& links, std::vector<Index>& last);

}  // namespace nflp::detail

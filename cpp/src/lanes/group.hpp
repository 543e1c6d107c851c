// A group of fits, one in each lane of a vector, and the kernels that work on it. These are
// compiled once for each instruction set, so all that they share with other code is plain data.
// NOLINTBEGIN(modernize-avoid-c-arrays)
#pragma once

#include <cstdint>

#include "base/types.hpp"
#include "lanes/tuning.hpp"

namespace nflp::detail::lanes {

inline constexpr int kMostLanes = 16;
// The passes take this many rows at a time. Rows of zeros fill the last strip, and the place of the
// rows that a fit has fewer than its neighbours. They add exactly 0 to every sum.
inline constexpr int kStrip = 4;

template <class T>
struct alignas(64) PerLane {
  T of[kMostLanes];
};
using LaneSet = std::uint32_t;  // a bit for each lane
using StartSet = std::uint64_t;

// Static, so that each instruction set keeps its own copy.
static constexpr bool holds(LaneSet lanes, int lane) { return ((lanes >> lane) & 1U) != 0; }

// ---- What all groups of a batch share ----

// Tau as straight lines in the odds (1 - omega) / omega. The leading bits of the odds, as a float,
// are the number of the line.
struct TauLines {
  static constexpr int kLowestOctave = -20;
  static constexpr int kOctaves = 24;
  static constexpr int kBitsPerOctave = 5;  // enough for 1e-4
  static constexpr int kCount = kOctaves << kBitsPerOctave;
  float tau[kCount + 1];
};

// With x = (|r| / sigma - tau) / kProbabilityReach, held from 0 to 1, the probability that a row is
// normal is (1 - x² (a + b x + c x² + d x³ + e x⁴))⁴, to 1e-3. Each line gives one of a to d as a
// quadratic in 1 / tau, and the five sum to 1. They are a least-squares fit for tau up to 5.
inline constexpr float kProbabilityReach = 4;
inline constexpr float kProbabilityTerms[4][3] = {{4.24285F, 5.30791F, -3.15027F},
                                                  {3.53456F, -29.60697F, 4.38405F},
                                                  {-24.68493F, 54.48679F, 16.86671F},
                                                  {28.40981F, -42.27116F, -37.49576F}};

// A start that is moved away from the centre.
struct Displacement {
  float direction[kMostCoefficients];  // with its length in sigmas, before the metric and the signs
  float shrink;
};

struct Plan {
  int p;
  bool intercept;
  bool careful;  // whether the starts of the careful search come first
  int subsets;
  int shortlist;
  int first_steps;
  int finalists;
  int last_steps;
  float scale_search_tolerance;
  float same_fit;
  int center_start;  // the number of the start at the centre. All later ones are displaced.
  int starts;
  double tolerance;
  Displacement displacements[kMostStarts];  // by the number of the start
  const TauLines* taus;
  const float* uniforms;  // for each row, its weight in the signs of the moves
};

// ---- One group ----

// A solution in the basis of its group.
struct Solutions {
  PerLane<double> coef[kMostCoefficients];
  PerLane<double> sigma, omega;
  PerLane<double> gram[kMostCoefficients][kMostCoefficients];  // Z' diag(pi) Z, the upper triangle
  PerLane<double> outliers, steps;
  PerLane<double> outlier_weight;  // the sum of pi over the outliers
};

// The same in the caller's units: see ReportedFit.
struct Reports {
  PerLane<double> params[kMostCoefficients];
  PerLane<double> cov_factor[kMostCoefficients][kMostCoefficients];
  PerLane<double> sigma, offset, effect_norm;
};

// How the caller's values became the basis. The working values, (raw - center) * scale * root, are
// Z R. The response in the basis is the residual from least squares, in units of its spread.
struct Basis {
  PerLane<double> center[kMostCoefficients + 1];  // the last is that of y
  PerLane<double> scale[kMostCoefficients];
  PerLane<double> deviation[kMostCoefficients];                   // see Units
  PerLane<double> inverse[kMostCoefficients][kMostCoefficients];  // of R
  PerLane<double> projection[kMostCoefficients];                  // Z' y, which the response lacks
  PerLane<double> y_unit, root_scale, longest_row;
  PerLane<double> least_sigma;  // below it, rounding may matter
  PerLane<double> tied;         // 1 if a predictor is a dummy or the like
  PerLane<double> two_valued;   // 1 if a predictor may have only two values
};

// A column holds a vector for each row, and the next column begins `stride` vectors later. A vector
// of doubles has half the lanes, so those come in two halves.
struct Group {
  // After p columns for the coefficients come the response, and then these.
  enum Extra : std::uint8_t { weights = 1, residuals, probabilities, spare, other_spare, end };

  const Plan* plan;
  LaneSet sure;   // the lanes that hold a fit, and have met nothing that they cannot decide
  bool weighted;  // whether any lane has weights other than 1
  int rows;       // the most of any lane, in whole strips
  Index stride;
  PerLane<std::int32_t> count;  // of rows
  PerLane<double> x_epsilon;    // the largest of its columns
  double* halves[2];
  double* outer_rows;  // room for one more half
  float* columns;      // in floats, where `weights` are those of the central rows
  float* predictors;   // the working values without the weights, for the check of the spread

  // The random subsets of each lane, which has kSpareSubsets more than the plan: p rows for each.
  const std::int16_t* subset_rows[kMostLanes];
  float* subset_fits;  // p vectors for each
  LaneSet has_fit[kMostSubsets + kSpareSubsets];
  // For each of the screens of the search for the S-estimate, its rows in each lane that has it.
  const std::int16_t* screen_rows[2][kMostLanes];
  float* scratch;  // kScratchVectors

  // Each start is p coefficients, sigma, omega, and room for a count of steps. The search replaces
  // those that it lists in `found` by the solutions that they lead to.
  float* starts;
  StartSet found[kMostLanes];

  Basis basis;
};

inline constexpr int kScratchVectors = kMostSteps * (kMostCoefficients + 3);

struct LaneKernels {
  int width;  // the lanes of a vector of floats; 0 if the processor has no such vectors

  // Turns the caller's values in `halves` into the basis, and fills the floats.
  void (*prepare)(Group& group);

  // Makes the exact fits to the subsets. Returns the lanes in which it could not, since rows tie.
  LaneSet (*fit_subsets)(Group& group);

  // Finds the centre, and runs the iteration from every start, in floats.
  void (*search)(Group& group);

  // Moves the solutions of some lanes to the fixed points nearby, in doubles.
  void (*finish)(Group& group, LaneSet wanted, Solutions& solutions);

  // Reports a solution for every lane; one with omega = 1 is taken to be least squares. Returns the
  // lanes in which the check of the spread would surely find nothing.
  LaneSet (*report)(Group& group, const Solutions& solutions, bool with_checks, Reports& out);
};

extern const LaneKernels kBaselineLanes;
extern const LaneKernels kAvx2Lanes;
extern const LaneKernels kAvx512Lanes;
extern const LaneKernels kEmulatedLanes;

}  // namespace nflp::detail::lanes
// NOLINTEND(modernize-avoid-c-arrays)

// The hot loops. They are compiled once per instruction set and take raw pointers only: were they
// to share inline code with the rest, the linker could put AVX into the baseline path.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nflp::detail {

// A column of rows is stored with zeros after it, up to a multiple of this many.
inline constexpr std::ptrdiff_t kPadding = 4;
inline constexpr std::ptrdiff_t kFloatPadding = 16;  // the same for a column of floats
// The rows that a kernel works on at a time, so that they stay in the first-level cache.
inline constexpr std::ptrdiff_t kBlock = 256;

// The square systems that are solved side by side.
inline constexpr std::ptrdiff_t kSystems = 8;

// n padded rows: p columns of predictors, each `stride` after the last, and the response.
template <class T>
struct RowsOf {
  const T* z;
  std::ptrdiff_t stride;
  const T* y;
  std::ptrdiff_t n;
  std::ptrdiff_t p;
};
using RowView = RowsOf<double>;

// For u from the least tau to the largest `far`, log(log(u)) is a polynomial of this many terms in
// t = (u - kLogLogZero) / (u + kLogLogPole), to 1e-13. The map makes the most of every term.
inline constexpr int kLogLogTerms = 28;
inline constexpr double kLogLogZero = 4.373;
inline constexpr double kLogLogPole = 2.373;
inline constexpr double kLogLogRange = 0.662;  // of |t|

// The probability that a row is normal (pi), as a function of its residual.
struct ProbabilityRule {
  double sigma;
  double tau;
  double index;  // lambda
  double log_log_tau;
  double far;  // beyond |r| = far * sigma the probability is below 1e-16, and is taken as 0
  const double* log_log_terms;
};

// Sums of Tukey's bisquare rho(u) = 1 - (1 - u²)³, and of u² times its derivative in u².
struct RhoSums {
  double rho;
  double slope;
};

// A row whose predictors have length z is settled inside if |r| + z radius <= inner, and settled
// outside if |r| - z radius >= outer.
struct ScreenRule {
  double radius;
  double inner;
  double outer;
};

struct Screened {
  std::ptrdiff_t outside;
  std::ptrdiff_t unsettled;
};

// A value x stands for the score (x - center) * scale, after it is held from low to high.
struct ScoreRule {
  double low;
  double high;
  double center;
  double scale;
};

// Sums over the scores s and the values v of another variable.
struct Moments {
  double plain;          // s
  double sizes;          // |s|
  double squares;        // s²
  double products;       // s v
  double size_products;  // |s| v
};

// A column as the caller holds it, with `step` doubles from one row to the next. It is loaded as
// (x - center) * scale.
struct RawColumn {
  const double* values;
  std::ptrdiff_t step;
  double center;
  double scale;
};

// How p columns X and a response y become the columns Z and the residuals y - X coef.
struct Whitening {
  const RawColumn* columns;  // those of X, and then y
  std::ptrdiff_t p;
  const double* roots;  // a factor for each row, or null
  double limit;         // loaded values are held within ±limit
  const double* coef;
  // Column b of Z is that of X, less the earlier ones times row b of this.
  const double* eliminated;
};

// The kernels of a reweighting step, for doubles or floats. Every n is a multiple of their padding.
template <class T>
struct StepKernels {
  using Size = std::ptrdiff_t;

  // r = y - Z coef. A null y is zero.
  void (*residuals)(const RowsOf<T>& rows, const T* coef, T* r);

  // Adds [Z r]' diag(w) [Z r] to the upper triangle of `sums`, (p + 1)² values in rows.
  // A null w is one. With a null r, the last column of `sums` is left alone.
  void (*add_products)(const RowsOf<T>& rows, const T* r, const T* w, double* sums);

  // The last column of add_products alone, for n <= kBlock rows. Its entries are `step` apart.
  void (*add_gradient)(const RowsOf<T>& rows, const T* r, const T* w, double* sums, Size step);

  // Of n <= kBlock rows, copies those with w < 1 to p columns that are `stride` apart, and their
  // w - 1 to one more. Returns how many they are; if that is above `most`, none is copied.
  Size (*pack_deficits)(const RowsOf<T>& rows, const T* w, Size most, T* packed, Size stride);

  // Fills w with each row's probability of being normal, and returns the sum of 1 - w.
  double (*probabilities)(const T* r, Size n, const ProbabilityRule& rule, T* w);

  // With u = r * inverse_width: the sums of rho, and the weights (1 - u²)².
  RhoSums (*bisquare_sums)(const T* r, Size n, double inverse_width);
  void (*bisquare_weights)(const T* r, Size n, double inverse_width, T* w);
};

// Every n is a multiple of kPadding, unless it is called a count.
struct Kernels : StepKernels<double> {
  const char* name;
  StepKernels<float> floats;

  // Adds [Z r]' r to p + 1 sums.
  void (*add_projection)(const RowView& rows, const double* r, double* sums);

  // For n <= kBlock rows, turns their squared lengths in w into 1 if settled inside and else 0,
  // and lists the unsettled ones. The list needs room for n + kPadding.
  Screened (*screen)(const double* r, Size n, const ScreenRule& rule, double* w,
                     std::uint16_t* listed);

  // The squared length of each row of Z, and its largest absolute value.
  void (*squared_norms)(const RowView& rows, double* out);
  void (*largest_entries)(const RowView& rows, double* out);

  // The largest of n values that are not negative.
  double (*largest)(const double* x, Size n);

  // Of `count` values x, none of them NaN.
  Moments (*moments)(const double* x, Size count, const ScoreRule& rule, const double* other);

  // x = (x - center) * scale * w, held within ±limit; a null w is one. Returns the largest
  // absolute result, or NaN if an x was not finite.
  double (*standardize)(double* x, Size n, double center, double scale, const double* w,
                        double limit);

  // Writes Z and the residuals, which may be where their sources are. Returns 0, or NaN if a value
  // was not finite.
  double (*whiten)(const Whitening& plan, Size n, double* z, Size stride, double* r);

  // Multiplies each row of p columns by its factor.
  void (*scale_rows)(double* x, Size stride, Size n, Size p, const double* factors);

  // Replaces X by the Z with Z U = X, for an upper triangular U of p² values in rows.
  void (*solve_rows)(double* x, Size stride, Size n, Size p, const double* upper);

  // `vectors` holds `count` vectors and then one more, each of n values. Removes one of the
  // `count`, and combines the others with it so that all are orthogonal to `row`. Does nothing
  // and returns false if none of the `count` has a product with `row` above `least`.
  // `products` is room for count + 1 values.
  bool (*eliminate)(double* vectors, Size count, Size n, const double* row, double least,
                    double* products);

  // Solves kSystems systems of p equations without pivoting. Equation i of system s is at
  // equations[i * kSystems + s]: p factors and the right side, padded. `work` is room for all of
  // them. `pivots` gets the least absolute pivot of each system, relative to `sizes`, which holds a
  // value for each equation. Unknown j of system s goes to solutions[j * kSystems + s].
  void (*solve_systems)(const double* const* equations, Size p, const double* sizes, double* work,
                        double* pivots, double* solutions);

  // The sum of rho over some rows, for each of such solutions as coefficients.
  void (*bisquare_of_solutions)(const RowView& rows, const double* solutions, double inverse_width,
                                double* rho);

  // x = exp(x), with x first held within ±limit. The limit is below 700.
  void (*exponentials)(double* x, Size n, double limit);

  // x = log(x).
  void (*logarithms)(double* x, Size n);
};

extern const Kernels kBaselineKernels;
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
// Vectors as wide as AVX-512's, emulated for the tests.
extern const Kernels kEmulatedKernels;

}  // namespace nflp::detail

// The E step in floats.
#pragma once

#include "lanes/vector/passes.hpp"

namespace nflp::detail::lanes {
namespace {

inline Floats look_up_tau(const TauLines& lines, const Floats& omega) {
  constexpr int kFractionBits = 23 - TauLines::kBitsPerOctave;
  constexpr int kFirst = (127 + TauLines::kLowestOctave) << 23;
  constexpr int kLast = kFirst + (TauLines::kCount << kFractionBits) - 1;
  const Ints odds = xsimd::bitwise_cast<std::int32_t>((Floats(1) - omega) / omega);
  const Ints place = min(max(odds, Ints(kFirst)), Ints(kLast)) - kFirst;
  const Ints line = place >> kFractionBits;
  const Floats fraction =
      xsimd::to_float(place & Ints((1 << kFractionBits) - 1)) * (1.0F / (1 << kFractionBits));
  const Floats low = gather(lines.tau, line);
  return fma(fraction, gather(lines.tau + 1, line) - low, low);
}

// The probability that a row is normal (pi), to 1e-3: see kProbabilityTerms.
class Probabilities {
 public:
  Probabilities(const Floats& sigma, const Floats& tau)
      : slope_(Floats(1 / kProbabilityReach) / sigma), offset_(tau * (-1 / kProbabilityReach)) {
    const Floats t = Floats(1) / tau;
    terms_[kTerms - 1] = Floats(1);
    for (int k = 0; k < kTerms - 1; ++k) {
      const auto& parts = kProbabilityTerms[k];
      terms_[k] = fma(fma(Floats(parts[2]), t, Floats(parts[1])), t, Floats(parts[0]));
      terms_[kTerms - 1] -= terms_[k];
    }
  }

  // Each stage is made for the whole strip, so that the processor overlaps their long chains.
  XSIMD_INLINE Strip<Floats> of(const Strip<Floats>& r) const {
    Strip<Floats> x;
    Strip<Floats> out;
    for (int k = 0; k < kStrip; ++k) {
      x[k] = min(max(fma(abs(r[k]), slope_, offset_), Floats(0)), Floats(1));
      out[k] = terms_[kTerms - 1];
    }
    for (int term = kTerms - 2; term >= 0; --term) {
      for (int k = 0; k < kStrip; ++k) out[k] = fma(out[k], x[k], terms_[term]);
    }
    for (int k = 0; k < kStrip; ++k) {
      const Floats root = fnma(x[k] * x[k], out[k], Floats(1));
      out[k] = (root * root) * (root * root);
    }
    return out;
  }

 private:
  static constexpr int kTerms = 5;
  Floats slope_, offset_;
  std::array<Floats, kTerms> terms_;
};

// Stores the residuals and the probabilities. Returns the sum of 1 - pi.
template <class Size>
Floats weigh(const Table<Floats, Size> table, const Floats* coef,
             const Probabilities& probabilities, Floats* r, Floats* w) {
  Floats lost(0);
  each_residual(table, table.y(), coef, [&](int i, const Strip<Floats>& strip) {
    for (int k = 0; k < kStrip; ++k) r[i + k] = strip[k];
    const Strip<Floats> pi = probabilities.of(strip);
    for (int k = 0; k < kStrip; ++k) w[i + k] = pi[k];
    lost += Floats(kStrip) - ((pi[0] + pi[1]) + (pi[2] + pi[3]));
  });
  return lost;
}

// The same in the table's own columns, with the products that the M step needs.
template <class Size>
XSIMD_INLINE Floats expect(const Table<Floats, Size> table, const Floats* coef,
                           const Probabilities& probabilities, Matrix<Floats>& sums) {
  Floats* r = table.extra(Group::residuals);
  Floats* w = table.extra(Group::probabilities);
  const Floats lost = weigh(table, coef, probabilities, r, w);
  products(table, r, w, sums);
  return lost;
}

// Calls body(row, its leverage in the design, that in the fit before its own weight), given the
// products of the fit.
template <class Size, class Body>
void each_leverage(const Table<Floats, Size> table, Matrix<Floats>& sums, const Body& body) {
  eliminate(sums, table.p, table.p);
  take_root(sums, table.p, table.p);
  Matrix<Floats> inverse;
  invert(sums, table.p, inverse);
  for (int i = 0; i < table.n; i += kStrip) {
    Strip<Floats> design{Floats(0), Floats(0), Floats(0), Floats(0)};
    Strip<Floats> fit = design;
    for (int c = 0; c < table.p; ++c) {
      Strip<Floats> t{Floats(0), Floats(0), Floats(0), Floats(0)};
      for (int j = 0; j <= c; ++j) {
        for (int k = 0; k < kStrip; ++k) t[k] = fma(table.column(j)[i + k], inverse[j][c], t[k]);
      }
      for (int k = 0; k < kStrip; ++k) {
        design[k] = fma(table.column(c)[i + k], table.column(c)[i + k], design[k]);
        fit[k] = fma(t[k], t[k], fit[k]);
      }
    }
    for (int k = 0; k < kStrip; ++k) body(i + k, design[k], fit[k]);
  }
}

}  // namespace
}  // namespace nflp::detail::lanes

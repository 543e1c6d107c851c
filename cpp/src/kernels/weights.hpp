// The kernels that turn residuals into weights, in doubles or floats. They are a part of
// kernels.cpp.
#pragma once

#include <type_traits>

#include "kernels/strips.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays)
namespace nflp::detail {
namespace {

template <class T>
struct Weights {
  using Packet = PacketOf<T>;
  static constexpr Size kWidth = Packet::size;
  static constexpr bool kIsDouble = sizeof(T) == sizeof(double);

  static XSIMD_INLINE Packet all(double value) { return Packet(static_cast<T>(value)); }

  // The polynomial with a multiple of four terms, in four chains that the processor can overlap.
  template <int Terms>
  static XSIMD_INLINE Packet polynomial(const T* terms, Packet x) {
    const Packet square = x * x;
    const Packet fourth = square * square;
    Packet chains[4];
    for (int c = 0; c < 4; ++c) chains[c] = Packet(terms[Terms - 4 + c]);
    for (int first = Terms - 8; first >= 0; first -= 4) {
      for (int c = 0; c < 4; ++c)
        chains[c] = xsimd::fma(chains[c], fourth, Packet(terms[first + c]));
    }
    return xsimd::fma(xsimd::fma(chains[3], x, chains[2]), square,
                      xsimd::fma(chains[1], x, chains[0]));
  }

  // exp(x) to 1e-14 for |x| < 700, or in floats to 1e-6 for |x| < 80. With no special cases it
  // takes half the time of xsimd's.
  static XSIMD_INLINE Packet bounded_exp(Packet x) {
    constexpr int kDigits = kIsDouble ? 52 : 23;
    using Bits = std::conditional_t<kIsDouble, std::uint64_t, std::uint32_t>;
    constexpr auto kLog2 = static_cast<T>(0.6931471805599453);
    constexpr T kRounder = Bits{3}
                           << (kDigits - 1);  // a sum with this has a whole number in its low bits
    constexpr T kOne = 1;
    static constexpr T kTaylor[] = {kOne,         kOne,          kOne / 2,       kOne / 6,
                                    kOne / 24,    kOne / 120,    kOne / 720,     kOne / 5040,
                                    kOne / 40320, kOne / 362880, kOne / 3628800, kOne / 39916800};
    const Packet octaves = xsimd::fma(x, Packet(1 / kLog2), Packet(kRounder));
    const Packet near_one =
        polynomial<kIsDouble ? 12 : 8>(kTaylor, xsimd::fnma(octaves - kRounder, Packet(kLog2), x));
    return xsimd::bitwise_cast<T>(xsimd::bitwise_cast<Bits>(near_one) +
                                  (xsimd::bitwise_cast<Bits>(octaves) << kDigits));
  }

  // log(log(u)): see kLogLogTerms.
  static XSIMD_INLINE Packet log_log(Packet u, [[maybe_unused]] const double* terms) {
    const Packet t = (u - all(kLogLogZero)) / (u + all(kLogLogPole));
    if constexpr (kIsDouble) {
      return polynomial<kLogLogTerms>(terms, t);
    } else {
      // The same interpolation at 12 Chebyshev nodes, which is good to 3e-6.
      static constexpr T kFewTerms[] = {0.388963456F,  1.04554339F,    -0.307641429F, 0.393225912F,
                                        -0.181277656F, 0.235067874F,   -0.1659309F,   0.219532327F,
                                        0.0412810001F, -0.0567783241F, -0.306453587F, 0.411289375F};
      return polynomial<12>(kFewTerms, t);
    }
  }

  // Most rows have probability 1 or 0. The others are packed together first, so that no lane of
  // the costly functions is wasted.
  static double block_probabilities(const T* r, Size n, const ProbabilityRule rule, T* w) {
    std::uint16_t listed[kBlock + 4];
    Size count = 0;
    in_strips<1, T>(n, [&](Size i, auto strip) {
      const Packet size = xsimd::abs(load(r + i, strip));
      const auto inside = size <= all(rule.tau * rule.sigma);
      store(w + i, xsimd::select(inside, all(1), all(0)), strip);
      count += list_lanes((size < all(rule.far * rule.sigma)).mask() & ~inside.mask(), strip, i,
                          listed + count);
    });

    alignas(Packet) T packed[kBlock + kWidth];
    for (Size i = 0; i < count; ++i) packed[i] = r[listed[i]];
    store(packed + count, all(rule.far * rule.sigma));
    const Packet inverse_sigma = all(1 / rule.sigma);
    const Packet inverse_tau = all(1 / rule.tau);
    // pi = (u / tau) exp((tau² - u²) / 2) (log u / log tau)^(lambda + 1), with u = |r| / sigma.
    // A loop for each function lets the processor overlap their long chains of latency.
    alignas(Packet) T exponents[kBlock];
    for (Size i = 0; i < count; i += kWidth) {
      const Packet u = xsimd::abs(load(packed + i)) * inverse_sigma;
      store(packed + i, u * inverse_tau);
      store(exponents + i,
            xsimd::fma(all(rule.index + 1), log_log(u, rule.log_log_terms) - all(rule.log_log_tau),
                       (all(rule.tau) - u) * (all(rule.tau) + u) * all(0.5)));
    }
    for (Size i = 0; i < count; i += kWidth) {
      store(packed + i, xsimd::min(bounded_exp(load(exponents + i)) * load(packed + i), all(1)));
    }
    for (Size i = 0; i < count; ++i) w[listed[i]] = packed[i];
    Packet lost = all(0);
    in_strips<1, T>(
        n, [&](Size i, auto strip) { lost += in_use(all(1) - load(w + i, strip), strip); });
    return total(lost);
  }

  static double probabilities(const T* r, Size n, const ProbabilityRule& rule, T* w) {
    double lost = 0;
    for (Size i = 0; i < n; i += kBlock) {
      lost += block_probabilities(r + i, n - i < kBlock ? n - i : kBlock, rule, w + i);
    }
    return lost;
  }

  // 1 - u² inside the bisquare's width, and 0 outside it or for NaN.
  static Packet bisquare_base(Packet r, double inverse_width) {
    const Packet u = r * all(inverse_width);
    const Packet base = xsimd::fnma(u, u, all(1));
    return xsimd::select(base > all(0), base, all(0));
  }

  static RhoSums bisquare_sums(const T* r, Size n, double inverse_width) {
    Packet squares = all(0);
    Packet cubes = all(0);
    in_strips<1, T>(n, [&](Size i, auto strip) {
      const Packet base = in_use(bisquare_base(load(r + i, strip), inverse_width), strip);
      const Packet square = base * base;
      squares += square;
      cubes += square * base;
    });
    return {static_cast<double>(n) - total(cubes), 3 * total(squares - cubes)};
  }

  static void bisquare_weights(const T* r, Size n, double inverse_width, T* w) {
    in_strips<1, T>(n, [&](Size i, auto strip) {
      const Packet base = bisquare_base(load(r + i, strip), inverse_width);
      store(w + i, base * base, strip);
    });
  }
};

}  // namespace
}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

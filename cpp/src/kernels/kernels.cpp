// Compiled once per instruction set, with NFLP_KERNEL_TABLE and NFLP_KERNEL_NAME naming the result.
// Nothing here may use an inline function of the standard library: see kernels.hpp.
// NOLINTBEGIN(modernize-avoid-c-arrays)
#include "kernels/kernels.hpp"

#include <cstdint>
#include <cstring>

#include "kernels/strips.hpp"

namespace nflp::detail {
namespace {

// Folds each row of Z, from `start`, with step(accumulated, value, column).
template <class Step>
void fold_rows(const Rows rows, const double* start, double* out, const Step& step) {
  in_strips<4>(rows.n, [&](Size i, auto strip) {
    constexpr int kWidth = decltype(strip)::kVectors;
    Packet sum[kWidth];
    for (int v = 0; v < kWidth; ++v) {
      sum[v] = start == nullptr ? Packet(0.0) : load(start + i + (v * kLanes), strip);
    }
    const double* z = rows.z + i;
    for (Size j = 0; j < rows.p; ++j) {
      for (int v = 0; v < kWidth; ++v) {
        sum[v] = step(sum[v], load(z + (j * rows.stride) + (v * kLanes), strip), j);
      }
    }
    for (int v = 0; v < kWidth; ++v) store(out + i + (v * kLanes), sum[v], strip);
  });
}

void residuals(const Rows& rows, const double* coef, double* r) {
  fold_rows(rows, rows.y, r,
            [coef](Packet sum, Packet z, Size j) { return xsimd::fnma(z, Packet(coef[j]), sum); });
}

void squared_norms(const Rows& rows, double* out) {
  fold_rows(rows, nullptr, out, [](Packet sum, Packet z, Size) { return xsimd::fma(z, z, sum); });
}

void largest_entries(const Rows& rows, double* out) {
  fold_rows(rows, nullptr, out,
            [](Packet most, Packet z, Size) { return xsimd::max(most, xsimd::abs(z)); });
}

double largest(const double* x, Size n) {
  Packet most(0.0);
  in_strips(n, [&](Size i, auto strip) { most = xsimd::max(most, load(x + i, strip)); });
  return xsimd::reduce_max(most);
}

// Adds the total of each of J vectors to its own sum.
template <int J>
XSIMD_INLINE void add_totals(const Packet* vectors, int first, double* sums) {
  for (; first + kLanes <= J; first += kLanes) {
    store(sums + first, load(sums + first) + xsimd::haddp(vectors + first));
  }
  for (; first < J; ++first) sums[first] += total(vectors[first]);
}

// The products of I columns with J others, all held in registers.
template <int I, int J>
void add_tile(const double* left, Size left_stride, const double* const* right, Size n,
              double* sums, Size stride) {
  Packet sum[I][J];
  for (auto& line : sum) {
    for (Packet& entry : line) entry = Packet(0.0);
  }
  in_strips(n, [&](Size i, auto strip) {
    Packet own[I];
    for (int a = 0; a < I; ++a) own[a] = load(left + (a * left_stride) + i, strip);
    for (int b = 0; b < J; ++b) {
      const Packet value = load(right[b] + i, strip);
      for (int a = 0; a < I; ++a) sum[a][b] = xsimd::fma(own[a], value, sum[a][b]);
    }
  });
  for (int a = 0; a < I; ++a) add_totals<J>(sum[a], 0, sums + (a * stride));
}

// The weighted products of J columns with each other. Unless `weighted` is null, it gets the
// columns times the weights, kBlock apart.
template <int J>
void add_diagonal_tile(const double* const* columns, const double* w, Size n, double* weighted,
                       double* sums, Size stride) {
  Packet sum[J][J];
  for (auto& line : sum) {
    for (Packet& entry : line) entry = Packet(0.0);
  }
  in_strips(n, [&](Size i, auto strip) {
    Packet values[J];
    for (int b = 0; b < J; ++b) values[b] = load(columns[b] + i, strip);
    for (int a = 0; a < J; ++a) {
      const Packet own = w == nullptr ? values[a] : values[a] * load(w + i, strip);
      if (weighted != nullptr) store(weighted + (a * kBlock) + i, own, strip);
      for (int b = a; b < J; ++b) sum[a][b] = xsimd::fma(own, values[b], sum[a][b]);
    }
  });
  for (int a = 0; a < J; ++a) add_totals<J>(sum[a], a, sums + (a * stride));
}

// Column j of [Z r].
const double* column_of(const Rows& rows, const double* r, Size j) {
  return j < rows.p ? rows.z + (j * rows.stride) : r;
}

template <int J>
void add_corner(const Rows& rows, const double* r, const double* w, double* sums) {
  const double* columns[J];
  for (int b = 0; b < J; ++b) columns[b] = column_of(rows, r, b);
  add_diagonal_tile<J>(columns, w, rows.n, nullptr, sums, rows.p + 1);
}

constexpr int kTileWidth = 4;  // with three columns on the left, the sums fill the registers

// The products of kTileWidth columns, from `first` on, with themselves and all before them.
void add_tile_column(const Rows& rows, const double* r, const double* w, Size first, double* sums) {
  const Size stride = rows.p + 1;
  alignas(Packet) double weighted[kTileWidth * kBlock];
  const double* right[kTileWidth];
  for (int b = 0; b < kTileWidth; ++b) right[b] = column_of(rows, r, first + b);
  sums += first;
  add_diagonal_tile<kTileWidth>(right, w, rows.n, weighted, sums + (first * stride), stride);
  for (int b = 0; b < kTileWidth; ++b) right[b] = weighted + (b * kBlock);
  for (Size a = 0; a < first;) {
    const Size left = first - a;
    const Size height = left == 4 ? 2 : (left < 3 ? left : 3);  // a lone column is slow
    const auto add = height == 3
                         ? add_tile<3, kTileWidth>
                         : (height == 2 ? add_tile<2, kTileWidth> : add_tile<1, kTileWidth>);
    add(rows.z + (a * rows.stride), rows.stride, right, rows.n, sums + (a * stride), stride);
    a += height;
  }
}

void add_block_products(const Rows& rows, const double* r, const double* w, double* sums) {
  const Size columns = rows.p + (r == nullptr ? 0 : 1);
  const Size corner = columns % kTileWidth;
  if (corner == 1) add_corner<1>(rows, r, w, sums);
  if (corner == 2) add_corner<2>(rows, r, w, sums);
  if (corner == 3) add_corner<3>(rows, r, w, sums);
  for (Size first = corner; first < columns; first += kTileWidth) {
    add_tile_column(rows, r, w, first, sums);
  }
}

void add_products(const Rows& rows, const double* r, const double* w, double* sums) {
  for (Size i = 0; i < rows.n; i += kBlock) {
    const Size n = rows.n - i < kBlock ? rows.n - i : kBlock;
    add_block_products({rows.z + i, rows.stride, nullptr, n, rows.p}, r == nullptr ? r : r + i,
                       w == nullptr ? w : w + i, sums);
  }
}

// Adds the products of `left` with the columns of [Z r] from `first` on. It takes J at a time, and
// what is left in a smaller group.
template <int J>
void project_from(Size first, const Rows& rows, const double* r, const double* left, double* sums,
                  Size step) {
  for (; first + J <= rows.p + 1; first += J) {
    const double* right[J];
    for (int b = 0; b < J; ++b) right[b] = column_of(rows, r, first + b);
    double products[J] = {};
    add_tile<1, J>(left, 0, right, rows.n, products, 0);
    for (int b = 0; b < J; ++b) sums[(first + b) * step] += products[b];
  }
  if constexpr (J > 1) project_from<J - 1>(first, rows, r, left, sums, step);
}

constexpr int kProjectedColumns = 8;  // enough sums to overlap their latencies

void add_projection(const Rows& rows, const double* r, double* sums) {
  project_from<kProjectedColumns>(0, rows, r, r, sums, 1);
}

void add_gradient(const Rows& rows, const double* r, const double* w, double* sums, Size step) {
  alignas(Packet) double weighted[kBlock];
  if (w != nullptr) {
    in_strips(rows.n, [&](Size i, auto strip) {
      store(weighted + i, load(w + i, strip) * load(r + i, strip), strip);
    });
  }
  project_from<kProjectedColumns>(0, rows, r, w == nullptr ? r : weighted, sums, step);
}

// For each mask of four lanes, the lanes that are set and their number.
struct LaneLists {
  std::uint16_t lanes[16][4] = {};
  Size counts[16] = {};

  constexpr LaneLists() {
    for (unsigned mask = 0; mask < 16; ++mask) {
      for (std::uint16_t lane = 0; lane < 4; ++lane) {
        if (((mask >> lane) & 1U) != 0) lanes[mask][counts[mask]++] = lane;
      }
    }
  }
};
constexpr LaneLists kLaneLists;

// Writes the numbers of the strip's rows in `mask`, counted from `first`, and returns how many they
// are. It writes four at a time, so that it needs no branch.
template <class S>
XSIMD_INLINE Size list_lanes(std::uint64_t mask, S /*strip*/, Size first, std::uint16_t* listed) {
  mask &= S::kMask;
  Size count = 0;
  for (Size lane = 0; lane < S::kRows; lane += 4, mask >>= 4U) {
    std::uint64_t four = 0;
    std::memcpy(&four, kLaneLists.lanes[mask & 15U], sizeof four);
    four += static_cast<std::uint64_t>(first + lane) * 0x0001000100010001U;
    std::memcpy(listed + count, &four, sizeof four);
    count += kLaneLists.counts[mask & 15U];
  }
  return count;
}

void add_deficits(const Rows& rows, const double* r, const double* w, double* sums) {
  const Size p = rows.p;
  std::uint16_t listed[kBlock + 4];
  Size count = 0;
  in_strips(rows.n, [&](Size i, auto strip) {
    count += list_lanes((load(w + i, strip) < Packet(1.0)).mask(), strip, i, listed + count);
  });
  add_gradient(rows, r, w, sums + p, p + 1);

  constexpr Size kChunk = 64;           // rows packed at a time; more would outgrow the cache
  constexpr Size kStride = kChunk + 8;  // an odd number of cache lines
  alignas(Packet) double packed[kMostDeficitColumns * kStride];
  alignas(Packet) double deficits[kStride];
  for (Size first = 0; first < count; first += kChunk) {
    const Size m = count - first < kChunk ? count - first : kChunk;
    for (Size j = 0; j < p; ++j) store(packed + (j * kStride) + m, Packet(0.0));
    store(deficits + m, Packet(0.0));
    for (Size i = 0; i < m; ++i) {
      const Size row = listed[first + i];
      deficits[i] = w[row] - 1;
      for (Size j = 0; j < p; ++j) packed[(j * kStride) + i] = rows.z[(j * rows.stride) + row];
    }
    add_products({packed, kStride, nullptr, (m + kLanes - 1) / kLanes * kLanes, p}, nullptr,
                 deficits, sums);
  }
}

Screened screen(const double* r, Size n, const ScreenRule& rule, double* w, std::uint16_t* listed) {
  Screened counts{0, 0};
  in_strips(n, [&](Size i, auto strip) {
    const Packet size = xsimd::abs(load(r + i, strip));
    const Packet margin = xsimd::sqrt(load(w + i, strip)) * rule.radius;
    const auto inside = size + margin <= Packet(rule.inner);
    const auto outside = (size - margin >= Packet(rule.outer)).mask() & strip.kMask;
    store(w + i, xsimd::select(inside, Packet(1.0), Packet(0.0)), strip);
    counts.outside += kLaneLists.counts[outside & 15U] + kLaneLists.counts[outside >> 4U];
    counts.unsettled += list_lanes(~(inside.mask() | outside), strip, i, listed + counts.unsettled);
  });
  return counts;
}

// The polynomial with a multiple of four terms, in four chains that the processor can overlap.
template <int Terms>
XSIMD_INLINE Packet polynomial(const double* terms, Packet x) {
  const Packet square = x * x;
  const Packet fourth = square * square;
  Packet chains[4];
  for (int c = 0; c < 4; ++c) chains[c] = Packet(terms[Terms - 4 + c]);
  for (int first = Terms - 8; first >= 0; first -= 4) {
    for (int c = 0; c < 4; ++c) chains[c] = xsimd::fma(chains[c], fourth, Packet(terms[first + c]));
  }
  return xsimd::fma(xsimd::fma(chains[3], x, chains[2]), square,
                    xsimd::fma(chains[1], x, chains[0]));
}

// exp(x) to 1e-14, for |x| < 700. With no special cases it takes half the time of xsimd's.
XSIMD_INLINE Packet bounded_exp(Packet x) {
  constexpr double kLog2 = 0.6931471805599453;
  constexpr double kRounder = 0x1.8p52;  // a sum with this holds a whole number in its low bits
  static constexpr double kTaylor[] = {1.0,         1.0,          1.0 / 2,       1.0 / 6,
                                       1.0 / 24,    1.0 / 120,    1.0 / 720,     1.0 / 5040,
                                       1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800};
  const Packet octaves = xsimd::fma(x, Packet(1 / kLog2), Packet(kRounder));
  const Packet near_one =
      polynomial<12>(kTaylor, xsimd::fnma(octaves - kRounder, Packet(kLog2), x));
  return xsimd::bitwise_cast<double>(xsimd::bitwise_cast<std::uint64_t>(near_one) +
                                     (xsimd::bitwise_cast<std::uint64_t>(octaves) << 52));
}

// Most rows have probability 1 or 0. The others are packed together first, so that no lane of
// the costly functions is wasted.
double block_probabilities(const double* r, Size n, const ProbabilityRule rule, double* w) {
  std::uint16_t listed[kBlock + 4];
  Size count = 0;
  Packet lost(0.0);
  in_strips(n, [&](Size i, auto strip) {
    const Packet size = xsimd::abs(load(r + i, strip));
    const auto inside = size <= Packet(rule.tau * rule.sigma);
    const Packet weight = xsimd::select(inside, Packet(1.0), Packet(0.0));
    store(w + i, weight, strip);
    lost += in_use(Packet(1.0) - weight, strip);
    count += list_lanes((size < Packet(rule.far * rule.sigma)).mask() & ~inside.mask(), strip, i,
                        listed + count);
  });

  alignas(Packet) double packed[kBlock + kLanes];
  for (Size i = 0; i < count; ++i) packed[i] = r[listed[i]];
  store(packed + count, Packet(rule.far * rule.sigma));
  const double inverse_sigma = 1 / rule.sigma;
  const double inverse_tau = 1 / rule.tau;
  // pi = (u / tau) exp((tau² - u²) / 2) (log u / log tau)^(lambda + 1), with u = |r| / sigma.
  // A loop for each function lets the processor overlap their long chains of latency.
  alignas(Packet) double exponents[kBlock];
  for (Size i = 0; i < count; i += kLanes) {
    const Packet u = xsimd::abs(load(packed + i)) * inverse_sigma;
    const Packet log_log =
        polynomial<kLogLogTerms>(rule.log_log_terms, (u - kLogLogZero) / (u + kLogLogPole));
    store(packed + i, u * inverse_tau);
    store(exponents + i, xsimd::fma(Packet(rule.index + 1), log_log - rule.log_log_tau,
                                    (rule.tau - u) * (rule.tau + u) * 0.5));
  }
  for (Size i = 0; i < count; i += kLanes) {
    store(packed + i, xsimd::min(bounded_exp(load(exponents + i)) * load(packed + i), Packet(1.0)));
  }
  double kept = 0;
  for (Size i = 0; i < count; ++i) {
    w[listed[i]] = packed[i];
    kept += packed[i];
  }
  return total(lost) - kept;
}

double probabilities(const double* r, Size n, const ProbabilityRule& rule, double* w) {
  double lost = 0;
  for (Size i = 0; i < n; i += kBlock) {
    lost += block_probabilities(r + i, n - i < kBlock ? n - i : kBlock, rule, w + i);
  }
  return lost;
}

// 1 - u² inside the bisquare's width, and 0 outside it or for NaN.
Packet bisquare_base(Packet r, double inverse_width) {
  const Packet u = r * inverse_width;
  const Packet base = xsimd::fnma(u, u, Packet(1.0));
  return xsimd::select(base > Packet(0.0), base, Packet(0.0));
}

RhoSums bisquare_sums(const double* r, Size n, double inverse_width) {
  Packet squares(0.0);
  Packet cubes(0.0);
  in_strips(n, [&](Size i, auto strip) {
    const Packet base = in_use(bisquare_base(load(r + i, strip), inverse_width), strip);
    const Packet square = base * base;
    squares += square;
    cubes += square * base;
  });
  return {static_cast<double>(n) - total(cubes), 3 * total(squares - cubes)};
}

void bisquare_weights(const double* r, Size n, double inverse_width, double* w) {
  in_strips(n, [&](Size i, auto strip) {
    const Packet base = bisquare_base(load(r + i, strip), inverse_width);
    store(w + i, base * base, strip);
  });
}

Moments moments(const double* x, Size count, const ScoreRule& rule, const double* other) {
  Packet sums[5];
  for (Packet& sum : sums) sum = Packet(0.0);
  const ScoreRule own = rule;
  const auto add = [&](Packet value, Packet partner) {
    const Packet held = xsimd::min(xsimd::max(value, Packet(own.low)), Packet(own.high));
    const Packet score = (held - own.center) * own.scale;
    sums[0] += score;
    sums[1] += xsimd::abs(score);
    sums[2] += score * score;
    sums[3] += score * partner;
    sums[4] += xsimd::abs(score) * partner;
  };
  Size i = 0;
  for (; i + kLanes <= count; i += kLanes) add(load(x + i), load(other + i));
  double values[kLanes];
  double partners[kLanes];
  for (Size lane = 0; lane < kLanes; ++lane) {
    values[lane] = i + lane < count ? x[i + lane] : own.center;
    partners[lane] = i + lane < count ? other[i + lane] : 0;
  }
  add(load(values), load(partners));
  return {total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3]), total(sums[4])};
}

double standardize(double* x, Size n, double center, double scale, const double* w, double limit) {
  Packet most(0.0);
  Packet zero_if_finite(0.0);
  in_strips(n, [&](Size i, auto strip) {
    const Packet raw = load(x + i, strip);
    zero_if_finite += raw * 0.0;
    Packet value = (raw - center) * scale;
    if (w != nullptr) value *= load(w + i, strip);
    value = xsimd::max(xsimd::min(value, Packet(limit)), Packet(-limit));
    most = xsimd::max(most, in_use(xsimd::abs(value), strip));
    store(x + i, value, strip);
  });
  return xsimd::reduce_max(most) + total(zero_if_finite);
}

template <class S>
Packet load_every(const double* from, Size step, S strip) {
  if (step == 1) return load(from, strip);
  double lanes[kLanes];
  for (Size lane = 0; lane < S::kRows / S::kVectors; ++lane) lanes[lane] = from[lane * step];
  return load(lanes, strip);
}

// A strip of rows goes through all the stages at once, so that the loads of the next one, which
// come from memory, overlap with its arithmetic.
double whiten(const Whitening& plan, Size n, double* z, Size stride, double* r) {
  const Size p = plan.p;
  Packet zero_if_finite(0.0);
  in_strips<4>(n, [&](Size first, auto strip) {
    constexpr Size kRows = decltype(strip)::kRows;
    for (Size j = 0; j <= p; ++j) {
      const RawColumn column = plan.columns[j];
      double* to = j < p ? z + (j * stride) : r;
      for (Size i = first; i < first + kRows; i += kLanes) {
        const Packet raw = load_every(column.values + (i * column.step), column.step, strip);
        zero_if_finite += raw * 0.0;
        Packet value = (raw - column.center) * column.scale;
        if (plan.roots != nullptr) value *= load(plan.roots + i, strip);
        store(to + i, xsimd::max(xsimd::min(value, Packet(plan.limit)), Packet(-plan.limit)),
              strip);
      }
    }
    residuals({z + first, stride, r + first, kRows, p}, plan.coef, r + first);
    for (Size b = p - 1; b > 0; --b) {
      double* column = z + (b * stride) + first;
      residuals({z + first, stride, column, kRows, b}, plan.eliminated + (b * p), column);
    }
  });
  return total(zero_if_finite);
}

void scale_rows(double* x, Size stride, Size n, Size p, const double* factors) {
  for (Size j = 0; j < p; ++j, x += stride) {
    in_strips(n, [&](Size i, auto strip) {
      store(x + i, load(x + i, strip) * load(factors + i, strip), strip);
    });
  }
}

// Solves for J columns from `first` on, in a strip of rows that is held in registers.
// `factors` points to those columns of U, whose rows are p apart.
template <int J, class S>
void solve_tile(double* x, Size stride, Size first, Size p, const double* factors,
                const double* inverses, S strip) {
  constexpr int W = S::kVectors;
  Packet sum[J][W];
  for (int b = 0; b < J; ++b) {
    for (int v = 0; v < W; ++v) sum[b][v] = load(x + ((first + b) * stride) + (v * kLanes), strip);
  }
  for (Size a = 0; a < first; ++a) {
    for (int v = 0; v < W; ++v) {
      const Packet z = load(x + (a * stride) + (v * kLanes), strip);
      for (int b = 0; b < J; ++b)
        sum[b][v] = xsimd::fnma(z, Packet(factors[(a * p) + b]), sum[b][v]);
    }
  }
  for (int a = 0; a < J; ++a) {
    for (int v = 0; v < W; ++v) {
      const Packet z = sum[a][v] * inverses[a];
      store(x + ((first + a) * stride) + (v * kLanes), z, strip);
      for (int b = a + 1; b < J; ++b) {
        sum[b][v] = xsimd::fnma(z, Packet(factors[((first + a) * p) + b]), sum[b][v]);
      }
    }
  }
}

// Takes the columns from `first` on, J at a time, and what is left in smaller groups.
template <int J>
void solve_rows_from(Size first, double* x, Size stride, Size n, Size p, const double* upper) {
  for (; first + J <= p; first += J) {
    double inverses[J];
    for (int b = 0; b < J; ++b) inverses[b] = 1 / upper[((first + b) * p) + first + b];
    in_strips<4>(n, [&](Size i, auto strip) {
      solve_tile<J>(x + i, stride, first, p, upper + first, inverses, strip);
    });
  }
  if constexpr (J > 1) solve_rows_from<J - 1>(first, x, stride, n, p, upper);
}

void solve_rows(double* x, Size stride, Size n, Size p, const double* upper) {
  solve_rows_from<3>(0, x, stride, n, p, upper);  // more columns would not fit in the registers
}

bool eliminate(double* vectors, Size count, Size n, const double* row, double least,
               double* products) {
  Size pivot = -1;
  for (Size a = 0; a <= count; ++a) {
    Packet sum(0.0);
    in_strips(n, [&](Size i, auto strip) {
      sum = xsimd::fma(load(vectors + (a * n) + i, strip), load(row + i, strip), sum);
    });
    products[a] = total(sum);
  }
  for (Size a = 0; a < count; ++a) {
    const double size = products[a] < -products[a] ? -products[a] : products[a];
    pivot = size > least ? a : pivot;
    least = size > least ? size : least;
  }
  if (pivot < 0) return false;

  const double inverse = 1 / products[pivot];
  in_strips(n, [&](Size i, auto strip) {
    double* lanes = vectors + i;
    const Packet unit = load(lanes + (pivot * n), strip) * inverse;
    for (Size a = 0; a <= count; ++a) {
      store(lanes + (a * n), xsimd::fnma(Packet(products[a]), unit, load(lanes + (a * n), strip)),
            strip);
    }
    store(lanes + (pivot * n), load(lanes + ((count - 1) * n), strip), strip);
    store(lanes + ((count - 1) * n), load(lanes + (count * n), strip), strip);
  });
  return true;
}

constexpr Size kVectors = kSystems / kLanes;

// Puts `width` values of each of kSystems equations side by side.
void interleave(const double* const* equations, Size width, double* out) {
  if constexpr (kLanes > kPadding) {  // xsimd has no quick transpose for these
    for (Size system = 0; system < kSystems; ++system) {
      for (Size j = 0; j < width; ++j) out[(j * kSystems) + system] = equations[system][j];
    }
    return;
  }
  for (Size v = 0; v < kVectors; ++v) {
    for (Size j = 0; j < width; j += kLanes) {
      Packet square[kLanes];
      for (Size lane = 0; lane < kLanes; ++lane)
        square[lane] = load(equations[(v * kLanes) + lane] + j);
      xsimd::transpose(square, square + kLanes);
      for (Size lane = 0; lane < kLanes; ++lane)
        store(out + ((j + lane) * kSystems) + (v * kLanes), square[lane]);
    }
  }
}

void solve_systems(const double* const* equations, Size p, const double* sizes, double* work,
                   double* pivots, double* solutions) {
  const Size width = (p + kPadding) / kPadding * kPadding;
  const auto at = [=](Size i, Size j, Size v) {
    return work + (((i * width) + j) * kSystems) + (v * kLanes);
  };
  for (Size i = 0; i < p; ++i) interleave(equations + (i * kSystems), width, at(i, 0, 0));
  // Takes from entry (i, j) the products of its row with the column j, over rows first..last.
  const auto reduce = [&](Size i, Size j, Size first, Size last) {
    Packet sum[kVectors];
    for (Size v = 0; v < kVectors; ++v) sum[v] = load(at(i, j, v));
    for (Size a = first; a < last; ++a) {
      for (Size v = 0; v < kVectors; ++v)
        sum[v] = xsimd::fnma(load(at(i, a, v)), load(at(a, j, v)), sum[v]);
    }
    for (Size v = 0; v < kVectors; ++v) store(at(i, j, v), sum[v]);
  };
  // Crout's method: the upper factor has ones on its diagonal.
  for (Size v = 0; v < kVectors; ++v) store(pivots + (v * kLanes), Packet(1.0));
  for (Size k = 0; k < p; ++k) {
    for (Size i = k; i < p; ++i) reduce(i, k, 0, k);
    for (Size j = k + 1; j <= p; ++j) reduce(k, j, 0, k);
    for (Size v = 0; v < kVectors; ++v) {
      const Packet pivot = load(at(k, k, v));
      const Packet inverse = Packet(1.0) / pivot;
      for (Size j = k + 1; j <= p; ++j) store(at(k, j, v), load(at(k, j, v)) * inverse);
      const Packet relative = xsimd::abs(pivot) / load(sizes + (k * kSystems) + (v * kLanes));
      const Packet least = xsimd::min(relative, load(pivots + (v * kLanes)));
      store(pivots + (v * kLanes), xsimd::select(relative > Packet(0.0), least, Packet(0.0)));
    }
  }
  for (Size i = p - 1; i >= 0; --i) {
    reduce(i, p, i + 1, p);
    for (Size v = 0; v < kVectors; ++v)
      store(solutions + (i * kSystems) + (v * kLanes), load(at(i, p, v)));
  }
}

void bisquare_of_solutions(const Rows& rows, const double* solutions, double inverse_width,
                           double* rho) {
  // So many rows at a time fill the registers with sums.
  constexpr Size kRows = kLanes < kPadding ? kLanes : kPadding;
  Packet cubes[kVectors];
  for (Packet& sum : cubes) sum = Packet(0.0);
  for (Size first = 0; first < rows.n; first += kRows) {
    Packet r[kRows][kVectors];
    for (Size i = 0; i < kRows; ++i) {
      for (Packet& entry : r[i]) entry = Packet(rows.y[first + i]);
    }
    for (Size j = 0; j < rows.p; ++j) {
      for (Size i = 0; i < kRows; ++i) {
        const Packet z(rows.z[(j * rows.stride) + first + i]);
        for (Size v = 0; v < kVectors; ++v) {
          r[i][v] = xsimd::fnma(z, load(solutions + (j * kSystems) + (v * kLanes)), r[i][v]);
        }
      }
    }
    for (const auto& row : r) {
      for (Size v = 0; v < kVectors; ++v) {
        const Packet base = bisquare_base(row[v], inverse_width);
        cubes[v] += base * base * base;
      }
    }
  }
  for (Size v = 0; v < kVectors; ++v)
    store(rho + (v * kLanes), static_cast<double>(rows.n) - cubes[v]);
}

void exponentials(double* x, Size n, double limit) {
  in_strips(n, [&](Size i, auto strip) {
    store(x + i,
          bounded_exp(xsimd::max(xsimd::min(load(x + i, strip), Packet(limit)), Packet(-limit))),
          strip);
  });
}

void logarithms(double* x, Size n) {
  in_strips(n, [&](Size i, auto strip) { store(x + i, xsimd::log(load(x + i, strip)), strip); });
}

}  // namespace

const Kernels NFLP_KERNEL_TABLE = {
    NFLP_KERNEL_NAME, residuals,     add_products,
    add_deficits,     add_gradient,  add_projection,
    probabilities,    screen,        bisquare_sums,
    bisquare_weights, squared_norms, largest_entries,
    largest,          moments,       standardize,
    whiten,           scale_rows,    solve_rows,
    eliminate,        solve_systems, bisquare_of_solutions,
    exponentials,     logarithms,
};

}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

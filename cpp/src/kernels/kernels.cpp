// Compiled once per instruction set, with NFLP_KERNEL_TABLE and NFLP_KERNEL_NAME naming the result.
// Nothing here may use an inline function of the standard library: see kernels.hpp.
// NOLINTBEGIN(modernize-avoid-c-arrays)
#include "kernels/kernels.hpp"

#include <cstdint>
#include <cstring>

#include "kernels/products.hpp"
#include "kernels/strips.hpp"
#include "kernels/weights.hpp"

namespace nflp::detail {
namespace {

void squared_norms(const RowView& rows, double* out) {
  Products<double>::fold_rows(rows, nullptr, out,
                              [](Packet sum, Packet z, Size) { return xsimd::fma(z, z, sum); });
}

void largest_entries(const RowView& rows, double* out) {
  Products<double>::fold_rows(rows, nullptr, out, [](Packet most, Packet z, Size) {
    return xsimd::max(most, xsimd::abs(z));
  });
}

double largest(const double* x, Size n) {
  Packet most(0.0);
  in_strips(n, [&](Size i, auto strip) { most = xsimd::max(most, load(x + i, strip)); });
  return xsimd::reduce_max(most);
}

void add_projection(const RowView& rows, const double* r, double* sums) {
  Products<double>::project_from<Products<double>::kProjectedColumns>(0, rows, r, r, sums, 1);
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
    Products<double>::residuals({z + first, stride, r + first, kRows, p}, plan.coef, r + first);
    for (Size b = p - 1; b > 0; --b) {
      double* column = z + (b * stride) + first;
      Products<double>::residuals({z + first, stride, column, kRows, b}, plan.eliminated + (b * p),
                                  column);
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
  constexpr Size kCachedValues = 32'768;  // in the second-level cache
  const Size rows = n * p > kCachedValues ? 64 : n;
  for (Size i = 0; i < n; i += rows) {
    // More than three columns would not fit in the registers.
    solve_rows_from<3>(0, x + i, stride, n - i < rows ? n - i : rows, p, upper);
  }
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

void bisquare_of_solutions(const RowView& rows, const double* solutions, double inverse_width,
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
        const Packet base = Weights<double>::bisquare_base(row[v], inverse_width);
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
          Weights<double>::bounded_exp(
              xsimd::max(xsimd::min(load(x + i, strip), Packet(limit)), Packet(-limit))),
          strip);
  });
}

void logarithms(double* x, Size n) {
  in_strips(n, [&](Size i, auto strip) { store(x + i, xsimd::log(load(x + i, strip)), strip); });
}

template <class T>
constexpr StepKernels<T> kStepKernels = {
    Products<T>::residuals,       Products<T>::add_products, Products<T>::add_gradient,
    Products<T>::pack_deficits,   Weights<T>::probabilities, Weights<T>::bisquare_sums,
    Weights<T>::bisquare_weights,
};

}  // namespace

const Kernels NFLP_KERNEL_TABLE = {
    kStepKernels<double>,
    NFLP_KERNEL_NAME,
    kStepKernels<float>,
    add_projection,
    screen,
    squared_norms,
    largest_entries,
    largest,
    moments,
    standardize,
    whiten,
    scale_rows,
    solve_rows,
    eliminate,
    solve_systems,
    bisquare_of_solutions,
    exponentials,
    logarithms,
};

}  // namespace nflp::detail
// NOLINTEND(modernize-avoid-c-arrays)

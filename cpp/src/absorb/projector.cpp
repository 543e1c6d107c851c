#include "absorb/projector.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/dense.hpp"

namespace nflp::detail {
namespace {

// Without rounding, conjugate gradients need at most a step for each level. They get this many
// times that, and some more. A higher limit would only delay the report of a failure.
constexpr Index kStepsPerLevel = 4;
constexpr Index kSpareSteps = 100;
// A solve takes at most so many steps without the factorisation. Well linked levels need fewer.
constexpr double kMostPlainSteps = 40;
// The factorisation may take so many multiplications for each row. More would complete it for more
// designs, and cost more where it helps little.
constexpr double kFactorisationPerRow = 200;
// Weights of both signs count as none if their sum is below this share of their sizes.
constexpr double kCancelledWeight = 1e-12;

// Calls body(levels), with a list of each minor factor's levels of the rows. Most panels have one
// or two such factors, and the compiler then unrolls the loops over them.
template <class Body>
void with_minor_levels(const std::vector<const Factor*>& minor, const Body& body) {
  if (minor.size() == 1) return body(std::array{minor[0]->level.data()});
  if (minor.size() == 2) return body(std::array{minor[0]->level.data(), minor[1]->level.data()});
  std::vector<const Id*> levels;
  levels.reserve(minor.size());
  for (const Factor* factor : minor) levels.push_back(factor->level.data());
  body(levels);
}

// The sum of row i's effects in the minor factors.
template <class Levels>
double minor_effect(const Levels& levels, const double* effects, Index i) {
  double sum = -0.0;  // which the compiler may leave out, unlike 0
  for (const Id* level : levels) sum += effects[level[i]];
  return sum;
}

}  // namespace

// Adds D' (u - V m) to the minor levels, where u(i) = value(levels, i), and m is the fit of the
// main factor to the sums u.
template <class Value>
void Projector::add_to_minor_levels(const Value& value, double* out) const {
  const Factor& main = factors_.main();
  with_minor_levels(minor_, [&](const auto& levels) {
    for (Index l = 0; l < main.size(); ++l) {
      const Index begin = main.begins[l];
      const Index end = main.begins[l + 1];
      double mean = 0;
      for (Index i = begin; i < end; ++i) mean += value(levels, i);
      mean *= inverse_totals_[main.first + l];
      for (Index i = begin; i < end; ++i) {
        const double rest = value(levels, i) - (weights_[i] * mean);
        for (const Id* level : levels) out[level[i]] += rest;
      }
    }
  });
  monitor_.check_after(factors_.n());
}

void Projector::set_weights(const double* weights, const double* sizes) {
  weights_ = weights;
  sizes_ = sizes = sizes == nullptr ? weights : sizes;
  lazy_->has_weights = false;
  // Once the factorisation is known to be complete, the plain steps get as much work as it takes.
  const std::optional<LevelCholesky>& cholesky = lazy_->cholesky;
  const double steps = cholesky && cholesky->is_complete()
                           ? cholesky->cost() / static_cast<double>(factors_.n())
                           : kInfinity;
  plain_steps_ = static_cast<Index>(std::min(steps, kMostPlainSteps));
  inverse_totals_.assign(factors_.levels(), 0.0);
  const Factor& main = factors_.main();
  for (const Factor* factor : minor_) {
    for (Index i = 0; i < factors_.n(); ++i) inverse_totals_[factor->level[i]] += sizes[i];
  }
  for (Index level = 0; level < main.first; ++level) {
    double& total = inverse_totals_[level];
    total = std::isnormal(total) ? 1 / total : 0;
  }
  for (Index l = 0; l < main.size(); ++l) {
    double total = 0;
    double size = 0;
    for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
      total += weights[i];
      size += sizes[i];
    }
    const bool has_weight = std::isnormal(total) && std::abs(total) > kCancelledWeight * size;
    inverse_totals_[main.first + l] = has_weight ? 1 / total : 0;
  }
}

bool Projector::solve(const double* sums, double floor, double reduction, Vector& effects) const {
  const Factor& main = factors_.main();
  effects.assign(factors_.levels(), 0.0);
  bool is_solved = true;
  if (!minor_.empty()) {
    Vector gradient(main.first, 0.0);
    add_to_minor_levels([=](const auto&, Index i) { return sums[i]; }, gradient.data());
    is_solved = solve_minor(gradient, floor, reduction, effects.data());
  }
  with_minor_levels(minor_, [&](const auto& levels) {
    for (Index l = 0; l < main.size(); ++l) {
      double sum = 0;
      for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
        sum += sums[i] - (weights_[i] * minor_effect(levels, effects.data(), i));
      }
      effects[main.first + l] = sum * inverse_totals_[main.first + l];
    }
  });
  monitor_.check_after(factors_.n());
  return is_solved;
}

const LevelCholesky& Projector::factorisation() const {
  const std::scoped_lock lock(lazy_->mutex);
  std::optional<LevelCholesky>& cholesky = lazy_->cholesky;
  if (!cholesky) {
    cholesky.emplace(factors_, kFactorisationPerRow * static_cast<double>(factors_.n()), monitor_);
  }
  if (!lazy_->has_weights && cholesky->has_minor_columns()) cholesky->factor(weights_, sizes_);
  lazy_->has_weights = true;
  return *cholesky;
}

bool Projector::solve_minor(Vector& gradient, double floor, double reduction,
                            double* effects) const {
  const auto size = static_cast<Index>(gradient.size());
  double first = 0;
  for (Index j = 0; j < size; ++j) first += gradient[j] * inverse_totals_[j] * gradient[j];
  if (!std::isfinite(first)) return false;
  const double enough = std::max(floor * floor, reduction * reduction * first);
  if (iterate(nullptr, plain_steps_, enough, gradient, effects)) return true;
  const LevelCholesky& cholesky = factorisation();
  return iterate(cholesky.has_minor_columns() ? &cholesky : nullptr,
                 (kStepsPerLevel * size) + kSpareSteps, enough, gradient, effects);
}

// Conjugate gradients, preconditioned by `cholesky`, or by the levels' weights if it is null. True
// once the square of what is left to fit is at most `enough`.
bool Projector::iterate(const LevelCholesky* cholesky, Index steps, double enough, Vector& gradient,
                        double* effects) const {
  const auto size = static_cast<Index>(gradient.size());
  Vector guess(size);
  const auto left_to_fit = [&] {
    if (cholesky != nullptr) {
      guess = gradient;
      cholesky->solve_minor(guess.data());
    } else {
      for (Index j = 0; j < size; ++j) guess[j] = inverse_totals_[j] * gradient[j];
    }
    return dot(guess.data(), gradient.data(), size);
  };
  double left = left_to_fit();
  Vector direction(size, 0.0);
  Vector product(size);
  double carried = 0;
  for (Index step = 0; std::abs(left) > enough; ++step) {
    if (step == steps) return false;
    if ((step + 1) % Monitor::kStepsPerCheck == 0) monitor_.check();
    double length = 0;
    for (Index j = 0; j < size; ++j) {
      direction[j] = guess[j] + (carried * direction[j]);
      if (inverse_totals_[j] > 0) length += direction[j] / inverse_totals_[j] * direction[j];
    }
    std::fill(product.begin(), product.end(), 0.0);
    const auto weighted = [&](const auto& levels, Index i) {
      return weights_[i] * minor_effect(levels, direction.data(), i);
    };
    add_to_minor_levels(weighted, product.data());
    const double curvature = dot(direction.data(), product.data(), size);
    // The rows do not see this direction, so what is left is rounding.
    if (std::abs(curvature) <= kEpsilon * length) return true;
    const double distance = left / curvature;
    for (Index j = 0; j < size; ++j) {
      effects[j] += distance * direction[j];
      gradient[j] -= distance * product[j];
    }
    const double previous = left;
    left = left_to_fit();
    carried = left / previous;
  }
  return std::isfinite(left);
}

bool Projector::remove(double* values, double reduction, Vector& effects, Vector& scratch) const {
  const Index n = factors_.n();
  if (static_cast<Index>(scratch.size()) < n) scratch.resize(n);
  double squares = 0;
  for (Index i = 0; i < n; ++i) {
    scratch[i] = weights_[i] * values[i];
    squares += scratch[i] * values[i];
  }
  const bool is_solved =
      solve(scratch.data(), kProjectionTolerance * std::sqrt(squares), reduction, effects);
  subtract(effects, values);
  return is_solved;
}

void Projector::subtract(const Vector& effects, double* values) const {
  const Index n = factors_.n();
  const Id* main_level = factors_.main().level.data();
  with_minor_levels(minor_, [&](const auto& levels) {
    if (static_cast<Index>(effects.size()) < factors_.levels()) {
      for (Index i = 0; i < n; ++i) values[i] -= minor_effect(levels, effects.data(), i);
    } else {
      for (Index i = 0; i < n; ++i)
        values[i] -= effects[main_level[i]] + minor_effect(levels, effects.data(), i);
    }
  });
}

}  // namespace nflp::detail

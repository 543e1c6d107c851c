#include "absorb/panel_report.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absorb/identified.hpp"
#include "base/random.hpp"
#include "linalg/dense.hpp"
#include "output/reporter.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// A slope that the kept rows do not determine gets this many times the standard error that one
// typical row would give it.
constexpr double kUndeterminedError = 1e20;

}  // namespace

PanelReporter::PanelReporter(const Data& source, const Panel& panel,
                             const std::vector<Index>& estimable)
    : source_(source),
      panel_(panel),
      factors_(panel.factors()),
      estimable_(estimable),
      parts_(connected_parts(factors_, panel.monitor())) {}

Index PanelReporter::parts() const {
  if (factors_.all().size() == 1) return 1;
  Index count = 0;
  for (Id level = 0; level < factors_.levels(); ++level) {
    count += static_cast<Index>(parts_[level] == level);
  }
  return count;
}

void PanelReporter::describe(const Estimate& fit, ReportedFit& out) const {
  out.sigma = fit.sigma * fit.unit / panel_.root_scale();
  out.omega = fit.omega;
  out.params.assign(panel_.k(), kNaN);
  for (const Index j : estimable_) out.params[j] = fit.coef[j] * panel_.scale(j) * fit.unit;
  Vector effects = raw_effects(fit, out.params);
  normalise(effects);
  out.absorbed.effects = by_factor(effects);
}

Vector PanelReporter::working_slopes(const Vector& params) const {
  Vector slopes(panel_.k(), 0.0);
  for (const Index j : estimable_) {
    const double slope = params[j] / panel_.scale(j) / panel_.typical_y();
    slopes[j] = std::isnan(slope) ? 0 : std::clamp(slope, -kWorkingLimit, kWorkingLimit);
  }
  return slopes;
}

void PanelReporter::convert(const ReportedFit& fit, Estimate& out) const {
  out.unit = panel_.typical_y();
  out.sigma = std::min(fit.sigma / out.unit * panel_.root_scale(), kWorkingLimit);
  out.omega = fit.omega;
  out.coef = working_slopes(fit.params);
  panel_.restart(out);
  for (std::size_t f = 0; f < factors_.all().size(); ++f) {
    const Vector& own = fit.absorbed.effects[f];
    std::copy(own.begin(), own.end(), out.effects.begin() + factors_.all()[f].first);
  }
  add_centers(-1, fit.params, out.effects);
  for (double& effect : out.effects) {
    effect = std::isnan(effect) ? 0 : std::clamp(effect / out.unit, -kWorkingLimit, kWorkingLimit);
  }
  for (const Factor& factor : factors_.all()) {
    for (Index i = 0; i < panel_.n(); ++i) out.resid[i] -= out.effects[factor.level[i]];
  }
}

// The part of the main effects that the centres of the columns take up.
void PanelReporter::add_centers(double sign, const Vector& params, Vector& effects) const {
  const Factor& main = factors_.main();
  double* own = &effects[main.first];
  loops::add_multiple(own, sign, panel_.centers(panel_.k()).data(), main.size());
  for (const Index j : estimable_) {
    if (std::isnan(params[j])) continue;
    loops::add_multiple(own, -sign * params[j], panel_.centers(j).data(), main.size());
  }
}

void PanelReporter::write(const Estimate& fit, const WithinBasis& basis, const Vector& probs,
                          ReportedFit& out) const {
  describe(fit, out);
  write_slopes(fit, basis, out);
  write_rows(fit, out);
  out.absorbed.total_effect_norm = total_effect_norm(fit, probs);
  find_undecided(fit, probs, out.absorbed.undecided);
  panel_.monitor().check();
}

void PanelReporter::write_rows(const Estimate& fit, ReportedFit& out) const {
  Vector& resid = out.absorbed.resid;
  Vector& fitted = out.absorbed.fitted;
  resid.assign(source_.n, kNaN);
  fitted.assign(source_.n, kNaN);
  for (const LoneRow& row : factors_.lone()) {
    resid[row.source] = 0;
    fitted[row.source] = source_.y(row.source);
  }
  for (Index i = 0; i < panel_.n(); ++i) {
    const Index row = factors_.sources()[i];
    resid[row] = fit.resid[i] * fit.unit;
    fitted[row] = panel_.fitted_value(fit, i);
    if (std::abs(fit.resid[i]) < std::sqrt(kWorkingLimit)) continue;
    fitted[row] = 0;  // since its working values may have been limited
    for (const Index j : estimable_) fitted[row] += source_.x(row, j) * out.params[j];
    for (std::size_t f = 0; f < factors_.all().size(); ++f) {
      const Factor& factor = factors_.all()[f];
      fitted[row] += out.absorbed.effects[f][factor.level[i] - factor.first];
    }
    resid[row] = std::isnan(fitted[row]) ? kInfinity : source_.y(row) - fitted[row];
  }
}

void PanelReporter::write_slopes(const Estimate& fit, const WithinBasis& basis,
                                 ReportedFit& slopes) const {
  const Index k = panel_.k();
  const Index p = basis.rank();
  const std::vector<Index>& kept = basis.kept();
  slopes.status = static_cast<Index>(estimable_.size()) < k ? Status::rank_deficient : Status::ok;
  if (fit.sigma == 0) slopes.status = slopes.status | Status::exact_fit;
  slopes.x_center.assign(k, 0.0);
  slopes.cov_factor.assign(k * k, 0.0);
  for (const Index j : estimable_) {
    slopes.cov_factor[(j * k) + j] = kUndeterminedError * panel_.scale(j) * panel_.root_scale();
  }
  slopes.effect_norm = 0;
  if (p == 0) return;
  Vector inverse;
  invert_upper(basis.upper(), p, inverse, panel_.monitor());
  Vector explained(p);
  for (Index a = 0; a < p; ++a) {
    explained[a] = fit.coef[kept[a]];
    for (Index b = a; b < p; ++b) {
      slopes.cov_factor[(kept[a] * k) + kept[b]] =
          inverse[(a * p) + b] * panel_.scale(kept[a]) * panel_.root_scale();
    }
  }
  multiply_upper(basis.upper(), p, explained.data());
  slopes.effect_norm = safe_norm(explained.data(), p) * fit.unit / panel_.root_scale();
}

double PanelReporter::rest_of_row(Index source_row, const Vector& params) const {
  double rest = source_.y(source_row);
  for (const Index j : estimable_) rest -= source_.x(source_row, j) * params[j];
  return rest;
}

// A lone row's own level is in no row that was set aside after it, nor in the core.
Vector PanelReporter::raw_effects(const Estimate& fit, const Vector& params) const {
  Vector effects = fit.effects;
  for (double& effect : effects) effect *= fit.unit;
  add_centers(1, params, effects);
  for (auto row = factors_.lone().rbegin(); row != factors_.lone().rend(); ++row) {
    double rest = rest_of_row(row->source, params);
    for (std::size_t f = 0; f < factors_.all().size(); ++f) {
      rest -= effects[factors_.lone_levels()[row->levels + f]];
    }
    effects[row->own_level] += rest;
  }
  return effects;
}

void PanelReporter::normalise(Vector& effects) const {
  const Factor& first = factors_.all()[0];
  for (std::size_t f = 1; f < factors_.all().size(); ++f) {
    const Factor& factor = factors_.all()[f];
    Vector shifts(effects.size());  // by part
    for (Index level = factor.first + factor.size(); level-- > factor.first;) {
      shifts[parts_[level]] = effects[level];
    }
    for (Index level = factor.first; level < factor.first + factor.size(); ++level) {
      effects[level] -= shifts[parts_[level]];
    }
    for (Index level = first.first; level < first.first + first.size(); ++level) {
      effects[level] += shifts[parts_[level]];
    }
  }
}

std::vector<Vector> PanelReporter::by_factor(const Vector& values) const {
  std::vector<Vector> out;
  for (const Factor& factor : factors_.all()) {
    out.emplace_back(values.begin() + factor.first, values.begin() + factor.first + factor.size());
  }
  return out;
}

double PanelReporter::total_effect_norm(const Estimate& fit, const Vector& probs) const {
  Vector fitted;
  Vector weights;
  fitted.reserve(panel_.n() + factors_.lone().size());
  weights.reserve(fitted.capacity());
  for (Index i = 0; i < panel_.n(); ++i) {
    if (probs[i] == 0) continue;
    fitted.push_back(panel_.fitted_value(fit, i));
    weights.push_back(probs[i] * panel_.roots()[i] * panel_.roots()[i]);
  }
  for (const LoneRow& row : factors_.lone()) {
    fitted.push_back(source_.y(row.source));
    const double weight = source_.weights ? source_.weights(row.source) : 1;
    weights.push_back(weight * panel_.root_scale() * panel_.root_scale());
  }
  const auto count = static_cast<Index>(fitted.size());
  double total = 0;
  for (const double weight : weights) total += weight;
  double mean = 0;
  for (Index i = 0; i < count; ++i) mean += weights[i] / total * fitted[i];
  for (Index i = 0; i < count; ++i) fitted[i] = (fitted[i] - mean) * std::sqrt(weights[i]);
  return safe_norm(fitted.data(), count) / panel_.root_scale();
}

// A level is undecided if as many of its outliers agree with each other as it keeps rows.
void PanelReporter::find_undecided(const Estimate& fit, const Vector& probs,
                                   std::vector<std::int64_t>& rows) const {
  rows.clear();
  if (fit.omega == 1) return;
  const double reach = fit.sigma == 0 ? 0 : outlier_cutoff(lookup_tail(fit.omega)) * fit.sigma;
  std::vector<std::pair<double, int>> edges;  // of the effects that would keep an outlier
  for (const Factor& factor : factors_.all()) {
    for (Index l = 0; l < factor.size(); ++l) {
      const Index size = factor.rows_in(l);
      edges.clear();
      for (Index i = 0; i < size; ++i) {
        const Index row = factor.member(l, i);
        if (probs[row] >= kOutlierProb) continue;
        const double r = fit.resid[row];
        const double width = (reach / panel_.roots()[row]) + (kTieTolerance * std::abs(r));
        edges.insert(edges.end(), {{r - width, -1}, {r + width, 1}});
      }
      const Index kept = size - (static_cast<Index>(edges.size()) / 2);
      if (size == 0 || 2 * kept > size) continue;
      std::sort(edges.begin(), edges.end());
      Index agreeing = 0;
      Index most = 0;
      for (const auto& edge : edges) most = std::max(most, agreeing -= edge.second);
      for (Index i = 0; most >= kept && i < size; ++i) {
        rows.push_back(factors_.sources()[factor.member(l, i)]);
      }
    }
  }
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
}

std::vector<bool> PanelReporter::find_weak(const Estimate& fit, const WithinBasis& basis,
                                           const Vector& probs) const {
  std::vector<bool> weak(panel_.k());
  if (fit.omega == 1) return weak;
  for (const Index j : estimable_) weak[j] = true;
  const Index p = basis.rank();
  if (p == 0) return weak;
  Vector inverse;
  invert_upper(basis.upper(), p, inverse, panel_.monitor());
  const RowView z = basis.rows();
  Vector weights(z.n, 0.0);
  for (Index i = 0; i < panel_.n(); ++i) {
    if (probs[i] < kOutlierProb) weights[i] = probs[i] * panel_.roots()[i] * panel_.roots()[i];
  }
  Vector products((p + 1) * (p + 1), 0.0);
  for (Index first = 0; first < z.n; first += kBlock) {
    const RowView block = slice(z, first, std::min(kBlock, z.n - first));
    panel_.kernels().add_products(block, nullptr, &weights[first], products.data());
    panel_.monitor().check_after(block.n * p * p);
  }
  for (Index j = 0; j < p; ++j) {
    double* line = &inverse[j * p];
    const double length = safe_norm(line, p);
    for (Index a = j; a < p; ++a) line[a] /= length;
    double share = 0;
    for (Index a = j; a < p; ++a) {
      const double* sums = &products[(a * (p + 1)) + a];
      share += line[a] * ((2 * dot(sums, line + a, p - a)) - (*sums * line[a]));
    }
    weak[basis.kept()[j]] = share > tuning::kWeakVarianceShare;
    panel_.monitor().check_after(p * p);
  }
  return weak;
}

// Random effects, less what the rows can tell of them, change no fitted value. With two factors the
// parts say the same, without rounding.
std::vector<Vector> PanelReporter::ambiguity(Index rank) const {
  const auto count = static_cast<Index>(factors_.all().size());
  if (rank >= factors_.levels() - (count - 1)) return {};
  Random random(0);
  Vector values(factors_.levels());
  for (double& value : values) value = random.uniform();
  if (count == 2) {
    Vector signed_parts(values.size());
    for (Index level = 0; level < factors_.levels(); ++level) {
      signed_parts[level] = (level < factors_.main().first ? 1.0 : -1.0) * parts_[level];
    }
    return by_factor(signed_parts);
  }
  Projector projector(factors_, panel_.monitor());
  const Vector ones(panel_.n(), 1.0);
  projector.set_weights(ones.data());
  Vector rows(panel_.n(), 0.0);
  projector.subtract(values, rows.data());
  Vector told;
  Vector scratch;
  projector.remove(rows.data(), 0, told, scratch);
  loops::add_multiple(values.data(), 1, told.data(), factors_.levels());
  for (auto row = factors_.lone().rbegin(); row != factors_.lone().rend(); ++row) {
    double sum = 0;
    for (Index f = 0; f < count; ++f) sum += values[factors_.lone_levels()[row->levels + f]];
    values[row->own_level] -= sum;
  }
  return by_factor(values);
}

// The residuals of a small level are smaller than its errors, and depend on each other. So the
// spread is checked on half of each level's rows, with the residuals scaled up.
Findings check_panel(const Data& source, const Panel& panel, const ReportedFit& fit) {
  Findings findings;
  if (fit.sigma == 0) return findings;
  const auto is_nan = [](double slope) { return std::isnan(slope); };
  findings.add(Doubt::weak_spread,
               std::any_of(fit.spread.slopes.begin(), fit.spread.slopes.end(), is_nan));
  Vector resid = fit.absorbed.resid;
  for (Index i = 0; source.spread != SpreadKind::equal && i < source.n; ++i) {
    resid[i] /= fit.spread.factor(source, i, fit.absorbed.fitted[i]);
  }
  Data data;  // those residuals, as the response of a model without columns
  data.y = ArrayView::of(resid.data());
  data.weights = source.weights;
  data.order = panel.data().order;
  data.n = panel.n();
  ReportedFit law;
  law.sigma = fit.sigma;
  law.omega = fit.omega;
  findings.add(Doubt::many_outliers, has(Checks().run(data, law, {}).doubts, Doubt::many_outliers));

  const Factor& main = panel.factors().main();
  const double* roots = panel.roots().data();
  Vector scaled(resid.size());
  std::vector<std::int64_t> rows;
  Random random(0);
  for (Index l = 0; l < main.size(); ++l) {
    const Index begin = main.begins[l];
    const double total = dot(roots + begin, roots + begin, main.rows_in(l));
    for (Index pair = 0; pair < main.rows_in(l) / 2; ++pair) {
      const Index i = begin + (2 * pair) + random.below(2);
      const double left = 1 - (roots[i] * roots[i] / total);
      if (left < kTieTolerance) continue;
      rows.push_back(data.source_row(i));
      scaled[rows.back()] = resid[rows.back()] / std::sqrt(left);
    }
  }
  if (rows.empty()) return findings;
  data.x = source.x;
  data.y = ArrayView::of(scaled.data());
  data.k = panel.k();
  data.order = rows.data();
  data.n = static_cast<Index>(rows.size());
  law.x_center.assign(data.k, 0.0);
  for (const double slope : fit.params) law.params.push_back(0 * slope);  // NaN if aliased
  findings.spread = Checks().run(data, law, {}).spread;
  findings.add(Doubt::unequal_spread, findings.spread.is_unequal);
  return findings;
}

}  // namespace nflp::detail

#include "sandwich/adaptive.hpp"

#include <algorithm>
#include <cmath>

#include "base/order_statistics.hpp"
#include "linalg/dense.hpp"
#include "mixture/tail.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// HC3's allowance for the error in the weights may raise a variance by this factor. Without a
// bound, two rows near the cut-off can triple a standard error.
constexpr double kMostNoiseFactor = 1.6;
constexpr double kRidge = 1e-9;  // a variance below this is rounding

// An eigenvalue of the sandwich counts by half if its z² against 1 is this many times the number of
// slopes. Lower bounds follow a weaker trend in the spread, and cost power on clean data.
constexpr double kEvidenceOfLarger = 2.5;
constexpr double kEvidenceOfSmaller = 2;
// A direction that rests on m rows could never show that much, so a larger variance needs
// 1 + kFewRowsRelief / m² times less. It is also uncertain, and is raised by kFewRowsMargin / m².
constexpr double kFewRowsRelief = 120;
constexpr double kFewRowsMargin = 80;
constexpr double kMostFewRowsMargin = 6;

// A row tells of the local scale if it lies within so many of them. More would take a cluster of
// gross outliers for a wide group.
constexpr double kReachOfScale = 10;
constexpr double kLeastFarLeverage = 0.55;  // a group with two kept rows has 1/2
constexpr double kBeyondKeptRows = 1.05;
constexpr int kScaleRounds = 2;
constexpr double kMeanNormalSize = 0.8;  // E|z|
// A row is wide, and no outlier, if its local scale is above the first, and it lies within the
// second number of them.
constexpr double kLeastWideScale = 1.3;
constexpr double kWideCutoff = 3;
// Such rows are a cluster all the same if there are this many, with less than this spread.
constexpr double kLeastTightRows = 3.5;
constexpr double kMostTightSpread = 1.5;
// HC3 holds unless the wide rows would raise the information in some direction by this factor.
constexpr double kLeastLostInformation = 1.25;
// The share of the squared distance to the fit with the wide rows that counts as variance.
constexpr double kShareOfShift = 0.53;
constexpr double kMostSquaredShift = 30;  // in that fit's standard errors
constexpr double kMostWideLeverage = 0.9;

Matrix with_eigenvalues(const Matrix& vectors, const Eigen::VectorXd& values, Monitor& monitor) {
  return multiply(vectors * values.asDiagonal(), vectors.transpose(), monitor);
}

// Raises a symmetric matrix in the directions in which `floor` is larger.
Matrix at_least(const Matrix& matrix, const Matrix& floor, Monitor& monitor) {
  const Spectrum gap = spectrum_of(floor - matrix);
  return matrix + with_eigenvalues(gap.vectors, gap.values.cwiseMax(0), monitor);
}

// Lowers a covariance in the directions in which it is larger than `ceiling`.
Matrix at_most(const Matrix& matrix, const Matrix& ceiling, Monitor& monitor) {
  if (has_eigenvalues_above(ceiling - matrix, -kRidge, monitor)) return matrix;
  const Spectrum own = spectrum_of(ceiling);
  const Eigen::VectorXd roots = own.values.cwiseMax(kRidge).cwiseSqrt();
  const Matrix inverse_root = with_eigenvalues(own.vectors, roots.cwiseInverse(), monitor);
  const Spectrum ratio =
      spectrum_of(multiply(multiply(inverse_root, matrix, monitor), inverse_root, monitor));
  const Matrix axes =
      multiply(with_eigenvalues(own.vectors, roots, monitor), ratio.vectors, monitor);
  return with_eigenvalues(axes, ratio.values.cwiseMin(1), monitor);
}

// The z is Wilson and Hilferty's, for a chi-square on `rows` degrees of freedom.
double moderated_variance(double variance, double rows, double slopes) {
  const double gap = std::cbrt(std::max(variance, 0.0)) - 1;
  const double z_squared = 4.5 * rows * gap * gap;
  const double fewness = 1 / (rows * rows);
  const bool is_larger = variance > 1;
  const double needed =
      is_larger ? kEvidenceOfLarger / (1 + (kFewRowsRelief * fewness)) : kEvidenceOfSmaller;
  const double trust = 1 - (1 / (1 + std::pow(z_squared / (needed * slopes), 2)));
  const double blend = 1 + (trust * (variance - 1));
  return is_larger ? blend * (1 + (trust * std::min(kFewRowsMargin * fewness, kMostFewRowsMargin)))
                   : blend;
}

}  // namespace

template <class Body>
void Adaptation::for_each_block(const Body& body) {
  const Index width = mean_.rank() + 16;
  for (Index first = 0; first < plan_.n; first += kBlock) {
    const Index count = std::min(kBlock, plan_.n - first);
    mean_.load(nullptr, first, count, block_);
    body(first, count);
    monitor_.check_after(count * width * width);
  }
}

Matrix Adaptation::block_times(const Matrix& columns) const {
  Matrix product(block_.z.n, columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    kernels_.residuals(block_.z, &columns(0, j), &product(0, j));
  }
  return -product;
}

bool Adaptation::regress(const Vector& values, Regression& out) {
  const Index p = mean_.rank();
  Vector sums((p + 1) * (p + 1), 0.0);
  for_each_block([&](Index first, Index) {
    kernels_.add_products(block_.z, &values[first], &weights_[first], sums.data());
  });
  const Matrix all = from_upper(sums.data(), p + 1, p + 1);
  out.gram = all.topLeftCorner(p, p);
  Cholesky factor;
  if (!out.gram.allFinite() ||
      factor.factor(out.gram.data(), p, p, 0, monitor_) < kLeastStepPivot) {
    return false;
  }
  out.inverse = Matrix::Identity(p, p);
  for (Index j = 0; j < p; ++j) factor.solve(&out.inverse(0, j));
  out.coef = all.col(p).head(p);
  factor.solve(out.coef.data());
  return out.coef.allFinite();
}

Matrix Adaptation::covariance(const Matrix& hc3, const Matrix& without_noise, const Matrix& blind,
                              double total_leverage) {
  // Under one spread, HC3 is too large by about 1 / (1 - the mean leverage).
  const double kept = plan_.omega * static_cast<double>(plan_.nobs);
  const auto unseen = static_cast<double>(blind.cols());
  const double mean_leverage = std::clamp((total_leverage - unseen) / (kept - unseen), 0.0, 1.0);
  Matrix sandwich = (1 - mean_leverage) * at_most(hc3, kMostNoiseFactor * without_noise, monitor_);
  if (blind.cols() > 0) sandwich += multiply(blind, blind.transpose(), monitor_);
  const Matrix moderated = moderate(sandwich);
  const bool has_wide_rows =
      plan_.omega < 1 && mean_.holds_all_parameters() && find_local_scales() && readmit_wide_rows();
  return has_wide_rows ? allow_for_wide_rows(moderated, sandwich) : moderated;
}

// Draws each eigenvalue towards 1, the more so the less evidence there is against that.
Matrix Adaptation::moderate(const Matrix& sandwich) {
  const Index p = mean_.rank();
  Spectrum spectrum = spectrum_of(sandwich);
  Vector squared_shares(p, 0.0);  // each direction rests on 1 / this many rows
  for_each_block([&](Index, Index count) {
    const Matrix along = block_times(spectrum.vectors);
    for (Index j = 0; j < p; ++j) {
      for (Index i = 0; i < count; ++i) {
        const double share =
            block_.normal_prob[i] * std::min(kWorkingLimit, along(i, j) * along(i, j));
        squared_shares[j] += share * share;
      }
    }
  });
  const auto slopes = static_cast<double>(std::max(p - 1, Index{1}));
  for (Index j = 0; j < p; ++j) {
    const double rows = std::clamp(1 / squared_shares[j], 1.0, static_cast<double>(plan_.nobs));
    spectrum.values[j] = moderated_variance(spectrum.values[j], rows, slopes);
  }
  return with_eigenvalues(spectrum.vectors, spectrum.values, monitor_);
}

void Adaptation::load_residuals() {
  const Index n = plan_.n;
  for (Vector* values : {&resid_, &probs_, &weights_}) values->assign(padded(n), 0.0);
  for_each_block([&](Index first, Index count) {
    std::copy_n(block_.std_resid.data(), count, &resid_[first]);
    std::copy_n(block_.normal_prob.data(), count, &probs_[first]);
    kernels_.squared_norms(block_.z, &weights_[first]);
  });
  // An outlier beyond all the kept rows has no neighbours to show that it is wide.
  double reach = kLeastFarLeverage;
  for (Index i = 0; i < n; ++i) {
    if (probs_[i] >= kOutlierProb) reach = std::max(reach, kBeyondKeptRows * weights_[i]);
  }
  for (Index i = 0; i < n; ++i) {
    if (weights_[i] > reach) probs_[i] = resid_[i] = 0;
  }
}

// Regresses the size of the residuals on z. False if no row has a wide scale.
bool Adaptation::find_local_scales() {
  const Index n = plan_.n;
  load_residuals();
  scales_.assign(n, 1.0);
  Vector sizes(padded(n), 0.0);
  Regression trend;
  for (int round = 0; round < kScaleRounds; ++round) {
    for (Index i = 0; i < n; ++i) {
      sizes[i] = std::abs(resid_[i]);
      weights_[i] = !is_far(i) && sizes[i] < kReachOfScale * scales_[i] ? 1 : 0;
    }
    if (!regress(sizes, trend)) return false;
    for_each_block([&](Index first, Index count) {
      const Matrix fitted = block_times(trend.coef);
      for (Index i = 0; i < count; ++i) {
        scales_[first + i] = std::isfinite(fitted(i, 0)) ? fitted(i, 0) : 0;
      }
    });
    std::copy_n(scales_.data(), n, sizes.data());
    const double middle = select_rank(sizes.data(), weights_.data(), n, n / 2).at;
    for (double& scale : scales_) scale = std::max(1.0, scale / std::max(middle, kMeanNormalSize));
    if (*std::max_element(scales_.begin(), scales_.end()) <= kLeastWideScale) return false;
  }
  return true;
}

// Gives the wide rows their full weight. False if the fit has given up none, or only a cluster.
bool Adaptation::readmit_wide_rows() {
  double rows = 0;
  double sum = 0;
  double squares = 0;
  for (Index i = 0; i < plan_.n; ++i) {
    const double r = resid_[i];
    const bool is_wide =
        !is_far(i) && scales_[i] > kLeastWideScale && std::abs(r) < kWideCutoff * scales_[i];
    weights_[i] = is_wide ? 1 : probs_[i];
    const double gain = weights_[i] - probs_[i];
    rows += gain;
    sum += gain * r;
    squares += gain * r * r;
  }
  if (rows <= kLeastTightRows) return rows > 0;
  return squares - (sum * sum / rows) >= rows * kMostTightSpread * kMostTightSpread;
}

// Where the fit gives up many wide rows, it settles on a chance cluster of the others, and no
// sandwich at that point sees how far off it may be. So the variance is at
// least that of the fit with the wide rows, and a share of the squared distance between the two.
Matrix Adaptation::allow_for_wide_rows(const Matrix& covariance, const Matrix& sandwich) {
  Regression wide;
  if (!regress(resid_, wide)) return covariance;
  if (has_eigenvalues_above(-wide.gram, -kLeastLostInformation, monitor_)) return covariance;

  const Index p = mean_.rank();
  OuterProducts meat;
  meat.start(p);
  for_each_block([&](Index first, Index count) {
    const Matrix fitted = block_times(wide.coef);
    const Matrix solved = block_times(wide.inverse);
    BlockBuffer squares{};
    for (Index i = 0; i < count; ++i) {
      const double weight = weights_[first + i];
      if (weight == 0) continue;
      double leverage = 0;
      for (Index j = 0; j < p; ++j)
        leverage += solved(i, j) * block_.z.z[(j * block_.z.stride) + i];
      const double gap = 1 - std::min(weight * leverage, kMostWideLeverage);
      squares[i] = weight * std::pow((resid_[first + i] - fitted(i, 0)) / gap, 2);
    }
    meat.add(block_.z, squares.data(), kernels_);
  });
  const auto product = [&](const Matrix& a, const Matrix& b) { return multiply(a, b, monitor_); };
  const Matrix variance = product(product(wide.inverse, meat.total()), wide.inverse);
  if (!variance.allFinite()) return covariance;
  // Under skew the two fits aim at different values. That distance stays as the rows grow in
  // number.
  const Spectrum spectrum = spectrum_of(variance);
  const Eigen::VectorXd along = product(spectrum.vectors.transpose(), wide.coef);
  const double squared_errors =
      (along.array().square() / spectrum.values.array().max(kRidge)).sum();
  const Matrix shift =
      wide.coef * std::sqrt(kShareOfShift / std::max(1.0, squared_errors / kMostSquaredShift));
  const Matrix floor = variance + product(shift, shift.transpose());
  // The spread is now known to be unequal, so no direction is drawn below the sandwich.
  return at_least(at_least(covariance, sandwich, monitor_), floor, monitor_);
}

}  // namespace nflp::detail

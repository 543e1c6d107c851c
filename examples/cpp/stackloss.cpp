// The loss of ammonia from a plant on 21 days (Brownlee 1965). Four days do not follow the rest.
#include <Eigen/Core>
#include <cstddef>
#include <exception>
#include <iomanip>
#include <iostream>
#include <nflp/nflp.hpp>

int main() try {
  // The loss, the air flow, the water's temperature and the acid's concentration.
  const Eigen::MatrixXd days{{42, 80, 27, 89}, {37, 80, 27, 88}, {37, 75, 25, 90}, {28, 62, 24, 87},
                             {18, 62, 22, 87}, {18, 62, 23, 87}, {19, 62, 24, 93}, {20, 62, 24, 93},
                             {15, 58, 23, 87}, {14, 58, 18, 80}, {14, 58, 18, 89}, {13, 58, 17, 88},
                             {11, 58, 18, 82}, {12, 58, 19, 93}, {8, 50, 18, 89},  {7, 50, 18, 86},
                             {8, 50, 19, 72},  {8, 50, 19, 79},  {9, 50, 20, 80},  {15, 56, 20, 82},
                             {15, 70, 20, 91}};

  const nflp::Fit fit = nflp::fit(days.rightCols(3), days.col(0));

  std::cout << std::fixed << std::setprecision(5) << "params:";
  for (const double value : fit.params) std::cout << ' ' << value;
  std::cout << "\nsigma: " << fit.sigma << "\nomega: " << fit.omega << "\noutlying days:";
  for (std::size_t row = 0; row < fit.outliers.size(); ++row) {
    if (fit.outliers[row]) std::cout << ' ' << row + 1;
  }
  std::cout << '\n';
  return fit.status == nflp::Status::ok ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

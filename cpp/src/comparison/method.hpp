#pragma once

#include <cstdint>

namespace nflp::detail {

// Which estimator a solver runs: ours, or one of the seven that the paper compares it with.
enum class Method : std::uint8_t { nflp, ols, m, s, mm, lms, lts, rewls };

}  // namespace nflp::detail

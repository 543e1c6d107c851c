#pragma once

#include "nflp/export.hpp"

namespace nflp {

/// The version of the library, as "major.minor.patch".
[[nodiscard]] NFLP_API const char* version();

/// The name of the vector kernels that a fit would use now, such as "avx2": the fastest that this
/// processor runs, unless the environment variable NFLP_KERNEL names others.
/// Throws std::invalid_argument if it names none that the processor runs.
[[nodiscard]] NFLP_API const char* active_kernel();

}  // namespace nflp

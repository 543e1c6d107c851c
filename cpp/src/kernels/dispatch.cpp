#include "kernels/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#ifdef NFLP_HAS_AVX2_KERNELS
#include <xsimd/config/xsimd_cpuid.hpp>
#endif

namespace nflp::detail {

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> kernels;
#ifdef NFLP_HAS_EMULATED_KERNELS
  kernels.push_back(&kEmulatedKernels);
#endif
  kernels.push_back(&kBaselineKernels);
#ifdef NFLP_HAS_AVX2_KERNELS
  // xsimd asks both the processor and the system, which must save the wider registers.
  const auto runs = xsimd::available_architectures();
  if (runs.fma3_avx2 != 0) kernels.push_back(&kAvx2Kernels);
#ifdef NFLP_HAS_AVX512_KERNELS
  // Every processor with these also has the VL instructions, which xsimd does not report.
  if (runs.fma3_avx2 != 0 && runs.avx512f != 0 && runs.avx512cd != 0 && runs.avx512dq != 0 &&
      runs.avx512bw != 0) {
    kernels.push_back(&kAvx512Kernels);
  }
#endif
#endif
  return kernels;
}

const Kernels& choose_kernels() {
  const std::vector<const Kernels*> available = available_kernels();
  const char* wanted = std::getenv("NFLP_KERNEL");
  if (wanted == nullptr || *wanted == '\0') return *available.back();
  std::string names;
  for (const Kernels* kernels : available) {
    if (std::string(wanted) == kernels->name) return *kernels;
    names += (names.empty() ? "" : ", ") + std::string(kernels->name);
  }
  throw std::invalid_argument("NFLP_KERNEL is '" + std::string(wanted) +
                              "', but this processor runs only: " + names);
}

}  // namespace nflp::detail

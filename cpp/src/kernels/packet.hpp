// The vectors of a file that is compiled once for each instruction set. Only such files may
// include this one.
#pragma once

// The tests emulate the widest vectors, for processors that lack them. And where the compiler has
// no vectors of doubles that we have tested, xsimd emulates a pair of them.
#if defined(NFLP_EMULATE_WIDEST) || \
    (!defined(__SSE2__) && !defined(_M_X64) && !defined(__aarch64__) && !defined(_M_ARM64))
#define XSIMD_WITH_EMULATED 1
#endif
// GCC 12 warns of the values that its own AVX-512 intrinsics leave undefined (its bug 105593).
#if defined(__AVX512F__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif
#include <xsimd/xsimd.hpp>

namespace nflp::detail {

#ifdef NFLP_EMULATE_WIDEST
template <class T>
using PacketOf = xsimd::batch<T, xsimd::emulated<512>>;
#elif XSIMD_WITH_EMULATED
template <class T>
using PacketOf = xsimd::batch<T, xsimd::emulated<128>>;
#elif XSIMD_WITH_SVE  // its width is the compiler's choice, and may be more than the padding
template <class T>
using PacketOf = xsimd::batch<T, xsimd::neon64>;
#else
template <class T>
using PacketOf = xsimd::batch<T>;
#endif

}  // namespace nflp::detail

// One vector register's worth of numbers, for kernel sources only.
//
// A kernel must leave no function behind that the linker could merge with another set's: keep
// helpers in the unnamed namespace, own no memory, and use the standard library only for what
// always inlines. tests/cpp/kernels/no_leaks.cmake checks the objects.
#pragma once

// On 32-bit ARM, GCC cannot see through NEON's load and store, so each of Eigen's small arrays
// would pass through memory. Plain accesses compile to the same instructions, and stay in
// registers.
#if defined(__arm__) && defined(__ARM_NEON) && !defined(__clang__)
#include <arm_neon.h>
using harken_four_floats = float __attribute__((vector_size(16), aligned(4), may_alias));
#define vld1q_f32(from) float32x4_t(*reinterpret_cast<const harken_four_floats*>(from))
#define vst1q_f32(to, values) (*reinterpret_cast<harken_four_floats*>(to) = (values))
#endif

#include <Eigen/Core>

#include "kernels/dispatch.hpp"

// Sums stay in registers only if every loop over them is unrolled.
#ifdef __GNUC__
#define HARKEN_UNROLL _Pragma("GCC unroll 16")
#else
#define HARKEN_UNROLL
#endif

namespace harken::kernels {
inline namespace HARKEN_SET {

constexpr InstructionSet this_set = InstructionSet::HARKEN_SET;
constexpr int vector_bytes = this_set == InstructionSet::avx512 ? 64
                             : this_set == InstructionSet::avx2 ? 32
                                                                : 16;

template <class Real>
constexpr int lanes = vector_bytes / static_cast<int>(sizeof(Real));

template <class Real>
using Lanes = Eigen::Array<Real, lanes<Real>, 1>;

// Neither needs an aligned address.
template <class Real>
EIGEN_ALWAYS_INLINE Lanes<Real> load(const Real* from) noexcept {
  return Eigen::Map<const Lanes<Real>>(from);
}

template <class Real>
EIGEN_ALWAYS_INLINE void store(Real* to, const Lanes<Real>& values) noexcept {
  Eigen::Map<Lanes<Real>>{to} = values;
}

}  // namespace HARKEN_SET
}  // namespace harken::kernels

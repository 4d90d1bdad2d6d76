// The passes of the neural front end over raw frames, with the channels side by side in vectors.
//
// Counts are kept as Real, so that every array has the same lanes. No array needs padding.
#pragma once

#include "kernels/dispatch.hpp"

namespace harken::kernels {

template <class Real>
struct Channels {
  // For FlatGate. Counts each channel's equal values in a row, up to stuck + 1, and writes NaN for
  // those that are stuck or not below `largest` in size. True if any has just become stuck.
  bool (*gate)(const Real* in, int size, Real stuck, Real largest, Real* previous, Real* run,
               Real* out) noexcept;

  // For ContactMonitor. For each of the (frames, size) `in`, adds the square of the change since
  // `previous` to row 0 of `sums`, and the change times weight k of the frame's four to row k + 1.
  void (*listen)(const Real* in, int frames, int size, const Real* weights, Real* previous,
                 Real* sums) noexcept;

  // For Rereference, which describes them.
  struct Reference {
    const Real* member;  // 1 or 0
    Real* offset;
    Real* baseline;
    Real* absent;
    Real patience;
    Real baseline_weight;
  };

  // Sums the members that have data, each less its offset and baseline, and returns how many.
  int (*sum_reference)(const Reference& reference, const Real* in, int size, Real* scratch,
                       Real& sum) noexcept;
  void (*subtract_reference)(const Reference& reference, Real level, int size,
                             Real* frame) noexcept;

  // Both at once, with the same result, if no channel was absent in the last frame. False, and
  // nothing has changed, if one is absent now. With no `members`, the level stays.
  bool (*rereference_whole)(const Reference& reference, int members, int size, Real* frame,
                            Real& level) noexcept;

  // For Resampler. out = in - origin. True if all of it is finite.
  bool (*subtract)(const Real* in, const Real* origin, int size, Real* out) noexcept;

  template <InstructionSet Set>
  static Channels compiled() noexcept;
};

}  // namespace harken::kernels

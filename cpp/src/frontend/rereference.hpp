#pragma once

#include <vector>

#include "kernels/channels.hpp"

namespace harken {

// Removes electrode offsets, and subtracts the mean of the reference channels that have data.
//
// While every channel has data this is the usual re-reference, up to a constant per channel: no
// filter is involved. Each channel enters the mean relative to its own slow baseline, so one that
// leaves or joins causes no step in the others, however far it had drifted. A channel that
// returns after more than a quarter of a second may have a new offset, and resumes at its
// baseline. While too few reference channels have data, nothing further is subtracted.
template <class Real>
class Rereference {
 public:
  // `reference` lists channel indices; if it is empty, only the offsets are removed.
  Rereference(double rate, int channels, const std::vector<int>& reference);

  // Works in place on (frames, channels). Values that are not finite become NaN.
  void process(Real* signal, int frames) noexcept;
  void reset() noexcept;

 private:
  kernels::Channels<Real> passes_ = kernels::select<kernels::Channels<Real>>();
  int fewest_;  // channels to average: an average of one channel would only cancel that channel
  Real patience_;
  Real baseline_weight_;
  std::vector<Real> members_;  // 1 for a reference channel, else 0
  std::vector<Real> offsets_;
  std::vector<Real> baselines_;  // the output's mean over the last second
  std::vector<Real> absences_;   // samples since it last had data, counted up to patience_
  std::vector<Real> scratch_;
  int averaged_ = 0;    // the number of reference channels, or 0 if they are too few
  bool whole_ = false;  // the last frame had every channel
  Real level_ = 0;
};

}  // namespace harken

// Finds the noisy electrodes in signals at a decoder's rate, and measures the level of the rest.
//
// A channel's level is the mean size of its first difference over a block, less what the calm
// channels have in common. The difference hides blinks and drift, which do a decoder little harm.
// Taking out the common part keeps a noisy electrode from hiding behind an average reference.
// Each level is divided by the channel's usual one, and then compared with the median channel's.
#pragma once

#include <vector>

#include "electrodes/faults.hpp"

namespace harken {

template <class Real>
class NoiseMonitor {
 public:
  // `usual` has each channel's level in the training data. If it is empty, all are taken to be
  // alike, and the limit is wider.
  NoiseMonitor(double rate, int channels, std::vector<double> usual);

  // Measures one sample, and makes the faulty channels NaN. True if it ends a block.
  bool process(Real* sample) noexcept;

  // Of the last block, and NaN without data: each channel's level, the same with the common part
  // left in, and the median channel's level over its usual one.
  const double* levels() const noexcept { return levels_.data(); }
  const double* plain_levels() const noexcept { return plain_levels_.data(); }
  double head_level() const noexcept { return head_level_; }

  const Faults& faults() const noexcept { return faults_; }

  // How many samples before it is left out a channel may have been faulty.
  int reach() const noexcept { return (Faults::blocks_to_settle + 1) * block_; }

  void reset() noexcept;

 private:
  void measure(const Real* sample) noexcept;
  void measure_around_gaps() noexcept;
  void classify() noexcept;
  void classify_channel(int channel) noexcept;
  void choose_reference() noexcept;
  void leave_out(Real* sample) const noexcept;
  void start_block() noexcept;
  double excess(int channel) const noexcept;

  int channels_;
  int block_;
  bool knows_usual_;
  std::vector<double> usual_;

  std::vector<Real> previous_, change_;
  std::vector<Real> reference_;  // each channel's weight in the common part
  std::vector<Real> sums_, plain_sums_;
  std::vector<int> gaps_;  // samples of this block without data
  Real total_ = 0;         // the size of the channels' sum
  int filled_ = 0;

  std::vector<double> levels_, plain_levels_;
  double head_level_ = 0;
  bool any_faulty_ = false;
  bool averaged_in_ = false;  // a noisy electrode is part of an average reference
  Median median_;
  Faults faults_;
};

}  // namespace harken

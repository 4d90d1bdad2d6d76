// Measures what needs no decoder: the quality of a window's neural data, and who is speaking. It
// also times silent talkers and inattention, so that a user can be warned of them.
#pragma once

#include <vector>

#include "decoders/record.hpp"
#include "speech/voice_activity.hpp"

namespace harken {

class QualityMonitor {
 public:
  QualityMonitor(int talkers, double rate, double window);

  // One sample at the decoder's rate.
  template <class Real>
  void add(double quality, const Real* envelopes) noexcept {
    quality_ += quality;
    ++samples_;
    has_data_ = quality > 0;
    for (std::size_t talker = 0; talker < voices_.size(); ++talker) {
      voices_[talker].add(static_cast<double>(envelopes[talker]));
      speaking_[talker] = voices_[talker].speaking() ? 1 : 0;
    }
  }

  // Closes a window. The record has the decoder's outputs, and gets the quality and who speaks.
  void describe(Record& record) noexcept;

  // Whether the last sample had usable neural data.
  bool has_data() const noexcept { return has_data_; }

  // 1 or 0 for each talker.
  const double* speaking() const noexcept { return speaking_.data(); }

  bool silent(int talker) const noexcept { return voices_[talker].silent(); }

  // Seconds of good data and speech since the listener last seemed to follow anybody, and the most
  // that this has been.
  double inattention() const noexcept { return inattention_; }
  double longest_inattention() const noexcept { return longest_inattention_; }

  void reset() noexcept;

 private:
  std::vector<VoiceActivity> voices_;
  std::vector<double> speaking_;
  double window_;
  double quality_ = 0;
  int samples_ = 0;
  bool has_data_ = false;
  double inattention_ = 0;
  double longest_inattention_ = 0;
};

}  // namespace harken

#include "decoders/quality_monitor.hpp"

#include <algorithm>

namespace harken {

QualityMonitor::QualityMonitor(int talkers, double rate, double window)
    : voices_(talkers, VoiceActivity(rate)), speaking_(talkers), window_(window) {}

void QualityMonitor::describe(Record& record) noexcept {
  const double last_known = has_data_ ? record.value_or(Output::quality, 1) : 0;
  const double quality = samples_ > 0 ? quality_ / samples_ : last_known;
  quality_ = 0;
  samples_ = 0;
  record.set(Output::quality, quality);
  record.set(Output::speaking, speaking_.data());

  const bool any_speech = std::count(speaking_.begin(), speaking_.end(), 1.0) > 0;
  if (record.value_or(Output::listening, 1) > 0.5) {
    inattention_ = 0;
  } else if (any_speech && quality > 0.5) {
    inattention_ += window_;
  }
  longest_inattention_ = std::max(longest_inattention_, inattention_);
}

void QualityMonitor::reset() noexcept {
  for (VoiceActivity& voice : voices_) voice.reset();
  std::fill(speaking_.begin(), speaking_.end(), 0.0);
  quality_ = inattention_ = longest_inattention_ = 0;
  samples_ = 0;
  has_data_ = false;
}

}  // namespace harken

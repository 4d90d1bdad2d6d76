#include "speech/voice_activity.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace harken {
namespace {

constexpr double bins_per_second = 8;
constexpr double least_range = 0.12;  // of the widest
constexpr double memory_seconds = 15;
constexpr double least_depth = 0.3;  // the range over the peak
constexpr double depth_seconds = 3;  // for which one deep dip counts as a sign of speech
constexpr double constant_seconds = 10;
constexpr double speechless_seconds = 30;

}  // namespace

VoiceActivity::VoiceActivity(double rate) noexcept
    : rate_(rate),
      bin_(std::max(1, static_cast<int>(std::lround(rate / bins_per_second)))),
      since_deep_(std::numeric_limits<double>::infinity()) {}

void VoiceActivity::add(double envelope) noexcept {
  sum_ += envelope;
  if (++filled_ == bin_) close_bin();
}

void VoiceActivity::close_bin() noexcept {
  const double mean = sum_ / bin_;
  if (bins_ == 0) means_.fill(mean);
  means_[static_cast<std::size_t>(bins_++ % static_cast<std::int64_t>(means_.size()))] = mean;
  sum_ = 0;
  filled_ = 0;

  const auto [lowest, highest] = std::minmax_element(means_.begin(), means_.end());
  const double range = *highest - *lowest;
  const double seconds = bin_ / rate_;
  const bool deep = range > least_depth * std::max(std::abs(*lowest), std::abs(*highest));
  since_deep_ = deep ? 0 : since_deep_ + seconds;
  widest_ = std::max(range, widest_ * std::exp(-seconds / memory_seconds));
  speaking_ = since_deep_ < depth_seconds && range > least_range * widest_;
  has_spoken_ = has_spoken_ || speaking_;
}

bool VoiceActivity::silent() const noexcept {
  const double seconds = static_cast<double>(bins_) * bin_ / rate_;
  return !has_spoken_ && seconds >= (widest_ == 0 ? constant_seconds : speechless_seconds);
}

}  // namespace harken

#include "separation/layout.hpp"

#include <algorithm>
#include <cmath>

#include "model/model.hpp"

namespace harken {
namespace {

// Hertz.
constexpr double lowest_separator_rate = 16000;
constexpr double highest_separator_rate = 192000;
constexpr double highest_separated = 8000;
constexpr float lowest_directed = 190.0F;
constexpr float highest_pitch = 500.0F;
constexpr float lowest_speech = 250.0F;
constexpr float highest_speech = 3000.0F;

constexpr float frame_seconds = 0.032F;

int power_of_two_from(int size) noexcept {
  int power = 1;
  while (power < size) power *= 2;
  return power;
}

}  // namespace

std::string SeparatorOptions::problem() const {
  const auto outside = [](const char* what, double value, double lowest, double highest) {
    return what + (" must be from " + to_text(lowest)) + " to " + to_text(highest) + ", found " +
           to_text(value);
  };
  if (!(rate >= lowest_separator_rate && rate <= highest_separator_rate)) {
    return outside("the microphones' rate in Hz", rate, lowest_separator_rate,
                   highest_separator_rate);
  }
  if (microphones < ears || microphones > most_microphones) {
    return outside("the number of microphones", microphones, ears, most_microphones);
  }
  if (talkers < 2 || talkers > most_separated) {
    return outside("talkers to be separated", talkers, 2, most_separated);
  }
  if (!(latency >= least_latency && latency <= most_latency)) {
    return outside("the separator's latency in seconds", latency, least_latency, most_latency);
  }
  if (left_ear == right_ear || std::min(left_ear, right_ear) < 0 ||
      std::max(left_ear, right_ear) >= microphones) {
    return "ears must be two different microphones from 0 to " + to_text(microphones - 1) +
           ", found " + to_text(left_ear) + " and " + to_text(right_ear);
  }
  return {};
}

SeparatorLayout::SeparatorLayout(const SeparatorOptions& options) noexcept
    : rate(options.rate),
      microphones(options.microphones),
      talkers(options.talkers),
      latency(static_cast<int>(options.latency * rate + 1e-6)),
      hop(latency / 2),
      frame(static_cast<int>(std::lround(frame_seconds * rate))),
      transform(power_of_two_from(frame)),
      bins(kernels::padded<float>(bin_at(highest_separated))),
      undirected_bins(bin_at(lowest_directed)),
      pitch_bins(bin_at(highest_pitch)),
      first_speech_bin(bin_at(lowest_speech)),
      speech_bins(bin_at(highest_speech) - first_speech_bin) {}

int SeparatorLayout::bin_at(double hertz) const noexcept {
  return static_cast<int>(std::lround(hertz / bin_hertz()));
}

float SeparatorLayout::step_for(float seconds) const noexcept {
  return -std::expm1(-hop_seconds() / seconds);
}

int SeparatorLayout::frames_in(double seconds) const noexcept {
  return std::max(static_cast<int>(std::lround(seconds / hop_seconds())), 1);
}

}  // namespace harken

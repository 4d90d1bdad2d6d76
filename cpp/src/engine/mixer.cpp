#include "engine/mixer.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace harken {
namespace {

constexpr double full_listening = 0.7;  // from here on the cut is whole
constexpr double full_quality = 0.5;
constexpr double longest_release = 0.5;  // s, as a time constant
constexpr double bypass_seconds = 0.04;
constexpr double watchdog_seconds = 2.5;

double share_per_step(double time_constant, double rate) {
  return -std::expm1(-1 / (time_constant * rate));
}

}  // namespace

Mixer::Mixer(int talkers, double attenuation, double time_constant, double rate, bool watchdog)
    : approach_(share_per_step(time_constant, rate)),
      release_(share_per_step(std::min(time_constant, longest_release), rate)),
      bypassing_(share_per_step(bypass_seconds, rate)),
      patience_(watchdog ? std::llround(watchdog_seconds * rate)
                         : std::numeric_limits<std::int64_t>::max()),
      attenuation_(static_cast<float>(attenuation)),
      depths_(talkers),
      aims_(talkers),
      gains_(talkers) {
  reset();
}

void Mixer::steer(const Record& record) noexcept {
  const double* probability = record[Output::probability];
  const double* speaking = record[Output::speaking];
  double most = 0;
  double most_speaking = 0;
  for (int talker = 0; talker < talkers(); ++talker) {
    most = std::max(most, probability[talker]);
    if (speaking != nullptr && speaking[talker] == 0) continue;
    most_speaking = std::max(most_speaking, probability[talker]);
  }
  const double listening =
      std::clamp(record.value_or(Output::listening, 1) / full_listening, 0.0, 1.0);
  const double quality = std::clamp(record.value_or(Output::quality, 1) / full_quality, 0.0, 1.0);
  const double trust = listening * listening * quality;

  for (int talker = 0; talker < talkers(); ++talker) {
    const auto depth =
        static_cast<float>(trust * std::max(most_speaking - probability[talker], 0.0) / most);
    depths_[talker].store(std::isnan(depth) ? 0 : depth, relaxed);  // a NaN would stay in the sound
  }
  lost_.store(quality == 0, relaxed);
  announce();
}

void Mixer::set_attenuation(double decibels) noexcept {
  attenuation_.store(static_cast<float>(decibels), relaxed);
  announce();
}

void Mixer::take_aim() noexcept {
  changes_seen_ = changes_.load(std::memory_order_acquire);
  const double attenuation = attenuation_.load(relaxed);
  for (int talker = 0; talker < talkers(); ++talker) {
    aims_[talker] = std::pow(10.0, -attenuation * depths_[talker].load(relaxed) / 20);
  }
}

void Mixer::reset() noexcept {
  for (auto& depth : depths_) depth.store(0, relaxed);
  std::fill(aims_.begin(), aims_.end(), 1.0);
  lost_.store(false, relaxed);
  std::fill(gains_.begin(), gains_.end(), 1.0);
  unvouched_ = 0;
}

}  // namespace harken

#include "engine/talker_gains.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace harken {
namespace {

constexpr double full_listening = 0.7;  // from here on the cut is whole
constexpr double sure_listening = 0.95;
constexpr double dead_zone = 0.65;
constexpr double full_lead = 0.85;
constexpr double full_quality = 0.5;
constexpr double longest_release = 0.5;  // s, as a time constant
constexpr double bypass_seconds = 0.04;
constexpr double watchdog_seconds = 2.5;
constexpr int longest_hold = 6;  // windows after the wearer's voice

double share_per_step(double time_constant, double rate) {
  return -std::expm1(-1 / (time_constant * rate));
}

// From 0 at `start` to 1 at `end`.
double ramp(double value, double start, double end) noexcept {
  return std::clamp((value - start) / (end - start), 0.0, 1.0);
}

}  // namespace

TalkerGains::TalkerGains(const Config& config, double rate, bool watchdog)
    : approach_(share_per_step(config.gain_time_constant, rate)),
      release_(share_per_step(std::min(config.gain_time_constant, longest_release), rate)),
      bypassing_(share_per_step(bypass_seconds, rate)),
      timeout_(watchdog ? std::llround(watchdog_seconds * rate)
                        : std::numeric_limits<std::int64_t>::max()),
      attenuation_(static_cast<float>(config.attenuation)),
      depths_(config.talkers + 1),
      imposed_(config.talkers + 1),
      applied_(config.talkers),
      aims_(config.talkers + 1),
      ones_(config.talkers + 1, 1.0),
      gains_(config.talkers + 1) {
  reset();
}

// While the wearer speaks there is no evidence, and their voice passes whatever the gains are. So
// the aims stay as they were, until the data and a talker are back.
bool TalkerGains::holds(const Record& record) noexcept {
  const double* speaking = record[Output::speaking];
  const bool back = record.value_or(Output::quality, 1) >= full_quality &&
                    (speaking == nullptr || std::count(speaking, speaking + talkers(), 1.0) > 0);
  const bool own_voice = record.value_or(Output::own_voice, 0) != 0;
  holding_ = own_voice ? longest_hold : back ? 0 : std::max(holding_ - 1, 0);
  return holding_ > 0;
}

void TalkerGains::steer(const Record& record) noexcept {
  if (holds(record)) return;
  // The policy has weighed the listening and the pauses already.
  const bool fused = record[Output::followed] != nullptr;
  const double* probability = record[fused ? Output::followed : Output::probability];
  const double* speaking = fused ? nullptr : record[Output::speaking];
  double most = 0;
  double most_speaking = 0;
  for (int talker = 0; talker < talkers(); ++talker) {
    most = std::max(most, probability[talker]);
    if (speaking != nullptr && speaking[talker] == 0) continue;
    most_speaking = std::max(most_speaking, probability[talker]);
  }
  const double listening = ramp(record.value_or(Output::listening, 1), 0, full_listening);
  const double quality = ramp(record.value_or(Output::quality, 1), 0, full_quality);
  const double trust =
      record.value_or(Output::engaged, listening * listening) * quality * most_speaking / most;

  const double* present = record[Output::present];
  double deepest = 0;
  bool rivals = false;
  for (int talker = 0; talker < talkers(); ++talker) {
    const bool idle = present != nullptr && present[talker] == 0;
    const double lead = most_speaking / (most_speaking + probability[talker]);
    const double depth = trust * ramp(lead, dead_zone, full_lead);
    const double kept = idle || std::isnan(depth) ? 0 : depth;  // a NaN would stay in the sound
    depths_[talker].store(static_cast<float>(kept), relaxed);
    deepest = std::max(deepest, kept);
    rivals = rivals || (!idle && probability[talker] < 0.999);
  }
  if (present != nullptr && !rivals && trust > 0) {
    deepest = trust * ramp(record.value_or(Output::listening, 0), full_listening, sure_listening);
  }
  depths_.back().store(static_cast<float>(deepest), relaxed);
  lost_.store(quality == 0, relaxed);
  count_change();
}

void TalkerGains::set_attenuation(double decibels) noexcept {
  attenuation_.store(static_cast<float>(decibels), relaxed);
  count_change();
}

void TalkerGains::impose(const double* gains) noexcept {
  if (gains != nullptr) {
    for (int talker = 0; talker < talkers(); ++talker) {
      imposed_[talker].store(static_cast<float>(gains[talker]), relaxed);
    }
    imposed_.back().store(static_cast<float>(*std::min_element(gains, gains + talkers())), relaxed);
  }
  imposing_.store(gains != nullptr, relaxed);
  count_change();
}

void TalkerGains::refresh() noexcept {
  for (int talker = 0; talker < talkers(); ++talker) {
    applied_[talker].store(static_cast<float>(gains_[talker]), relaxed);
  }
  const bool imposing = imposing_.load(relaxed);
  const std::uint32_t fed = fed_.load(relaxed);
  if (std::exchange(fed_seen_, fed) != fed || imposing) unfed_ = 0;
  const bool bypass = bypass_.load(relaxed);
  releasing_ = bypass || (lost_.load(relaxed) && !imposing);
  release_share_ = bypass ? bypassing_ : release_;

  const std::uint32_t changes = changes_.load(std::memory_order_acquire);
  if (std::exchange(changes_seen_, changes) == changes) return;
  const double attenuation = attenuation_.load(relaxed);
  for (int talker = 0; talker <= talkers(); ++talker) {
    const double steered = std::pow(10.0, -attenuation * depths_[talker].load(relaxed) / 20);
    aims_[talker] = imposing_.load(relaxed) ? imposed_[talker].load(relaxed) : steered;
  }
}

const double* TalkerGains::follow(const Record& record) noexcept {
  steer(record);
  refresh();
  return step();
}

void TalkerGains::reset() noexcept {
  for (auto& depth : depths_) depth.store(0, relaxed);
  std::fill(aims_.begin(), aims_.end(), 1.0);
  for (auto& gain : applied_) gain.store(1, relaxed);
  lost_.store(false, relaxed);
  imposing_.store(false, relaxed);
  std::fill(gains_.begin(), gains_.end(), 1.0);
  unfed_ = holding_ = 0;
}

}  // namespace harken

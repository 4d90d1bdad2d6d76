#include "policy/behaviour.hpp"

#include <algorithm>
#include <cmath>

#include "separation/angles.hpp"

namespace harken {
namespace {

// Seconds.
constexpr double spoken_memory = 40;
constexpr double least_spoken = 2.5;  // more than the detector's false alarms add up to
constexpr double most_spoken = 5.3;   // so that half a minute of silence ends their part
constexpr double yielding_memory = 120;
constexpr double least_expected = 0.1;  // of onsets, before their absence means much

// Degrees.
constexpr float faced_within = 25;
constexpr float masked_within = 15;  // of the nose, where the wearer's own onsets come from

// Nats a second.
constexpr double facing_evidence = 0.15;
constexpr double yielding_evidence = 0.3;

constexpr double monologue = 0.93;  // of the time

// Shares of a talker's usual onsets, in the wearer's turns. Those who talk on have about 1.
constexpr double undecided = 0.7;
constexpr double clearly_less = 0.45;

}  // namespace

void Behaviour::observe(const RoomState& room) noexcept {
  spoken_ += period_ * ((room.own_voice ? 1 : 0) - spoken_ / spoken_memory);
  spoken_ = std::min(spoken_, most_spoken);
  directions_ = room.direction;
  for (int talker = 0; talker < most_separated; ++talker) {
    const double kept = room.present[talker] ? 1 - period_ / yielding_memory : 0;
    for (Tally* tally : {&in_own_turns_[talker], &otherwise_[talker]}) {
      tally->seconds *= kept;
      tally->heard *= kept;
    }
    const bool ahead = std::abs(lateral(room.direction[talker])) <= masked_within;
    if (room.masked || (room.own_voice && ahead)) continue;
    Tally& tally = room.own_voice ? in_own_turns_[talker] : otherwise_[talker];
    tally.seconds += period_;
    tally.heard += room.heard == talker ? period_ : 0;
  }
}

bool Behaviour::takes_part() const noexcept { return spoken_ > least_spoken; }

double Behaviour::facing(int talker, const Conversations& conversations) const noexcept {
  const bool faced = std::abs(directions_[talker]) < faced_within;
  return takes_part() && faced && conversations.activity(talker) < monologue ? facing_evidence : 0;
}

double Behaviour::yielding(int talker, const Conversations& conversations) const noexcept {
  if (!takes_part()) return 0;
  double heard = undecided * least_expected;
  double expected = least_expected;
  for (int member = 0; member < conversations.talkers(); ++member) {
    if (!conversations.together(talker, member)) continue;
    const Tally& usual = otherwise_[member];
    heard += in_own_turns_[member].heard;
    expected += in_own_turns_[member].seconds * usual.heard / (usual.seconds + period_);
  }
  return yielding_evidence * std::clamp((undecided - heard / expected) / clearly_less, -1.0, 1.0);
}

}  // namespace harken

// Where in the room the talkers are, and which output each of them has.
//
// Each clear onset is a vote for a direction. A vote near a talker supports them and draws their
// place toward it, so that a talker who walks is followed. Other votes go into a histogram of the
// last seconds, and a peak there becomes a new talker. Support fades only while others are heard,
// and takes minutes to do so, so a talker keeps their output through a pause. If no output is
// free, a newcomer takes that of a talker with much less support. Nothing allocates.
#pragma once

#include <optional>
#include <utility>

#include "separation/angles.hpp"
#include "separation/layout.hpp"

namespace harken {

class TalkerMap {
 public:
  explicit TalkerMap(int outputs) noexcept : outputs_(outputs) { reset(); }

  // `heard` is the probability of each direction from the nose. Every sound is noticed, and is
  // then expected from there for a moment. Each step gives a vote, whose `weight` is 0 unless the
  // sound is clear, and at most 1. Its `level` is in decibels. A vote may give a newcomer an
  // output, and then returns it.
  void notice(const Lateral& heard, float yaw) noexcept;
  std::optional<int> vote(const Lateral& heard, float yaw, float weight, float level) noexcept;

  // A vote is counted only after some more have come. This drops those that still wait.
  void withdraw_votes() noexcept { waiting_.fill(std::nullopt); }

  // An onset of the wearer's voice. Words of theirs that went undetected may have got an output,
  // so this drops a newcomer straight ahead who has said very little, or is as loud as they are.
  void hear_wearer(float yaw, float level) noexcept;

  // The degrees by which the votes have drawn talkers to the left since the last call. If the yaw
  // is from a gyroscope, that is mostly its drift.
  float take_pull() noexcept { return std::exchange(pull_, 0.0F); }

  // Degrees to the left of where the head pointed at first; nothing for an idle output.
  std::optional<float> place(int output) const noexcept;

  // 1 at the places from which sound is expected, and 0 far from them. See
  // YawTracker::restlessness.
  Circle expected(float restlessness) const noexcept;

  void reset() noexcept;

 private:
  // A running mean over votes.
  struct Level {
    void add(float level, float weight) noexcept;

    float decibels = 0;
    float votes = 0;  // up to as many as it remembers
  };

  struct Talker {
    float place;
    float support;  // their share of the votes of the last minute
    Level level{};
  };

  struct Vote {
    Lateral heard;
    float yaw;
    float weight;
    float level;
  };

  std::optional<int> count(const Vote& vote) noexcept;
  Lateral assign(const Vote& vote) noexcept;
  void drop_faded() noexcept;
  std::optional<int> admit_newcomer(float yaw) noexcept;

  int outputs_;
  PerOutput<std::optional<Talker>> talkers_;
  std::array<std::optional<Vote>, 8> waiting_;  // the oldest first
  Circle noticed_;                              // a running mean of all sound
  Circle unassigned_;                           // and of the votes that are no talker's
  float pull_ = 0;
  Level wearer_;
  float votes_ = 0;  // so far, up to as many as support remembers
};

}  // namespace harken

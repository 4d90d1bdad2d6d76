// What the wearer's behaviour tells of whom they follow. It counts only while they take part in the
// talk, which is when they have lately spoken.
//
// Facing: they look at their partners, but hardly at someone who never lets them speak.
// Yielding: their partners fall silent while they speak, and strangers talk on. That is measured by
// the onsets that come from each talker's direction between the wearer's words.
#pragma once

#include "policy/conversations.hpp"
#include "separation/separator.hpp"

namespace harken {

class Behaviour {
 public:
  // The room's state comes `rate` times a second.
  explicit Behaviour(double rate) noexcept : period_(1 / rate) {}

  void observe(const RoomState& room) noexcept;

  bool takes_part() const noexcept;

  // Log-likelihoods per second that the wearer follows this talker's conversation.
  double facing(int talker, const Conversations& conversations) const noexcept;
  double yielding(int talker, const Conversations& conversations) const noexcept;

  void reset() noexcept { *this = Behaviour(1 / period_); }

 private:
  // Seconds in fading memory, and those of them in which the talker was heard.
  struct Tally {
    double seconds = 0;
    double heard = 0;
  };

  double period_;
  double spoken_ = 0;  // seconds in fading memory
  PerOutput<float> directions_{};
  PerOutput<Tally> in_own_turns_{};
  PerOutput<Tally> otherwise_{};
};

}  // namespace harken

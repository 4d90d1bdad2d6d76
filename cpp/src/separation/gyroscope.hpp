// Turns a gyroscope's readings into the head's yaw.
//
// Its zero plays no part. Its drift is learned from how the talkers seem to move, by a loop with a
// proportional and an integral term, and is taken out in pauses and gaps too. The sound can move
// this yaw only slowly, since among talkers who sit evenly apart it often favours a wrong one.
#pragma once

#include <optional>

namespace harken {

class Gyroscope {
 public:
  // One of the localizer's steps. `reading` is in degrees, or NaN, which gives nothing. `yaw` is
  // the best estimate so far, from which the first reading starts.
  std::optional<float> step(float reading, float yaw) noexcept;

  // The talkers have seemed to move by so many degrees to the left.
  void correct(float pull) noexcept;

 private:
  std::optional<float> reading_;  // the last
  float yaw_ = 0;
  float drift_ = 0;  // degrees a second
};

}  // namespace harken

// Shows a host the separated talkers, and applies the gains that it answers with.
//
// Those gains only turn down, so they become a further cut, which passes the loudness guard with
// the rest. The host is called at a fixed pace, so its blocks' lengths change nothing. All of this
// belongs to the audio thread, and only the constructor allocates.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "harken/host.h"
#include "separation/separator.hpp"

namespace harken {

class TalkerTap {
 public:
  using Cut = std::array<double, ears>;

  TalkerTap(const harken_host_setup& setup, double rate, int talkers)
      : call_(setup.on_talkers),
        user_(setup.user),
        talkers_(talkers),
        frames_(static_cast<int>(std::ceil(period * rate))),
        sound_(static_cast<std::size_t>(frames_) * (talkers + 1) * ears) {
    from_.fill(1);
    to_.fill(1);
  }

  // What the host's gains take from a frame, beyond what the engine's `gains` do.
  Cut cut(const Separator::Frame& frame, const double* gains) const noexcept {
    const double progress = static_cast<double>(filled_ + 1) / frames_;
    const auto taken = [&](int k) { return 1 - from_[k] - progress * (to_[k] - from_[k]); };
    Cut result{};
    for (int ear = 0; ear < ears; ++ear) {
      double unseparated = frame.unprocessed[ear];
      for (int k = 0; k <= talkers_; ++k) {
        const double part = frame.parts[k * ears + ear];
        result[ear] += taken(k) * gains[k] * part;
        unseparated -= part;
      }
      result[ear] += taken(talkers_) * unseparated;
    }
    return result;
  }

  // Collects the frame, and calls the host once there are enough.
  void advance(const Separator::Frame& frame, const Separator& separator) noexcept {
    float* row = &sound_[filled_ * (talkers_ + 1) * ears];
    std::copy_n(frame.parts, talkers_ * ears, row);
    float* rest = std::copy_n(frame.unprocessed, ears, row + talkers_ * ears) - ears;
    for (int i = 0; i < talkers_ * ears; ++i) rest[i % ears] -= row[i];
    if (++filled_ < frames_) return;

    filled_ = 0;
    from_ = to_;
    PerOutput<double> directions{};
    for (int k = 0; k < talkers_; ++k) directions[k] = separator.direction(k).value_or(NAN);
    const harken_talkers shown{talkers_, frames_, sound_.data(), directions.data()};
    call_(user_, &shown, to_.data());
    for (std::size_t k = 0; k < to_.size(); ++k) {
      to_[k] = std::isnan(to_[k]) ? from_[k] : std::clamp(to_[k], 0.0, 1.0);
    }
  }

 private:
  static constexpr double period = 0.002;  // s; host.h promises it

  decltype(harken_host_setup::on_talkers) call_;
  void* user_;
  int talkers_;
  int frames_;
  int filled_ = 0;
  std::vector<float> sound_;
  std::array<double, most_separated + 1> from_{};  // the gains glide between these two
  std::array<double, most_separated + 1> to_{};
};

}  // namespace harken

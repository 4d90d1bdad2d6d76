// Separates up to four talkers from the microphones of two hearing aids, a few milliseconds late.
//
//   where:  Localizer -> YawTracker or Gyroscope -> TalkerMap -> each talker's direction
//   what:   Filterbank -> BinClassifier -> WienerFilter -> Filterbank -> each talker at both ears
//
// A direction becomes a spatial covariance in the HeadModel, which the Teacher keeps improving.
// While the OwnVoiceDetector hears the wearer, or the MicrophoneMonitor misses an ear, nothing is
// learned and the outputs are silent.
//
// Everything happens in `step`, once in each hop, so the result cannot depend on how the samples
// arrive. Only the constructor allocates.
//
//   Separator separator(options);  // options.problem() must be empty
//   Separator::Frame frame = separator.step([&](int m) { return microphones[m]; });
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "separation/bin_classifier.hpp"
#include "separation/filterbank.hpp"
#include "separation/gyroscope.hpp"
#include "separation/localizer.hpp"
#include "separation/microphone_monitor.hpp"
#include "separation/own_voice.hpp"
#include "separation/talker_map.hpp"
#include "separation/teacher.hpp"
#include "separation/wiener_filter.hpp"
#include "separation/yaw_tracker.hpp"

namespace harken {

// What a separator knows beside the talkers' sound.
struct RoomState {
  bool operator==(const RoomState& other) const noexcept {
    return present == other.present && own_voice == other.own_voice &&
           direction == other.direction && heard == other.heard && masked == other.masked;
  }

  PerOutput<bool> present{};     // the output holds a talker, who may be pausing
  bool own_voice = false;        // the wearer is speaking
  PerOutput<float> direction{};  // degrees to the left of the nose, in steps of 5
  int heard = -1;                // the output from whose direction an onset has just come, if any
  bool masked = false;           // the wearer's voice would have hidden one
};

class Separator {
 public:
  // One sample of the output, which lasts until the next step.
  struct Frame {
    const float* unprocessed;  // (ears): their own microphones, as late as the rest

    // (talkers + 1, ears): each output, and last what none of them holds. They add up to
    // `separated` times `unprocessed`.
    const float* parts;

    float separated;  // 1, but it glides to 0 while the outputs are silent
  };

  explicit Separator(const SeparatorOptions& options);

  const SeparatorLayout& layout() const noexcept { return layout_; }
  double latency() const noexcept { return layout_.latency / layout_.rate; }

  // A gyroscope's yaw in degrees to the left, with any zero. It holds until the next call. NaN
  // means that there is no reading.
  void set_gyroscope(double degrees) noexcept { reading_ = degrees; }

  // Whether the next step begins a hop. Only then is the gyroscope read and the state changed.
  bool begins_hop() const noexcept { return filled_ == layout_.hop; }

  // `microphone(m)` gives that microphone's next sample. NaN counts as silence.
  template <class Microphone>
  Frame step(Microphone microphone) noexcept {
    if (begins_hop()) process_hop();
    float* samples = &input_(0, filled_);
    for (int m = 0; m < layout_.microphones; ++m) {
      const auto sample = microphone(order_[m]);
      samples[m] = std::abs(sample) <= largest_sample ? static_cast<float>(sample) : 0;
    }
    const float* out = &output_(0, filled_++);
    return {out + unprocessed_row, out, out[separated_row]};
  }

  // Degrees to the left of the nose; nothing for an idle output.
  std::optional<float> direction(int output) const noexcept;

  // Degrees by which the head has turned to the left since the start.
  float yaw() const noexcept { return yaw_; }

  const RoomState& state() const noexcept { return state_; }

  void reset() noexcept;

 private:
  using Samples = Eigen::Array<float, most_microphones, 1>;

  // The rows of the output, after those of the parts.
  static constexpr int unprocessed_row = (most_separated + 1) * ears;
  static constexpr int separated_row = unprocessed_row + ears;

  // Above what 32-bit integers hold. A frame's power stays finite in float.
  static constexpr float largest_sample = 1e10F;

  void process_hop() noexcept;
  void remove_offsets() noexcept;
  void process_frame() noexcept;
  void give_out() noexcept;
  void follow_directions() noexcept;
  void steer_sources() noexcept;
  bool due(double seconds, int offset = 0) const noexcept;

  SeparatorLayout layout_;
  std::array<int, most_microphones> order_{};  // of the microphones: the ears' come first
  float offset_step_;
  float glide_step_;

  Filterbank filterbank_;
  Spectrum spectrum_;
  MicrophoneMonitor monitor_;
  OwnVoiceDetector own_voice_;
  Localizer localizer_;
  Gyroscope gyroscope_;
  YawTracker yaw_tracker_;
  TalkerMap map_;
  HeadModel head_;
  BinClassifier classifier_;
  Teacher teacher_;
  WienerFilter filter_;
  std::vector<Source> sources_;  // by output, and then the diffuse rest
  Sources present_;

  // A column for each sample of a hop.
  Filterbank::Microphones input_;
  Eigen::Array<float, ears, Eigen::Dynamic> last_ears_;
  Eigen::Array<float, separated_row + 1, Eigen::Dynamic> output_;  // one more for an odd latency

  std::optional<Samples> offsets_;
  double reading_ = std::numeric_limits<double>::quiet_NaN();  // the gyroscope's
  float yaw_ = 0;
  RoomState state_;
  float separated_ = 0;
  int filled_ = 0;  // samples of the next hop
  std::int64_t frames_ = 0;
};

}  // namespace harken

// The host layer of harken/host.h, which explains the calls and their threads.
//
// An engine can only be made once the amplifier is known. Until then a stand-in, which is never
// given neural data, makes the sound. So the delay, the ceiling and the talkers are there from the
// start.
#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "harken/host.h"
#include "host/handover.hpp"
#include "host/latest.hpp"
#include "host/messages.hpp"
#include "host/model_saver.hpp"
#include "host/talker_tap.hpp"
#include "host/wiring.hpp"

namespace harken {

// The calls that return a string return the cause of a failure, or an empty one.
class HostLayer {
 public:
  // What any thread may set. `hear` passes it on to whichever engine is making the sound.
  struct Controls {
    std::atomic<double> attenuation;
    std::atomic<double> volume;
    std::atomic<bool> bypass{false};
  };

  // Null, with the cause in `error`, if the configuration does not suit the model.
  static std::unique_ptr<HostLayer> create(const Model& model, Config config,
                                           const harken_host_setup& setup, std::string& error);

  HostLayer(Model model, const Config& config, const harken_host_setup& setup,
            std::unique_ptr<Engine> stand_in);
  ~HostLayer() { stop_threads(); }

  std::string connect(const harken_amplifier& amplifier);
  Engine* engine() const noexcept { return handover_.engine(); }  // null until `connect`
  bool connected() const noexcept { return engine() != nullptr; }

  // After `connect`. False if the queue was full.
  template <class Sample>
  bool push_neural(const Sample* samples, std::size_t frames, double time) noexcept {
    Inlet& inlet = engine_->neural_inlet();
    if (!inlet.admit(frames)) return false;
    for (std::size_t frame = 0; frame < frames; ++frame) {
      wiring_.pick(samples + frame * wiring_.columns, picked_.data());
      inlet.append(picked_.data(), 1);
    }
    inlet.stamp(frames, time);
    return true;
  }

  // For views of floats: both interleaved, or both planar.
  template <class In, class Out>
  void hear(In in, std::size_t frames, double time, Out out) noexcept;

  // That of the engine which is making the sound, or is about to.
  AudioPath& audio() noexcept { return (connected() ? *engine_ : *stand_in_).audio(); }

  Controls& controls() noexcept { return controls_; }
  void set_mute(bool mute) noexcept { handover_.set_mute(mute); }
  harken_host_state state() const noexcept { return published_.read(); }

  bool can_save() const noexcept { return saver_ && tracked_; }
  std::string save();
  std::string finish();

 private:
  void work();
  void repeat(double seconds, void (HostLayer::*task)());
  void save_or_tell();
  void stop_threads() noexcept;
  void tell(const std::string& message);

  template <class Change>
  void update_state(Change change);

  Model model_;
  Config config_;
  harken_host_setup setup_;
  Controls controls_;

  std::unique_ptr<Engine> stand_in_;
  Handover handover_;
  std::optional<TalkerTap> tap_;

  // `connect` sets these before it attaches the engine.
  std::unique_ptr<Engine> engine_;
  Wiring wiring_;
  std::vector<double> picked_;

  std::mutex working_;  // whoever holds it has the engine's worker role, and messages_
  Messages messages_;
  std::atomic<bool> tracked_{false};

  std::mutex saving_;
  std::optional<ModelSaver> saver_;

  std::mutex telling_;  // for state_ and on_message
  harken_host_state state_{};
  Latest<harken_host_state> published_;

  std::mutex sleeping_;
  std::condition_variable alarm_;
  bool stopping_ = false;
  bool finished_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace harken

// Gives the listener an interim sound until an engine is attached, and then cross-fades to that.
//
// `render` belongs to the audio thread. The rest may be called from any.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <vector>

#include "engine/engine.hpp"

namespace harken {

class Handover {
 public:
  static constexpr std::size_t most_frames = 1024;  // in one call

  // `interim` is the stage that the interim sound ends in, and must outlive this.
  explicit Handover(OutputStage& interim)
      : interim_(interim), samples_(most_frames * interim.channels()) {}

  // Once. The engine has the same channels, and must outlive the calls of `render`.
  void attach(Engine& engine) noexcept { engine_ = &engine; }
  Engine* engine() const noexcept { return engine_; }

  void set_mute(bool mute) noexcept { muted_ = mute; }
  bool faded_out() const noexcept { return faded_out_; }

  // `hear(engine)` writes the frames to `out`, and `play_interim(view)` to that view. Each is
  // called only if it is needed, the latter first, so `out` may be their input.
  template <class Out, class PlayInterim, class Hear>
  void render(std::size_t frames, Out out, PlayInterim play_interim, Hear hear) noexcept {
    Engine* engine = engine_;
    const bool muted = muted_;
    // An engine starts with an empty delay line, whose end would click in the middle of a fade.
    const bool ready = engine && (interim_.silent() || heard_ >= engine->audio().latency());
    const bool wanted = !ready && !muted;
    const bool audible = wanted || !interim_.silent();
    const Interleaved<float> interim{samples_.data(), interim_.channels()};
    interim_.set_mute(!wanted);
    if (audible) play_interim(interim);
    if (engine) {
      engine->set_mute(muted || !ready);
      hear(*engine);
      heard_ += static_cast<double>(frames) / engine->config().audio_rate;
    }
    for (std::size_t frame = 0; (audible || !engine) && frame < frames; ++frame) {
      for (int c = 0; c < interim.channels; ++c) {
        out(frame, c) = (engine ? out(frame, c) : 0) + (audible ? interim(frame, c) : 0);
      }
    }
    faded_out_ =
        muted && interim_.silent() && (!engine || engine->audio().mixer().stage().silent());
  }

 private:
  OutputStage& interim_;
  std::vector<float> samples_;
  double heard_ = 0;  // seconds, by the engine
  std::atomic<Engine*> engine_{nullptr};
  std::atomic<bool> muted_{false};
  std::atomic<bool> faded_out_{false};
};

}  // namespace harken

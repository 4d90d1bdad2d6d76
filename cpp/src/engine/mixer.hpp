// Applies the talkers' gains to sound, and passes the result through the output stage. The engine
// and the offline mix both end here.
//
// Signals are views of signal/frames.hpp. `out` may be the start of the input.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "engine/output_stage.hpp"
#include "engine/talker_gains.hpp"
#include "signal/frames.hpp"

namespace harken {

// For a host that sets no gains of its own.
struct NoFurtherCut {
  template <class... Arguments>
  std::array<double, 2> operator()(const Arguments&...) const noexcept {
    return {};
  }
};

class Mixer {
 public:
  // `delay` is for `subtract`, and `watchdog` is that of TalkerGains.
  Mixer(const Config& config, double rate, int channels, int delay, bool watchdog)
      : gains_(config, rate, watchdog), stage_(config, rate, channels, delay) {}

  TalkerGains& gains() noexcept { return gains_; }
  OutputStage& stage() noexcept { return stage_; }
  int talkers() const noexcept { return gains_.talkers(); }
  int channels() const noexcept { return stage_.channels(); }

  // `talkers` has each talker's channels in turn. The unprocessed sound is their sum.
  template <class In, class Out>
  void mix(In talkers, std::size_t frames, Out out) noexcept {
    render(frames, out, [&](std::size_t frame, int n, const double* gains) {
      for (int c = 0; c < channels(); ++c) {
        double sum = 0;
        double cut = 0;
        for (int k = 0; k < this->talkers(); ++k) {
          const double sample = sound_or_silence(talkers(frame, k * channels() + c));
          sum += sample;
          cut += (1 - gains[k]) * sample;
        }
        stage_.sound(c)[n] = sum;
        stage_.cut(c)[n] = cut;
      }
    });
  }

  // Takes from `heard` only what the gains take from their parts. `separate(frame)` is called for
  // each frame in turn, and points to those: (talkers + 1, 2 ears), with the rest of the room
  // last. They are `delay` frames later than `heard`, and so is `out`. `further(gains)` then gives
  // what else to take from each of the two ears.
  template <class In, class Separate, class Out, class Further = NoFurtherCut>
  void subtract(In heard, Separate separate, std::size_t frames, Out out,
                Further further = {}) noexcept {
    render(frames, out, [&](std::size_t frame, int n, const double* gains) {
      const auto* parts = separate(frame);
      std::array<double, 2> cut = further(gains);
      for (int k = 0; k <= talkers(); ++k) {
        for (int ear = 0; ear < 2; ++ear) cut[ear] += (1 - gains[k]) * parts[2 * k + ear];
      }
      for (int ear = 0; ear < 2; ++ear) {
        stage_.sound(ear)[n] = heard(frame, ear);
        stage_.cut(ear)[n] = cut[ear];
      }
    });
  }

  void reset() noexcept {
    gains_.reset();
    stage_.reset();
  }

 private:
  // `fill(frame, n, gains)` writes a frame to place n of the stage.
  template <class Out, class Fill>
  void render(std::size_t frames, Out out, Fill fill) noexcept {
    for (std::size_t first = 0; first < frames; first += OutputStage::block) {
      const auto count =
          static_cast<int>(std::min<std::size_t>(frames - first, OutputStage::block));
      gains_.refresh();
      for (int n = 0; n < count; ++n) fill(first + n, n, gains_.step());
      stage_.process(count);
      for (int c = 0; c < channels(); ++c) {
        const double* sound = stage_.sound(c);
        for (int n = 0; n < count; ++n) {
          out(first + n, c) = static_cast<typename Out::Value>(sound[n]);
        }
      }
    }
  }

  TalkerGains gains_;
  OutputStage stage_;
};

}  // namespace harken

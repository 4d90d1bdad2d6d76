#include "host/sound_card.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "signal/flush_denormals.hpp"

namespace harken {
namespace {

constexpr std::size_t longest_piece = Handover::most_frames;  // a longer callback is cut
constexpr double ring_seconds = 10;
constexpr std::size_t most_logged_blocks = 16384;

// PortAudio's paInputUnderflow, paInputOverflow and paOutputUnderflow.
constexpr unsigned long broke_up = 1 | 2 | 4;

struct Routed {
  float operator()(std::size_t frame, int channel) const noexcept {
    return wires[channel].weight * source(frame, wires[channel].channel);
  }

  Interleaved<const float> source;
  const SoundCard::Wire* wires;
};

Config with_talkers(Config config, std::size_t talkers) noexcept {
  config.talkers = static_cast<int>(talkers);
  return config;
}

std::size_t ring_frames(double rate) noexcept { return std::llround(ring_seconds * rate); }

}  // namespace

double steady_time() noexcept {
  const auto now = std::chrono::steady_clock::now().time_since_epoch();
  return std::chrono::duration<double>(now).count();
}

SoundCard::SoundCard(const Options& options, const Config& config)
    : options_(options),
      unprocessed_(with_talkers(config, options.to_ears.size() / ears), options.rate, ears,
                   /*delay=*/0, /*watchdog=*/false),
      taken_(longest_piece * options.played),
      queue_(ring_frames(options.rate) * options.played),
      logged_samples_(options.logs ? ring_frames(options.rate) * logged_channels() : 0),
      logged_blocks_(options.logs ? most_logged_blocks : 0) {}

void SoundCard::set_timing(double latency, double clock_offset, bool omits_latency) noexcept {
  clock_ = CardClock(latency, omits_latency);
  clock_offset_ = clock_offset;
}

void SoundCard::attach(Engine& engine, Wires to_engine) {
  to_engine_ = std::move(to_engine);
  handover_.attach(engine);
}

int SoundCard::callback(const void* in, void* out, unsigned long frames, const Times* times,
                        unsigned long flags, void* card) noexcept {
  SoundCard& self = *static_cast<SoundCard*>(card);
  const FlushDenormals mode;
  const double now = steady_time() + self.clock_offset_;
  const double heard = self.clock_.heard(now, times->current, times->output);
  if ((flags & broke_up) != 0) ++self.underruns_;
  for (std::size_t done = 0; done < frames; done += longest_piece) {
    self.render(static_cast<const float*>(in) + done * self.options_.inputs,
                static_cast<float*>(out) + done * ears,
                std::min<std::size_t>(frames - done, longest_piece),
                heard + static_cast<double>(done) / self.options_.rate);
  }
  self.frames_ += frames;
  return 0;  // paContinue
}

void SoundCard::render(const float* inputs, float* out, std::size_t frames, double heard) noexcept {
  const bool plays = options_.played > 0;
  if (plays) take_played(frames, heard);
  const Interleaved<const float> source{plays ? taken_.data() : inputs, source_channels()};
  const Interleaved<float> output{out, ears};
  const auto unprocessed = [&](Interleaved<float> interim) {
    unprocessed_.mix(Routed{source, options_.to_ears.data()}, frames, interim);
  };
  const auto remixed = [&](Engine& engine) {
    if (std::isinf(engine_origin_.load())) engine_origin_ = heard;
    // The engine takes its own latency off the stamp, so that the tracker gets the time of hearing.
    engine.audio().hear(Routed{source, to_engine_.data()}, frames, heard + engine.audio().latency(),
                        output);
  };
  handover_.render(frames, output, unprocessed, remixed);
  if (options_.logs) log(inputs, out, frames, heard);
}

std::size_t SoundCard::play(const float* samples, std::size_t frames) noexcept {
  const std::size_t count = std::min(frames, queue_.room() / options_.played);
  queue_.write(samples, count * options_.played);
  playing_ = true;
  return count;
}

void SoundCard::take_played(std::size_t frames, double heard) noexcept {
  const std::size_t width = options_.played;
  const bool expected = playing_;
  const std::size_t count = std::min(frames, queue_.size() / width);
  if (count > 0) {
    queue_.read(taken_.data(), count * width);
    play_origin_ = heard - static_cast<double>(played_) / options_.rate;
    played_ += count;
  }
  std::fill_n(taken_.data() + count * width, (frames - count) * width, 0.0F);
  if (expected && count < frames) ++underruns_;
}

void SoundCard::log(const float* inputs, const float* out, std::size_t frames,
                    double heard) noexcept {
  if (logged_blocks_.room() == 0 || logged_samples_.room() < frames * logged_channels()) return;
  for (std::size_t frame = 0; frame < frames; ++frame) {
    logged_samples_.write(taken_.data() + frame * options_.played, options_.played);
    logged_samples_.write(inputs + frame * options_.inputs, options_.inputs);
    logged_samples_.write(out + frame * ears, ears);
  }
  const Block block{heard, frames};
  logged_blocks_.write(&block, 1);
}

bool SoundCard::read_log(Block& block, std::vector<float>& samples) {
  if (logged_blocks_.size() == 0) return false;
  logged_blocks_.read(&block, 1);
  samples.resize(block.frames * logged_channels());
  logged_samples_.read(samples.data(), samples.size());
  return true;
}

}  // namespace harken

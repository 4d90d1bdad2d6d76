// A host of the C API with two talkers at four microphones, and an amplifier of noise.
#pragma once

#include <filesystem>
#include <random>

#include "api/fixtures.hpp"
#include "harken/host.h"
#include "separation/two_voices.hpp"

namespace harken::test {

struct Folder {
  Folder() { std::filesystem::create_directory(path); }
  ~Folder() { std::filesystem::remove_all(path); }
  std::string operator/(const char* name) const { return path / name; }

  std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("harken-" + std::to_string(std::random_device()()));
};

struct HostRig : Rig {
  static constexpr int delay = 160;  // frames
  static constexpr double neural_rate = 250;

  explicit HostRig(const std::string& bytes = stored_model("adaptive")) : Rig(bytes) {
    options.audio_rate = TwoVoices::rate;
    options.microphones = TwoVoices::microphones;
    options.single_precision = 1;
    setup.size = sizeof setup;
    setup.offline = 1;
    setup.user = this;
    setup.on_message = [](void* user, const char* line) {
      static_cast<HostRig*>(user)->said += std::string(line) + "\n";
    };
    amplifier = {sizeof amplifier, neural_rate, info->raw_channels, info->raw_channel_names, {}, 0};
  }
  ~HostRig() { harken_host_destroy(host); }

  bool create() { return harken_host_create(model, &options, &setup, &host, &error) == HARKEN_OK; }
  bool connect() { return harken_host_connect(host, &amplifier, &error) == HARKEN_OK; }

  // Goes on until `seconds`, with the neural data if there are any.
  void play(const TwoVoices& scene, double seconds, const Signal* neural = nullptr,
            int block = 64) {
    const auto end = static_cast<int>(seconds * TwoVoices::rate);
    int frame = static_cast<int>(ears.size()) / 2;
    ears.resize(2 * static_cast<std::size_t>(end));
    for (int count = 0; frame < end; frame += count) {
      count = std::min(block, end - frame);
      const double time = frame / TwoVoices::rate;
      CHECK(harken_host_hear_f(host, scene.frame(frame), count, time, &ears[2 * frame]) ==
            HARKEN_OK);
      if (neural == nullptr) continue;
      const int first = neural->frames_by(time + 1e-9);
      const int rows = neural->frames_by((frame + count) / TwoVoices::rate + 1e-9) - first;
      CHECK(harken_host_push_neural_d(host, neural->frame(first), rows, first / neural->rate) ==
            HARKEN_OK);
    }
  }

  // The largest difference of the ears from `gain` times their microphones, from `seconds` on.
  double change(const TwoVoices& scene, double seconds, double gain = 1) const {
    double most = 0;
    for (auto i = 2 * static_cast<std::size_t>(seconds * TwoVoices::rate); i < ears.size(); ++i) {
      most = std::max(most, std::abs(ears[i] - gain * scene.frame(i / 2 - delay)[i % 2]));
    }
    return most;
  }

  harken_host_state state() const {
    harken_host_state found{};
    CHECK(harken_host_get_state(host, &found, sizeof found) == HARKEN_OK);
    return found;
  }

  harken_host_setup setup{};
  harken_amplifier amplifier{};
  harken_host* host = nullptr;
  std::vector<float> ears;
  std::string said;
};

}  // namespace harken::test

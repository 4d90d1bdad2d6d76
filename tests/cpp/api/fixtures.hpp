// Stored models and synthetic signals for the tests that go through the C API.
#pragma once

#include <algorithm>
#include <array>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "check.hpp"
#include "harken/harken.h"

namespace harken::test {

inline constexpr std::array presets = {"likelihood", "adaptive",  "heintz",
                                       "miran-eeg",  "miran-meg", "akram"};

inline std::string read_bytes(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

// In the oldest format that has it.
inline std::string stored_model(const std::string& preset) {
  const std::string format = preset == "adaptive" ? "/format-2/" : "/format-1/";
  return read_bytes(HARKEN_MODELS + format + preset + ".harken");
}

// Interleaved samples with their rate.
struct Signal {
  std::vector<double> values;
  int width;
  double rate;

  int frames() const { return static_cast<int>(values.size()) / width; }
  int frames_by(double time) const { return std::min(frames(), static_cast<int>(time * rate)); }
  const double* frame(int index) const { return values.data() + std::ptrdiff_t{index} * width; }
};

inline Signal noise(double seconds, int width, double rate, double scale, double mean = 0) {
  Signal signal{std::vector<double>(static_cast<std::size_t>(seconds * rate) * width), width, rate};
  Random random(width);
  for (double& value : signal.values) value = mean + scale * (2 * random.uniform() - 1);
  return signal;
}

// A model, and a stream once `open` has been called.
struct Rig {
  explicit Rig(const std::string& bytes) {
    status = harken_model_load_memory(bytes.data(), bytes.size(), &model, &error);
    harken_options_init(&options, sizeof options, model);
    harken_model_get_info(model, &info);
  }
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;
  ~Rig() {
    harken_stream_destroy(stream);
    harken_model_destroy(model);
  }

  bool open() {
    harken_stream_destroy(stream);
    status = harken_stream_create(model, &options, &stream, &error);
    return status == HARKEN_OK;
  }

  bool open(const Signal& neural, const Signal& audio, bool raw, bool single_precision) {
    options.single_precision = single_precision ? 1 : 0;
    options.raw_neural = options.raw_audio = raw ? 1 : 0;
    options.neural_rate = neural.rate;
    options.audio_rate = audio.rate;
    return open();
  }

  template <class Use>
  void poll(Use use) const {
    const harken_estimate* estimate = nullptr;
    while (harken_stream_poll(stream, &estimate) == HARKEN_OK) {
      if (estimate != nullptr) use(*estimate);
    }
  }

  // Pushes both signals in blocks of up to 50 ms, some of them empty, and finishes.
  template <class Use>
  void play(const Signal& neural, const Signal& audio, Use use) const {
    if (stream == nullptr) return;
    constexpr double epoch = 1.7e5;
    Random random;
    double time = 0;
    for (int n = 0, a = 0; n < neural.frames() || a < audio.frames();) {
      time += 0.05 * random.uniform();
      const int n_end = neural.frames_by(time);
      const int a_end = audio.frames_by(time);
      CHECK(harken_stream_push_audio_d(stream, audio.frame(a), a_end - a, epoch + a / audio.rate) ==
            HARKEN_OK);
      CHECK(harken_stream_push_neural_d(stream, neural.frame(n), n_end - n,
                                        epoch + n / neural.rate) == HARKEN_OK);
      n = n_end;
      a = a_end;
      poll(use);
    }
    harken_stream_finish(stream);
    poll(use);
  }

  std::vector<double> probabilities(const Signal& neural, const Signal& audio) const {
    std::vector<double> rows;
    play(neural, audio, [&](const harken_estimate& estimate) {
      rows.insert(rows.end(), estimate.probability, estimate.probability + estimate.talkers);
    });
    return rows;
  }

  std::string snapshot() const {
    std::size_t size = 0;
    CHECK(harken_stream_snapshot(stream, model, nullptr, 0, &size, nullptr) ==
          HARKEN_ERROR_OVERFLOW);
    std::string bytes(size, '\0');
    CHECK(harken_stream_snapshot(stream, model, bytes.data(), size, &size, nullptr) == HARKEN_OK);
    CHECK(size == bytes.size());
    return bytes;
  }

  bool says(const char* words) const {
    return std::string(error.message).find(words) != std::string::npos;
  }

  harken_model* model = nullptr;
  harken_stream* stream = nullptr;
  const harken_model_info* info = nullptr;
  harken_options options{};
  harken_status status;
  harken_error error{};
};

}  // namespace harken::test

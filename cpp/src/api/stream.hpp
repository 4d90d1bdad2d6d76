// The stream behind the C API's handle.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "harken/harken.h"
#include "signal/flush_denormals.hpp"

// Exactly one session is set.
struct harken_stream {
  std::unique_ptr<harken::Session<float>> in_float;
  std::unique_ptr<harken::Session<double>> in_double;
  std::string model_checksum;
  bool mixes = false;  // whether the rate of the audio is known
  bool hears = false;  // whether the audio that is tracked is also what is mixed

  // What the last poll and the last report point to.
  harken_estimate estimate{};
  harken_input_report neural_report{};
  harken_input_report audio_report{};
  harken_report report{};
  std::vector<int> electrodes;
  std::vector<int> silent;
};

namespace harken::api {

template <class Work>
harken_status with_session(harken_stream* stream, Work work) noexcept {
  if (stream == nullptr) return HARKEN_ERROR_ARGUMENT;
  const FlushDenormals mode;
  return stream->in_float ? work(*stream->in_float) : work(*stream->in_double);
}

}  // namespace harken::api

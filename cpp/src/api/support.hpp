// What the parts of the C API share.
#pragma once

#include <algorithm>
#include <cstdio>
#include <exception>
#include <memory>
#include <string>
#include <vector>

#include "engine/engine.hpp"
#include "harken/harken.h"
#include "model/limits.hpp"
#include "signal/flush_denormals.hpp"

struct harken_model {
  // Strings with the array of pointers that C wants.
  struct Names {
    const char* const* set(std::vector<std::string> names);

    std::vector<std::string> strings;
    std::vector<const char*> pointers;
  };

  harken::Model entries;
  std::string checksum;  // of those
  std::string decoder;
  std::string smoother;
  Names channels;
  Names raw_channels;
  harken_options options{};
  harken_model_info info{};
};

struct harken_stream {
  std::unique_ptr<harken::Engine> engine;
  std::string model_checksum;
};

namespace harken::api {

inline harken_status report(harken_status status, harken_error* error,
                            const char* message = nullptr) noexcept {
  if (error != nullptr) {
    std::snprintf(error->message, sizeof error->message, "%s",
                  message != nullptr ? message : harken_status_message(status));
  }
  return status;
}

// The core throws nothing itself, but the standard containers do when memory runs out.
template <class Work>
harken_status guarded([[maybe_unused]] harken_error* error, Work work) noexcept {
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
  try {
    return work();
  } catch (const std::exception&) {
    return report(HARKEN_ERROR_MEMORY, error);
  }
#else
  return work();
#endif
}

template <class Work>
harken_status with_engine(harken_stream* stream, Work work) noexcept {
  if (stream == nullptr) return HARKEN_ERROR_ARGUMENT;
  const FlushDenormals mode;
  return work(*stream->engine);
}

template <class Sample>
Interleaved<Sample> view(Sample* samples, int channels) noexcept {
  return {samples, channels};
}

template <class Sample>
Planar<Sample> view(Sample* const* samples, int /*channels*/) noexcept {
  return {samples};
}

template <class Sample>
bool is_null(Sample* samples, int /*channels*/) noexcept {
  return samples == nullptr;
}

template <class Sample>
bool is_null(Sample* const* samples, int channels) noexcept {
  return samples == nullptr || std::count(samples, samples + channels, nullptr) > 0;
}

inline bool is_attenuation(double decibels) noexcept {
  return decibels >= 0 && decibels <= limits::attenuation;
}

inline bool is_volume(double decibels) noexcept {
  return decibels >= -limits::attenuation && decibels <= loudest_volume;
}

}  // namespace harken::api

// A thin C++17 wrapper of harken.h, which explains the calls and their threads.
//
//   harken::Model model("listener.harken");
//   harken::Stream stream(model, model.options());
//   stream.push_audio(audio, frames, time);
//   stream.push_neural(neural, samples, time);
//   while (const harken_estimate* estimate = stream.next()) use(*estimate);
//
// Only constructors throw. Without exceptions they leave an object that tests false.
#pragma once

#include <cstddef>
#include <memory>
#include <stdexcept>

#include "harken/harken.h"

namespace harken {
inline namespace v1 {

class Error : public std::runtime_error {
 public:
  Error(harken_status status, const char* message) : std::runtime_error(message), status_(status) {}
  harken_status status() const noexcept { return status_; }

 private:
  harken_status status_;
};

// Owns a C object, or the reason why there is none.
template <class Object, void (*Destroy)(Object*)>
class Handle {
 public:
  explicit operator bool() const noexcept { return object_ != nullptr; }
  const char* error() const noexcept { return error_.message; }
  Object* get() const noexcept { return object_.get(); }

 protected:
  template <class Create, class... Arguments>
  explicit Handle(Create create, Arguments... arguments) {
    Object* object = nullptr;
    [[maybe_unused]] const harken_status status = create(arguments..., &object, &error_);
    object_.reset(object);
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
    if (status != HARKEN_OK) throw Error(status, error_.message);
#endif
  }

 private:
  std::unique_ptr<Object, void (*)(Object*)> object_{nullptr, Destroy};
  harken_error error_{};
};

class Model : public Handle<harken_model, harken_model_destroy> {
 public:
  explicit Model(const char* path) : Handle(harken_model_load, path) {}
  Model(const void* bytes, std::size_t size) : Handle(harken_model_load_memory, bytes, size) {}

  harken_model_info info() const noexcept {
    const harken_model_info* info = nullptr;
    return harken_model_get_info(get(), &info) == HARKEN_OK ? *info : harken_model_info{};
  }

  // The defaults: prepared signals of two talkers at the model's rate, with its audio delay.
  harken_options options() const noexcept {
    harken_options options{};
    harken_options_init(&options, sizeof options, get());
    return options;
  }
};

class Stream : public Handle<harken_stream, harken_stream_destroy> {
 public:
  Stream(const Model& model, const harken_options& options)
      : Handle(harken_stream_create, model.get(), &options) {}

  harken_status hear(const float* samples, std::size_t frames, double time, float* out) noexcept {
    return harken_stream_hear_f(get(), samples, frames, time, out);
  }
  harken_status hear(const float* const* samples, std::size_t frames, double time,
                     float* const* out) noexcept {
    return harken_stream_hear_planar_f(get(), samples, frames, time, out);
  }
  harken_status hear(const double* samples, std::size_t frames, double time, double* out) noexcept {
    return harken_stream_hear_d(get(), samples, frames, time, out);
  }
  harken_status hear(const double* const* samples, std::size_t frames, double time,
                     double* const* out) noexcept {
    return harken_stream_hear_planar_d(get(), samples, frames, time, out);
  }

  harken_status push_neural(const float* samples, std::size_t frames, double time) noexcept {
    return harken_stream_push_neural_f(get(), samples, frames, time);
  }
  harken_status push_neural(const double* samples, std::size_t frames, double time) noexcept {
    return harken_stream_push_neural_d(get(), samples, frames, time);
  }
  harken_status push_audio(const float* samples, std::size_t frames, double time) noexcept {
    return harken_stream_push_audio_f(get(), samples, frames, time);
  }
  harken_status push_audio(const double* samples, std::size_t frames, double time) noexcept {
    return harken_stream_push_audio_d(get(), samples, frames, time);
  }
  harken_status push_evidence(const double* log_likelihoods) noexcept {
    return harken_stream_push_evidence(get(), log_likelihoods);
  }
  harken_status push_yaw(double degrees, double time) noexcept {
    return harken_stream_push_yaw(get(), degrees, time);
  }
  harken_status mix(const float* samples, std::size_t frames, float* out) noexcept {
    return harken_stream_mix_f(get(), samples, frames, out);
  }
  harken_status mix(const double* samples, std::size_t frames, double* out) noexcept {
    return harken_stream_mix_d(get(), samples, frames, out);
  }
  harken_status mix(const float* const* samples, std::size_t frames, float* const* out) noexcept {
    return harken_stream_mix_planar_f(get(), samples, frames, out);
  }
  harken_status mix(const double* const* samples, std::size_t frames, double* const* out) noexcept {
    return harken_stream_mix_planar_d(get(), samples, frames, out);
  }

  harken_status set_attenuation(double decibels) noexcept {
    return harken_stream_set_attenuation(get(), decibels);
  }
  harken_status set_bypass(bool bypass) noexcept {
    return harken_stream_set_bypass(get(), bypass ? 1 : 0);
  }

  harken_status set_volume(double decibels) noexcept {
    return harken_stream_set_volume(get(), decibels);
  }
  harken_status set_mute(bool mute) noexcept { return harken_stream_set_mute(get(), mute ? 1 : 0); }

  // One bounded piece of work.
  harken_status poll(const harken_estimate*& estimate) noexcept {
    return harken_stream_poll(get(), &estimate);
  }

  // Polls until there is an estimate; null once the queues are used up.
  const harken_estimate* next() noexcept {
    const harken_estimate* estimate = nullptr;
    while (poll(estimate) == HARKEN_OK && estimate == nullptr) {
    }
    return estimate;
  }

  harken_report report() noexcept {
    const harken_report* report = nullptr;
    return harken_stream_get_report(get(), &report) == HARKEN_OK ? *report : harken_report{};
  }

  harken_status snapshot(const Model& model, void* bytes, std::size_t capacity,
                         std::size_t& size) noexcept {
    return harken_stream_snapshot(get(), model.get(), bytes, capacity, &size, nullptr);
  }

  harken_status tick(double now) noexcept { return harken_stream_tick(get(), now); }
  harken_status finish() noexcept { return harken_stream_finish(get()); }
  harken_status reset() noexcept { return harken_stream_reset(get()); }
};

}  // namespace v1
}  // namespace harken

// The calls that carry signals, and those that change the mix.
#include <cmath>

#include "api/support.hpp"

using harken::Engine;
using harken::api::is_null;
using harken::api::view;
using harken::api::with_engine;

namespace {

enum class Signal { neural, audio };

template <class Sample>
harken_status push(harken_stream* stream, Signal signal, const Sample* samples, size_t frames,
                   double time) noexcept {
  if (frames > 0 && (samples == nullptr || !std::isfinite(time))) return HARKEN_ERROR_ARGUMENT;
  return with_engine(stream, [&](Engine& engine) {
    if (signal == Signal::audio && engine.audio().room()) return HARKEN_ERROR_ARGUMENT;
    harken::Inlet& inlet = signal == Signal::neural ? engine.neural_inlet() : engine.audio_inlet();
    return inlet.push(samples, frames, time) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
  });
}

// Calls `work(engine, in, out)` with views of a host's buffers, unless there is nothing in them.
template <class In, class Out, class Work>
harken_status with_buffers(harken_stream* stream, In in, size_t frames, Out out,
                           Work work) noexcept {
  return with_engine(stream, [&](Engine& engine) {
    const int inputs = engine.audio().inputs();
    const int outputs = engine.audio().outputs();
    if (frames == 0) return HARKEN_OK;
    if (is_null(in, inputs) || is_null(out, outputs)) return HARKEN_ERROR_ARGUMENT;
    return work(engine, view(in, inputs), view(out, outputs));
  });
}

template <class In, class Out>
harken_status hear(harken_stream* stream, In samples, size_t frames, double time,
                   Out mixed) noexcept {
  return with_buffers(stream, samples, frames, mixed, [&](Engine& engine, auto in, auto out) {
    if (!harken::tracks_its_sound(engine.config()) || !std::isfinite(time))
      return HARKEN_ERROR_ARGUMENT;
    return engine.audio().hear(in, frames, time, out) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
  });
}

template <class In, class Out>
harken_status mix(harken_stream* stream, In samples, size_t frames, Out mixed) noexcept {
  return with_buffers(stream, samples, frames, mixed, [&](Engine& engine, auto in, auto out) {
    if (engine.config().mix_rate == 0 || engine.audio().room()) return HARKEN_ERROR_ARGUMENT;
    engine.audio().mixer().mix(in, frames, out);
    return HARKEN_OK;
  });
}

}  // namespace

harken_status harken_stream_push_neural_f(harken_stream* stream, const float* samples,
                                          size_t frames, double time) {
  return push(stream, Signal::neural, samples, frames, time);
}

harken_status harken_stream_push_neural_d(harken_stream* stream, const double* samples,
                                          size_t frames, double time) {
  return push(stream, Signal::neural, samples, frames, time);
}

harken_status harken_stream_push_audio_f(harken_stream* stream, const float* samples, size_t frames,
                                         double time) {
  return push(stream, Signal::audio, samples, frames, time);
}

harken_status harken_stream_push_audio_d(harken_stream* stream, const double* samples,
                                         size_t frames, double time) {
  return push(stream, Signal::audio, samples, frames, time);
}

harken_status harken_stream_push_yaw(harken_stream* stream, double degrees, double time) {
  return with_engine(stream, [&](Engine& engine) {
    harken::Room* room = engine.audio().room();
    if (room == nullptr || !std::isfinite(time)) return HARKEN_ERROR_ARGUMENT;
    return room->yaw.push(degrees, time) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
  });
}

harken_status harken_stream_push_evidence(harken_stream* stream, const double* log_likelihoods) {
  return with_engine(stream, [&](Engine& engine) {
    const auto is_nan = [](double value) { return std::isnan(value); };
    if (log_likelihoods == nullptr ||
        std::any_of(log_likelihoods, log_likelihoods + engine.config().talkers, is_nan)) {
      return HARKEN_ERROR_ARGUMENT;
    }
    return engine.policy().push_evidence(log_likelihoods) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
  });
}

harken_status harken_stream_hear_f(harken_stream* stream, const float* samples, size_t frames,
                                   double time, float* out) {
  return hear(stream, samples, frames, time, out);
}

harken_status harken_stream_hear_d(harken_stream* stream, const double* samples, size_t frames,
                                   double time, double* out) {
  return hear(stream, samples, frames, time, out);
}

harken_status harken_stream_hear_planar_f(harken_stream* stream, const float* const* samples,
                                          size_t frames, double time, float* const* out) {
  return hear(stream, samples, frames, time, out);
}

harken_status harken_stream_hear_planar_d(harken_stream* stream, const double* const* samples,
                                          size_t frames, double time, double* const* out) {
  return hear(stream, samples, frames, time, out);
}

harken_status harken_stream_mix_f(harken_stream* stream, const float* samples, size_t frames,
                                  float* out) {
  return mix(stream, samples, frames, out);
}

harken_status harken_stream_mix_d(harken_stream* stream, const double* samples, size_t frames,
                                  double* out) {
  return mix(stream, samples, frames, out);
}

harken_status harken_stream_mix_planar_f(harken_stream* stream, const float* const* samples,
                                         size_t frames, float* const* out) {
  return mix(stream, samples, frames, out);
}

harken_status harken_stream_mix_planar_d(harken_stream* stream, const double* const* samples,
                                         size_t frames, double* const* out) {
  return mix(stream, samples, frames, out);
}

harken_status harken_stream_set_attenuation(harken_stream* stream, double decibels) {
  if (!harken::api::is_attenuation(decibels)) return HARKEN_ERROR_ARGUMENT;
  return with_engine(stream, [&](Engine& engine) {
    engine.set_attenuation(decibels);
    return HARKEN_OK;
  });
}

harken_status harken_stream_set_bypass(harken_stream* stream, int bypass) {
  return with_engine(stream, [&](Engine& engine) {
    engine.set_bypass(bypass != 0);
    return HARKEN_OK;
  });
}

harken_status harken_stream_set_volume(harken_stream* stream, double decibels) {
  if (!harken::api::is_volume(decibels)) return HARKEN_ERROR_ARGUMENT;
  return with_engine(stream, [&](Engine& engine) {
    engine.set_volume(decibels);
    return HARKEN_OK;
  });
}

harken_status harken_stream_set_mute(harken_stream* stream, int mute) {
  return with_engine(stream, [&](Engine& engine) {
    engine.set_mute(mute != 0);
    return HARKEN_OK;
  });
}

// harken/host.h. It is here rather than in api/, because bare metal leaves this folder out.
#include <cmath>
#include <cstring>

#include "api/support.hpp"
#include "host/host_layer.hpp"
#include "host/sound_card.hpp"

using harken::HostLayer;
using harken::api::guarded;
using harken::api::report;

struct harken_host {
  std::unique_ptr<HostLayer> layer;
};

namespace {

harken_status outcome(const std::string& problem, harken_status failure, harken_error* error) {
  return problem.empty() ? report(HARKEN_OK, error) : report(failure, error, problem.c_str());
}

template <class Sample>
harken_status push(harken_host* host, const Sample* samples, size_t frames, double time) noexcept {
  if (host == nullptr || !host->layer->connected()) return HARKEN_ERROR_ARGUMENT;
  if (frames > 0 && (samples == nullptr || !std::isfinite(time))) return HARKEN_ERROR_ARGUMENT;
  return host->layer->push_neural(samples, frames, time) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
}

template <class In, class Out>
harken_status hear(harken_host* host, In samples, size_t frames, double time, Out out) noexcept {
  using harken::api::is_null;
  using harken::api::view;
  if (host == nullptr) return HARKEN_ERROR_ARGUMENT;
  if (frames == 0) return HARKEN_OK;
  const int inputs = host->layer->audio().inputs();
  const int outputs = host->layer->audio().outputs();
  if (is_null(samples, inputs) || is_null(out, outputs) || !std::isfinite(time)) {
    return HARKEN_ERROR_ARGUMENT;
  }
  const harken::FlushDenormals mode;
  host->layer->hear(view(samples, inputs), frames, time, view(out, outputs));
  return HARKEN_OK;
}

}  // namespace

double harken_host_time() { return harken::steady_time(); }

harken_status harken_host_create(const harken_model* model, const harken_options* options,
                                 const harken_host_setup* setup, harken_host** host,
                                 harken_error* error) {
  if (host != nullptr) *host = nullptr;
  if (model == nullptr || options == nullptr || setup == nullptr || host == nullptr) {
    return report(HARKEN_ERROR_ARGUMENT, error);
  }
  harken::Config config = model->options;  // for the members that the caller's header lacks
  if (harken_options_init(&config, options->size, model) != HARKEN_OK) {
    return report(HARKEN_ERROR_ARGUMENT, error, "options must come from harken_options_init");
  }
  if (setup->size != sizeof *setup) {
    return report(HARKEN_ERROR_ARGUMENT, error, "setup.size must be sizeof(harken_host_setup)");
  }
  std::memcpy(&config, options, options->size);
  return guarded(error, [&] {
    std::string problem;
    auto layer = HostLayer::create(model->entries, config, *setup, problem);
    if (layer) *host = new harken_host{std::move(layer)};
    return outcome(problem, HARKEN_ERROR_ARGUMENT, error);
  });
}

void harken_host_destroy(harken_host* host) {
  harken_host_finish(host, nullptr);
  delete host;
}

harken_status harken_host_connect(harken_host* host, const harken_amplifier* amplifier,
                                  harken_error* error) {
  if (host == nullptr || amplifier == nullptr) return report(HARKEN_ERROR_ARGUMENT, error);
  if (amplifier->size != sizeof *amplifier) {
    return report(HARKEN_ERROR_ARGUMENT, error, "amplifier.size must be sizeof(harken_amplifier)");
  }
  return guarded(error, [&] {
    return outcome(host->layer->connect(*amplifier), HARKEN_ERROR_ARGUMENT, error);
  });
}

harken_status harken_host_push_neural_f(harken_host* host, const float* samples, size_t frames,
                                        double time) {
  return push(host, samples, frames, time);
}

harken_status harken_host_push_neural_d(harken_host* host, const double* samples, size_t frames,
                                        double time) {
  return push(host, samples, frames, time);
}

harken_status harken_host_push_yaw(harken_host* host, double degrees, double time) {
  harken::Room* room = host != nullptr ? host->layer->audio().room() : nullptr;
  if (room == nullptr || !std::isfinite(time)) return HARKEN_ERROR_ARGUMENT;
  return room->yaw.push(degrees, time) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
}

harken_status harken_host_push_evidence(harken_host* host, const double* log_likelihoods) {
  if (host == nullptr || log_likelihoods == nullptr) return HARKEN_ERROR_ARGUMENT;
  harken::Engine* engine = host->layer->engine();
  if (engine == nullptr) return HARKEN_IDLE;
  if (Eigen::ArrayXd::Map(log_likelihoods, engine->config().talkers).hasNaN()) {
    return HARKEN_ERROR_ARGUMENT;
  }
  return engine->policy().push_evidence(log_likelihoods) ? HARKEN_OK : HARKEN_ERROR_OVERFLOW;
}

harken_status harken_host_hear_f(harken_host* host, const float* samples, size_t frames,
                                 double time, float* out) {
  return hear(host, samples, frames, time, out);
}

harken_status harken_host_hear_planar_f(harken_host* host, const float* const* samples,
                                        size_t frames, double time, float* const* out) {
  return hear(host, samples, frames, time, out);
}

harken_status harken_host_set_attenuation(harken_host* host, double decibels) {
  if (host == nullptr || !harken::api::is_attenuation(decibels)) return HARKEN_ERROR_ARGUMENT;
  host->layer->controls().attenuation = decibels;
  return HARKEN_OK;
}

harken_status harken_host_set_volume(harken_host* host, double decibels) {
  if (host == nullptr || !harken::api::is_volume(decibels)) return HARKEN_ERROR_ARGUMENT;
  host->layer->controls().volume = decibels;
  return HARKEN_OK;
}

harken_status harken_host_set_bypass(harken_host* host, int bypass) {
  if (host == nullptr) return HARKEN_ERROR_ARGUMENT;
  host->layer->controls().bypass = bypass != 0;
  return HARKEN_OK;
}

harken_status harken_host_set_mute(harken_host* host, int mute) {
  if (host == nullptr) return HARKEN_ERROR_ARGUMENT;
  host->layer->set_mute(mute != 0);
  return HARKEN_OK;
}

harken_status harken_host_get_state(harken_host* host, harken_host_state* state, size_t size) {
  if (host == nullptr || state == nullptr || size != sizeof *state) return HARKEN_ERROR_ARGUMENT;
  *state = host->layer->state();
  return HARKEN_OK;
}

harken_status harken_host_save(harken_host* host, harken_error* error) {
  if (host == nullptr) return report(HARKEN_ERROR_ARGUMENT, error);
  if (!host->layer->can_save()) return report(HARKEN_IDLE, error, "there is nothing to save");
  return guarded(error, [&] { return outcome(host->layer->save(), HARKEN_ERROR_FILE, error); });
}

harken_status harken_host_finish(harken_host* host, harken_error* error) {
  if (host == nullptr) return report(HARKEN_ERROR_ARGUMENT, error);
  return guarded(error, [&] { return outcome(host->layer->finish(), HARKEN_ERROR_FILE, error); });
}

// A thin C++17 wrapper of host.h, which explains the calls and their threads.
//
// The constructor throws as those of harken.hpp do. The calls that fail with a cause return it.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "harken/harken.hpp"
#include "harken/host.h"

namespace harken {
inline namespace v1 {

// As harken_amplifier, with an empty list for NULL.
struct Amplifier {
  double rate = 0;
  int channels = 0;
  std::vector<std::string> names;
  std::vector<std::string> units;
  bool prepared = false;
};

inline harken_host_setup host_setup() noexcept {
  harken_host_setup setup{};
  setup.size = sizeof setup;
  return setup;
}

class Host : public Handle<harken_host, harken_host_destroy> {
 public:
  Host(const Model& model, const harken_options& options,
       const harken_host_setup& setup = host_setup())
      : Handle(harken_host_create, model.get(), &options, &setup) {}

  // These three give the cause of a failure, and otherwise an empty string.
  [[nodiscard]] std::string connect(const Amplifier& amplifier) {
    const std::vector<const char*> names = pointers(amplifier.names);
    const std::vector<const char*> units = pointers(amplifier.units);
    for (const std::size_t count : {names.size(), units.size()}) {
      if (count == 0 || count == static_cast<std::size_t>(amplifier.channels)) continue;
      return "names and units must cover all " + std::to_string(amplifier.channels) +
             " channels of the amplifier, found " + std::to_string(count);
    }
    const harken_amplifier described{sizeof described,
                                     amplifier.rate,
                                     amplifier.channels,
                                     names.empty() ? nullptr : names.data(),
                                     units.empty() ? nullptr : units.data(),
                                     amplifier.prepared ? 1 : 0};
    return cause(harken_host_connect, &described);
  }
  [[nodiscard]] std::string save() { return cause(harken_host_save); }
  [[nodiscard]] std::string finish() { return cause(harken_host_finish); }

  harken_status hear(const float* samples, std::size_t frames, double time, float* out) noexcept {
    return harken_host_hear_f(get(), samples, frames, time, out);
  }
  harken_status hear(const float* const* samples, std::size_t frames, double time,
                     float* const* out) noexcept {
    return harken_host_hear_planar_f(get(), samples, frames, time, out);
  }

  harken_status push_neural(const float* samples, std::size_t frames, double time) noexcept {
    return harken_host_push_neural_f(get(), samples, frames, time);
  }
  harken_status push_neural(const double* samples, std::size_t frames, double time) noexcept {
    return harken_host_push_neural_d(get(), samples, frames, time);
  }
  harken_status push_yaw(double degrees, double time) noexcept {
    return harken_host_push_yaw(get(), degrees, time);
  }
  harken_status push_evidence(const double* log_likelihoods) noexcept {
    return harken_host_push_evidence(get(), log_likelihoods);
  }

  harken_status set_attenuation(double decibels) noexcept {
    return harken_host_set_attenuation(get(), decibels);
  }
  harken_status set_bypass(bool bypass) noexcept {
    return harken_host_set_bypass(get(), bypass ? 1 : 0);
  }
  harken_status set_volume(double decibels) noexcept {
    return harken_host_set_volume(get(), decibels);
  }
  harken_status set_mute(bool mute) noexcept { return harken_host_set_mute(get(), mute ? 1 : 0); }

  harken_host_state state() const noexcept {
    harken_host_state state{};
    harken_host_get_state(get(), &state, sizeof state);
    return state;
  }

 private:
  static std::vector<const char*> pointers(const std::vector<std::string>& texts) {
    std::vector<const char*> found(texts.size());
    for (std::size_t i = 0; i < texts.size(); ++i) found[i] = texts[i].c_str();
    return found;
  }

  template <class Call, class... Arguments>
  std::string cause(Call call, Arguments... arguments) {
    harken_error error{};
    return call(get(), arguments..., &error) < 0 ? error.message : "";
  }
};

}  // namespace v1
}  // namespace harken

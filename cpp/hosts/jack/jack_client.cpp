#include "jack_client.hpp"

#include <harken/host.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <stdexcept>
#include <utility>

namespace harken::jack {

Client::Client(const std::string& name, int microphones)
    : microphones_(microphones),
      client_(jack_client_open(name.c_str(), JackNoStartServer, nullptr), jack_client_close) {
  if (!client_) throw std::runtime_error("cannot reach a JACK server: start jackd first");
  const auto add = [&](const std::string& port, JackPortFlags flags) {
    auto* made = jack_port_register(client_.get(), port.c_str(), JACK_DEFAULT_AUDIO_TYPE, flags, 0);
    if (made == nullptr) throw std::runtime_error("JACK refused the port " + port);
    return made;
  };
  for (int m = 1; m <= microphones; ++m) {
    inputs_.push_back(add("microphone_" + std::to_string(m), JackPortIsInput));
  }
  outputs_ = {add("left", JackPortIsOutput), add("right", JackPortIsOutput)};
}

long long Client::transport() const noexcept {
  jack_position_t position;
  if (jack_transport_query(client_.get(), &position) != JackTransportRolling) return -1;
  return position.frame;
}

void Client::start(Process process) {
  process_ = std::move(process);
  const auto on_shutdown = [](void* self) {
    static_cast<Client*>(self)->lost_server_ = true;
    kill(getpid(), SIGTERM);
  };
  jack_on_shutdown(client_.get(), on_shutdown, this);
  jack_set_process_callback(client_.get(), callback, this);
  if (jack_activate(client_.get()) != 0) throw std::runtime_error("JACK refused to start");
}

int Client::callback(jack_nframes_t frames, void* self) noexcept {
  Client& client = *static_cast<Client*>(self);
  const auto buffer = [&](jack_port_t* port) {
    return static_cast<float*>(jack_port_get_buffer(port, frames));
  };
  std::transform(client.inputs_.begin(), client.inputs_.end(), client.microphones_.begin(), buffer);
  const std::array ears{buffer(client.outputs_[0]), buffer(client.outputs_[1])};
  for (float* ear : ears) std::fill_n(ear, frames, 0.0F);

  jack_latency_range_t playback;
  jack_port_get_latency_range(client.outputs_[0], JackPlaybackLatency, &playback);
  const double passed = jack_frames_since_cycle_start(client.client_.get());
  const double heard = harken_host_time() + (playback.max - passed) / client.rate();
  client.process_({client.microphones_.data(), ears.data(), frames, heard});
  return 0;
}

void Client::connect(const std::vector<std::string>& inputs,
                     const std::vector<std::string>& outputs) {
  connect(inputs_, inputs, /*inputs=*/true);
  connect(outputs_, outputs, /*inputs=*/false);
}

void Client::connect(const std::vector<jack_port_t*>& own, std::vector<std::string> others,
                     bool inputs) {
  if (others.empty()) {
    const int flags = JackPortIsPhysical | (inputs ? JackPortIsOutput : JackPortIsInput);
    const char** card = jack_get_ports(client_.get(), nullptr, JACK_DEFAULT_AUDIO_TYPE, flags);
    for (std::size_t i = 0; card && card[i] && i < own.size(); ++i) others.emplace_back(card[i]);
    jack_free(static_cast<void*>(card));
  }
  if (others.size() != own.size()) {
    throw std::runtime_error(std::string(inputs ? "the microphones" : "the ears") + " need " +
                             std::to_string(own.size()) + " ports, found " +
                             std::to_string(others.size()));
  }
  for (std::size_t i = 0; i < own.size(); ++i) {
    const char* ours = jack_port_name(own[i]);
    const char* theirs = others[i].c_str();
    if (jack_connect(client_.get(), inputs ? theirs : ours, inputs ? ours : theirs) != 0) {
      throw std::runtime_error("cannot connect " + others[i] + ": jack_lsp lists the ports");
    }
  }
}

}  // namespace harken::jack

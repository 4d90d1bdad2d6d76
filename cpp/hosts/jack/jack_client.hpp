// The ports of a JACK client: microphones in, and two ears out.
#pragma once

#include <jack/jack.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace harken::jack {

// The calls throw std::runtime_error. If the server goes, the process gets SIGTERM.
class Client {
 public:
  struct Block {
    const float* const* microphones;
    float* const* ears;  // silent at first
    std::size_t frames;
    double heard;  // when the first frame of the ears will be, on the steady clock
  };

  using Process = std::function<void(const Block&)>;

  Client(const std::string& name, int microphones);

  double rate() const noexcept { return jack_get_sample_rate(client_.get()); }

  // From the callback: the frame at which the transport stands, or -1 unless it rolls.
  long long transport() const noexcept;

  // `process` runs on JACK's thread until `stop`.
  void start(Process process);
  void stop() noexcept { client_.reset(); }

  // An empty list stands for the sound card's first channels.
  void connect(const std::vector<std::string>& inputs, const std::vector<std::string>& outputs);

  bool lost_server() const noexcept { return lost_server_; }

 private:
  static int callback(jack_nframes_t frames, void* self) noexcept;
  void connect(const std::vector<jack_port_t*>& own, std::vector<std::string> others, bool inputs);

  std::vector<jack_port_t*> inputs_;
  std::vector<jack_port_t*> outputs_;
  std::vector<const float*> microphones_;
  Process process_;
  std::atomic<bool> lost_server_{false};
  std::unique_ptr<jack_client_t, int (*)(jack_client_t*)> client_;  // last, so it is closed first
};

}  // namespace harken::jack

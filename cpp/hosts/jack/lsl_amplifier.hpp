// Finds an amplifier's LSL stream, hands it to the host layer, and finds it again when it is lost.
#pragma once

#include <lsl_cpp.h>

#include <atomic>
#include <harken/host.hpp>
#include <optional>
#include <string>
#include <vector>

namespace harken::jack {

// One thread at a time may use it.
class LslAmplifier {
 public:
  // Each overrides what the stream says, unless it is empty or 0.
  struct Options {
    std::string name;  // otherwise the only stream of a neural type is taken
    std::vector<std::string> channels;
    std::string unit;
    double rate = 0;
  };

  LslAmplifier(Options options, Host& host) : options_(std::move(options)), host_(host) {}

  // Looks for a second. Throws std::runtime_error if there are several, or one that cannot serve.
  void find();
  bool found() const noexcept { return found_; }

  // Passes on a sample with its own stamp, or waits a little for one.
  void receive();

  // Passes on the samples before `time`, taking the first to have had time 0, and waits for them.
  void replay_until(double time);

 private:
  Amplifier describe(lsl::stream_info info) const;
  std::optional<lsl::stream_info> resolve() const;
  std::optional<double> pull(double timeout);

  Options options_;
  Host& host_;
  std::optional<lsl::stream_inlet> inlet_;
  std::atomic<bool> found_{false};

  // Of the first stream, which any successor must match.
  std::optional<Amplifier> described_;
  std::string sender_;

  std::vector<double> sample_;
  double heard_ = 0;        // when the last came
  double unix_origin_ = 0;  // the Unix time at which LSL's clock read 0
  long long replayed_ = 0;
};

}  // namespace harken::jack

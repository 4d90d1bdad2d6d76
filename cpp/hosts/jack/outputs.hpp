// Sends the estimates wherever the user has asked: the same messages as `harken live` sends.
#pragma once

#include <harken/harken.h>
#include <lo/lo.h>
#include <lsl_cpp.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>

namespace harken::jack {

// Any thread but JACK's may use it.
class Outputs {
 public:
  struct Options {
    std::string osc;      // HOST:PORT
    std::string publish;  // the name of an LSL stream
    bool print = false;
  };

  // Throws std::runtime_error. `window` is the seconds between estimates.
  Outputs(const Options& options, int talkers, double window);

  // Leaves no receiver with a talker turned down.
  ~Outputs() { send_full_gains(); }

  void send(const harken_estimate& estimate);

  // Until the first estimate, for a receiver that has no starting value.
  void send_starting_gains();

 private:
  void send_full_gains() noexcept;
  void send_osc(const char* address, const double* values, int count) noexcept;

  int talkers_;
  bool print_;
  std::unique_ptr<void, void (*)(lo_address)> osc_{nullptr, lo_address_free};
  std::optional<lsl::stream_outlet> outlet_;
  std::mutex sending_;
  bool estimated_ = false;
  bool warned_ = false;
};

}  // namespace harken::jack

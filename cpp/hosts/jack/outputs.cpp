#include "outputs.hpp"

#include <harken/host.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <vector>

namespace harken::jack {

Outputs::Outputs(const Options& options, int talkers, double window)
    : talkers_(talkers), print_(options.print) {
  if (!options.osc.empty()) {
    const std::size_t colon = options.osc.rfind(':');
    const std::string port = options.osc.substr(colon + 1);
    const bool digits = port.find_first_not_of("0123456789") == std::string::npos;
    if (colon == std::string::npos || colon == 0 || port.empty() || !digits || port.size() > 5 ||
        std::stoi(port) > 65535) {
      throw std::runtime_error("--osc must be HOST:PORT, such as 127.0.0.1:7777, found " +
                               options.osc);
    }
    osc_.reset(lo_address_new(options.osc.substr(0, colon).c_str(), port.c_str()));
  }

  std::vector<std::string> labels;
  for (const char* name : {"p_", "gain_", "followed_"}) {
    for (int k = 0; k < talkers; ++k) labels.push_back(name + std::to_string(k));
  }
  if (!options.publish.empty()) {
    lsl::stream_info info(options.publish, "Attention", 2 * talkers, 1 / window, lsl::cf_double64,
                          "harken:" + options.publish);
    lsl::xml_element channels = info.desc().append_child("channels");
    for (int column = 0; column < info.channel_count(); ++column) {
      channels.append_child("channel").append_child_value("label", labels[column]);
    }
    outlet_.emplace(info);
  }
  if (print_) {
    std::printf("time,talker");
    for (const std::string& label : labels) std::printf(",%s", label.c_str());
    std::puts("");
  }
}

void Outputs::send(const harken_estimate& estimate) {
  const std::lock_guard lock(sending_);
  estimated_ = true;
  const double talker = estimate.talker;
  send_osc("/harken/gain", estimate.gain, talkers_);
  send_osc("/harken/talker", &talker, 1);
  send_osc("/harken/probability", estimate.probability, talkers_);
  send_osc("/harken/scores", estimate.scores, talkers_);
  send_osc("/harken/speaking", estimate.speaking, talkers_);
  send_osc("/harken/present", estimate.present, talkers_);
  send_osc("/harken/conversation", estimate.conversation, talkers_);
  send_osc("/harken/followed", estimate.followed, talkers_);
  send_osc("/harken/engaged", estimate.engaged, 1);
  send_osc("/harken/listening", estimate.listening, 1);
  send_osc("/harken/quality", estimate.quality, 1);
  send_osc("/harken/delay", estimate.delay, 1);
  send_osc("/harken/own_voice", estimate.own_voice, 1);

  std::vector<double> row(estimate.probability, estimate.probability + talkers_);
  row.insert(row.end(), estimate.gain, estimate.gain + talkers_);
  if (outlet_) outlet_->push_sample(row, estimate.host_time);
  if (print_) {
    row.insert(row.end(), estimate.followed, estimate.followed + talkers_);
    std::printf("%.10g,%d", estimate.time, estimate.talker);
    for (const double value : row) std::printf(",%.4f", value);
    std::puts("");
    std::fflush(stdout);
  }
}

void Outputs::send_starting_gains() {
  const std::lock_guard lock(sending_);
  if (!estimated_) send_full_gains();
}

void Outputs::send_full_gains() noexcept {
  std::array<double, HARKEN_HOST_MOST_TALKERS> gains{};
  gains.fill(1);
  send_osc("/harken/gain", gains.data(), talkers_);
}

// Floats are all that openMHA takes. NaN would stay in a receiver's filters, so it is sent as 0.
void Outputs::send_osc(const char* address, const double* values, int count) noexcept {
  if (!osc_ || values == nullptr) return;
  lo_message message = lo_message_new();
  for (int i = 0; i < count; ++i) {
    lo_message_add_float(message, std::isnan(values[i]) ? 0 : static_cast<float>(values[i]));
  }
  if (lo_send_message(osc_.get(), address, message) < 0 && !warned_) {
    std::fprintf(stderr, "harken: cannot send OSC: %s; going on\n", lo_address_errstr(osc_.get()));
    warned_ = true;
  }
  lo_message_free(message);
}

}  // namespace harken::jack

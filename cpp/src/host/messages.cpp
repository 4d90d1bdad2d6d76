#include "host/messages.hpp"

#include <array>
#include <utility>

#include "engine/warnings.hpp"

namespace harken {

std::vector<std::string> Messages::news(const harken_report& report, const Wiring& wiring,
                                        int talkers) {
  std::vector<std::string> lines;
  const auto once = [&](const std::string& topic, const std::string& detail = "") {
    if (topics_.insert(topic).second) lines.push_back(topic + detail);
  };

  const bool stalled = report.neural->stalled != 0;
  if (std::exchange(stalled_, stalled) != stalled) {
    lines.emplace_back(stalled ? "no neural data are coming, so nobody is turned down"
                               : "the neural data are back");
  }
  constexpr std::array faults{"", "without data", "flat", "railed", "noisy", "full of mains"};
  for (int c = 0; c < report.channels; ++c) {
    const int fault = report.electrodes[c];
    if (fault <= HARKEN_ELECTRODE_NO_DATA) continue;  // a stall or a lack has been told already
    once("going on without " + wiring.channels[c].name, std::string(", which is ") + faults[fault]);
  }
  for (int talker = 0; talker < talkers; ++talker) {
    if (report.silent[talker] == 0) continue;
    once("the audio of talker " + std::to_string(talker) + " holds no speech: is it connected?");
  }
  if (report.off_scale != 0) {
    once("the neural data seem to be in another unit",
         ": they are " + to_text(report.off_scale) + " times the model's scale");
  }
  for (unsigned bit = 1; bit <= report.warnings; bit *= 2) {
    if ((report.warnings & bit) != 0) once(warning_message(bit));
  }
  return lines;
}

}  // namespace harken

// Puts an engine's reports into words for the user, as Python's Remixer does.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "host/wiring.hpp"

namespace harken {

class Messages {
 public:
  // What is new in this report. A stall is told each time, and anything else only once.
  std::vector<std::string> news(const harken_report& report, const Wiring& wiring, int talkers);

 private:
  std::set<std::string> topics_;
  bool stalled_ = false;
};

}  // namespace harken

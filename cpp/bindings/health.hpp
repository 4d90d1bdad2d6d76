// What a user should hear about, gathered from the parts of the core that notice it.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "engine/warnings.hpp"

namespace harken::bindings {

using NamedFaults = std::map<int, std::string>;  // by channel

// The faults that `fault_of(channel)` finds.
template <class FaultOf>
NamedFaults named_faults(int channels, FaultOf fault_of) {
  constexpr const char* names[] = {"", "no data", "flat", "railed", "noisy", "mains"};
  NamedFaults faults;
  for (int channel = 0; channel < channels; ++channel) {
    const Fault fault = fault_of(channel);
    if (fault != Fault::none) faults[channel] = names[static_cast<int>(fault)];
  }
  return faults;
}

// Of a stage, which may watch nothing.
inline NamedFaults latest_faults(const Faults* faults) {
  if (faults == nullptr) return {};
  return named_faults(faults->channels(), [&](int channel) { return faults->last(channel); });
}

struct Health {
  Health(NamedFaults latest, unsigned bits) : faults(std::move(latest)) {
    for (unsigned bit = 1; bit <= bits; bit *= 2) {
      if ((bits & bit) != 0) warnings.emplace_back(warning_message(bit));
    }
  }

  explicit Health(const Scorer<double>& scorer)
      : Health(named_faults(scorer.conditioner().channels(),
                            [&](int c) { return scorer.conditioner().last_fault(c); }),
               warnings_of(scorer)) {
    off_scale = scorer.conditioner().off_scale();
    for (int talker = 0; talker < scorer.talkers(); ++talker) {
      if (scorer.monitor().silent(talker)) silent.push_back(talker);
    }
  }

  NamedFaults faults;  // the latest of each channel that has ever had one
  std::vector<std::string> warnings;
  double off_scale = 0;
  std::vector<int> silent;
};

}  // namespace harken::bindings

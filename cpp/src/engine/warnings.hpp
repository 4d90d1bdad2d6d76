// What a host should hear about. C and Python give the same words for each harken_warning.
#pragma once

#include "decoders/scorer.hpp"
#include "harken/harken.h"

namespace harken {

// Null for anything but a single warning.
const char* warning_message(unsigned warning) noexcept;

// Those that a decoder gives cause for.
template <class Real>
unsigned warnings_of(const Scorer<Real>& scorer) noexcept {
  constexpr double longest_inattention = 30;  // s, as the message says
  unsigned found = scorer.decoder().leaking() ? HARKEN_WARNING_LEAK : 0;
  if (scorer.monitor().longest_inattention() >= longest_inattention) {
    found |= HARKEN_WARNING_INATTENTION;
  }
  return found;
}

}  // namespace harken

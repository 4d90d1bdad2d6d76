// Units, as amplifiers state them.
#pragma once

#include <optional>
#include <string>

namespace harken {

// The factor to volts or tesla, for "uV", "microvolts", "0.1 µV", "fT" and the like. A bare "-6" is
// a power of ten, as mne-lsl sends it. Nothing if the unit is not known.
std::optional<double> factor_to_si(const std::string& unit);

}  // namespace harken

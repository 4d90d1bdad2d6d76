// The sites of electrodes: one spelling for each, and the positions of the 10-5 system.
#pragma once

#include <array>
#include <optional>
#include <string>

namespace harken {

// From the centre of the head: to the right, to the nose, and up.
using Position = std::array<double, 3>;

// One spelling for each site: "EEG T3-REF" and "T7." are both "t7".
std::string site(std::string name);

// Where the 10-5 system (Oostenveld and Praamstra 2001) puts a name on the unit sphere whose
// equator runs through Fpz, T7, Oz and T8. It also knows the earlobes A1 and A2 and the mastoids M1
// and M2.
std::optional<Position> standard_position(const std::string& name);

}  // namespace harken

// Writes the bytes that container.hpp reads.
#pragma once

#include <string>

#include "model/model.hpp"

namespace harken {

// A file with these entries, the format's name and version, the writer's version and a checksum.
// The same entries always give the same bytes.
std::string write_model(Model model);

}  // namespace harken

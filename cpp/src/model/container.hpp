// The bytes of a model file: safetensors, with texts in the metadata and a checksum over it all.
// docs/files.md has the layout, and format.hpp what the entries must be.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "model/model.hpp"

namespace harken {

inline constexpr std::size_t largest_model_file = std::size_t{256} << 20;

// The entries as they were written. Any bytes may be given. On failure the model is empty and
// `error` says why.
Model parse_entries(std::string_view bytes, std::string& error);

// A hash of every entry but "checksum" itself, as 16 hexadecimal digits.
std::string checksum(const Model& model);

}  // namespace harken

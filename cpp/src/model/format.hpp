// Which entries a model has, and how those of older formats are brought up to date.
//
// Every model file, whether Python or a C host opens it, goes through `read_model`. What comes out
// is of the current format, so no other code knows of the earlier ones.
#pragma once

#include <string>
#include <string_view>

#include "model/model.hpp"

namespace harken {

inline constexpr int model_format_version = 3;

// Reads a file of any format from 1 to the current one. A setting that is newer than the file gets
// the value that gives the old result. An entry with a dot in its name takes part in tracking, and
// is refused if it is unknown; any other only describes the model, and is kept.
//
// Any bytes may be given. On failure the model is empty and `error` says why.
Model read_model(std::string_view bytes, std::string& error);

// Why a model with these "format" and "version" entries cannot be read; empty if it can.
std::string version_problem(const Model& model);

}  // namespace harken

// From a host's harken_options, of whichever released size, to a session's options.
#pragma once

#include <cstddef>

#include "engine/engine.hpp"
#include "harken/harken.h"

namespace harken::api {

// Whether a released header gave harken_options this size.
bool is_released_size(std::size_t size) noexcept;

harken_options default_options() noexcept;

// Reads `given->size` bytes only. Members that the caller's header lacks take their defaults.
harken_options whole_options(const harken_options* given) noexcept;

// Fills in what the options leave to the model.
SessionOptions session_options(harken_options options, const harken_model_info& info) noexcept;

}  // namespace harken::api

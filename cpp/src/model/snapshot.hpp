// The model that a running tracker has become.
#pragma once

#include "model/model.hpp"

namespace harken {

// The model that a tracker started from, with the entries that it has changed since. The stored
// accuracy is dropped if the response is new, because it was measured on the earlier one.
Model with_learned(Model start, Model learned);

// States the equipment's audio delay. The delay that the decoder has found is relative to the
// stated one, so a new value sets it back to zero.
void set_audio_delay(Model& model, double seconds);

}  // namespace harken

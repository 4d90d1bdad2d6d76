// Fits a cohort of other listeners, such as the starter, to the electrodes that a newcomer wears.
//
// A channel is placed by its name, if the cohort has that name or the 10-5 system does, or else by
// the position that is given. This takes some tens of milliseconds, and allocates.
#pragma once

#include <string>
#include <vector>

#include "host/sites.hpp"
#include "model/model.hpp"

namespace harken {

struct Cap {
  std::vector<std::string> channels;  // none at all stands for the cohort's own
  std::vector<Position> positions;    // none, or one for each channel: in any unit, NaN if unknown
};

// The model for this cap that knows only the cohort. It lacks the channels that cannot be placed.
// Sets `error` if too few can, or if the cohort shows next to no response on them.
Model for_cap(const Model& model, const Cap& cap, std::string& error);

// Whether the model has a cohort and has learned nothing, so that `for_cap` loses nothing.
bool knows_only_cohort(const Model& model);

// The place of each wanted channel among `channels`, or -1. Their spellings may differ.
std::vector<int> columns_of(const std::vector<std::string>& wanted,
                            const std::vector<std::string>& channels);

}  // namespace harken

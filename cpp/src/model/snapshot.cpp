#include "model/snapshot.hpp"

namespace harken {

Model with_learned(Model start, Model learned) {
  if (learned.count("decoder.response_") > 0) start.erase("validation");
  learned.merge(start);  // which takes only the entries that it lacks
  return learned;
}

void set_audio_delay(Model& model, double seconds) {
  Entry& stated = model["audio_delay"];
  const double before = stated.values.empty() ? 0 : stated.values[0];
  stated = scalar_entry(seconds);
  const auto found = model.find("decoder.delay_");
  if (seconds != before && found != model.end()) found->second = scalar_entry(0);
}

}  // namespace harken

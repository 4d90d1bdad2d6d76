#include "model/container.hpp"
#include "model/format.hpp"
#include "model/schema.hpp"
#include "model/snapshot.hpp"
#include "model/writer.hpp"
#include "support.hpp"

namespace harken::bindings {
namespace {

template <Model (*Read)(std::string_view, std::string&)>
Entries read_with(const py::bytes& content) {
  std::string error;
  const Model model = Read(content, error);
  require(error.empty(), error);
  return to_entries(model);
}

py::bytes write(const Entries& entries) { return write_model(to_model(entries)); }

Entries merge_learned(const Entries& start, const Entries& learned) {
  return to_entries(with_learned(to_model(start), to_model(learned)));
}

Entries with_audio_delay(const Entries& entries, double seconds) {
  Model model = to_model(entries);
  set_audio_delay(model, seconds);
  return to_entries(model);
}

std::vector<std::string> known_entries(const std::string& part, const std::string& kind) {
  Schema schema = schema_of(part, kind).value_or(Schema{});
  schema.settings.insert(schema.settings.end(), schema.optional.begin(), schema.optional.end());
  return schema.settings;
}

}  // namespace

void bind_model(py::module_& module) {
  module.attr("model_format_version") = model_format_version;
  module.attr("largest_model_file") = largest_model_file;
  module.def("parse_entries", read_with<parse_entries>, arg("content"), "As they were written.");
  module.def("read_model", read_with<read_model>, arg("content"), "In the current format.");
  module.def("write_model", write, arg("entries"));
  module.def("with_learned", merge_learned, arg("start"), arg("learned"));
  module.def("with_audio_delay", with_audio_delay, arg("entries"), arg("seconds"));
  module.def("known_entries", known_entries, arg("part"), arg("kind"));
}

}  // namespace harken::bindings

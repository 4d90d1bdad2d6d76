#include "model/format.hpp"

#include <charconv>
#include <set>

#include "model/container.hpp"
#include "model/schema.hpp"

namespace harken {
namespace {

constexpr std::size_t longest_quote = 60;  // characters of a name from the file, in a message

std::string text_of(const Model& model, const std::string& name) {
  const auto found = model.find(name);
  return found == model.end() ? std::string() : found->second.text;
}

// 0 unless it is a whole number.
int version_of(const Model& model) {
  const std::string text = text_of(model, "version");
  const char* end = text.data() + text.size();
  int version = 0;
  return std::from_chars(text.data(), end, version).ptr == end ? version : 0;
}

// Gives one part the settings that are newer than the file, and adds its entries to `known`.
void upgrade_part(Model& model, const std::string& part, std::set<std::string>& known,
                  Reader& reader) {
  const std::string kind = reader.text(part + ".kind");
  const std::optional<Schema> schema = schema_of(part, kind);
  if (!schema) {
    return reader.fail("the " + part + " '" + kind.substr(0, longest_quote) +
                       "' is unknown to this version of harken");
  }
  for (const Addition& addition : schema->additions) {
    if (version_of(model) >= addition.format) continue;
    model.emplace(addition.name, addition.before);
  }
  for (const std::string& key : schema->settings) {
    const bool listed = model.count(key + "[]") != 0;  // a list of texts has this key instead
    if (model.count(key) == 0 && !listed) reader.fail("the model lacks the setting " + key);
  }
  known.insert(schema->settings.begin(), schema->settings.end());
  known.insert(schema->optional.begin(), schema->optional.end());
}

void upgrade(Model& model, Reader& reader) {
  std::set<std::string> known;
  upgrade_part(model, "decoder", known, reader);
  if (known.count("decoder.cohort") > 0 && model.count("decoder.cohort.kind") > 0) {
    upgrade_part(model, "decoder.cohort", known, reader);
  }
  upgrade_part(model, "smoother", known, reader);
  if (model.count("frontend.kind") > 0) upgrade_part(model, "frontend", known, reader);
  for (const auto& [key, entry] : model) {
    if (key.find('.') == std::string::npos || known.count(key) > 0) continue;
    reader.fail("the entry " + key.substr(0, longest_quote) +
                " is unknown to this version of harken, and may change the result");
  }
  model["version"].text = to_text(model_format_version);
  model.erase("checksum");  // it was of the file
}

}  // namespace

std::string version_problem(const Model& model) {
  if (text_of(model, "format") != "harken") {
    return "not a harken model: it is another safetensors file";
  }
  const int version = version_of(model);
  if (version < 1) return "the model file is damaged: its format version is not a number from 1";
  if (version <= model_format_version) return {};
  return "the model has format version " + to_text(version) + ", and this harken reads up to " +
         to_text(model_format_version) + ": it needs a newer harken";
}

Model read_model(std::string_view bytes, std::string& error) {
  Model model = parse_entries(bytes, error);
  Reader reader(model, "", error);
  if (reader.ok()) upgrade(model, reader);
  if (!reader.ok()) model.clear();
  return model;
}

}  // namespace harken

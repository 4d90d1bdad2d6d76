#include "model/writer.hpp"

#include <cstdio>

#include "harken/harken.h"
#include "model/container.hpp"
#include "model/format.hpp"
#include "model/tensor_types.hpp"

namespace harken {
namespace {

Entry text_entry(const std::string& text) { return {Entry::Type::text, {}, {}, text}; }

std::string quoted(const std::string& text) {
  std::string result = "\"";
  for (const char symbol : text) {
    if (symbol == '"' || symbol == '\\' || static_cast<unsigned char>(symbol) < ' ') {
      char escape[8];
      std::snprintf(escape, sizeof escape, "\\u%04x", static_cast<unsigned>(symbol));
      result += escape;
    } else {
      result += symbol;
    }
  }
  return result + '"';
}

void append_little_endian(std::string& bytes, std::uint64_t value, std::size_t width) {
  for (std::size_t i = 0; i < width; ++i) bytes += static_cast<char>(value >> (8 * i) & 0xFF);
}

// Appends the values to `data`, and returns the header's member that describes them.
std::string append_tensor(std::string& data, const Entry& entry, const TensorType& type) {
  const std::size_t first = data.size();
  for (const double value : entry.values) {
    append_little_endian(data, to_bits(value, type.type), type.width);
  }
  std::string shape;
  for (const int size : entry.shape) shape += (shape.empty() ? "" : ",") + std::to_string(size);
  return R"({"dtype":)" + quoted(type.name) + R"(,"shape":[)" + shape + R"(],"data_offsets":[)" +
         std::to_string(first) + "," + std::to_string(data.size()) + "]}";
}

}  // namespace

std::string write_model(Model model) {
  model.emplace("format", text_entry("harken"));
  model.emplace("version", text_entry(to_text(model_format_version)));
  model["written_by"] = text_entry(harken_version());
  model["checksum"] = text_entry(checksum(model));
  std::string texts;
  for (const auto& [name, entry] : model) {
    if (entry.type != Entry::Type::text) continue;
    texts += (texts.empty() ? "" : ",") + quoted(name) + ":" + quoted(entry.text);
  }
  std::string header = R"({"__metadata__":{)" + texts + "}";
  std::string data;
  for (const TensorType& type : tensor_types) {
    for (const auto& [name, entry] : model) {
      if (entry.type != type.type) continue;
      header += "," + quoted(name) + ":" + append_tensor(data, entry, type);
    }
  }
  header += '}';
  header.append(-header.size() % 8, ' ');

  std::string bytes;
  append_little_endian(bytes, header.size(), 8);
  return bytes + header + data;
}

}  // namespace harken

#include <cerrno>
#include <cstring>
#include <memory>
#include <utility>

#include "api/support.hpp"
#include "engine/warnings.hpp"
#include "kernels/dispatch.hpp"
#include "model/container.hpp"
#include "model/format.hpp"
#include "model/limits.hpp"

using harken::api::guarded;
using harken::api::report;

const char* const* harken_model::Names::set(std::vector<std::string> names) {
  strings = std::move(names);
  for (const std::string& name : strings) pointers.push_back(name.c_str());
  return pointers.data();
}

namespace {

const char* const* read_names(harken::Reader& reader, const std::string& key, int count,
                              harken_model::Names& names) {
  if (!reader.has(key)) return nullptr;
  const char* const* pointers = names.set(reader.names(key));
  reader.within(key.c_str(), static_cast<double>(names.strings.size()), count, count);
  return pointers;
}

void describe(harken::Reader& reader, harken_model& model) {
  namespace limits = harken::limits;
  harken_model_info& info = model.info;
  model.decoder = reader.text("decoder.kind");
  model.smoother = reader.text("smoother.kind");
  info.decoder = model.decoder.c_str();
  info.smoother = model.smoother.c_str();
  info.window = reader.number("decoder.window", limits::shortest_window, limits::longest_window);
  if (reader.has("decoder.fs_")) {
    info.rate = reader.number("decoder.fs_", limits::lowest_rate, limits::highest_rate);
    info.channels = reader.integer("decoder.n_channels_", 1, limits::channels);
    info.channel_names = read_names(reader, "decoder.channels_", info.channels, model.channels);
  }
  model.options = harken::default_config(reader);
  info.options = &model.options;
  info.takes_raw = reader.has("frontend.kind") && reader.flag("frontend.causal") ? 1 : 0;
  info.raw_channels = info.channels;
  info.raw_channel_names = info.channel_names;
  if (reader.has("frontend.n_sensors_")) {
    info.raw_channels = reader.integer("frontend.n_sensors_", 1, limits::channels);
    info.raw_channel_names =
        read_names(reader, "frontend.sensors_", info.raw_channels, model.raw_channels);
  }
}

// Reads one byte past the limit at most, which is enough for the parser to refuse it.
bool read_file(const char* path, std::string& bytes) {
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path, "rb"), close);
  if (!file) return false;
  char block[1024];
  std::size_t count = sizeof block;
  while (count == sizeof block && bytes.size() <= harken::largest_model_file) {
    count = std::fread(block, 1, sizeof block, file.get());
    bytes.append(block, count);
  }
  return std::ferror(file.get()) == 0;
}

}  // namespace

const char* harken_version() { return HARKEN_VERSION_TEXT; }

const char* harken_instruction_set() {
  return harken::kernels::name(harken::kernels::instruction_set());
}

const char* harken_status_message(harken_status status) {
  switch (status) {
    case HARKEN_OK:
      return "success";
    case HARKEN_IDLE:
      return "nothing to do until more is pushed";
    case HARKEN_ERROR_ARGUMENT:
      return "an argument is null, not finite or out of range";
    case HARKEN_ERROR_FILE:
      return "the file cannot be read";
    case HARKEN_ERROR_MODEL:
      return "not a model that this version can read";
    case HARKEN_ERROR_MEMORY:
      return "out of memory";
    case HARKEN_ERROR_OVERFLOW:
      return "the queue is full: poll more often, or raise the buffer";
  }
  return "unknown status";
}

const char* harken_warning_message(unsigned warning) { return harken::warning_message(warning); }

harken_status harken_model_load_memory(const void* bytes, size_t size, harken_model** model,
                                       harken_error* error) {
  if (model != nullptr) *model = nullptr;
  if (model == nullptr || (bytes == nullptr && size > 0)) {
    return report(HARKEN_ERROR_ARGUMENT, error);
  }
  return guarded(error, [&] {
    auto made = std::make_unique<harken_model>();
    std::string problem;
    made->entries = harken::read_model({static_cast<const char*>(bytes), size}, problem);
    harken::Reader reader(made->entries, "", problem);
    made->checksum = harken::checksum(made->entries);
    describe(reader, *made);
    if (!reader.ok()) return report(HARKEN_ERROR_MODEL, error, problem.c_str());
    *model = made.release();
    return report(HARKEN_OK, error);
  });
}

harken_status harken_model_load(const char* path, harken_model** model, harken_error* error) {
  if (model != nullptr) *model = nullptr;
  if (path == nullptr) return report(HARKEN_ERROR_ARGUMENT, error);
  return guarded(error, [&] {
    std::string bytes;
    if (read_file(path, bytes)) {
      return harken_model_load_memory(bytes.data(), bytes.size(), model, error);
    }
    const std::string cause = std::strerror(errno);
    return report(HARKEN_ERROR_FILE, error, (cause + ": " + path).c_str());
  });
}

harken_status harken_model_get_info(const harken_model* model, const harken_model_info** info) {
  if (model == nullptr || info == nullptr) return HARKEN_ERROR_ARGUMENT;
  *info = &model->info;
  return HARKEN_OK;
}

void harken_model_destroy(harken_model* model) { delete model; }

// A stream's life, and the worker's calls.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <memory>

#include "api/support.hpp"
#include "model/writer.hpp"

using harken::Engine;
using harken::api::guarded;
using harken::api::report;
using harken::api::with_engine;

namespace {

// Each release ends where the next one's first member starts. A new member that may lie in the
// padding at the end of an older structure must have zero as its default.
bool is_released_size(std::size_t size) noexcept {
  constexpr std::array sizes{offsetof(harken_options, learn), offsetof(harken_options, ceiling),
                             sizeof(harken_options)};
  return std::find(sizes.begin(), sizes.end(), size) != sizes.end();
}

}  // namespace

harken_status harken_options_init(harken_options* options, size_t size, const harken_model* model) {
  if (options == nullptr || model == nullptr || !is_released_size(size)) {
    return HARKEN_ERROR_ARGUMENT;
  }
  std::memcpy(options, &model->options, size);
  options->size = size;
  return HARKEN_OK;
}

harken_status harken_stream_create(const harken_model* model, const harken_options* options,
                                   harken_stream** stream, harken_error* error) {
  if (stream != nullptr) *stream = nullptr;
  if (model == nullptr || options == nullptr || stream == nullptr) {
    return report(HARKEN_ERROR_ARGUMENT, error);
  }
  if (!is_released_size(options->size)) {
    return report(HARKEN_ERROR_ARGUMENT, error, "options must come from harken_options_init");
  }
  return guarded(error, [&] {
    harken::Config config = model->options;  // for the members that the caller's header lacks
    std::memcpy(&config, options, options->size);
    std::string problem;
    auto engine = Engine::create(model->entries, config, problem);
    if (!engine) return report(HARKEN_ERROR_ARGUMENT, error, problem.c_str());
    *stream = new harken_stream{std::move(engine), model->checksum};
    return report(HARKEN_OK, error);
  });
}

void harken_stream_destroy(harken_stream* stream) { delete stream; }

harken_status harken_stream_poll(harken_stream* stream, const harken_estimate** estimate) {
  if (estimate == nullptr) return HARKEN_ERROR_ARGUMENT;
  *estimate = nullptr;
  return with_engine(stream, [&](Engine& engine) {
    const harken::Progress progress = engine.poll();
    if (progress == harken::Progress::ready) *estimate = &engine.estimate();
    return progress == harken::Progress::idle ? HARKEN_IDLE : HARKEN_OK;
  });
}

harken_status harken_stream_tick(harken_stream* stream, double now) {
  if (!std::isfinite(now)) return HARKEN_ERROR_ARGUMENT;
  return with_engine(stream, [&](Engine& engine) {
    engine.tick(now);
    return HARKEN_OK;
  });
}

harken_status harken_stream_finish(harken_stream* stream) {
  return with_engine(stream, [](Engine& engine) {
    engine.finish();
    return HARKEN_OK;
  });
}

harken_status harken_stream_get_report(harken_stream* stream, const harken_report** result) {
  if (result == nullptr) return HARKEN_ERROR_ARGUMENT;
  return with_engine(stream, [&](Engine& engine) {
    *result = &engine.report();
    return HARKEN_OK;
  });
}

harken_status harken_stream_snapshot(harken_stream* stream, const harken_model* model, void* bytes,
                                     size_t capacity, size_t* size, harken_error* error) {
  if (stream == nullptr || model == nullptr || size == nullptr || (!bytes && capacity > 0)) {
    return report(HARKEN_ERROR_ARGUMENT, error);
  }
  if (model->checksum != stream->model_checksum) {
    return report(HARKEN_ERROR_ARGUMENT, error,
                  "model must be the one that the stream was made from");
  }
  return with_engine(stream, [&](Engine& engine) {
    return guarded(error, [&] {
      const std::string file = harken::write_model(engine.snapshot(model->entries));
      *size = file.size();
      if (capacity < file.size()) {
        return report(HARKEN_ERROR_OVERFLOW, error, "the buffer is too small");
      }
      std::copy(file.begin(), file.end(), static_cast<char*>(bytes));
      return report(HARKEN_OK, error);
    });
  });
}

harken_status harken_stream_reset(harken_stream* stream) {
  return with_engine(stream, [](Engine& engine) {
    engine.reset();
    return HARKEN_OK;
  });
}

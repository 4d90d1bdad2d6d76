#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <vector>

#include "api/options.hpp"
#include "api/stream.hpp"
#include "api/support.hpp"
#include "model/writer.hpp"

using harken::api::guarded;
using harken::api::report;
using harken::api::with_session;

namespace {

template <class Session>
harken_estimate estimate_of(const Session& session) noexcept {
  using harken::Output;
  const harken::Record& record = session.record();
  harken_estimate estimate{};
  estimate.time = session.time();
  estimate.host_time = session.host_time();
  estimate.talkers = record.talkers();
  estimate.probability = record[Output::probability];
  estimate.lower = record[Output::lower];
  estimate.upper = record[Output::upper];
  estimate.talker = harken::decide(estimate.probability, estimate.lower, estimate.talkers);
  estimate.gain = session.gains();
  estimate.scores = record[Output::scores];
  estimate.listening = record[Output::listening];
  estimate.quality = record[Output::quality];
  estimate.speaking = record[Output::speaking];
  estimate.delay = record[Output::delay];
  return estimate;
}

harken_input_report to_c(const harken::FeedReport& feed) noexcept {
  return {feed.started ? 1 : 0, feed.stalled ? 1 : 0, feed.gaps,    feed.clock_resets, feed.lost,
          feed.drift,           feed.jitter,          feed.repeated};
}

template <class Session>
void update_report(Session& session, harken_stream& stream) noexcept {
  using harken::Fault;
  static_assert(static_cast<int>(Fault::mains) == HARKEN_ELECTRODE_MAINS);
  const auto& scorer = session.tracker().scorer();
  const auto& conditioner = scorer.conditioner();
  harken_report& report = stream.report;
  stream.neural_report = to_c(session.aligner().neural_report());
  stream.audio_report = to_c(session.aligner().audio_report());
  report.neural = &stream.neural_report;
  report.audio = &stream.audio_report;
  report.unpaired = session.aligner().unpaired();
  report.latency = session.latency();
  report.off_scale = conditioner.off_scale();
  report.dead_channels = 0;
  for (int channel = 0; channel < conditioner.channels(); ++channel) {
    const Fault last = conditioner.last_fault(channel);
    if (last == Fault::no_data || last == Fault::flat || last == Fault::railed)
      ++report.dead_channels;
  }
  report.channels = static_cast<int>(stream.electrodes.size());
  for (int input = 0; input < report.channels; ++input) {
    stream.electrodes[input] = static_cast<int>(session.fault(input));
  }
  for (int talker = 0; talker < scorer.talkers(); ++talker) {
    stream.silent[talker] = scorer.monitor().silent(talker) ? 1 : 0;
  }
  report.electrodes = stream.electrodes.data();
  report.silent = stream.silent.data();
  report.unheeded = scorer.monitor().inattention();
  report.sound_latency = session.audio().latency();
}

}  // namespace

harken_status harken_options_init(harken_options* options, size_t size, const harken_model* model) {
  if (options == nullptr || model == nullptr || !harken::api::is_released_size(size)) {
    return HARKEN_ERROR_ARGUMENT;
  }
  harken_options defaults = harken::api::default_options();
  defaults.size = size;
  std::memcpy(options, &defaults, size);
  return HARKEN_OK;
}

harken_status harken_stream_create(const harken_model* model, const harken_options* options,
                                   harken_stream** stream, harken_error* error) {
  if (stream != nullptr) *stream = nullptr;
  if (model == nullptr || options == nullptr || stream == nullptr) {
    return report(HARKEN_ERROR_ARGUMENT, error);
  }
  if (!harken::api::is_released_size(options->size)) {
    return report(HARKEN_ERROR_ARGUMENT, error, "options must come from harken_options_init");
  }
  return guarded(error, [&] {
    std::string problem;
    harken::Reader reader(model->entries, "", problem);
    const harken_options whole = harken::api::whole_options(options);
    const harken::SessionOptions settled = harken::api::session_options(whole, model->info);
    auto made = std::make_unique<harken_stream>();
    made->model_checksum = model->checksum;
    made->mixes = whole.raw_audio != 0 || whole.mix_rate != 0;
    made->hears = whole.raw_audio != 0 && settled.mix_rate == settled.aligner.audio_rate;
    if (whole.microphones != 0 && !made->hears) {
      reader.fail("microphones need raw_audio, and no mix_rate but their own");
    }
    if (whole.single_precision != 0) {
      made->in_float = harken::Session<float>::create(reader, settled);
    } else {
      made->in_double = harken::Session<double>::create(reader, settled);
    }
    if (!reader.ok()) return report(HARKEN_ERROR_ARGUMENT, error, problem.c_str());
    made->electrodes.resize(settled.aligner.channels);
    made->silent.resize(whole.talkers);
    *stream = made.release();
    return report(HARKEN_OK, error);
  });
}

void harken_stream_destroy(harken_stream* stream) { delete stream; }

harken_status harken_stream_poll(harken_stream* stream, const harken_estimate** estimate) {
  if (estimate == nullptr) return HARKEN_ERROR_ARGUMENT;
  *estimate = nullptr;
  return with_session(stream, [&](auto& session) {
    const harken::Progress progress = session.poll();
    if (progress == harken::Progress::ready) {
      stream->estimate = estimate_of(session);
      *estimate = &stream->estimate;
    }
    return progress == harken::Progress::idle ? HARKEN_IDLE : HARKEN_OK;
  });
}

harken_status harken_stream_tick(harken_stream* stream, double now) {
  if (!std::isfinite(now)) return HARKEN_ERROR_ARGUMENT;
  return with_session(stream, [&](auto& session) {
    session.aligner().tick(now);
    return HARKEN_OK;
  });
}

harken_status harken_stream_finish(harken_stream* stream) {
  return with_session(stream, [](auto& session) {
    session.aligner().finish();
    return HARKEN_OK;
  });
}

harken_status harken_stream_get_report(harken_stream* stream, const harken_report** result) {
  if (result == nullptr) return HARKEN_ERROR_ARGUMENT;
  return with_session(stream, [&](auto& session) {
    update_report(session, *stream);
    *result = &stream->report;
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
  return with_session(stream, [&](auto& session) {
    return guarded(error, [&] {
      harken::Model entries = session.tracker().learned();
      const bool refitted = entries.count("decoder.response_") > 0;
      entries["written_by"] = {harken::Entry::Type::text, {}, {}, harken_version()};
      entries.insert(model->entries.begin(), model->entries.end());
      if (refitted) entries.erase("validation");  // it was of the earlier response
      const std::string file = harken::write_entries(std::move(entries));
      *size = file.size();
      if (capacity < file.size())
        return report(HARKEN_ERROR_OVERFLOW, error, "the buffer is too small");
      std::copy(file.begin(), file.end(), static_cast<char*>(bytes));
      return report(HARKEN_OK, error);
    });
  });
}

harken_status harken_stream_reset(harken_stream* stream) {
  return with_session(stream, [](auto& session) {
    session.reset();
    return HARKEN_OK;
  });
}

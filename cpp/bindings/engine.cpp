// Nothing here is locked: the Python classes that own these objects do that. The calls of the audio
// and neural roles keep the GIL, which they might otherwise have to wait for.
#include "engine/engine.hpp"

#include "health.hpp"
#include "records.hpp"
#include "signal/flush_denormals.hpp"

namespace harken::bindings {
namespace {

using LiveAligner = Aligner<double>;
using LiveSession = Session<double>;
using Signals = std::tuple<Array, Array, Array>;  // neural, envelopes and the host's times

class Pairs {
 public:
  explicit Pairs(const LiveAligner& aligner)
      : aligner_(aligner), neural_(aligner.channels()), envelopes_(aligner.talkers()) {}

  void add_latest() {
    const double time = aligner_.time_of(static_cast<double>(aligner_.count() - 1));
    neural_.add(aligner_.neural());
    envelopes_.add(aligner_.envelopes());
    times_.add(&time);
  }

  Signals arrays() const { return {neural_.array(), envelopes_.array(), times_.flat()}; }

 private:
  const LiveAligner& aligner_;
  Rows neural_, envelopes_, times_{1};
};

Signals pull(LiveAligner& aligner) {
  Pairs pairs(aligner);
  {
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    for (auto progress = aligner.step(); progress != Progress::idle; progress = aligner.step()) {
      if (progress == Progress::ready) pairs.add_latest();
    }
  }
  return pairs.arrays();
}

std::tuple<Signals, Outputs, Array, Array> advance(LiveSession& session,
                                                   std::optional<std::int64_t> limit) {
  LiveAligner& aligner = session.aligner();
  Pairs pairs(aligner);
  Records records(session.record());
  Rows gains(aligner.talkers());
  Rows host_times(1);
  const auto add_estimate = [&] {
    const double host_time = session.host_time();
    records.add(session.record());
    gains.add(session.gains());
    host_times.add(&host_time);
  };
  {
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    while (aligner.count() != limit) {
      const LiveSession::Step done = session.step();
      if (done.idle) break;
      if (done.paired) pairs.add_latest();
      if (done.estimated) add_estimate();
    }
    while (aligner.finished() && session.drain()) add_estimate();
  }
  return {pairs.arrays(), records.outputs(), gains.array(), host_times.flat()};
}

bool push_neural(LiveAligner& aligner, const Array& block, double time) {
  Feed<double>& feed = aligner.neural_feed();
  return feed.push(block.data(), rows_of(block, feed.inputs(), "neural"), time);
}

bool push_audio(LiveAligner& aligner, const Array& block, double time) {
  Feed<double>& feed = aligner.audio_feed();
  return feed.push(block.data(), rows_of(block, feed.inputs(), "audio"), time);
}

using Sound = py::array_t<float, py::array::c_style>;

bool hear(LiveSession& session, const ArrayOf<float>& block, double time, Sound& out) {
  AudioPath<double>& audio = session.audio();
  const int frames = rows_of(block, audio.inputs(), "block");
  require(rows_of(out, audio.outputs(), "out") == frames, "out must be as long as block");
  const FlushDenormals mode;
  return audio.hear(Interleaved<const float>{block.data(), audio.inputs()}, frames, time,
                    Interleaved<float>{out.mutable_data(), audio.outputs()});
}

auto to_tuple(const FeedReport& report) {
  return std::tuple(report.started, report.stalled, report.gaps, report.clock_resets, report.lost,
                    report.drift, report.jitter, report.repeated);
}

auto aligner_report(const LiveAligner& aligner) {
  return std::tuple(to_tuple(aligner.neural_report()), to_tuple(aligner.audio_report()),
                    aligner.unpaired());
}

// Its faults are by the channels of the input.
Health session_health(LiveSession& session) {
  Health health(session.tracker().scorer());
  health.faults = named_faults(session.aligner().neural_feed().inputs(),
                               [&](int input) { return session.fault(input, /*latest=*/true); });
  return health;
}

NamedFaults aligner_faults(LiveAligner& aligner) {
  return latest_faults(aligner.neural_feed().faults());
}

NamedFaults present_aligner_faults(LiveAligner& aligner) {
  const Faults* faults = aligner.neural_feed().faults();
  if (faults == nullptr) return {};
  return named_faults(faults->channels(), [&](int channel) { return faults->now(channel); });
}

NamedFaults present_session_faults(LiveSession& session) {
  return named_faults(session.aligner().neural_feed().inputs(),
                      [&](int input) { return session.fault(input); });
}

auto create_aligner(const Entries& entries, const AlignerOptions& options) {
  return build(entries, "", [&](Reader& reader) { return LiveAligner::create(reader, options); });
}

auto create_session(const Entries& entries, const AlignerOptions& aligner, double attenuation,
                    double time_constant, Learning learning, int mix_channels,
                    std::optional<SeparatorOptions> separator) {
  const SessionOptions options{
      aligner, attenuation, time_constant, aligner.audio_rate, learning, {mix_channels, separator}};
  return build(entries, "", [&](Reader& reader) { return LiveSession::create(reader, options); });
}

}  // namespace

void bind_realtime(py::module_& module) {
  py::class_<AlignerOptions>(module, "AlignerOptions")
      .def(py::init<double, int, bool, double, int, bool, double, double, double>(),
           arg("neural_rate"), arg("channels"), arg("raw_neural"), arg("audio_rate"),
           arg("audio_channels"), arg("raw_audio"), arg("audio_delay"), arg("patience"),
           arg("buffer"));
  py::class_<LiveAligner>(module, "Aligner")
      .def(py::init(&create_aligner), arg("entries"), arg("options"))
      .def_property_readonly("rate", [](const LiveAligner& self) { return self.rate(); })
      .def_property_readonly("channels", [](const LiveAligner& self) { return self.channels(); })
      .def_property_readonly("talkers", [](const LiveAligner& self) { return self.talkers(); })
      .def("push_neural", push_neural, arg("block"), arg("time"))
      .def("push_audio", push_audio, arg("block"), arg("time"))
      .def("pull", pull, "The pairs that are ready: neural data, envelopes and times.")
      .def("tick", &LiveAligner::tick, arg("now"))
      .def("finish", &LiveAligner::finish)
      .def("faults", aligner_faults)
      .def("present_faults", present_aligner_faults)
      .def("report", aligner_report);
  py::class_<LiveSession>(module, "Session")
      .def(py::init(&create_session), arg("entries"), arg("options"), arg("attenuation"),
           arg("time_constant"), arg("learn"), arg("mix_channels") = 1,
           arg("separator") = py::none())
      .def_property_readonly("inputs", [](LiveSession& self) { return self.audio().inputs(); })
      .def_property_readonly("outputs", [](LiveSession& self) { return self.audio().outputs(); })
      .def_property_readonly("sound_latency",
                             [](LiveSession& self) { return self.audio().latency(); })
      .def("hear", hear, arg("block"), arg("time"), arg("out").noconvert(),
           "The audio role. False if the tracker's queue was full.")
      .def("set_attenuation", &LiveSession::set_attenuation, arg("decibels"))
      .def("set_bypass", &LiveSession::set_bypass, arg("bypass"))
      .def_property_readonly("aligner", &LiveSession::aligner)
      .def_property_readonly("latency",
                             [](const LiveSession& self) { return self.tracker().latency(); })
      .def("advance", advance, arg("limit"),
           "Works until it is idle, or has had `limit` pairs in all. Returns the new pairs as "
           "Aligner.pull does, and the new windows' outputs, gains and ends on the host's clock.")
      .def(
          "learned", [](const LiveSession& self) { return to_entries(self.tracker().learned()); },
          "The entries that have changed since the start.")
      .def("present_faults", present_session_faults)
      .def("health", session_health);
}

}  // namespace harken::bindings

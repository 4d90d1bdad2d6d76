// Nothing here is locked: the Python classes that own these objects do that for the worker's calls.
// Those of the audio and neural roles keep the GIL, which they might otherwise have to wait for.
#include "engine/engine.hpp"

#include "health.hpp"
#include "records.hpp"
#include "signal/flush_denormals.hpp"

namespace harken::bindings {
namespace {

using Recorder = Aligner<double>;
using Signals = std::tuple<Array, Array, Array>;  // neural, envelopes and the host's times

// Collects the pairs of an engine or an aligner.
class Pairs {
 public:
  Pairs(int channels, int talkers)
      : channels_(channels), pair_(channels + talkers), neural_(channels), envelopes_(talkers) {}

  template <class Source>
  void add_last(const Source& source) {
    const double time = source.last_pair(pair_.data(), &pair_[channels_]);
    neural_.add(pair_.data());
    envelopes_.add(&pair_[channels_]);
    times_.add(&time);
  }

  Signals arrays() const { return {neural_.array(), envelopes_.array(), times_.flat()}; }

 private:
  int channels_;
  std::vector<double> pair_;
  Rows neural_, envelopes_, times_{1};
};

Signals pull(Recorder& aligner) {
  Pairs pairs(aligner.channels(), aligner.talkers());
  {
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    for (auto progress = aligner.step(); progress != Progress::idle; progress = aligner.step()) {
      if (progress == Progress::ready) pairs.add_last(aligner);
    }
  }
  return pairs.arrays();
}

// Works until the engine is idle, or asks for scores.
std::tuple<Signals, Outputs, Array, Array, Array, bool> advance(Engine& engine) {
  Engine::Step done;
  Pairs pairs(engine.format().channels, engine.config().talkers);
  Records records(engine.record());
  Rows gains(engine.config().talkers);
  Rows times(1);
  Rows host_times(1);
  {
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    for (done = engine.step(); !done.idle && !done.asking; done = engine.step()) {
      if (done.paired) pairs.add_last(engine);
      if (!done.estimated) continue;
      records.add(engine.record());
      gains.add(engine.estimate().gain);
      times.add(&engine.estimate().time);
      host_times.add(&engine.estimate().host_time);
    }
  }
  return {pairs.arrays(), records.outputs(), gains.array(),
          times.flat(),   host_times.flat(), done.asking};
}

bool push(Inlet& inlet, const Array& block, double time, const char* name) {
  return inlet.push(block.data(), rows_of(block, inlet.inputs(), name), time);
}

bool push_audio(Engine& engine, const Array& block, double time) {
  require(engine.audio().room() == nullptr, "microphones must go through hear");
  return push(engine.audio_inlet(), block, time, "audio");
}

bool push_yaw(Engine& engine, double degrees, double time) {
  Room* room = engine.audio().room();
  require(room != nullptr, "yaw needs microphones, found talkers that come apart");
  return room->yaw.push(degrees, time);
}

const double* per_talker(const Engine& engine, const Array& values) {
  require(values.ndim() == 1 && values.size() == engine.config().talkers,
          "log_likelihoods must have one value for each of the " +
              to_text(engine.config().talkers) + " talkers");
  return values.data();
}

bool push_evidence(Engine& engine, const Array& values) {
  return engine.policy().push_evidence(per_talker(engine, values));
}

bool push_scores(Engine& engine, const Array& values) {
  return engine.scores().push(per_talker(engine, values));
}

using Sound = py::array_t<float, py::array::c_style>;

void hear(Engine& engine, const ArrayOf<float>& block, double time, Sound& out) {
  require(tracks_its_sound(engine.config()), "envelopes cannot be heard: call push_audio");
  AudioPath& audio = engine.audio();
  const int frames = rows_of(block, audio.inputs(), "block");
  require(rows_of(out, audio.outputs(), "out") == frames, "out must be as long as block");
  const FlushDenormals mode;
  audio.hear(Interleaved<const float>{block.data(), audio.inputs()}, frames, time,
             Interleaved<float>{out.mutable_data(), audio.outputs()});
}

void impose_gains(Engine& engine, const std::optional<std::vector<double>>& gains) {
  if (gains) {
    const auto is_gain = [](double gain) { return gain >= 0 && gain <= 1; };
    require(static_cast<int>(gains->size()) == engine.config().talkers &&
                std::all_of(gains->begin(), gains->end(), is_gain),
            "each talker needs a gain from 0 to 1");
  }
  engine.audio().mixer().gains().impose(gains ? gains->data() : nullptr);
}

std::vector<double> applied_gains(Engine& engine) {
  std::vector<double> gains(engine.config().talkers);
  for (int talker = 0; talker < engine.config().talkers; ++talker) {
    gains[talker] = engine.audio().mixer().gains().applied(talker);
  }
  return gains;
}

std::vector<std::optional<float>> engine_directions(Engine& engine) {
  require(engine.audio().room() != nullptr, "only talkers from microphones have directions");
  const RoomState& state = engine.audio().room()->log.latest();
  std::vector<std::optional<float>> directions(engine.config().talkers);
  for (int talker = 0; talker < engine.config().talkers; ++talker) {
    if (state.present[talker]) directions[talker] = state.direction[talker];
  }
  return directions;
}

auto to_tuple(const harken_input_report& report) {
  return std::tuple(report.started != 0, report.stalled != 0, report.gaps, report.clock_resets,
                    report.lost, report.drift, report.jitter, report.repeated);
}

auto aligner_report(const Recorder& aligner) {
  return std::tuple(to_tuple(aligner.neural_report()), to_tuple(aligner.audio_report()),
                    aligner.unpaired());
}

auto engine_report(Engine& engine) {
  const harken_report& report = engine.report();
  return std::tuple(to_tuple(*report.neural), to_tuple(*report.audio), report.unpaired);
}

Health aligner_health(Recorder& aligner) {
  return {latest_faults(aligner.neural_feed().faults()), aligner.warnings()};
}

Health engine_health(Engine& engine) {
  const harken_report& report = engine.report();
  Health health(named_faults(report.channels, [&](int c) { return engine.last_fault(c); }),
                report.warnings);
  health.off_scale = report.off_scale;
  for (int talker = 0; talker < engine.config().talkers; ++talker) {
    if (report.silent[talker] != 0) health.silent.push_back(talker);
  }
  return health;
}

NamedFaults aligner_faults(Recorder& aligner) {
  const Faults* faults = aligner.neural_feed().faults();
  if (faults == nullptr) return {};
  return named_faults(faults->channels(), [&](int channel) { return faults->now(channel); });
}

NamedFaults engine_faults(Engine& engine) {
  const harken_report& report = engine.report();
  return named_faults(report.channels,
                      [&](int channel) { return static_cast<Fault>(report.electrodes[channel]); });
}

// So that Python need not convert the model again, with the GIL, for each snapshot.
struct StoredModel {
  Model entries;
};

Config config_of(const StoredModel& model) {
  std::string error;
  Reader reader(model.entries, "", error);
  const Config config = default_config(reader);
  require(error.empty(), error);
  return config;
}

std::unique_ptr<Recorder> create_aligner(const Entries& entries, const Config& config) {
  return build(entries, "",
               [&](Reader& reader) { return Recorder::create(reader, resolve(reader, config)); });
}

std::unique_ptr<Engine> create_engine(const StoredModel& model, const Config& config) {
  const py::gil_scoped_release released;
  std::string error;
  auto engine = Engine::create(model.entries, config, error);
  require(error.empty(), error);
  return engine;
}

Entries snapshot(const Engine& engine, const StoredModel& model) {
  Model learned;
  {
    const py::gil_scoped_release released;
    learned = engine.snapshot(model.entries);
  }
  return to_entries(learned);
}

void bind_config(py::module_& module) {
  py::class_<StoredModel>(module, "StoredModel")
      .def(py::init([](const Entries& entries) { return StoredModel{to_model(entries)}; }),
           arg("entries"));
  py::class_<Config>(module, "Config", "harken_options, which harken.h explains.")
      .def(py::init([] { return config_of({}); }))
      .def(py::init(&config_of), arg("model"))
      .def_readwrite("single_precision", &Config::single_precision)
      .def_readwrite("talkers", &Config::talkers)
      .def_readwrite("raw_neural", &Config::raw_neural)
      .def_readwrite("channels", &Config::channels)
      .def_readwrite("neural_rate", &Config::neural_rate)
      .def_readwrite("raw_audio", &Config::raw_audio)
      .def_readwrite("audio_rate", &Config::audio_rate)
      .def_readwrite("audio_delay", &Config::audio_delay)
      .def_readwrite("patience", &Config::patience)
      .def_readwrite("buffer", &Config::buffer)
      .def_readwrite("attenuation", &Config::attenuation)
      .def_readwrite("gain_time_constant", &Config::gain_time_constant)
      .def_readwrite("learn", &Config::learn)
      .def_readwrite("mix_channels", &Config::mix_channels)
      .def_readwrite("microphones", &Config::microphones)
      .def_readwrite("left_ear", &Config::left_ear)
      .def_readwrite("right_ear", &Config::right_ear)
      .def_readwrite("ceiling", &Config::ceiling)
      .def_readwrite("volume", &Config::volume)
      .def_readwrite("separator_latency", &Config::separator_latency);
  module.attr("loudest_volume") = loudest_volume;
}

void bind_aligner(py::module_& module) {
  py::class_<Recorder>(module, "Aligner")
      .def(py::init(&create_aligner), arg("entries"), arg("config"))
      .def_property_readonly("rate", [](const Recorder& self) { return self.rate(); })
      .def_property_readonly("channels", [](const Recorder& self) { return self.channels(); })
      .def_property_readonly("talkers", [](const Recorder& self) { return self.talkers(); })
      .def(
          "push_neural",
          [](Recorder& self, const Array& block, double time) {
            return push(self.neural_feed(), block, time, "neural");
          },
          arg("block"), arg("time"))
      .def(
          "push_audio",
          [](Recorder& self, const Array& block, double time) {
            return push(self.audio_feed(), block, time, "audio");
          },
          arg("block"), arg("time"))
      .def("pull", pull, "The pairs that are ready: neural data, envelopes and times.")
      .def("tick", &Recorder::tick, arg("now"))
      .def("finish", &Recorder::finish)
      .def("report", aligner_report)
      .def("faults", aligner_faults)
      .def("health", aligner_health);
}

}  // namespace

void bind_engine(py::module_& module) {
  bind_config(module);
  bind_aligner(module);
  py::class_<Engine>(module, "Engine")
      .def(py::init(&create_engine), arg("model"), arg("config"))
      .def_property_readonly("rate", [](const Engine& self) { return self.format().rate; })
      .def_property_readonly("channels", [](const Engine& self) { return self.format().channels; })
      .def_property_readonly("talkers", [](const Engine& self) { return self.config().talkers; })
      .def_property_readonly("tracker_latency",
                             [](const Engine& self) { return self.format().tracker_latency; })
      .def_property_readonly("inputs", [](Engine& self) { return self.audio().inputs(); })
      .def_property_readonly("outputs", [](Engine& self) { return self.audio().outputs(); })
      .def_property_readonly("sound_latency", [](Engine& self) { return self.audio().latency(); })
      .def("hear", hear, arg("block"), arg("time"), arg("out").noconvert())
      .def(
          "push_neural",
          [](Engine& self, const Array& block, double time) {
            return push(self.neural_inlet(), block, time, "neural");
          },
          arg("block"), arg("time"))
      .def("push_audio", push_audio, arg("block"), arg("time"))
      .def("push_yaw", push_yaw, arg("degrees"), arg("time"))
      .def("push_evidence", push_evidence, arg("log_likelihoods"))
      .def("push_scores", push_scores, arg("scores"))
      .def("set_attenuation", &Engine::set_attenuation, arg("decibels"))
      .def("set_bypass", &Engine::set_bypass, arg("bypass"))
      .def("set_volume", &Engine::set_volume, arg("decibels"))
      .def("set_mute", &Engine::set_mute, arg("mute"))
      .def("impose_gains", impose_gains, arg("gains"),
           "For the sound alone: the estimates' gains stay the tracker's. None ends it.")
      .def("applied_gains", applied_gains, "Those that the sound has now.")
      .def("directions", engine_directions, "Degrees to the left; None for an idle output.")
      .def("advance", advance,
           "Returns the new pairs as Aligner.pull does; the new windows' outputs, gains, and ends "
           "since the start and on the host's clock; and whether it stopped to ask for scores.")
      .def("tick", &Engine::tick, arg("now"))
      .def("finish", &Engine::finish)
      .def("snapshot", snapshot, arg("model"))
      .def("report", engine_report)
      .def("faults", engine_faults)
      .def("health", engine_health);
}

}  // namespace harken::bindings

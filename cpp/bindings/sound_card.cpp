#include "host/sound_card.hpp"

#include <algorithm>
#include <cstdint>

#include "support.hpp"

namespace harken::bindings {
namespace {

using Wires = std::vector<std::pair<int, float>>;

SoundCard::Wires checked(const Wires& given, int channels) {
  SoundCard::Wires wires;
  for (const auto& [channel, weight] : given) {
    require(channel >= 0 && channel < channels, "a wire must come from a channel of the source");
    wires.push_back({channel, weight});
  }
  return wires;
}

std::unique_ptr<SoundCard> create(double rate, int inputs, int played, const Wires& to_ears,
                                  bool logs, const Config& config) {
  require(rate >= 1 && inputs >= 0 && played >= 0 && !to_ears.empty() && to_ears.size() % 2 == 0,
          "a sound card needs a rate, and wires in pairs");
  const SoundCard::Wires wires = checked(to_ears, played > 0 ? played : inputs);
  return std::make_unique<SoundCard>(SoundCard::Options{rate, inputs, played, wires, logs}, config);
}

void attach(SoundCard& card, Engine& engine, const Wires& wires) {
  require(tracks_its_sound(engine.config()) && engine.config().audio_rate == card.options().rate &&
              engine.audio().inputs() == static_cast<int>(wires.size()) &&
              engine.audio().outputs() == 2,
          "the engine must give two ears from the wires' sound, at the card's rate");
  card.attach(engine, checked(wires, card.source_channels()));
}

std::size_t play(SoundCard& card, const ArrayOf<float>& block) {
  require(card.options().played > 0, "this sound card plays its inputs");
  return card.play(block.data(), rows_of(block, card.options().played, "block"));
}

std::vector<std::pair<Array, double>> read_log(SoundCard& card) {
  std::vector<std::pair<Array, double>> blocks;
  std::vector<float> samples;
  for (SoundCard::Block block{}; card.read_log(block, samples);) {
    Array values({block.frames, samples.size() / block.frames});
    std::copy(samples.begin(), samples.end(), values.mutable_data());
    blocks.emplace_back(values, block.heard);
  }
  return blocks;
}

}  // namespace

void bind_sound_card(py::module_& module) {
  module.def("steady_time", steady_time);
  py::class_<SoundCard>(module, "SoundCard")
      .def(py::init(&create), arg("rate"), arg("inputs"), arg("played"), arg("to_ears"),
           arg("logs"), arg("config"))
      .def_property_readonly(
          "addresses",
          [](SoundCard& self) {
            return std::pair(reinterpret_cast<std::uintptr_t>(&SoundCard::callback),
                             reinterpret_cast<std::uintptr_t>(&self));
          },
          "Of the callback and of its user data.")
      .def("set_timing", &SoundCard::set_timing, arg("latency"), arg("clock_offset"),
           arg("omits_latency") = false)
      .def("attach", attach, arg("engine"), arg("wires"), py::keep_alive<1, 2>())
      .def("play", play, arg("block"))
      .def("end_play", &SoundCard::end_play)
      .def("read_log", read_log)
      .def("fade_out", &SoundCard::fade_out)
      .def_property_readonly("faded_out", [](const SoundCard& self) { return self.faded_out(); })
      .def_property_readonly("frames", [](const SoundCard& self) { return self.frames(); })
      .def_property_readonly("played", [](const SoundCard& self) { return self.played(); })
      .def_property_readonly("underruns", [](const SoundCard& self) { return self.underruns(); })
      .def_property_readonly("play_origin",
                             [](const SoundCard& self) { return self.play_origin(); })
      .def_property_readonly("engine_origin",
                             [](const SoundCard& self) { return self.engine_origin(); });
}

}  // namespace harken::bindings

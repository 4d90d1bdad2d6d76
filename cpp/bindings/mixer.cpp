#include "engine/mixer.hpp"

#include "records.hpp"

namespace harken::bindings {
namespace {

Array follow(Mixer& mixer, const Outputs& outputs) {
  Rows gains(mixer.talkers());
  for_each_record(outputs, mixer.talkers(), [&](py::ssize_t, const Record& record) {
    mixer.steer(record);
    gains.add(mixer.step());
  });
  return gains.array();
}

Array mix(Mixer& mixer, const Array& audio, const std::optional<Array>& scene,
          const Outputs& outputs, const std::vector<py::ssize_t>& starts) {
  require(audio.ndim() == 3, "audio must have shape (samples, talkers, channels)");
  require(audio.shape(1) == mixer.talkers(), "audio must have " + to_text(mixer.talkers()) +
                                                 " talkers, found " +
                                                 std::to_string(audio.shape(1)));
  const py::ssize_t frames = audio.shape(0);
  const auto channels = static_cast<int>(audio.shape(2));
  require(!scene || rows_of(*scene, channels, "unprocessed") == frames,
          "unprocessed must be as long as audio");
  Array out({frames, audio.shape(2)});
  const Interleaved<const double> parts{audio.data(), mixer.talkers() * channels};
  const Interleaved<double> mixed{out.mutable_data(), channels};
  py::ssize_t done = 0;
  const auto mix_until = [&](py::ssize_t frame) {
    require(frame >= done && frame <= frames, "starts must rise, and lie within the audio");
    for (; done < frame; ++done) {
      if (scene) {
        mixer.subtract(scene->data() + done * channels, &parts(done, 0), channels, mixed, done);
      } else {
        mixer.mix(parts.from(done), 1, channels, mixed.from(done));
      }
    }
  };
  for_each_record(outputs, mixer.talkers(), [&](py::ssize_t window, const Record& record) {
    mix_until(starts.at(window));
    mixer.steer(record);
  });
  mix_until(frames);
  return out;
}

}  // namespace

void bind_mixer(py::module_& module) {
  py::class_<Mixer>(module, "Mixer")
      .def(py::init<int, double, double, double>(), arg("talkers"), arg("attenuation"),
           arg("time_constant"), arg("rate"))
      .def("follow", follow, arg("outputs"), "The gains, one step after each window.")
      .def("mix", mix, arg("audio"), arg("scene"), arg("outputs"), arg("starts"),
           "`audio` is (frames, talkers, channels). Each window takes effect at its frame in "
           "`starts`.");
}

}  // namespace harken::bindings

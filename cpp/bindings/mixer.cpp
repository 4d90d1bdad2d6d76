#include "engine/mixer.hpp"

#include "records.hpp"
#include "signal/flush_denormals.hpp"

namespace harken::bindings {
namespace {

Array follow(TalkerGains& gains, const Outputs& outputs) {
  Rows rows(gains.talkers());
  for_each_record(outputs, gains.talkers(),
                  [&](py::ssize_t, const Record& record) { rows.add(gains.follow(record)); });
  return rows.array();
}

Array mix_audio(Mixer& mixer, const Array& audio, const std::optional<Array>& unprocessed,
                const Outputs& outputs, const std::vector<py::ssize_t>& starts) {
  const int channels = mixer.channels();
  const int parts = mixer.talkers() + (unprocessed ? 1 : 0);
  require(audio.ndim() == 3 && audio.shape(1) == parts && audio.shape(2) == channels,
          "every block of audio must have the talkers and channels of the first");
  const py::ssize_t frames = audio.shape(0);
  require(!unprocessed || (channels == 2 && rows_of(*unprocessed, 2, "unprocessed") == frames),
          "separated audio must have two ears, and be as long as the unprocessed");
  Array out({frames, audio.shape(2)});
  const Interleaved<const double> talkers{audio.data(), parts * channels};
  const Interleaved<double> mixed{out.mutable_data(), channels};
  const FlushDenormals mode;
  py::ssize_t done = 0;
  const auto mix_until = [&](py::ssize_t end) {
    require(end >= done && end <= frames, "starts must rise, and lie within the audio");
    if (unprocessed) {
      const Interleaved<const double> sound{unprocessed->data(), channels};
      const auto separated = [&](std::size_t frame) { return &talkers(done + frame, 0); };
      mixer.subtract(sound.from(done), separated, end - done, mixed.from(done));
    } else {
      mixer.mix(talkers.from(done), end - done, mixed.from(done));
    }
    done = end;
  };
  for_each_record(outputs, mixer.talkers(), [&](py::ssize_t window, const Record& record) {
    mix_until(starts.at(window));
    mixer.gains().steer(record);
  });
  mix_until(frames);
  return out;
}

}  // namespace

void bind_mixer(py::module_& module) {
  py::class_<TalkerGains>(module, "TalkerGains")
      .def(py::init<const Config&, double>(), arg("config"), arg("rate"))
      .def("follow", follow, arg("outputs"), "The gains, one step after each window.");
  py::class_<Mixer>(module, "Mixer")
      .def(py::init<const Config&, double, int, int, bool>(), arg("config"), arg("rate"),
           arg("channels"), arg("delay"), arg("watchdog") = false)
      .def("mix", mix_audio, arg("audio"), arg("unprocessed"), arg("outputs"), arg("starts"),
           "`audio` is (frames, talkers, channels). With `unprocessed` it is `delay` frames later "
           "than that, and has the rest of the room after the talkers. "
           "Each window takes effect at its frame in `starts`.");
}

}  // namespace harken::bindings

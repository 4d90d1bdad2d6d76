// A small program on the host layer. It plays microphones, or two talkers, and an EEG recording
// through harken in blocks of 4 ms, prints each estimate, and writes what would have been heard.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <harken/host.hpp>
#include <string>

#include "signal_files.hpp"

namespace {

using example::Signal;

constexpr double block_seconds = 0.004;
constexpr const char* usage =
    "usage: harken_host MODEL EEG.npy EEG_RATE MICROPHONES.wav OUT.wav\n"
    "       harken_host MODEL EEG.npy EEG_RATE TALKER0.wav TALKER1.wav OUT.wav\n"
    "The first two microphones are the left and the right ear's.\n"
    "EEG.npy is raw, (samples, channels), in the model's order and unit, and starts with the "
    "audio.\n";

void print(void* /*user*/, const harken_estimate* estimate) {
  std::printf("%g,%d", estimate->time, estimate->talker);
  for (int k = 0; k < estimate->talkers; ++k) std::printf(",%.6f", estimate->probability[k]);
  std::puts("");
}

void check(const std::string& error) {
  if (!error.empty()) throw std::runtime_error(error);
}

Signal play(harken::Host& host, const Signal& eeg, const Signal& audio, std::size_t ears) {
  Signal heard{std::vector<float>(audio.frames() * ears), ears, audio.rate};
  const auto start = [](const Signal& signal, int block) {
    return std::min(static_cast<std::size_t>(block * block_seconds * signal.rate), signal.frames());
  };
  std::printf("time,talker");
  for (int k = 0; k < host.state().talkers; ++k) std::printf(",p_%d", k);
  std::puts("");
  for (int block = 0; start(audio, block) < audio.frames(); ++block) {
    const std::size_t a = start(audio, block);
    host.hear(audio.frame(a), start(audio, block + 1) - a, static_cast<double>(a) / audio.rate,
              heard.samples.data() + a * ears);
    const std::size_t e = start(eeg, block);
    host.push_neural(eeg.frame(e), start(eeg, block + 1) - e, static_cast<double>(e) / eeg.rate);
  }
  check(host.finish());
  return heard;
}

Signal load(const std::string& path, Signal (*parse)(std::string_view)) {
  std::FILE* file = std::fopen(path.c_str(), "rb");
  if (file == nullptr) throw std::runtime_error(path + ": cannot be opened");
  std::string bytes;
  char block[4096];
  while (const std::size_t count = std::fread(block, 1, sizeof block, file))
    bytes.append(block, count);
  std::fclose(file);
  try {
    return parse(bytes);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(path + ": " + error.what());
  }
}

void save(const std::string& path, const std::string& bytes) {
  const std::string draft = path + ".part";
  std::FILE* file = std::fopen(draft.c_str(), "wb");
  bool written =
      file != nullptr && std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size();
  written = file != nullptr && std::fclose(file) == 0 && written;
  if (written && std::rename(draft.c_str(), path.c_str()) == 0) return;
  std::remove(draft.c_str());
  throw std::runtime_error(path + ": cannot be written");
}

// One channel per talker, each the mean of its file's channels.
Signal side_by_side(const Signal& first, const Signal& second) {
  if (first.rate != second.rate) throw std::runtime_error("the talkers' files differ in rate");
  Signal both{{}, 2, first.rate};
  for (std::size_t frame = 0; frame < std::min(first.frames(), second.frames()); ++frame) {
    for (const Signal* talker : {&first, &second}) {
      float sum = 0;
      for (std::size_t c = 0; c < talker->channels; ++c) sum += talker->frame(frame)[c];
      both.samples.push_back(sum / static_cast<float>(talker->channels));
    }
  }
  return both;
}

void run(char** arguments, bool microphones) {
  const harken::Model model(arguments[1]);
  Signal eeg = load(arguments[2], example::parse_npy);
  eeg.rate = std::strtod(arguments[3], nullptr);
  Signal audio = load(arguments[4], example::parse_wav);
  if (!microphones) audio = side_by_side(audio, load(arguments[5], example::parse_wav));

  harken_options options = model.options();
  options.single_precision = 1;
  options.audio_rate = audio.rate;
  if (microphones) {
    options.microphones = static_cast<int>(audio.channels);
    options.talkers = 4;  // the most that are found
  }
  harken_host_setup setup = harken::host_setup();
  setup.offline = 1;
  setup.on_estimate = print;
  harken::Host host(model, options, setup);

  // A .npy file has no names, so its channels must be the model's own.
  harken::Amplifier amplifier{eeg.rate, static_cast<int>(eeg.channels), {}, {}};
  const harken_model_info info = model.info();
  if (info.raw_channel_names != nullptr) {
    amplifier.names.assign(info.raw_channel_names, info.raw_channel_names + info.raw_channels);
  }
  check(host.connect(amplifier));
  save(arguments[microphones ? 5 : 6],
       example::to_wav(play(host, eeg, audio, microphones ? 2 : 1)));
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 6 && count != 7) {
    std::fputs(usage, stderr);
    return 2;
  }
  try {
    run(arguments, /*microphones=*/count == 6);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "harken_host: error: %s\n", error.what());
    return 2;
  }
  return 0;
}

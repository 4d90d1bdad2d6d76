// harken-jack: microphones from JACK, EEG from Lab Streaming Layer, and the ears back to JACK.
//
// JACK's thread makes the sound, one thread reads the amplifier, the host layer has its worker, and
// the main thread waits for signals. Once the sound runs, no fault of the amplifier ends it.
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <future>
#include <harken/host.hpp>
#include <optional>
#include <thread>

#include "jack_client.hpp"
#include "lsl_amplifier.hpp"
#include "outputs.hpp"

namespace harken::jack {
namespace {

constexpr int bad_input = 2;
constexpr std::chrono::milliseconds fade_out{150};

struct Arguments {
  std::string model = "starter";
  std::string save;
  bool no_learning = false;

  std::string name = "harken";
  int microphones = 2;
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
  bool no_connect = false;
  std::pair<int, int> ears{0, 1};
  int talkers = 4;
  bool bypass = false;

  // Without them, the library's defaults hold.
  std::optional<double> attenuation, volume, ceiling, audio_delay, separator_latency, patience;

  LslAmplifier::Options amplifier;
  Outputs::Options estimates;
  bool local = false;
  bool replay = false;
};

void declare(CLI::App& app, Arguments& to) {
  app.footer(
      "SIGUSR1 saves the model, SIGUSR2 switches the bypass, and SIGINT, SIGTERM or SIGHUP "
      "saves and ends.");
  app.set_version_flag("--version", harken_version());
  app.add_option("--model", to.model, "a model file, or the installed starter [starter]");
  app.add_option("--save", to.save, "save what is learned here, every minute and at the end");
  app.add_flag("--no-learning", to.no_learning, "keep the model as it is");

  app.add_option("--microphones", to.microphones, "how many there are [2]")
      ->check(CLI::Range(2, 8));
  app.add_option("--ears", to.ears, "the left and the right ear's microphones [0 1]");
  app.add_option("--talkers", to.talkers, "the most to separate [4]")->check(CLI::Range(2, 4));
  app.add_option("--inputs", to.inputs, "the microphones' JACK ports [the card's first]");
  app.add_option("--outputs", to.outputs, "the ears' JACK ports [the card's first]");
  app.add_flag("--no-connect", to.no_connect, "leave the ports unconnected");
  app.add_option("--name", to.name, "of the JACK client [harken]");

  app.add_option("--attenuation", to.attenuation, "dB by which a talker is turned down at most");
  app.add_option("--volume", to.volume, "dB by which all is turned up");
  app.add_option("--ceiling", to.ceiling, "the largest magnitude of a sample");
  app.add_option("--separator-latency", to.separator_latency, "seconds by which the sound is late");
  app.add_flag("--bypass", to.bypass, "start with nobody turned down");

  app.add_option("--neural", to.amplifier.name,
                 "the LSL stream: NAME, NAME@HOST or NAME@SOURCE [the only neural one]");
  app.add_option("--channels", to.amplifier.channels, "its channels' names in order, - if unused");
  app.add_option("--unit", to.amplifier.unit, "of its values, such as uV [as it states]");
  app.add_option("--neural-fs", to.amplifier.rate, "its true rate [as it states]");
  app.add_option("--audio-delay", to.audio_delay, "seconds that it stamps late [the model's]");
  app.add_option("--patience", to.patience, "seconds to wait for it");
  app.add_flag("--local", to.local, "look for LSL streams on this machine only");
  app.add_flag("--replay", to.replay, "take the first EEG sample as the start of JACK's transport");

  app.add_option("--osc", to.estimates.osc, "send the estimates to HOST:PORT");
  app.add_option("--publish", to.estimates.publish, "publish them as an LSL stream of this name");
  app.add_flag("--print", to.estimates.print, "print them as CSV");
}

// A file that `cmake --install` put beside the program.
std::string installed(const char* name, const char* invoked) {
  std::error_code no_link;  // only Linux has it
  std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", no_link);
  if (no_link) program = invoked;
  const std::string path = (program.parent_path() / HARKEN_DATA / name).lexically_normal();
  if (!std::ifstream(path)) throw std::runtime_error("cannot read " + path + ": install harken");
  return path;
}

harken_options options_for(const Model& model, const Arguments& arguments, double rate) {
  harken_options options = model.options();
  options.single_precision = 1;
  options.audio_rate = rate;
  options.microphones = arguments.microphones;
  options.talkers = arguments.talkers;
  std::tie(options.left_ear, options.right_ear) = arguments.ears;
  if (arguments.no_learning) options.learn = HARKEN_LEARN_OFF;
  options.attenuation = arguments.attenuation.value_or(options.attenuation);
  options.volume = arguments.volume.value_or(options.volume);
  options.ceiling = arguments.ceiling.value_or(options.ceiling);
  options.audio_delay = arguments.audio_delay.value_or(options.audio_delay);
  options.separator_latency = arguments.separator_latency.value_or(options.separator_latency);
  options.patience = arguments.patience.value_or(options.patience);
  return options;
}

// False if the amplifier was refused. In a replay, JACK's thread takes over once it is found.
bool read_amplifier(LslAmplifier& amplifier, bool replay, const std::atomic<bool>& stopping) try {
  std::fputs("harken: looking for the amplifier; until it comes, the sound is unprocessed\n",
             stderr);
  while (!stopping) {
    if (!amplifier.found()) amplifier.find();
    if (amplifier.found() && replay) break;
    if (amplifier.found()) amplifier.receive();
  }
  return true;
} catch (const std::exception& error) {
  std::fprintf(stderr, "harken: error: %s. The sound goes on unprocessed\n", error.what());
  return false;
}

void obey_signals(const sigset_t& signals, Host& host, Outputs& outputs, bool bypass) {
  for (int signal = SIGALRM;; sigwait(&signals, &signal)) {
    if (signal == SIGALRM) {
      outputs.send_starting_gains();
      alarm(1);
    } else if (signal == SIGUSR1) {
      harken_error error;
      const bool saved = harken_host_save(host.get(), &error) == HARKEN_OK;
      std::fprintf(stderr, "harken: %s\n", saved ? "saved the model" : error.message);
    } else if (signal == SIGUSR2) {
      bypass = !bypass;
      host.set_bypass(bypass);
      std::fprintf(stderr, "harken: the bypass is %s\n", bypass ? "on" : "off");
    } else {
      return;
    }
  }
}

int run(const Arguments& arguments, const char* invoked) {
  // Before any thread starts, since they inherit this.
  sigset_t signals;
  sigemptyset(&signals);
  for (int signal : {SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2, SIGALRM})
    sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  if (arguments.local) setenv("LSLAPICFG", installed("lsl-local.cfg", invoked).c_str(), 1);

  const bool starter = arguments.model == "starter";
  const Model model((starter ? installed("starter.harken", invoked) : arguments.model).c_str());
  Client client(arguments.name, arguments.microphones);
  const harken_options options = options_for(model, arguments, client.rate());
  Outputs outputs(arguments.estimates, options.talkers, model.info().window);

  harken_host_setup setup = host_setup();
  setup.offline = arguments.replay ? 1 : 0;
  setup.save = arguments.save.empty() ? nullptr : arguments.save.c_str();
  setup.user = &outputs;
  setup.on_estimate = [](void* user, const harken_estimate* estimate) {
    static_cast<Outputs*>(user)->send(*estimate);
  };
  Host host(model, options, setup);
  host.set_bypass(arguments.bypass);
  LslAmplifier amplifier(arguments.amplifier, host);

  // As in `harken listen`, the tracker gets the time of hearing, so one audio delay serves both.
  // The engine takes its own latency off the stamp.
  const auto live = [&](const Client::Block& block) {
    host.hear(block.microphones, block.frames, block.heard + options.separator_latency, block.ears);
  };
  const auto replay = [&](const Client::Block& block) {
    const long long position = client.transport();
    if (position < 0) return;
    const double time = static_cast<double>(position) / options.audio_rate;
    amplifier.replay_until(time);
    host.hear(block.microphones, block.frames, time, block.ears);
  };
  // The callback uses the host, so on every way out it must stop first.
  const auto stop = [](Client* running) { running->stop(); };
  std::unique_ptr<Client, decltype(stop)> running(&client, stop);
  client.start(arguments.replay ? Client::Process(replay) : live);
  if (!arguments.no_connect) client.connect(arguments.inputs, arguments.outputs);

  std::atomic<bool> stopping{false};
  auto accepted = std::async(std::launch::async, read_amplifier, std::ref(amplifier),
                             arguments.replay, std::cref(stopping));
  obey_signals(signals, host, outputs, arguments.bypass);
  stopping = true;
  host.set_mute(true);
  std::this_thread::sleep_for(fade_out);
  running.reset();
  const bool refused = !accepted.get();

  const std::string error = host.finish();
  if (!error.empty()) throw std::runtime_error(error);
  if (client.lost_server()) throw std::runtime_error("the JACK server has gone");
  return refused ? bad_input : 0;
}

}  // namespace
}  // namespace harken::jack

int main(int count, char** words) try {
  CLI::App app("Turns down the talkers whom the listener ignores.", "harken-jack");
  harken::jack::Arguments arguments;
  declare(app, arguments);
  try {
    app.parse(count, words);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  }
  return run(arguments, words[0]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "harken: error: %s\n", error.what());
  return harken::jack::bad_input;
}

// harken as an openMHA plugin: microphones in, and two ears out. docs/hosts.md explains it.
#include <harken/host.hpp>
#include <mha_plugin.hh>
#include <mha_signal.hh>
#include <optional>

#include "eeg.hpp"

namespace harken::openmha {

class Plugin : public MHAPlugin::plugin_t<int> {
 public:
  Plugin(MHA_AC::algo_comm_t& space, const std::string& /*name*/)
      : plugin_t("Turns down the talkers whom the listener ignores.", space) {
    const std::pair<const char*, MHAParser::base_t*> variables[] = {
        {"model", &model_},      {"save", &save_},       {"eeg", &eeg_},
        {"delay", &delay_},      {"ceiling", &ceiling_}, {"attenuation", &attenuation_},
        {"bypass", &bypass_},    {"volume", &volume_},   {"probability", &probability_},
        {"gain", &gain_},        {"talker", &talker_},   {"message", &message_},
        {"followed", &followed_}};
    for (const auto& [name, variable] : variables) {
      insert_item(name, variable);
      patchbay_.connect(&variable->writeaccess, this, &Plugin::apply_settings);
      patchbay_.connect(&variable->prereadaccess, this, &Plugin::show_state);
    }
  }

  void prepare(mhaconfig_t& signal) override try {
    if (signal.domain != MHA_WAVEFORM) throw std::runtime_error("it takes a waveform");
    if (model_.data.empty()) throw std::runtime_error("model must name a file");
    const Model model(model_.data.c_str());
    harken_options options = model.options();
    options.single_precision = 1;
    options.audio_rate = signal.srate;
    options.microphones = static_cast<int>(signal.channels);
    options.talkers = 4;
    options.ceiling = ceiling_.data;
    options.volume = volume_.data;
    harken_host_setup setup = host_setup();
    setup.offline = eeg_.from_file() ? 1 : 0;
    setup.save = save_.data.empty() ? nullptr : save_.data.c_str();
    const std::string error = host_.emplace(model, options, setup).connect(eeg_.open(ac));
    if (!error.empty()) throw std::runtime_error(error);
    apply_settings();
    signal.channels = 2;
    ears_.emplace(signal.fragsize, signal.channels);
    frames_ = 0;
  } catch (const std::exception& error) {  // openMHA catches only its own kind
    host_.reset();
    throw MHA_Error(__FILE__, __LINE__, "harken: %s", error.what());
  }

  mha_wave_t* process(mha_wave_t* microphones) {
    const double played = static_cast<double>(frames_) / input_cfg().srate;
    const double time = eeg_.file_is_open() ? played : harken_host_time();
    eeg_.push(ac, *host_, time);
    host_->hear(microphones->buf, microphones->num_frames, time + delay_.data, ears_->buf);
    frames_ += microphones->num_frames;
    return &*ears_;
  }

  void release() override {
    const std::string error = host_ ? host_->finish() : "";
    if (!error.empty()) throw MHA_Error(__FILE__, __LINE__, "harken: %s", error.c_str());
  }

 private:
  void apply_settings() {
    if (!host_) return;
    host_->set_attenuation(attenuation_.data);
    host_->set_bypass(bypass_.data);
    host_->set_volume(volume_.data);
  }

  void show_state() {
    if (!host_) return;
    const harken_host_state state = host_->state();
    probability_.data.assign(state.probability, state.probability + state.talkers);
    followed_.data.assign(state.followed, state.followed + state.talkers);
    gain_.data.assign(state.gain, state.gain + state.talkers);
    talker_.data = state.talker;
    message_.data = state.message;
  }

  MHAParser::string_t model_{"The model file, such as share/harken/starter.harken.", ""};
  MHAParser::string_t save_{"Where to save what is learned, every minute and on release.", ""};
  Eeg eeg_;
  MHAParser::float_t delay_{"Seconds from this plugin's input to the ears.", "0", "[-10,10]"};
  MHAParser::float_t ceiling_{"The largest magnitude of a sample, in Pa.", "1", "]0,["};
  MHAParser::float_t attenuation_{"dB by which a talker is turned down at most.", "12", "[0,120]"};
  MHAParser::bool_t bypass_{"Turn nobody down, and go on tracking.", "no"};
  MHAParser::float_t volume_{"dB by which all is turned up, before the ceiling.", "0", "[-120,60]"};
  MHAParser::vfloat_mon_t probability_{"That each talker is attended, from the EEG alone."};
  MHAParser::vfloat_mon_t followed_{"That each one's conversation is followed, from all cues."};
  MHAParser::vfloat_mon_t gain_{"Each talker's amplitude factor."};
  MHAParser::int_mon_t talker_{"The talker decided on, or -1."};
  MHAParser::string_mon_t message_{"The latest warning."};
  MHAEvents::patchbay_t<Plugin> patchbay_;
  std::optional<Host> host_;
  std::optional<MHASignal::waveform_t> ears_;
  long long frames_ = 0;
};

}  // namespace harken::openmha

MHAPLUGIN_CALLBACKS(harken, harken::openmha::Plugin, wave, wave)
MHAPLUGIN_DOCUMENTATION(harken, "spatial", "Auditory attention decoding from EEG.")

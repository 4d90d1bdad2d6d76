// The plugin's EEG and its variables: live from lsl2ac, or from a sound file that starts with the
// microphones.
#pragma once

#include <harken/host.hpp>
#include <mha_plugin.hh>
#include <sndfile.hh>

namespace harken::openmha {

class Eeg : public MHAParser::parser_t {
 public:
  Eeg() : parser_t("Where the EEG comes from. It is read on prepare.") {
    insert_item("stream", &stream_);
    insert_item("file", &path_);
    insert_item("rate", &rate_);
    insert_item("channels", &channels_);
    insert_item("unit", &unit_);
  }

  bool from_file() const { return !path_.data.empty(); }
  bool file_is_open() const { return static_cast<bool>(file_); }

  // Throws std::runtime_error.
  Amplifier open(MHA_AC::algo_comm_t& space) {
    Amplifier amplifier{rate_.data, 0, channels_.data, {}};
    file_ = SndfileHandle();
    if (from_file()) {
      file_ = SndfileHandle(path_.data);
      if (file_.error() != 0) throw std::runtime_error(path_.data + ": " + file_.strError());
      if (amplifier.rate == 0) amplifier.rate = file_.samplerate();
      amplifier.channels = file_.channels();
    } else {
      if (!space.is_var(stream_.data))
        throw std::runtime_error("eeg.stream must be one of lsl2ac's");
      if (amplifier.rate == 0) throw std::runtime_error("eeg.rate must be set");
      amplifier.channels = static_cast<int>(space.get_var(stream_.data).stride);
      names_ = {stream_.data, stream_.data + "_ts", stream_.data + "_tc", stream_.data + "_new"};
    }
    amplifier.units.assign(amplifier.channels, unit_.data);
    sample_.resize(amplifier.channels);
    file_rate_ = amplifier.rate;
    read_ = 0;
    return amplifier;
  }

  // Passes on what has come by `now`.
  void push(MHA_AC::algo_comm_t& space, Host& host, double now) {
    if (file_is_open()) {
      for (double time; (time = static_cast<double>(read_) / file_rate_) < now; ++read_) {
        if (file_.readf(sample_.data(), 1) != 1) return;
        host.push_neural(sample_.data(), 1, time);
      }
      return;
    }
    // lsl2ac keeps old samples, and puts the new ones last.
    const MHA_AC::comm_var_t samples = space.get_var(names_.samples);
    const auto* stamps = static_cast<const double*>(space.get_var(names_.stamps).data);
    const double offset = *static_cast<const double*>(space.get_var(names_.offsets).data);
    const int rows = static_cast<int>(samples.num_entries / samples.stride);
    for (int row = std::max(0, rows - space.get_var_int(names_.fresh)); row < rows; ++row) {
      const auto copy = [&](const auto* values) {
        std::copy_n(values + row * sample_.size(), sample_.size(), sample_.begin());
      };
      if (samples.data_type == MHA_AC_MHAREAL) copy(static_cast<const float*>(samples.data));
      if (samples.data_type == MHA_AC_DOUBLE) copy(static_cast<const double*>(samples.data));
      if (samples.data_type == MHA_AC_INT) copy(static_cast<const int*>(samples.data));
      host.push_neural(sample_.data(), 1, stamps[row] + offset);
    }
  }

 private:
  MHAParser::string_t stream_{"The name of a stream of lsl2ac, earlier in the chain.", ""};
  MHAParser::string_t path_{"Instead, a sound file of EEG. The plugin then works offline.", ""};
  MHAParser::float_t rate_{"Hz. For a file, 0 takes its own.", "0", "[0,["};
  MHAParser::vstring_t channels_{"The name of each channel, or - if it is unused.", "[]"};
  MHAParser::string_t unit_{"Of the values, such as V or uV.", "uV"};

  struct {
    std::string samples, stamps, offsets, fresh;
  } names_;  // of lsl2ac's variables
  SndfileHandle file_;
  std::vector<double> sample_;
  double file_rate_ = 0;
  long long read_ = 0;
};

}  // namespace harken::openmha

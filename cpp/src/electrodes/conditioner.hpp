// The input stage of every decoder.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "electrodes/contact_monitor.hpp"
#include "electrodes/gain_follower.hpp"
#include "electrodes/leak_remover.hpp"
#include "electrodes/noise_monitor.hpp"
#include "model/model.hpp"
#include "signal/flat_gate.hpp"
#include "signal/resampler.hpp"

namespace harken {

// The prepared signals that a caller is going to push.
struct Input {
  double rate;  // Hz
  int talkers;
  int columns;               // neural values in one sample
  std::vector<int> sources;  // the column of each of the model's channels; -1 if it has none
  int predictors = 0;        // further values for each talker, which follow all the envelopes

  int speech() const noexcept { return talkers * (1 + predictors); }
};

// Picks the model's channels, turns faulty ones into NaN, removes offsets, divides by the model's
// scales and resamples to the decoder's rate. If the model says so, it follows the amplifier's
// gain, and removes sound that leaks into the electrodes.
template <class Real>
class Conditioner {
 public:
  static std::optional<Conditioner> create(Reader& decoder, const Input& input);

  // Takes one sample and returns how many it completes. A sample with an envelope that is not
  // finite counts as having no neural data, and so does a null one.
  int step(const Real* neural, const Real* envelopes) noexcept;

  // The samples that the last step completed.
  const Real* neural(int sample) const noexcept { return &output_[sample * width()]; }
  const Real* envelopes(int sample) const noexcept { return neural(sample) + channels(); }

  // The share of the input's channels that are usable in that sample; 0 in a burst.
  double quality(int sample) const noexcept { return qualities_[sample]; }

  int channels() const noexcept { return static_cast<int>(sources_.size()); }
  double rate() const noexcept { return rate_; }
  double latency() const noexcept { return resampler_.latency(); }

  // What is wrong with one of the model's channels now, and the latest that ever was.
  Fault fault(int channel) const noexcept;
  Fault last_fault(int channel) const noexcept;
  int source(int channel) const noexcept { return sources_[channel]; }

  const NoiseMonitor<Real>& noise() const noexcept { return noise_; }
  std::int64_t monitored_blocks() const noexcept { return monitored_blocks_; }

  // The data's size over the model's, if that has ever been off by more than 100; otherwise 0.
  double off_scale() const noexcept { return off_scale_; }

  void reset() noexcept;

 private:
  struct Settings {
    double rate;
    double highpass;
    double scale;                        // 0 if it is unknown
    std::vector<double> channel_scales;  // relative to that; empty if all are 1
    std::vector<double> levels;          // as NoiseMonitor takes them
    std::vector<Real> leaks;             // as LeakRemover takes them
    bool follow_gain;
  };

  Conditioner(const Input& input, const Settings& settings);

  int width() const noexcept { return channels() + speech_; }
  void remove_offsets() noexcept;
  void handle_gaps() noexcept;
  void note_magnitude(double mean) noexcept;
  double monitor(Real* neural) noexcept;

  std::vector<int> sources_;
  int speech_;  // values in a sample
  double rate_;
  Real pole_;  // of the high-pass; 1 if there is none
  std::vector<Real> gains_;
  bool checks_scale_;
  bool follows_gain_;
  int offered_;  // channels that the input has
  int restart_after_;
  int report_after_;

  FlatGate<Real> gate_;
  ContactMonitor<Real> contacts_;
  Resampler<Real> resampler_;
  NoiseMonitor<Real> noise_;
  LeakRemover<Real> leaks_;
  GainFollower follower_;
  Real correction_ = 1;  // of the amplifier's gain
  std::int64_t monitored_blocks_ = 0;
  std::vector<int> absent_;   // samples since each channel last had data
  bool all_present_ = false;  // in the last sample
  std::vector<Real> picked_;
  std::vector<Real> input_;  // of the high-pass
  std::vector<Real> last_input_;
  std::vector<Real> last_output_;
  std::vector<Real> sample_;  // channels, then speech
  std::vector<Real> output_;
  std::vector<double> qualities_;

  double magnitude_sum_ = 0;
  int magnitude_count_ = 0;
  double off_scale_ = 0;
};

}  // namespace harken

#include "frontend/audio_front_end.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "model/limits.hpp"
#include "speech/gammatone_envelope.hpp"
#include "speech/hilbert_envelope.hpp"
#include "speech/multirate_gammatone.hpp"

namespace harken {
namespace {

constexpr int chunk = 256;  // frames of audio between the detector and the resampler
constexpr double lowest_audio_rate = 4000;
constexpr double highest_audio_rate = 384000;
constexpr double hilbert_cutoff = 20;  // Hz, as in Akram et al.

enum Envelope { gammatone, hilbert, decibel };

}  // namespace

template <class Real>
std::unique_ptr<AudioFrontEnd<Real>> AudioFrontEnd<Real>::create(Reader& frontend,
                                                                 double input_rate, int inputs,
                                                                 int bands) {
  if (!(input_rate >= lowest_audio_rate && input_rate <= highest_audio_rate)) {
    frontend.fail("audio must have a rate from " + to_text(lowest_audio_rate) + " to " +
                  to_text(highest_audio_rate) + " Hz, found " + to_text(input_rate));
  }
  if (inputs < 1 || inputs > limits::talkers) {
    frontend.fail("audio must have from 1 to " + to_text(limits::talkers) + " talkers, found " +
                  to_text(inputs));
  }
  const OutputSettings output = read_output_settings(frontend, input_rate);
  const int envelope = frontend.choice("envelope", {"gammatone", "hilbert", "decibel"});
  const bool align_bands = frontend.flag("align_bands");
  const bool multirate = frontend.flag("multirate");
  if (bands < 0 || bands > gammatone_bands) {
    frontend.fail("a spectrogram must have from 1 to " + to_text(gammatone_bands) +
                  " bands, found " + to_text(bands));
  }
  if (bands > 0 && envelope != gammatone) {
    frontend.fail("a spectrogram needs a front end with the gammatone envelope");
  }
  if (!frontend.ok()) return nullptr;

  if (envelope == gammatone) {
    // At eight times the output's rate, the detector's triangle passes all that the resampler does.
    const double least_rate = 8 * output.rate;
    std::unique_ptr<Stage<Real>> detector;
    if (multirate && MultirateGammatone<Real>::suits(input_rate, least_rate)) {
      detector = std::make_unique<MultirateGammatone<Real>>(input_rate, inputs, least_rate,
                                                            align_bands, bands);
    } else {
      detector = std::make_unique<GammatoneEnvelope<Real>>(input_rate, inputs, least_rate,
                                                           align_bands, bands);
    }
    return std::make_unique<AudioFrontEnd>(std::move(detector), 0, false, output);
  }
  return std::make_unique<AudioFrontEnd>(
      std::make_unique<HilbertEnvelope<Real>>(input_rate, inputs), hilbert_cutoff,
      envelope == decibel, output);
}

template <class Real>
AudioFrontEnd<Real>::AudioFrontEnd(std::unique_ptr<Stage<Real>> detector, double cutoff,
                                   bool decibels, const OutputSettings& output)
    : rate_(output.rate),
      detector_(std::move(detector)),
      resampler_(detector_->rate(), rate_, detector_->outputs(), cutoff),
      band_(output.band, detector_->outputs()),
      detected_(static_cast<std::size_t>(detector_->max_frames(chunk)) * detector_->outputs()),
      means_(decibels ? detector_->outputs() : 0) {}

template <class Real>
int AudioFrontEnd<Real>::max_frames(int frames) const noexcept {
  return resampler_.max_frames(detector_->max_frames(frames));
}

template <class Real>
int AudioFrontEnd<Real>::process(const Real* in, int frames, Real* out) noexcept {
  const std::ptrdiff_t width = outputs();
  int count = 0;
  while (frames > 0) {
    const int taken = std::min(chunk, frames);
    const int detected = detector_->process(in, taken, detected_.data());
    count += resampler_.process(detected_.data(), detected, out + count * width);
    in += static_cast<std::ptrdiff_t>(taken) * inputs();
    frames -= taken;
  }
  // The resampler rings below zero beside an onset.
  std::replace_if(out, out + count * width, [](Real value) { return value < 0; }, Real{0});
  if (!means_.empty()) to_decibels(out, count);
  band_.process(out, count, out);
  return count;
}

// Decibels above a floor that lies 40 dB under the talker's own mean over the last 30 s. A fixed
// floor would make the envelope's shape depend on the talker's level.
template <class Real>
void AudioFrontEnd<Real>::to_decibels(Real* envelopes, int frames) noexcept {
  constexpr double relative_floor = 0.01;
  constexpr double memory = 30;
  constexpr double least_mean = 1e-100;
  for (int frame = 0; frame < frames; ++frame) {
    averaged_ = std::min(averaged_ + 1, memory * rate_);
    for (double& mean : means_) {
      const auto envelope = static_cast<double>(*envelopes);
      if (std::isfinite(envelope))
        mean = std::max(least_mean, mean + (envelope - mean) / averaged_);
      *envelopes++ = static_cast<Real>(20 * std::log10(1 + envelope / (relative_floor * mean)));
    }
  }
}

template <class Real>
void AudioFrontEnd<Real>::reset() noexcept {
  detector_->reset();
  resampler_.reset();
  band_.reset();
  std::fill(means_.begin(), means_.end(), 0.0);
  averaged_ = 0;
}

template class AudioFrontEnd<float>;
template class AudioFrontEnd<double>;

}  // namespace harken

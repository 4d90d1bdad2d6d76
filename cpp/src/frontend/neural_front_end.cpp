#include "frontend/neural_front_end.hpp"

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <utility>

#include "model/limits.hpp"

namespace harken {

template <class Real>
std::unique_ptr<NeuralFrontEnd<Real>> NeuralFrontEnd<Real>::create(Reader& frontend,
                                                                   double input_rate, int inputs) {
  constexpr double most_values_per_second = 1e8;  // bounds the filters' memory
  const OutputSettings output = read_output_settings(frontend, input_rate);
  if (inputs < 1 || inputs > limits::channels) {
    frontend.fail("neural must have from 1 to " + to_text(limits::channels) + " channels, found " +
                  to_text(inputs));
  } else if (inputs * (input_rate + output.rate) > most_values_per_second) {
    frontend.fail("neural must have at most " + to_text(most_values_per_second) +
                  " values a second, found " + to_text(inputs * (input_rate + output.rate)));
  }
  if (!frontend.ok()) return nullptr;

  std::vector<int> reference = read_channels(frontend, "reference_channels", inputs);
  if (reference.empty() && frontend.has("reference")) {
    frontend.choice("reference", {"average"});
    reference.resize(inputs);
    std::iota(reference.begin(), reference.end(), 0);
  }
  auto denoiser = Denoiser<Real>::create(frontend, output.rate, inputs);
  if (!frontend.ok()) return nullptr;
  return std::make_unique<NeuralFrontEnd>(input_rate, inputs, reference, output,
                                          std::move(denoiser));
}

template <class Real>
NeuralFrontEnd<Real>::NeuralFrontEnd(double input_rate, int inputs,
                                     const std::vector<int>& reference,
                                     const OutputSettings& output,
                                     std::unique_ptr<Denoiser<Real>> denoiser)
    : input_rate_(input_rate),
      gate_(input_rate, inputs),
      contacts_(input_rate, inputs),
      rereference_(input_rate, inputs, reference),
      resampler_(input_rate, output.rate, inputs),
      band_(output.band, inputs),
      denoiser_(std::move(denoiser)),
      inputs_(inputs),
      raw_(static_cast<std::size_t>(inputs) * ContactMonitor<Real>::most_frames),
      resampled_(static_cast<std::size_t>(inputs) *
                 resampler_.max_frames(ContactMonitor<Real>::most_frames)) {}

template <class Real>
int NeuralFrontEnd<Real>::process(const Real* in, int frames, Real* out) noexcept {
  const std::ptrdiff_t width = outputs();
  int count = 0;
  while (frames > 0) {
    const int taken = std::min(frames, contacts_.room());
    const int passed = gate_.process(in, taken, raw_.data());
    in += taken * inputs_;
    frames -= taken;
    contacts_.process(gate_, raw_.data(), passed);
    rereference_.process(raw_.data(), passed);
    const int ready = resampler_.process(raw_.data(), passed, resampled_.data());
    if (ready == 0) continue;
    band_.process(resampled_.data(), ready, resampled_.data());
    count += denoiser_->process(resampled_.data(), ready, out + count * width);
  }
  return count;
}

template <class Real>
void NeuralFrontEnd<Real>::reset() noexcept {
  gate_.reset();
  contacts_.reset();
  rereference_.reset();
  resampler_.reset();
  band_.reset();
  denoiser_->reset();
}

template <class Real>
double NeuralFrontEnd<Real>::latency() const noexcept {
  return gate_.lookahead() / input_rate_ + resampler_.latency() + denoiser_->latency();
}

template class NeuralFrontEnd<float>;
template class NeuralFrontEnd<double>;

}  // namespace harken

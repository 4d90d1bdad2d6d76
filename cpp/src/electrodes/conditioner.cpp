#include "electrodes/conditioner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/limits.hpp"
#include "signal/arrays.hpp"
#include "signal/constants.hpp"

namespace harken {
namespace {

constexpr double longest_bridged_gap = 0.1;  // s; after a longer one the offset may have moved
constexpr double report_seconds = 2.0;
constexpr double scale_tolerance = 100.0;

using limits::largest_value;

void check(Reader& decoder, const Input& input) {
  const auto channels = static_cast<double>(input.sources.size());
  decoder.within("fs", input.rate, limits::lowest_rate, limits::highest_rate);
  decoder.within("the number of talkers", input.talkers, 1, limits::talkers);
  decoder.within("the number of predictors", input.predictors, 0, limits::predictors);
  decoder.within("the number of channels", channels, 1, limits::channels);
  for (const int source : input.sources)
    decoder.within("a channel's column", source, -1, input.columns - 1);
}

// One value above 0 for each channel; none if the model lacks them.
std::vector<double> read_sizes(Reader& decoder, const char* name, const Input& input) {
  if (!decoder.has(name)) return {};
  auto sizes = decoder.array<double>(name, {static_cast<int>(input.sources.size())});
  for (const double size : sizes) decoder.within(name, size, 1e-20, 1e20);
  return sizes;
}

template <class Real>
std::vector<Real> read_leaks(Reader& decoder, const Input& input) {
  if (!decoder.has("leaks_")) return {};
  const int count = decoder.extent("leaks_", 0, 1, LeakRemover<Real>::most_patterns);
  auto patterns = decoder.array<Real>("leaks_", {count, static_cast<int>(input.sources.size())});
  for (const Real value : patterns) decoder.within("leaks_", value, -2, 2);
  return patterns;
}

}  // namespace

template <class Real>
std::optional<Conditioner<Real>> Conditioner<Real>::create(Reader& decoder, const Input& input) {
  check(decoder, input);
  double rate = input.rate;
  if (decoder.has("rate_")) {
    rate = decoder.number("rate_", limits::lowest_rate, limits::highest_rate);
  } else if (decoder.has("rate")) {
    rate = std::min(rate, decoder.number("rate", limits::lowest_rate, limits::highest_rate));
  }
  const Settings settings{rate,
                          decoder.number("highpass", 0, rate / 2),
                          decoder.has("scale_") ? decoder.number("scale_", 1e-30, 1e30) : 0,
                          read_sizes(decoder, "channel_scales_", input),
                          read_sizes(decoder, "levels_", input),
                          read_leaks<Real>(decoder, input),
                          decoder.has("follow_gain") && decoder.flag("follow_gain")};
  if (decoder.ok() && !Resampler<Real>::supports(input.rate, rate)) {
    decoder.fail("fs of " + to_text(input.rate) + " Hz is too far from the decoder's " +
                 to_text(rate) + " Hz");
  }
  if (!decoder.ok()) return std::nullopt;
  return Conditioner(input, settings);
}

template <class Real>
Conditioner<Real>::Conditioner(const Input& input, const Settings& settings)
    : sources_(input.sources),
      speech_(input.speech()),
      rate_(settings.rate),
      pole_(static_cast<Real>(std::exp(-2 * pi * settings.highpass / input.rate))),
      gains_(channels()),
      checks_scale_(settings.scale > 0 && !settings.follow_gain),
      follows_gain_(settings.follow_gain),
      offered_(channels() - static_cast<int>(std::count(sources_.begin(), sources_.end(), -1))),
      restart_after_(static_cast<int>(std::ceil(longest_bridged_gap * input.rate))),
      report_after_(static_cast<int>(std::ceil(report_seconds * input.rate))),
      gate_(input.rate, channels(), /*look_ahead=*/false),
      contacts_(input.rate, channels()),
      resampler_(input.rate, rate_, width()),
      noise_(rate_, channels(), settings.levels),
      leaks_(settings.leaks, channels()),
      absent_(channels()),
      picked_(channels()),
      input_(channels()),
      last_input_(channels()),
      last_output_(channels()),
      sample_(width()),
      output_(static_cast<std::size_t>(resampler_.max_frames(1)) * width()),
      qualities_(resampler_.max_frames(1)) {
  for (int c = 0; c < channels(); ++c) {
    const double relative = settings.channel_scales.empty() ? 1 : settings.channel_scales[c];
    const double scale = (settings.scale > 0 ? settings.scale : 1) * relative;
    gains_[c] = static_cast<Real>((1 + pole_) / 2 / scale);
  }
  reset();
}

template <class Real>
void Conditioner<Real>::reset() noexcept {
  gate_.reset();
  contacts_.reset();
  resampler_.reset();
  noise_.reset();
  follower_.reset();
  correction_ = static_cast<Real>(1 / follower_.gain());
  monitored_blocks_ = 0;
  std::fill(absent_.begin(), absent_.end(), restart_after_);
  std::fill(sample_.begin(), sample_.end(), Real{0});
  all_present_ = false;
  magnitude_sum_ = 0;
  magnitude_count_ = 0;
  off_scale_ = 0;
}

template <class Real>
int Conditioner<Real>::step(const Real* neural, const Real* envelopes) noexcept {
  constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
  const auto in_range = [](Real value) { return std::abs(value) < largest_value; };
  const bool usable = neural != nullptr && std::all_of(envelopes, envelopes + speech_, in_range);
  if (usable) std::copy_n(envelopes, speech_, &sample_[channels()]);
  if (usable) {
    std::transform(sources_.begin(), sources_.end(), picked_.begin(),
                   [&](int source) { return source >= 0 ? neural[source] : nan; });
  } else {
    std::fill(picked_.begin(), picked_.end(), nan);
  }
  gate_.process(picked_.data(), 1, input_.data());
  contacts_.process(gate_, input_.data(), 1);
  remove_offsets();
  const int samples = resampler_.process(sample_.data(), 1, output_.data());
  for (int i = 0; i < samples; ++i) qualities_[i] = monitor(&output_[i * width()]);
  return samples;
}

// Leaves out noisy channels and leaks, corrects the gain and returns the quality. Until the first
// block has shown the gain, the correction is NaN, and so there is no data.
template <class Real>
double Conditioner<Real>::monitor(Real* neural) noexcept {
  if (noise_.process(neural)) {
    ++monitored_blocks_;
    follower_.add(noise_.head_level());
    correction_ = static_cast<Real>(1 / follower_.gain());
  }
  auto values = as_array(neural, channels());
  const Eigen::Index usable = std::isnan(values.sum()) ? (!values.isNaN()).count() : channels();
  leaks_.process(neural);
  if (follows_gain_) values *= correction_;
  return follower_.burst() ? 0 : static_cast<double>(usable) / std::max(offered_, 1);
}

template <class Real>
Fault Conditioner<Real>::fault(int channel) const noexcept {
  if (sources_[channel] < 0) return Fault::none;
  const Fault contact = contacts_.faults().now(channel);
  return contact != Fault::none ? contact : noise_.faults().now(channel);
}

template <class Real>
Fault Conditioner<Real>::last_fault(int channel) const noexcept {
  if (sources_[channel] < 0) return Fault::none;
  const Fault contact = contacts_.faults().last(channel);
  return contact != Fault::none ? contact : noise_.faults().last(channel);
}

// A first-order high-pass on all channels at once. Those with gaps are put right afterwards.
template <class Real>
void Conditioner<Real>::remove_offsets() noexcept {
  const auto of = [&](std::vector<Real>& values) { return as_array(values.data(), channels()); };
  if (pole_ < 1) {
    of(sample_) = pole_ * of(last_output_) + of(gains_) * (of(input_) - of(last_input_));
  } else {
    of(sample_) = of(gains_) * of(input_);
  }
  const Real magnitude = of(sample_).abs().sum();
  if (!all_present_ || !(magnitude < largest_value)) return handle_gaps();
  last_input_.swap(input_);
  of(last_output_) = of(sample_);
  note_magnitude(static_cast<double>(magnitude) / channels());
}

// After a gap the high-pass starts again at the new value, so that no offset ever rings.
template <class Real>
void Conditioner<Real>::handle_gaps() noexcept {
  double magnitude = 0;
  int present = 0;
  for (int c = 0; c < channels(); ++c) {
    if (pole_ < 1 && absent_[c] >= restart_after_ && std::isfinite(input_[c])) sample_[c] = 0;
    if (std::abs(sample_[c]) < largest_value) {
      last_input_[c] = input_[c];
      last_output_[c] = sample_[c];
      absent_[c] = 0;
      magnitude += std::abs(sample_[c]);
      ++present;
    } else {
      absent_[c] = std::min(absent_[c] + 1, restart_after_);
      sample_[c] = std::numeric_limits<Real>::quiet_NaN();
    }
  }
  all_present_ = present == channels();
  if (present > 0) note_magnitude(magnitude / present);
}

template <class Real>
void Conditioner<Real>::note_magnitude(double mean) noexcept {
  magnitude_sum_ += mean;
  if (++magnitude_count_ < report_after_) return;
  const double ratio = magnitude_sum_ / magnitude_count_;
  if (checks_scale_ && (ratio > scale_tolerance || ratio < 1 / scale_tolerance)) off_scale_ = ratio;
  magnitude_sum_ = 0;
  magnitude_count_ = 0;
}

template class Conditioner<float>;
template class Conditioner<double>;

}  // namespace harken

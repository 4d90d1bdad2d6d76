#include "lsl_amplifier.hpp"

#include <strings.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <stdexcept>

namespace harken::jack {
namespace {

// Seconds.
constexpr double searching = 1;
constexpr double connecting = 3;
constexpr double longest_silence = 3;  // a machine that loses power closes no connection
constexpr double unix_time = 1e9;      // LSL's clock counts from the machine's start
constexpr double same_clock = 1e-3;    // a smaller offset is the noise of measuring our own clock

bool is_neural(const std::string& type) {
  constexpr std::array types{"EEG", "MEG", "ECoG", "ExG"};
  return std::any_of(types.begin(), types.end(),
                     [&](const char* known) { return strcasecmp(type.c_str(), known) == 0; });
}

std::string sender_of(const lsl::stream_info& info) {
  return "'" + info.name() + "' on " + info.hostname() + " from '" + info.source_id() + "'";
}

bool is_named(const lsl::stream_info& info, const std::string& name) {
  const std::string own = info.name();
  return name == own || name == own + "@" + info.hostname() || name == own + "@" + info.source_id();
}

bool same(const Amplifier& a, const Amplifier& b) {
  return a.rate == b.rate && a.channels == b.channels && a.names == b.names && a.units == b.units &&
         a.prepared == b.prepared;
}

}  // namespace

std::optional<lsl::stream_info> LslAmplifier::resolve() const {
  std::vector<lsl::stream_info> fitting;
  std::string listed;
  for (const lsl::stream_info& info : lsl::resolve_streams(searching)) {
    const bool wanted =
        options_.name.empty() ? is_neural(info.type()) : is_named(info, options_.name);
    if (described_ ? sender_of(info) != sender_ : !wanted) continue;
    fitting.push_back(info);
    listed += ", " + sender_of(info);
  }
  if (fitting.size() > 1) {
    throw std::runtime_error("found several neural streams" + listed +
                             ": pick one with --neural NAME, NAME@HOST or NAME@SOURCE");
  }
  return fitting.empty() ? std::nullopt : std::optional(fitting[0]);
}

Amplifier LslAmplifier::describe(lsl::stream_info info) const {
  Amplifier amplifier;
  amplifier.rate = options_.rate != 0 ? options_.rate : info.nominal_srate();
  amplifier.channels = info.channel_count();
  amplifier.prepared = std::string(info.desc().child_value("prepared")) == "true";
  if (info.channel_format() == lsl::cf_string) throw std::runtime_error("the stream holds text");
  if (amplifier.rate <= 0) throw std::runtime_error("the stream states no rate: give --neural-fs");

  const bool magnetic = strcasecmp(info.type().c_str(), "MEG") == 0;
  lsl::xml_element channel = info.desc().child("channels").child("channel");
  for (int c = 0; c < amplifier.channels; ++c, channel = channel.next_sibling("channel")) {
    const std::string label = channel.child_value("label");
    amplifier.names.emplace_back(label.empty() ? channel.child_value("name") : label);
    std::string unit = options_.unit.empty() ? channel.child_value("unit") : options_.unit;
    if (unit.empty()) unit = magnetic ? "T" : "uV";  // LSL's conventions
    // A sender of raw counts states the size of one.
    const std::string count = channel.child_value("scaling_factor");
    if (!count.empty() && count != "1") unit.insert(0, count + " ");
    amplifier.units.push_back(unit);
  }
  if (std::count(amplifier.names.begin(), amplifier.names.end(), "") > 0) amplifier.names.clear();
  if (!options_.channels.empty()) amplifier.names = options_.channels;
  if (amplifier.prepared && options_.unit.empty()) amplifier.units.clear();
  return amplifier;
}

void LslAmplifier::find() try {
  const std::optional<lsl::stream_info> info = resolve();
  if (!info) return;
  // liblsl's own recovery would hide a change of channels.
  inlet_.emplace(*info, /*max_buflen=*/360, /*max_chunklen=*/0, /*recover=*/false);
  const Amplifier amplifier = describe(inlet_->info(connecting));
  inlet_->time_correction(connecting);  // the first takes a while; later ones are kept ready
  if (!described_) {
    const std::string error = host_.connect(amplifier);
    if (!error.empty()) throw std::runtime_error(sender_of(*info) + ": " + error);
    described_ = amplifier;
    sender_ = sender_of(*info);
    sample_.resize(amplifier.channels);
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    unix_origin_ = std::chrono::duration<double>(now).count() - lsl::local_clock();
    std::fprintf(stderr, "harken: reading %s\n", sender_.c_str());
  } else if (!same(amplifier, *described_)) {
    throw std::runtime_error(sender_ + " came back with other channels or rate");
  }
  inlet_->open_stream(connecting);
  heard_ = lsl::local_clock();
  found_ = true;
} catch (const lsl::lost_error&) {     // NOLINT(bugprone-empty-catch): the caller looks again
} catch (const lsl::timeout_error&) {  // NOLINT(bugprone-empty-catch)
}

// The stamp of the next sample, on this machine's clock.
std::optional<double> LslAmplifier::pull(double timeout) {
  if (!inlet_) return std::nullopt;
  try {
    const double stamp = inlet_->pull_sample(sample_, timeout);
    if (stamp != 0) {
      heard_ = lsl::local_clock();
      if (stamp > unix_time && heard_ < unix_time) return stamp - unix_origin_;
      const double offset = inlet_->time_correction(connecting);
      return std::abs(offset) > same_clock ? stamp + offset : stamp;
    }
    if (lsl::local_clock() - heard_ > longest_silence) found_ = false;
  } catch (const std::runtime_error&) {  // lost, or timed out
    found_ = false;
  }
  return std::nullopt;
}

void LslAmplifier::receive() {
  if (const auto stamp = pull(0.1)) host_.push_neural(sample_.data(), 1, *stamp);
}

void LslAmplifier::replay_until(double time) {
  while (found_ && described_) {
    const double next = static_cast<double>(replayed_) / described_->rate;
    if (next >= time) return;
    if (!pull(longest_silence)) continue;
    host_.push_neural(sample_.data(), 1, next);
    ++replayed_;
  }
}

}  // namespace harken::jack

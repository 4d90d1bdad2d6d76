#include "separation/teacher.hpp"

namespace harken {
namespace {

constexpr float share_floor = 0.002F;
constexpr float least_distance = 0.0001F;
constexpr float voice_seconds = 10.0F;
constexpr float voice_floor = 0.02F;

}  // namespace

Teacher::Teacher(const SeparatorLayout& layout)
    : undirected_bins_(layout.undirected_bins),
      ears_outer_(ears, layout.bins),
      total_(layout.bins),
      weight_(layout.bins),
      scale_(layout.bins) {}

void Teacher::assign(const Spectrum& spectrum, const Sources& sources,
                     const HeadModel& head) noexcept {
  ears_outer_.set_outer(spectrum.normalised);
  total_.setZero();
  for (Source* source : sources) {
    Bins& responsibility = source->responsibility;
    head.sphere_precision(source->direction).trace_with(ears_outer_, responsibility);
    responsibility = (source->share + share_floor) / responsibility.max(least_distance).square();
    responsibility.head(undirected_bins_) =
        (source->share + share_floor) * source->voice.head(undirected_bins_);
    total_ += responsibility;
  }
  total_ = total_.inverse();
  for (Source* source : sources) source->responsibility *= total_;
}

void Teacher::teach(const Spectrum& spectrum, const Sources& sources, HeadModel& head) noexcept {
  assign(spectrum, sources, head);
  head.learn_overall(spectrum.outer, spectrum.audible);
  total_ = spectrum.loudness.sqrt();
  const float step = step_seconds / voice_seconds;
  for (Source* source : sources) {
    source->held += step * (source->responsibility * spectrum.loudness - source->held);
    source->mean_activity += step * (source->activity - source->mean_activity);
    source->voice = source->held * (1 / (source->mean_activity + 1e-6F)) + voice_floor;
    if (!source->direction) continue;

    // The cube keeps to bins that are clearly this talker's. Dividing by the size is Tyler's
    // estimator of a covariance, in which bins that fit badly count less.
    weight_ = source->responsibility.cube() * spectrum.audible;
    scale_ = total_ / source->size;
    head.learn(*source->direction, spectrum.outer, weight_, scale_);
  }
}

}  // namespace harken

#include "engine/feed.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace harken {
namespace {

constexpr double pulls_per_second = 64;
constexpr double shortest_block = 0.0005;  // s
constexpr double longest_gap = 60;         // s; a longer jump forward is a reset of the clock
constexpr double longest_overlap = 1;

std::size_t at_least(double count) { return static_cast<std::size_t>(std::ceil(count)); }

}  // namespace

template <class Real>
Feed<Real>::Feed(double rate, int prepared_width, std::unique_ptr<Stage<Real>> stage, double buffer)
    : input_rate_(rate),
      inputs_(stage ? stage->inputs() : prepared_width),
      stage_(std::move(stage)),
      ratio_(rate / this->rate()),
      chunk_(static_cast<int>(std::ceil(rate / pulls_per_second))),
      samples_(at_least(buffer * rate) * inputs_),
      blocks_(at_least(buffer * std::min(rate, 1 / shortest_block)) + 1),
      clock_(rate),
      raw_(chunk_ * inputs_),
      prepared_(static_cast<std::size_t>(stage_ ? stage_->max_frames(chunk_) : chunk_) *
                outputs()) {}

template <class Real>
void Feed<Real>::reset() noexcept {
  if (stage_) stage_->reset();
  samples_.clear();
  blocks_.clear();
  clock_.reset();
  gathered_ = {};
  refused_ = racing_ = false;
  most_frames_ = 0;
  rate_check_ = {};
  detector_ = {};
  strays_ = 0;
  position_ = end_ = next_ = to_fill_ = to_drop_ = to_read_ = filled_ = repeated_ = 0;
  fresh_ = gaps_ = clock_resets_ = 0;
  finished_ = ended_ = false;
}

template <class Real>
bool Feed<Real>::admit(std::size_t frames) noexcept {
  constexpr auto relaxed = std::memory_order_relaxed;
  if (frames > most_frames_.load(relaxed)) most_frames_.store(frames, relaxed);
  const bool fits = frames == 0 || (blocks_.room() >= 2 && frames <= samples_.room() / inputs_);
  if (!fits) refused_.store(true, relaxed);
  return fits;
}

// Tiny blocks share a stamp, so that a host may push sample by sample without filling the queue.
template <class Real>
void Feed<Real>::stamp(std::size_t frames, double time) noexcept {
  if (frames == 0) return;
  Block block{time, static_cast<std::int64_t>(frames)};
  if (gathered_.frames > 0 && std::abs(block.time - gathered_.time) < 2 * shortest_block) {
    block = {gathered_.time, gathered_.frames + block.frames};
  } else if (gathered_.frames > 0) {
    blocks_.write(&gathered_, 1);
  }
  const bool enough = seconds(block.frames) >= shortest_block;
  gathered_ = enough ? Block{} : block;
  if (enough) blocks_.write(&block, 1);
}

// Looks at one more stamp, and opens the first block once its place is known. False if it must
// wait.
template <class Real>
bool Feed<Real>::weigh_block() noexcept {
  if (drained()) {
    if (detector_.blocks() == 0 || !(finished_ || crowded())) return false;
  } else if (strays_ == 0 && started()) {
    const Block& block = blocks_.peek(detector_.blocks());
    detector_.weigh(clock_.surprise(next_ + detector_.frames(), block.time), clock_.tolerance(),
                    block.frames, clock_.period());
    if (!detector_.settled()) return true;
  }
  open_block();
  return true;
}

template <class Real>
void Feed<Real>::open_block() noexcept {
  Block block{};
  blocks_.read(&block, 1);
  const GapDetector verdict = std::exchange(detector_, {});
  strays_ = std::max<std::size_t>({strays_, verdict.strays(), 1}) - 1;
  const double shift = verdict.shift();
  rate_check_.add(seconds(block.frames), shift, clock_.saturated());
  racing_ = verdict.racing() || (racing_ && shift != 0);
  const bool jumped = shift < -longest_overlap || shift > longest_gap + seconds(position_ - next_);
  if (!started() || jumped || racing_) {
    clock_resets_ += started() ? 1 : 0;
    strays_ = 0;
    next_ = position_;
    clock_.anchor(next_, block.time);
  } else {
    const std::int64_t missing = std::llround(shift / clock_.period());
    repeated_ += std::max<std::int64_t>(-missing, 0);
    next_ += missing;
    clock_.observe(next_, block.time);
  }
  to_fill_ = std::max<std::int64_t>(next_ - position_, 0);
  to_drop_ = std::clamp<std::int64_t>(position_ - next_, 0, block.frames);
  to_read_ = block.frames - to_drop_;
  next_ += block.frames;
}

template <class Real>
bool Feed<Real>::pull() noexcept {
  fresh_ = 0;
  const auto between_blocks = [&] { return to_fill_ + to_drop_ + to_read_ == 0; };
  if (between_blocks() && !weigh_block()) return false;
  if (between_blocks()) return true;
  std::int64_t& left = to_fill_ > 0 ? to_fill_ : to_drop_ > 0 ? to_drop_ : to_read_;
  const auto frames = static_cast<int>(std::min<std::int64_t>(left, chunk_));
  left -= frames;

  Real* input = stage_ ? raw_.data() : prepared_.data();
  if (&left == &to_fill_) {
    std::fill_n(input, frames * inputs_, ended_ ? filler_ : std::numeric_limits<Real>::quiet_NaN());
    gaps_ += !ended_ && position_ == end_ ? 1 : 0;
    filled_ += ended_ ? 0 : frames;
  } else {
    samples_.read(input, frames * inputs_);
    if (&left == &to_drop_) return true;
    end_ = position_ + frames;
  }
  position_ += frames;
  fresh_ = stage_ ? stage_->process(input, frames, prepared_.data()) : frames;
  return true;
}

template <class Real>
bool Feed<Real>::assume_lost(double seconds) noexcept {
  const auto wanted = end_ + static_cast<std::int64_t>(seconds * input_rate_) - position_;
  if (!started() || wanted <= to_fill_) return false;
  to_fill_ = wanted;
  return true;
}

template <class Real>
bool Feed<Real>::flush(Real filler) noexcept {
  filler_ = filler;
  ended_ = true;
  return assume_lost(latency() + 2 / rate());
}

template <class Real>
double Feed<Real>::backlog() const noexcept {
  return seconds(static_cast<std::int64_t>(samples_.size() / inputs_));
}

template <class Real>
bool Feed<Real>::crowded() const noexcept {
  return samples_.size() > samples_.capacity() / 2 || blocks_.size() > blocks_.capacity() / 2;
}

template <class Real>
harken_input_report Feed<Real>::report(bool stalled) const noexcept {
  return {started() ? 1 : 0, stalled ? 1 : 0, gaps_,           clock_resets_,
          seconds(filled_),  clock_.drift(),  clock_.jitter(), seconds(repeated_)};
}

template class Feed<float>;
template class Feed<double>;

}  // namespace harken

// What is wrong with each electrode, debounced over a few blocks so that a blink is no fault.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace harken {

// In the order of harken_electrode.
enum class Fault { none, no_data, flat, railed, noisy, mains };

// With fewer channels than this, none is judged against the others.
inline constexpr int fewest_to_compare = 3;

// The samples in a block, a quarter of a second, for which the monitors give one verdict each.
inline int monitor_block(double rate) noexcept {
  return std::max(2, static_cast<int>(std::lround(rate / 4)));
}

// A bad block counts against a channel and a good one for it. The channel is faulty once eight
// stand against it, and sound again once none does.
class Faults {
 public:
  static constexpr int blocks_to_settle = 8;

  explicit Faults(int channels) : states_(channels) {}

  // `weight` lets a gross fault count as several blocks.
  void note(int channel, Fault verdict, int weight = 1) noexcept {
    State& state = states_[channel];
    const bool bad = verdict != Fault::none;
    state.count = std::clamp(state.count + (bad ? weight : -1), 0, blocks_to_settle);
    if (state.count == blocks_to_settle) state.now = state.last = verdict;
    if (state.count == 0) state.now = Fault::none;
  }

  Fault now(int channel) const noexcept { return states_[channel].now; }

  // The latest fault that it has had, even if it has recovered since.
  Fault last(int channel) const noexcept { return states_[channel].last; }

  int channels() const noexcept { return static_cast<int>(states_.size()); }
  void reset() noexcept { std::fill(states_.begin(), states_.end(), State{}); }

 private:
  struct State {
    int count = 0;
    Fault now = Fault::none;
    Fault last = Fault::none;
  };

  std::vector<State> states_;
};

// Takes the median of up to a fixed number of values, without allocating.
class Median {
 public:
  explicit Median(int capacity) : values_(capacity) {}

  // Of value(0), ..., value(count - 1), passing over NaN; the lower of two. NaN if there is none.
  template <class Value>
  double of(int count, Value value) noexcept {
    size_ = 0;
    for (int i = 0; i < count; ++i) {
      values_[size_] = static_cast<double>(value(i));
      size_ += std::isnan(values_[size_]) ? 0 : 1;
    }
    if (size_ == 0) return std::nan("");
    const auto middle = values_.begin() + (size_ - 1) / 2;
    std::nth_element(values_.begin(), middle, values_.begin() + size_);
    return *middle;
  }

  // How many values the last median was of.
  int size() const noexcept { return size_; }

 private:
  std::vector<double> values_;
  int size_ = 0;
};

}  // namespace harken

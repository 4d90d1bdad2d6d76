// All that is known about one window, by name.
//
// The scorer starts a record, it waits out the smoother's lag in the tracker, and the smoother
// completes it. To add an output, list it here, write it where it is computed, and give it a member
// in Python's Track and in harken_estimate.
#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <cstddef>
#include <vector>

namespace harken {

enum class Output {
  probability,
  lower,
  upper,
  scores,
  listening,
  quality,
  speaking,
  delay,
  present,
  own_voice,
  conversation,
  followed,
  engaged
};

struct OutputKind {
  Output output;
  const char* name;  // in Python's Track
  bool per_talker;   // otherwise it is one value
};

// In the order of the enumeration.
inline constexpr std::array output_kinds{
    OutputKind{Output::probability, "probability", true},
    OutputKind{Output::lower, "lower", true},
    OutputKind{Output::upper, "upper", true},
    OutputKind{Output::scores, "scores", true},
    OutputKind{Output::listening, "listening", false},
    OutputKind{Output::quality, "quality", false},
    OutputKind{Output::speaking, "speaking", true},  // 0 or 1
    OutputKind{Output::delay, "delay", false},
    OutputKind{Output::present, "present", true},       // 0 or 1
    OutputKind{Output::own_voice, "own_voice", false},  // 0 or 1
    OutputKind{Output::conversation, "conversation", true},
    OutputKind{Output::followed, "followed", true},
    OutputKind{Output::engaged, "engaged", false},
};

// Only the constructor allocates. Assigning a record of as many talkers does not.
class Record {
 public:
  explicit Record(int talkers) : talkers_(talkers), values_(output_kinds.size() * talkers) {}

  int talkers() const noexcept { return talkers_; }
  int width(Output output) const noexcept {
    return output_kinds[index(output)].per_talker ? talkers_ : 1;
  }

  // width(output) values; null if nothing has ever set them, because this tracker cannot tell.
  const double* operator[](Output output) const noexcept {
    return present_[index(output)] ? &values_[index(output) * talkers_] : nullptr;
  }

  template <class Value>
  void set(Output output, const Value* values) noexcept {
    std::copy_n(values, width(output), &values_[index(output) * talkers_]);
    present_[index(output)] = true;
  }

  void set(Output output, double value) noexcept { set(output, &value); }

  // A single value, or `otherwise` if this tracker cannot tell.
  double value_or(Output output, double otherwise) const noexcept {
    const double* value = (*this)[output];
    return value != nullptr ? *value : otherwise;
  }

 private:
  static std::size_t index(Output output) noexcept { return static_cast<std::size_t>(output); }

  int talkers_;
  std::vector<double> values_;
  std::bitset<output_kinds.size()> present_;
};

}  // namespace harken

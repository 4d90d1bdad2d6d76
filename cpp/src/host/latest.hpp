// The latest value from one writer, for any number of readers. A reader never waits.
//
// There are two copies. The writer fills the one that is not current, once its readers have left.
#pragma once

#include <array>
#include <atomic>
#include <thread>

namespace harken {

template <class Value>
class Latest {
 public:
  void write(const Value& value) noexcept {
    const int spare = 1 - current_;
    while (readers_[spare] != 0) std::this_thread::yield();
    copies_[spare] = value;
    current_ = spare;
  }

  Value read() const noexcept {
    for (;;) {
      const int copy = current_;
      ++readers_[copy];
      const bool held = copy == current_;  // otherwise the writer may be filling it already
      const Value value = held ? copies_[copy] : Value{};
      --readers_[copy];
      if (held) return value;
    }
  }

 private:
  std::array<Value, 2> copies_{};
  std::atomic<int> current_{0};
  mutable std::array<std::atomic<int>, 2> readers_{};
};

}  // namespace harken

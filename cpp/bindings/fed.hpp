// A part of the core that takes prepared signals, sample by sample.
#pragma once

#include "electrodes/conditioner.hpp"
#include "signal/flush_denormals.hpp"
#include "support.hpp"

namespace harken::bindings {

// It keeps the layout of its input, against which arrays are checked.
template <class Core>
struct Fed {
  template <class... More>
  Fed(const Entries& entries, const char* prefix, Input layout, More... more)
      : input(std::move(layout)), core(build_value(entries, prefix, [&](Reader& reader) {
          return Core::create(reader, input, more...);
        })) {}

  // Calls `then` with what each step returns, and at the end `last`, all without the GIL.
  template <class Then, class Last>
  void feed(const Array& neural, const Array& envelopes, Then then, Last last) {
    const py::ssize_t count = rows_of(neural, input.columns, "neural");
    require(rows_of(envelopes, input.speech(), "envelopes") == count, "the lengths must be equal");
    const double* x = neural.data();
    const double* s = envelopes.data();
    const py::gil_scoped_release released;
    const FlushDenormals mode;
    for (py::ssize_t i = 0; i < count; ++i) {
      then(core.step(x + i * input.columns, s + i * input.speech()));
    }
    last();
  }

  // For a scorer or a tracker: calls `each` after every window, and drains it if `last`.
  template <class Each>
  void feed_windows(const Array& neural, const Array& envelopes, bool last, Each each) {
    const auto then = [&](bool complete) {
      if (complete) each();
    };
    feed(neural, envelopes, then, [&] {
      while (last && core.drain()) each();
    });
  }

  Input input;
  Core core;
};

}  // namespace harken::bindings

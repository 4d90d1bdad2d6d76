#include "engine/warnings.hpp"

namespace harken {

const char* warning_message(unsigned warning) noexcept {
  switch (warning) {
    case HARKEN_WARNING_LEAK:
      return "the sound leaks into the neural data, and is kept out of what is learned: move the "
             "audio cables and earphones away from the electrodes";
    case HARKEN_WARNING_INATTENTION:
      return "for 30 s the listener has seemed to follow nobody, so nobody is turned down. If they "
             "are listening, check the amplifier's polarity and the audio's delay, and that these "
             "are the audio that they hear and their own model";
    case HARKEN_WARNING_REFUSED:
      return "a block was refused because its queue was full, and counts as lost: poll more often, "
             "or raise the buffer";
    case HARKEN_WARNING_LONG_BLOCK:
      return "a block is longer than half the patience, so the other input may not wait for it: "
             "push shorter blocks, or raise the patience";
    case HARKEN_WARNING_CLOCKS:
      return "no audio has the neural data's time: check both clocks, which must be one, and that "
             "neither input comes later than the patience allows";
    case HARKEN_WARNING_STAMPS:
      return "an input's time stamps do not fit its rate: check that they are in seconds, that the "
             "rate is the true one, and that its blocks are not being lost";
    default:
      return nullptr;
  }
}

}  // namespace harken

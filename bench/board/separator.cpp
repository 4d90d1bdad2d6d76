// The separator alone, with four microphones and two talkers at 16 kHz, in calls of 64 samples.
#include "separation/separator.hpp"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "../../tests/cpp/separation/two_voices.hpp"
#include "heap.hpp"
#include "signal/flush_denormals.hpp"

namespace {

using harken::test::TwoVoices;

constexpr int call = 64;
constexpr int passes = 3;

// Seconds that it takes.
template <class Work>
double timed(Work work) {
  const auto before = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - before).count();
}

double sum(const std::vector<float>& times) {
  double total = 0;
  for (const float time : times) total += time;
  return total;
}

}  // namespace

int main(int count, char** arguments) {
  const double seconds = count > 1 ? std::strtod(arguments[1], nullptr) : 0;
  const bool repeat = count == 3 && std::string(arguments[2]) == "--repeat";
  if (!(seconds >= 10 && seconds <= 1e6) || count != (repeat ? 3 : 2)) {
    std::fputs(
        "usage: harken_separator SECONDS [--repeat]\n"
        "With --repeat, each call counts at its best of three passes, without the system's "
        "interruptions.\n",
        stderr);
    return 2;
  }
  const TwoVoices scene(9);
  const auto calls = static_cast<std::size_t>(seconds * TwoVoices::rate / call);
  std::vector<float> audio(calls, 1e9);
  const double before = bench::heap_bytes();
  harken::Separator separator({TwoVoices::rate, TwoVoices::microphones});
  const double memory = bench::heap_bytes() - before;

  const harken::FlushDenormals mode;
  const std::size_t last_loop = calls - scene.frames / call;
  double wanted = 0;
  double errors[2] = {};  // of the first output at the left ear, as either talker
  for (int pass = 0; pass < (repeat ? passes : 1); ++pass) {
    separator.reset();
    for (std::size_t index = 0; index < calls; ++index) {
      const auto start = static_cast<long long>(index) * call;
      float out[call];
      audio[index] = std::min<float>(audio[index], timed([&] {
                                       for (int n = 0; n < call; ++n) {
                                         const float* frame = scene.frame(start + n);
                                         out[n] =
                                             *separator.step([&](int m) { return frame[m]; }).parts;
                                       }
                                     }));
      for (int n = 0; n < call && index >= last_loop; ++n) {
        const auto heard =
            static_cast<int>((start + n - separator.layout().latency) % scene.frames);
        wanted += out[n] * out[n];
        for (int k = 0; k < 2; ++k) errors[k] += std::pow(out[n] - scene.image(k, 0, heard), 2);
      }
    }
  }
  std::printf(R"({"rows": [{"audio": %.4g, "worst_audio": %.4g, )"
              R"("memory": %.0f, "last_decibels": %.2f}]})"
              "\n",
              sum(audio) / seconds, *std::max_element(audio.begin(), audio.end()), memory,
              10 * std::log10(wanted / std::min(errors[0], errors[1])));
  return 0;
}

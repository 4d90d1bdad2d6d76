/* The C API on bare metal, for bench/cortex_m7.py: 16 raw channels, and two of audio. Those are two
 * talkers at 24 kHz or, with the argument `microphones`, the two ears' microphones at 16 kHz.
 *
 * The host's files stand in for the board's flash and converters. It reads `model`, and `neural`
 * and `audio` as interleaved floats. It writes the two talkers' probabilities to `track`, and with
 * microphones the sound to `ears`.
 */
#include <fcntl.h>
#include <harken/harken.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "heap.h"

enum {
  CHANNELS = 16,
  TALKERS = 2,
  NEURAL_RATE = 500,
  TALKER_RATE = 24000,
  MICROPHONE_RATE = 16000,
  BLOCKS_PER_SECOND = 100,
  NEURAL_FRAMES = NEURAL_RATE / BLOCKS_PER_SECOND,
  PAINTED_WORDS = 16 * 1024, /* of the stack */
  PAINT = 0x5AFEC0DE
};

static char flash[1 << 20];
static harken_error error;

static void require(harken_status status) {
  if (status == HARKEN_OK) return;
  fprintf(stderr, "%s\n", error.message[0] ? error.message : harken_status_message(status));
  exit(1);
}

static int opened(const char* name, int flags) {
  const int file = open(name, flags, 0644);
  if (file < 0) require(HARKEN_ERROR_FILE);
  return file;
}

static harken_stream* create_stream(int microphones, int audio_rate) {
  const ssize_t size = read(opened("model", O_RDONLY), flash, sizeof flash);
  harken_model* model = NULL;
  require(harken_model_load_memory(flash, (size_t)size, &model, &error));

  harken_options options;
  require(harken_options_init(&options, sizeof options, model));
  options.single_precision = options.raw_neural = options.raw_audio = 1;
  options.neural_rate = NEURAL_RATE;
  options.audio_rate = audio_rate;
  options.microphones = microphones;
  options.learn = HARKEN_LEARN_OFF;
  options.patience = 0.05; /* the queues are most of the default stream's memory */
  options.buffer = 0.1;
  harken_stream* stream = NULL;
  require(harken_stream_create(model, &options, &stream, &error));
  harken_model_destroy(model);
  error.message[0] = '\0';
  return stream;
}

static void write_estimates(harken_stream* stream, int track) {
  const harken_estimate* estimate = NULL;
  while (harken_stream_poll(stream, &estimate) == HARKEN_OK) {
    if (estimate != NULL) write(track, estimate->probability, TALKERS * sizeof(double));
  }
}

__attribute__((noinline)) static void run(int microphones) {
  static float neural[NEURAL_FRAMES * CHANNELS], audio[TALKER_RATE / BLOCKS_PER_SECOND * 2];
  const int audio_rate = microphones ? MICROPHONE_RATE : TALKER_RATE;
  const int frames = audio_rate / BLOCKS_PER_SECOND, bytes = frames * 2 * (int)sizeof(float);
  harken_stream* stream = create_stream(microphones, audio_rate);
  const int neural_file = opened("neural", O_RDONLY), audio_file = opened("audio", O_RDONLY);
  const int track = opened("track", O_WRONLY | O_CREAT | O_TRUNC);
  const int ears = opened("ears", O_WRONLY | O_CREAT | O_TRUNC);
  for (int block = 0; read(neural_file, neural, sizeof neural) == sizeof neural &&
                      read(audio_file, audio, bytes) == bytes;
       ++block) {
    const double time = (double)block / BLOCKS_PER_SECOND;
    if (microphones) {
      require(harken_stream_hear_f(stream, audio, frames, time, audio));
      write(ears, audio, bytes);
    } else {
      require(harken_stream_push_audio_f(stream, audio, frames, time));
    }
    require(harken_stream_push_neural_f(stream, neural, NEURAL_FRAMES, time));
    write_estimates(stream, track);
  }
  require(harken_stream_finish(stream));
  write_estimates(stream, track);
  harken_stream_destroy(stream);
  close(track);
  close(ears);
}

int main(int count, char** arguments) {
  volatile int* top = NULL;
  __asm__ volatile("mov %0, sp" : "=r"(top));
  for (int word = 1; word <= PAINTED_WORDS; ++word) top[-word] = PAINT;
  run(count > 1 && strcmp(arguments[1], "microphones") == 0 ? 2 : 0);
  int deepest = PAINTED_WORDS;
  while (top[-deepest] == PAINT) --deepest;
  printf("%ld %d\n", heap_peak(), deepest * (int)sizeof(int));
  return 0;
}

/* harken: tells from EEG or MEG whom a listener attends to, in real time.
 *
 * Load a model that `harken fit` wrote, make a stream from it, and then:
 *
 *   audio thread    harken_stream_hear_f(stream, microphones_or_talkers, frames, time, out);
 *   neural thread   harken_stream_push_neural_f(stream, channels, frames, time);
 *   worker thread   while (harken_stream_poll(stream, &estimate) == HARKEN_OK) {
 *                     if (estimate) use(estimate->probability);
 *                   }
 *
 * The three roles may share threads, but each belongs to one thread at a time. No call of theirs
 * allocates, locks, waits or does I/O. Signals are interleaved unless a call says planar, need no
 * alignment, and may have any length, zero included. Times are seconds on one clock of the host's
 * choosing.
 *
 * Later versions only add functions, statuses and members at the end of structures.
 */
#ifndef HARKEN_HARKEN_H
#define HARKEN_HARKEN_H

#include <stddef.h>

#if defined(_WIN32) && defined(HARKEN_BUILDING)
#define HARKEN_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define HARKEN_API __attribute__((visibility("default")))
#else
#define HARKEN_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Failures are negative. */
typedef enum harken_status {
  HARKEN_OK = 0,
  HARKEN_IDLE = 1,            /* nothing to do until more is pushed */
  HARKEN_ERROR_ARGUMENT = -1, /* a null pointer, or options that do not suit the model */
  HARKEN_ERROR_FILE = -2,     /* the file cannot be read */
  HARKEN_ERROR_MODEL = -3,    /* not a model, a damaged one, or one from a newer version */
  HARKEN_ERROR_MEMORY = -4,
  HARKEN_ERROR_OVERFLOW = -5 /* the queue is full; the block is dropped, and counts as a gap */
} harken_status;

/* The cause of a failure, in one line. Wherever one is asked for, NULL is allowed. */
typedef struct harken_error {
  char message[256];
} harken_error;

/* Such as "0.1.0". */
HARKEN_API const char* harken_version(void);

/* "baseline", "avx2", "avx512" or "neon". The environment variable HARKEN_ISA forces one. */
HARKEN_API const char* harken_instruction_set(void);

HARKEN_API const char* harken_status_message(harken_status status);

/* ---- Models: immutable, and needed only to make streams and their snapshots ---- */

typedef struct harken_model harken_model;
typedef struct harken_options harken_options;

typedef struct harken_model_info {
  const char* decoder;
  const char* smoother;
  double window; /* seconds per estimate */
  double rate;   /* Hz, of prepared signals; 0 if the model was saved without fitting */
  int takes_raw; /* whether it has a causal front end */

  /* The channels of prepared and of raw neural data, in order. Names are NULL if it has none. */
  int channels;
  const char* const* channel_names;
  int raw_channels;
  const char* const* raw_channel_names;

  const harken_options* options; /* what harken_options_init gives for this model */
} harken_model_info;

HARKEN_API harken_status harken_model_load(const char* path, harken_model** model,
                                           harken_error* error);
HARKEN_API harken_status harken_model_load_memory(const void* bytes, size_t size,
                                                  harken_model** model, harken_error* error);

/* The result lasts as long as the model. */
HARKEN_API harken_status harken_model_get_info(const harken_model* model,
                                               const harken_model_info** info);

HARKEN_API void harken_model_destroy(harken_model* model);

/* ---- Streams ---- */

typedef struct harken_stream harken_stream;

/* Whether a stream learns as it runs. A model that cannot learn refuses HARKEN_LEARN_ON. */
enum { HARKEN_LEARN_OFF = -1, HARKEN_LEARN_BY_HABIT = 0, HARKEN_LEARN_ON = 1 };

/* Start from harken_options_init. The defaults are in brackets; Python and the commands have the
 * same. */
struct harken_options {
  size_t size;          /* of this structure, as the caller was compiled */
  int single_precision; /* compute in float [0] */
  int talkers;          /* [2] */

  int raw_neural;     /* run the model's front end on the neural data [0] */
  int channels;       /* [0: the model's] */
  double neural_rate; /* Hz [0: the model's; raw data must state theirs] */

  int raw_audio;     /* audio rather than envelopes [0] */
  double audio_rate; /* Hz [0: the model's; raw audio must state its own] */

  /* Seconds from an audio sample's time to the neural time at which it is heard [what the model
   * stores, else 0]. */
  double audio_delay;

  /* Seconds that one input waits for the other. Blocks must be under half as long [1]. */
  double patience;
  double buffer; /* seconds that each input's queue holds [0: just enough] */

  double attenuation;        /* dB by which an ignored talker is turned down at most [12] */
  double gain_time_constant; /* seconds [0.5] */
  double mix_rate;           /* Hz of the audio to be mixed [0: that of raw audio] */

  int learn; /* [HARKEN_LEARN_BY_HABIT: as the model says] */

  /* Channels of each talker and of the mix: 2 for two ears. They share one gain [0: 1]. */
  int mix_channels;

  /* The raw audio is this many microphones, from 2 to 8 at 16 to 192 kHz, and harken finds the
   * talkers in them. `talkers` is then the most that it gives out: set it to 4 unless you know that
   * there are fewer. The mix is the two ears [0: the talkers come apart]. */
  int microphones;
  int left_ear, right_ear; /* the microphones that the ears hear [both 0: the first two] */

  /* In no 32 ms is a channel of the mix over 2 dB louder than its unprocessed sound. The volume
   * comes after that bound, and the ceiling after the volume. */
  double ceiling; /* the largest magnitude of a sample, in the sound's own unit [1] */
  double volume;  /* dB, from -120 to 60 [0] */

  double separator_latency; /* seconds, from 0.004 to 0.02, with microphones [0.01] */
};

/* Arrays have one value per talker. All of it lasts until the next poll. */
typedef struct harken_estimate {
  double time;      /* the window's end, in seconds since the first neural sample */
  double host_time; /* the same moment on the host's clock */
  int talker;       /* the decision; -1 while undecided */
  int talkers;
  const double* probability;
  const double* lower; /* the 90 % interval; NULL if the smoother has none */
  const double* upper;
  const double* gain;   /* amplitude factors, for a host that does its own mixing */
  const double* scores; /* the decoder's, from this window's evidence alone */

  /* Each is NULL if this model cannot tell. The gains already heed them. */
  const double* listening; /* one value: the probability that any talker is followed */
  const double* quality;   /* one value: from 0 for no usable neural data to 1 */
  const double* speaking;  /* per talker: 1 or 0 */
  const double* delay;     /* one value: seconds by which the neural data are later than expected */

  /* Each is NULL without microphones. */
  const double* present;   /* per talker: 1, or 0 for an output that holds nobody */
  const double* own_voice; /* one value: 1 while the wearer speaks, or 0 */

  /* All of the above is from the EEG alone. These add turn-taking, the wearer's behaviour and the
   * host's evidence, and the gains follow them. */
  const double*
      conversation;       /* per talker: the first of those they take turns with; -1 if absent */
  const double* followed; /* per talker: the probability that their conversation is followed */
  const double* engaged;  /* one value: the share of the cut that is made, from 0 to 1 */
} harken_estimate;

/* What has befallen one input since the start. */
typedef struct harken_input_report {
  int started;
  int stalled; /* nothing has come for longer than the patience */
  int gaps;
  int clock_resets;
  double lost;     /* seconds that never came, or came too late */
  double drift;    /* how much faster than its nominal rate it runs, as a fraction */
  double jitter;   /* typical error of recent times, in seconds */
  double repeated; /* seconds dropped because their time had been given already */
} harken_input_report;

/* A faulty electrode is left out until it recovers. */
typedef enum harken_electrode {
  HARKEN_ELECTRODE_SOUND = 0,
  HARKEN_ELECTRODE_NO_DATA = 1, /* NaN */
  HARKEN_ELECTRODE_FLAT = 2,
  HARKEN_ELECTRODE_RAILED = 3,
  HARKEN_ELECTRODE_NOISY = 4,
  HARKEN_ELECTRODE_MAINS = 5
} harken_electrode;

/* Something that costs the listener the benefit until the host or its user mends it. */
typedef enum harken_warning {
  HARKEN_WARNING_LEAK = 1,        /* the sound leaks into the electrodes */
  HARKEN_WARNING_INATTENTION = 2, /* `unheeded` has reached 30 s */
  HARKEN_WARNING_REFUSED = 4,     /* a block did not fit in its queue */
  HARKEN_WARNING_LONG_BLOCK = 8,  /* a block was longer than half the patience */
  HARKEN_WARNING_CLOCKS = 16,     /* the times of the two inputs do not overlap */
  HARKEN_WARNING_STAMPS = 32      /* an input's times do not fit its rate */
} harken_warning;

/* The cause and the remedy, in one line. NULL for anything but a single harken_warning. */
HARKEN_API const char* harken_warning_message(unsigned warning);

typedef struct harken_report {
  const harken_input_report* neural;
  const harken_input_report* audio;
  double unpaired;   /* seconds of neural data that had no audio */
  double latency;    /* seconds of later signal that an estimate waits for, front end included */
  double off_scale;  /* the data's size over the model's, if it was off by over 100; else 0 */
  int dead_channels; /* how many have ever been flat or NaN for two seconds */

  int channels;          /* as pushed */
  const int* electrodes; /* a harken_electrode for each, as things stand */
  const int* silent;     /* per talker: 1 if their channel has held no speech for long */
  /* Seconds of good data since the listener last seemed to follow anybody. Past 30, suspect the
   * polarity, the delay, the audio or the model. */
  double unheeded;

  double sound_latency; /* seconds by which the mix is late: 0 without microphones */

  unsigned warnings; /* a bit for each harken_warning that there has been cause for */
} harken_report;

/* `size` is sizeof(harken_options), in this header or in any earlier one. */
HARKEN_API harken_status harken_options_init(harken_options* options, size_t size,
                                             const harken_model* model);

/* Allocates all that the stream will need. */
HARKEN_API harken_status harken_stream_create(const harken_model* model,
                                              const harken_options* options, harken_stream** stream,
                                              harken_error* error);
HARKEN_API void harken_stream_destroy(harken_stream* stream);

/* Audio role: all of it in one call. Takes (frames, microphones), or (frames, talkers,
 * mix_channels), whose first frame was taken at `time`, and writes what the listener should hear:
 * (frames, 2) or (frames, mix_channels). `out` may be `samples`. It is written even if the status
 * is HARKEN_ERROR_OVERFLOW. The stream must take raw audio, at the rate of the mix.
 *
 * With microphones, the ears get their own, `separator_latency` late, less what the gains take from
 * each talker and from the rest of the room. While the wearer speaks, nothing is taken.
 * The tracker gets each talker as the mean of their channels, stamped without that delay.
 *
 * The mix fades in over 50 ms, and is always finite: a sample that is not counts as silence. */
HARKEN_API harken_status harken_stream_hear_f(harken_stream* stream, const float* samples,
                                              size_t frames, double time, float* out);
HARKEN_API harken_status harken_stream_hear_d(harken_stream* stream, const double* samples,
                                              size_t frames, double time, double* out);

/* The same with a buffer for each channel. Those of `out` may be the first of `samples`. */
HARKEN_API harken_status harken_stream_hear_planar_f(harken_stream* stream,
                                                     const float* const* samples, size_t frames,
                                                     double time, float* const* out);
HARKEN_API harken_status harken_stream_hear_planar_d(harken_stream* stream,
                                                     const double* const* samples, size_t frames,
                                                     double time, double* const* out);

/* Queue (frames, channels) or (frames, talkers), whose first frame was taken at `time`. These only
 * copy. Neural data is in the unit of the training data, and NaN where there is none. A stream with
 * microphones takes its audio through `hear` alone. */
HARKEN_API harken_status harken_stream_push_neural_f(harken_stream* stream, const float* samples,
                                                     size_t frames, double time);
HARKEN_API harken_status harken_stream_push_neural_d(harken_stream* stream, const double* samples,
                                                     size_t frames, double time);
HARKEN_API harken_status harken_stream_push_audio_f(harken_stream* stream, const float* samples,
                                                    size_t frames, double time);
HARKEN_API harken_status harken_stream_push_audio_d(harken_stream* stream, const double* samples,
                                                    size_t frames, double time);

/* Optional, with microphones, from any one thread. A gyroscope's reading of where the head points,
 * in degrees to the left. It may have any zero, drift and wrap. Push 20 a second or more, each as
 * soon as it comes. A quarter of a second after the last, or on a NaN, the sound takes over. */
HARKEN_API harken_status harken_stream_push_yaw(harken_stream* stream, double degrees, double time);

/* Optional, from any one thread. Evidence from outside, such as an eye tracker's or a button's: a
 * log-likelihood in nats for each talker, on any common offset, and not NaN. It counts once, at the
 * next estimate, and for as much as it has agreed with the EEG. */
HARKEN_API harken_status harken_stream_push_evidence(harken_stream* stream,
                                                     const double* log_likelihoods);

/* Audio role, after `push_audio`, for a host that mixes other audio than it has tracked. Sums
 * (frames, talkers, mix_channels) into `out` (frames, mix_channels) under gains that glide sample
 * by sample, with the same bounds as `hear`. `out` may be `samples`. A stream that takes envelopes
 * refuses, unless it was given mix_rate. */
HARKEN_API harken_status harken_stream_mix_f(harken_stream* stream, const float* samples,
                                             size_t frames, float* out);
HARKEN_API harken_status harken_stream_mix_d(harken_stream* stream, const double* samples,
                                             size_t frames, double* out);
HARKEN_API harken_status harken_stream_mix_planar_f(harken_stream* stream,
                                                    const float* const* samples, size_t frames,
                                                    float* const* out);
HARKEN_API harken_status harken_stream_mix_planar_d(harken_stream* stream,
                                                    const double* const* samples, size_t frames,
                                                    double* const* out);

/* Any thread, at any time; the gains glide. The attenuation is from 0 to 120 dB. A bypass brings
 * every gain to 1 within a quarter of a second, while the tracking goes on. A reset keeps both. */
HARKEN_API harken_status harken_stream_set_attenuation(harken_stream* stream, double decibels);
HARKEN_API harken_status harken_stream_set_bypass(harken_stream* stream, int bypass);

/* Any thread, at any time; the mix follows within 50 ms. Mute it that long before the sound card
 * stops, and there is no click. A reset keeps both. */
HARKEN_API harken_status harken_stream_set_volume(harken_stream* stream, double decibels);
HARKEN_API harken_status harken_stream_set_mute(harken_stream* stream, int mute);

/* Worker role. Does a bounded piece of work: at most 32 steps, each of which prepares up to 16 ms
 * of one input or decodes one prepared sample, and it stops after the first that closes a window.
 * While it learns, every second sample carries a step of up to 4 million multiply-adds (64
 * channels). Sets *estimate to
 * the new estimate or NULL. Returns HARKEN_IDLE once the queues are used up. */
HARKEN_API harken_status harken_stream_poll(harken_stream* stream,
                                            const harken_estimate** estimate);

/* Worker role, optional. Tells the time, so that estimates go on even if both inputs stop. */
HARKEN_API harken_status harken_stream_tick(harken_stream* stream, double now);

/* Worker role. Nothing more will be pushed; poll then gives the estimates that are pending. */
HARKEN_API harken_status harken_stream_finish(harken_stream* stream);

/* Worker role. The result lasts until the next such call. */
HARKEN_API harken_status harken_stream_get_report(harken_stream* stream,
                                                  const harken_report** report);

/* Worker role. Writes a model file with the audio delay in use and all that the stream has learned,
 * and leaves the stream as it was. `model` is the one that the stream was made from.
 * *size is set to the bytes needed; if `capacity` is less, the status is HARKEN_ERROR_OVERFLOW and
 * nothing is written. Unlike the other calls, this one allocates, and takes some milliseconds. */
HARKEN_API harken_status harken_stream_snapshot(harken_stream* stream, const harken_model* model,
                                                void* bytes, size_t capacity, size_t* size,
                                                harken_error* error);

/* Starts again as a new stream would, without allocating. No other call may be under way. */
HARKEN_API harken_status harken_stream_reset(harken_stream* stream);

#ifdef __cplusplus
}
#endif

#endif

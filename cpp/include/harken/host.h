/* harken's host layer: what a program on an operating system needs around a stream of harken.h.
 *
 * It owns the worker, fits the model to the amplifier's cap, and saves what has been learned.
 *
 *   at the start    harken_host_create(model, &options, &setup, &host, &error);
 *   audio thread    harken_host_hear_f(host, microphones, frames, harken_host_time(), ears);
 *   neural thread   harken_host_connect(host, &amplifier, &error);   once, whenever it appears
 *                   harken_host_push_neural_f(host, samples, frames, time);
 *   any thread      harken_host_get_state(host, &state, sizeof state);
 *   at the end      harken_host_finish(host, &error);
 *
 * While the amplifier is absent, stalled or dead, the listener hears the unprocessed sound, through
 * the same output stage. Only create, connect, save, finish and destroy allocate, wait or do I/O,
 * unless it is offline. The layer is left out on bare metal.
 */
#ifndef HARKEN_HOST_H
#define HARKEN_HOST_H

#include "harken/harken.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct harken_host harken_host;

enum { HARKEN_HOST_MOST_TALKERS = 8 };

/* The last 2 ms of the separator's output, before any gain, and as late as the ears. */
typedef struct harken_talkers {
  int talkers;
  int frames;

  /* (frames, talkers + 1, 2): each talker at both ears, and last the rest, which holds the wearer's
   * own voice too. They add up to the ears' own microphones. */
  const float* sound;

  const double* direction; /* per talker: degrees to the left of the nose; NaN if there is nobody */
} harken_talkers;

/* Zero it, and set `size`. */
typedef struct harken_host_setup {
  size_t size; /* of this structure, as the caller was compiled */

  /* For files: there is no thread, and `hear` first does all the work that is waiting. The result
   * then depends on the signals alone, however fast they come. */
  int offline;

  /* Where the model goes with all that it has learned: every minute unless offline, and at the end.
   * A file that was there before is kept as FILE.1.bak, or the next free number. May be NULL. */
  const char* save;

  /* Each may be NULL, and may call only get_state and the setters. The worker calls the first with
   * every estimate. The second gets a line for the user, such as a warning, from one thread at a
   * time; without it, that goes to standard error. */
  void (*on_estimate)(void* user, const harken_estimate* estimate);
  void (*on_message)(void* user, const char* message);

  /* With microphones, `hear` calls this every 2 ms of sound, so it must not wait. It may change
   * `gains`, which holds its last answer: a factor from 0 to 1 for each talker, and one for the
   * rest. They are reached over the next 2 ms, and multiply harken's own, even in a bypass. So a
   * compressor gives its reduction here, and its make-up gain as the volume. May be NULL. */
  void (*on_talkers)(void* user, const harken_talkers* talkers, double* gains);

  void* user;
} harken_host_setup;

/* Zero it, and set `size`. */
typedef struct harken_amplifier {
  size_t size;
  double rate; /* Hz */
  int channels;

  /* One for each channel, such as "Cz" or "EEG T3-REF". Those that the model has no use for are
   * left out. NULL if the channels are the model's own, in its order; the starter needs names. */
  const char* const* names;

  /* One for each channel, such as "uV", "microvolts", "0.1 uV" or "fT". A channel whose unit is
   * empty or unknown is taken as microvolts, with a warning. NULL for the model's own unit. */
  const char* const* units;

  int prepared; /* the data have been through the model's front end already */
} harken_amplifier;

typedef struct harken_host_state {
  int tracking; /* the amplifier is connected, and its data are coming */
  int talkers;

  /* The latest harken_estimate. Before the first, the time is 0 and every gain is 1. */
  double time;
  int talker; /* this and the probability are from the EEG alone */
  double probability[HARKEN_HOST_MOST_TALKERS];
  double followed[HARKEN_HOST_MOST_TALKERS];  /* with the cues as well; the gains go by this */
  int conversation[HARKEN_HOST_MOST_TALKERS]; /* -1 for an output that holds nobody */
  double engaged;
  int own_voice;
  double gain[HARKEN_HOST_MOST_TALKERS];

  unsigned warnings; /* as in harken_report */
  char message[256]; /* the latest line for the user */
} harken_host_state;

/* Seconds on the system's steady clock, which is also Lab Streaming Layer's. */
HARKEN_API double harken_host_time(void);

/* `options` describe the sound, which is raw: set audio_rate, and microphones or talkers. Their
 * neural members come from the amplifier. The host keeps a copy of all three arguments. */
HARKEN_API harken_status harken_host_create(const harken_model* model,
                                            const harken_options* options,
                                            const harken_host_setup* setup, harken_host** host,
                                            harken_error* error);

/* Finishes first, if that has not been done. No other call may be under way. */
HARKEN_API void harken_host_destroy(harken_host* host);

/* Neural role. Starts the tracking, while the sound goes on. A model that knows only its cohort, as
 * the starter does, is fitted to this cap. It can succeed only once. */
HARKEN_API harken_status harken_host_connect(harken_host* host, const harken_amplifier* amplifier,
                                             harken_error* error);

/* Neural role, after `connect`: (frames, all of the amplifier's channels), in its units. */
HARKEN_API harken_status harken_host_push_neural_f(harken_host* host, const float* samples,
                                                   size_t frames, double time);
HARKEN_API harken_status harken_host_push_neural_d(harken_host* host, const double* samples,
                                                   size_t frames, double time);

/* Optional, each from any one thread, as in harken.h. Before `connect` there is no estimate for
 * evidence to count in, so it is dropped with HARKEN_IDLE. */
HARKEN_API harken_status harken_host_push_yaw(harken_host* host, double degrees, double time);
HARKEN_API harken_status harken_host_push_evidence(harken_host* host,
                                                   const double* log_likelihoods);

/* Audio role, as in harken.h. A block that finds the queue full is heard, and gives a warning. */
HARKEN_API harken_status harken_host_hear_f(harken_host* host, const float* samples, size_t frames,
                                            double time, float* out);
HARKEN_API harken_status harken_host_hear_planar_f(harken_host* host, const float* const* samples,
                                                   size_t frames, double time, float* const* out);

/* Any thread, as in harken.h. They take effect with the next `hear`. */
HARKEN_API harken_status harken_host_set_attenuation(harken_host* host, double decibels);
HARKEN_API harken_status harken_host_set_bypass(harken_host* host, int bypass);
HARKEN_API harken_status harken_host_set_volume(harken_host* host, double decibels);
HARKEN_API harken_status harken_host_set_mute(harken_host* host, int mute);

/* Any thread, the audio thread too. `size` is sizeof(harken_host_state). */
HARKEN_API harken_status harken_host_get_state(harken_host* host, harken_host_state* state,
                                               size_t size);

/* Any thread but the audio thread. Saves now: whole, and synced to the disk. HARKEN_IDLE if there
 * is no file to save to, or nothing has been tracked yet. */
HARKEN_API harken_status harken_host_save(harken_host* host, harken_error* error);

/* After the last `hear` and `push`. Stops the worker, gives the pending estimates, and saves. */
HARKEN_API harken_status harken_host_finish(harken_host* host, harken_error* error);

#ifdef __cplusplus
}
#endif

#endif

#pragma once

#define HEAP_SIZE (768 * 1024)

/* The most bytes of the heap that malloc has ever held, with its own overhead and gaps. */
long heap_peak(void);
